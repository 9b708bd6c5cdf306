"""Uplift makes a committed unit whole at its own bids, and the money still adds up."""

import numpy as np
import pytest
from pytest import approx

from scenarios import load_scenario
from simulator import clear
from simulator.clearing import label_outcome
from simulator.metrics import Metrics
from tests.markets import (
    cleared,
    random_market,
)
from tests.operations import (
    NO_LINK,
    committing,
    evening_peak,
    unit,
    with_everything,
)
from tests.sequences import played, random_days, with_real_time


def test_a_unit_games_the_uplift_until_its_bid_gets_it_turned_off():
    def profit(adder, mode):
        changes = {"market.commitment": mode}
        return cleared(evening_peak(), changes, peaker={"adder": adder}, **NO_LINK).profits[
            "peaker"
        ]

    no_links = evening_peak() | {"data_centers": []}
    no_links["loads"][0]["demand"] = [30, 55]
    # Dropping 5 MW of the site's work would lose 5 x (500 - 20), and a start costs 520.
    assert profit(100, "bids") == approx(10 * 100) and profit(200, "bids") == 0
    on_costs = cleared(no_links, {"market.commitment": "costs"}, peaker={"adder": 5000})
    assert on_costs.profits["peaker"] == approx(10 * 5000)


@pytest.mark.parametrize(("impact", "profit"), [(99, 0), (101, 10 * 100)])
def test_mitigation_resets_a_bid_that_moves_no_price_but_raises_the_uplift(impact, profit):
    lever = {"market.mitigation": {"impact": impact}}
    result = cleared(evening_peak(), lever, peaker={"adder": 100}, **NO_LINK)
    assert result.prices.loc["1"].tolist() == [20, 20] and result.profits["peaker"] == approx(
        profit
    )


@pytest.mark.parametrize("withdrawal", [{"quantity": 0}, {"price": 2000}])
def test_uplift_does_not_repay_a_unit_for_backing_out_of_its_schedule(withdrawal):
    units = [unit("coal", 50, 20, initially_on=True), {"name": "gas", "capacity": 49, "cost": 60}]
    scenario = load_scenario(committing(1, units, 50, 1000), {"market.real_time": True})
    rows = [{"name": "coal", "market": "real_time", **withdrawal}]
    result = clear(
        load_scenario(scenario, {"strategies.coal": {"kind": "scripted", "offers": rows}})
    )
    assert result.uplift["coal"] == 0 and result.profits["coal"] == approx(50 * (20 - 1000))
    tripped = clear(load_scenario(scenario, {"generators.coal.actual_capacity": 0}))
    assert tripped.uplift["coal"] == approx(50 * (1000 - 20))


def sequence_with_everything(seed):
    source = with_everything(random_days(seed, 2) if seed % 2 else random_market(seed), seed)
    if seed % 3 == 0:
        source = with_real_time(source, seed) | {"forecast_error": {"demand": 0.3}}
        for each in source["generators"]:
            each["ramp"] = None
    strategy = {"kind": "random", "adder": [0, 10], "share": [0.5, 1]}
    sellers = dict.fromkeys(("generators", "data_centers", "storage"), strategy)
    source["market"] |= {
        "carbon_price": 5 * (seed % 4 == 1),
        "offer_cap": [None, 25][seed % 5 == 0],
    }
    return source | {"strategies": sellers, "rounds": 2}


@pytest.mark.parametrize("seeds", np.arange(36).reshape(6, -1).tolist())
def test_the_money_adds_up_and_no_committed_unit_loses_money_at_its_own_bids(seeds):
    paid = np.zeros(2)
    for seed in seeds:
        market, results = played(sequence_with_everything(seed))
        hours, units = market.offer_index.hours, market.scenario.committed_units
        for outcome in (result.strategic for result in results):
            measures = Metrics(market.offer_index).measure(outcome)
            everyones = outcome.profits.sum() + measures.network_surplus + measures.operator_balance
            assert everyones == approx(measures.welfare, abs=1e-4), seed

            first = label_outcome(market, outcome)
            final, bids = first.real_time or first, outcome.settlement.book.price
            for each, status in zip(units, outcome.inputs.state.status, strict=True):
                margin = two_settlements(first, final, "generation", each.name, [each.bus])
                zones = [
                    z.name
                    for z in market.scenario.market.reserves
                    if each.bus in (z.buses or each.bus)
                ]
                if each.reserve:
                    margin += two_settlements(first, final, "reserves", each.name, zones)
                rows = [r for r, o in enumerate(market.offer_index.offers) if o.name == each.name]
                on, terms = final.committed.loc[each.name], each.commitment
                changes = np.diff([status > 0, *on])
                margin -= np.vdot(bids[rows], outcome.actual.clearing.accepted[rows])
                margin = hours * (margin - terms.no_load_cost * on.sum())
                margin -= terms.start_cost * sum(changes > 0) + terms.stop_cost * sum(changes < 0)
                assert first.uplift[each.name] == approx(max(-margin, 0), abs=1e-4), seed
            paid += first.total_uplift, abs(first.reserve_payment)
    assert paid.all()


def two_settlements(first, final, table, name, places):
    """Give a unit's revenue per hour for its energy or its reserve, from the labelled tables."""
    prices = "prices" if table == "generation" else "reserve_prices"
    price, later_price = (getattr(each, prices).loc[places].sum() for each in (first, final))
    sold, delivered = (getattr(each, table).loc[name] for each in (first, final))
    return price @ sold + later_price @ (delivered - sold)

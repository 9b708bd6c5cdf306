"""Reserve is cleared with energy, and paid the dual of its requirement."""

import numpy as np
import pytest
from pytest import approx

from scenarios import load_scenario
from simulator import clear
from simulator.clearing import label_outcome
from tests.markets import (
    assert_same_outcome,
    cleared,
    one_bus,
    open_market,
    play,
    random_actions,
    random_market,
)
from tests.operations import on_both_solvers, with_outages, with_reserves

SPIN = {"name": "spin", "requirement": 20, "shortfall_cost": 100}


def two_units(**parts):
    """Only `coal` can hold reserve, and each MW that it holds is made up by gas, for 20 more."""
    coal = {"name": "coal", "capacity": 100, "cost": 10, "reserve": {"capacity": 50, "cost": 2}}
    return one_bus(
        generators=[coal, {"name": "gas", "capacity": 100, "cost": 30}],
        loads=[{"name": "town", "demand": 90, "value": 1000}],
        **{"market": {"reserves": [SPIN]}} | parts,
    )


@on_both_solvers
def test_the_three_bus_case_of_most_has_its_published_prices(solver):
    def unit(name, bus, capacity, reserve, cost):
        # Steps of 1 MW follow the cost 0.1 p^2 to within 0.1 per MWh.
        blocks = [{"capacity": 1, "cost": 0.2 * (step + 0.5)} for step in range(capacity)]
        offer = {"capacity": reserve, "cost": cost}
        return {"name": name, "bus": bus, "blocks": blocks, "reserve": offer}

    lines = [
        {"name": f"{a}-{b}", "from": a, "to": b, "susceptance": 100, "capacity": capacity}
        for a, b, capacity in ((1, 2, 300), (1, 3, 240), (2, 3, 300))
    ]
    source = {
        "format": 1,
        "network": {"buses": [1, 2, 3], "lines": lines},
        "generators": [
            unit("a", 1, 200, 100, 1),
            unit("b", 1, 200, 100, 3),
            unit("c", 2, 500, 200, 5),
        ],
        "loads": [{"name": "town", "bus": 3, "demand": 450, "value": 1000}],
        "market": {"solver": solver},
    }
    assert clear(load_scenario(source)).prices[1].tolist() == approx([27, 36, 45], abs=0.31)
    held = clear(load_scenario(source, {"market.reserves": [SPIN | {"requirement": 150}]}))
    assert held.prices[1].tolist() == approx([30, 36, 42], abs=0.31)
    assert held.reserve_prices.loc["spin", 1] == approx(5)


def test_the_price_of_reserve_includes_the_energy_that_its_holder_gives_up():
    result = clear(load_scenario(two_units())).to_dict()
    assert result["generation"] == {"coal": [80], "gas": [10]}
    assert result["reserves"] == {"coal": [20]} and result["reserve_prices"] == {"spin": [22]}
    assert result["profits"]["coal"] == approx(80 * (30 - 10) + 20 * (22 - 2))
    assert result["operator_balance"] == approx(-20 * 22)
    assert result["load_payment"] == approx(90 * 30)


def test_what_is_not_held_costs_the_operator_and_welfare_its_shortfall_cost():
    changes = {"market.reserves.spin.requirement": 60, "period_hours": 0.5}
    result = clear(load_scenario(two_units(), changes))
    assert result.shortfall.loc["spin", 1] == 10 and result.reserve_prices.loc["spin", 1] == 100
    assert result.welfare == approx(0.5 * (90 * 1000 - 50 * 10 - 40 * 30 - 50 * 2 - 10 * 100))
    assert result.operator_balance == approx(-0.5 * 60 * 100)


def test_an_offer_at_the_shortfall_cost_is_taken():
    changes = {"generators.coal.reserve.cost": 100, "loads.town.demand": 10}
    assert clear(load_scenario(two_units(), changes)).reserves.loc["coal", 1] == approx(20)


def test_a_strategy_marks_up_and_withholds_reserve_as_it_does_energy():
    # It offers 60 MW of energy and 30 of reserve, and the reserve comes out of those 60.
    result = cleared(two_units(), coal={"share": 0.6, "markup": 0.5})
    assert result.generation.loc["coal", 1] == approx(60 - 20)
    assert result.reserve_prices.loc["spin", 1] == approx(1.5 * 2 + (30 - 1.5 * 10))
    capped = cleared(two_units(), {"market.offer_cap": 30}, coal={"adder": 70})
    assert capped.reserve_prices.loc["spin", 1] == approx(30)


def test_mitigation_resets_an_offer_that_moves_only_the_reserve_price():
    offers = {"kind": "scripted", "offers": [{"name": "coal", "kind": "reserve", "price": 50}]}
    scenario = load_scenario(two_units(strategies={"coal": offers}))
    assert clear(scenario).reserve_prices.loc["spin", 1] == approx(70)
    mitigated = load_scenario(scenario, {"market.mitigation": {"impact": 1}})
    assert clear(mitigated).reserve_prices.loc["spin", 1] == approx(22)


def test_a_scripted_row_without_a_kind_is_for_energy():
    offers = {"kind": "scripted", "offers": [{"name": "coal", "price": 15}]}
    result = clear(load_scenario(two_units(strategies={"coal": offers})))
    assert result.reserve_prices.loc["spin", 1] == approx(2 + 30 - 15)


def test_a_site_holds_no_more_than_it_runs_and_draws_work_to_hold_more():
    sites = [{"name": name, "demand": 4, "value": 200, "capacity": 20} for name in "ab"]
    sites[0]["reserve"] = {"capacity": 15, "cost": 1}
    link = {"name": "move", "from": "b", "to": "a", "capacity": 3, "cost": 1}
    result = clear(
        load_scenario(two_units(data_centers=[{"name": "cloud", "sites": sites, "links": [link]}]))
    )
    assert result.reserves[1].to_dict() == approx({"coal": 13, "a": 4 + 3})
    assert result.site_reserve == approx(7)


@pytest.mark.parametrize(
    ("keys", "held"),
    [({}, 8), ({"energy": 3}, 3), ({"min_level": 28}, 2), ({"max_output": 5}, 5)],
)
def test_a_store_holds_what_it_has_the_power_and_the_energy_to_give_for_a_period(keys, held):
    store = {"name": "store", "power": 8, "energy": 30, "reserve": {"capacity": 50}} | keys
    assert clear(load_scenario(two_units(storage=[store]))).reserves.loc["store", 1] == approx(held)


def test_reserve_in_a_zone_also_counts_towards_the_whole_system_and_earns_both_prices():
    units = [
        {
            "name": bus,
            "bus": bus,
            "capacity": 50,
            "cost": 10,
            "reserve": {"capacity": 50, "cost": cost},
        }
        for bus, cost in (("north", 1), ("south", 4))
    ]
    zone = {"name": "south", "requirement": 5, "shortfall_cost": 100, "buses": ["south"]}
    source = {"format": 1, "network": {"buses": ["north", "south"]}, "generators": units}
    result = clear(load_scenario(source | {"market": {"reserves": [SPIN, zone]}}))
    assert result.reserves[1].tolist() == approx([15, 5])
    assert result.reserve_prices[1].tolist() == approx([1, 3])
    assert result.reserve_payment == approx(15 * 1 + 5 * 4)


def test_the_tie_price_also_picks_among_optimal_reserve_prices():
    exact = {"generators.coal.reserve.capacity": 20, "loads.town.demand": 10}
    for tie_price, price in ((0, 2), (40, 40), (1000, 100)):
        result = clear(load_scenario(two_units(), exact | {"market.tie_price": tie_price}))
        assert result.reserve_prices.loc["spin", 1] == approx(price)


def test_a_change_of_reserve_in_real_time_is_settled_at_the_real_time_price():
    # Day-ahead, coal has room and holds 20 MW for 2. It then has 15 MW, and buys 5 back for 100.
    changes = {"loads.town.demand": 50, "generators.coal.actual_capacity": 15}
    result = clear(load_scenario(two_units(), changes | {"market.real_time": True}))
    assert result.real_time.reserves.loc["coal", 1] == approx(15)
    assert result.reserve_payment == approx(20 * 2 - 5 * 100)


@pytest.mark.parametrize("fast", [True, False])
def test_holding_reserve_does_not_let_a_site_delay_work_past_its_deadline(fast):
    # Power costs 50 and then 10, but none of the 10 MW of work may wait.
    site = {"name": "site", "demand": 10, "value": 100, "capacity": 30, "deadline": 0}
    site["reserve"] = {"capacity": 5, "cost": 0}
    link = {"name": "wait", "from": "site", "to": "site", "delay": 1, "capacity": 8, "cost": 1}
    source = one_bus(
        3,
        generators=[{"name": "gas", "capacity": 100, "cost": [50, 10, 10]}],
        data_centers=[{"name": "cloud", "sites": [site], "links": [link]}],
        market={"reserves": [SPIN]},
    )
    market = open_market(source, fast=fast)
    result = label_outcome(market, play(market, {}))
    assert (result.reserves.loc["site", 1], result.shifted) == approx((5, 0))


@pytest.mark.parametrize("seed", range(30))
def test_the_outcome_with_reserves_depends_on_the_bids_alone(seed):
    source = with_reserves(with_outages(random_market(seed), seed), seed)
    fast, plain = open_market(source), open_market(source, {"market.solver": "highs"}, fast=False)
    for turn in range(2):
        one, other = (play(market, random_actions(fast, turn)) for market in (fast, plain))
        assert_same_outcome(one, other)
        prices = one.clearing.reserve_prices, other.clearing.reserve_prices
        np.testing.assert_allclose(*prices, atol=1e-5)
        tables = label_outcome(fast, one)
        for name, held in tables.reserves.iterrows():
            if name in tables.generation.index:
                offered = one.bids.quantity[fast.offer_index.units["generation"][name]].sum(axis=0)
                assert (tables.generation.loc[name] + held <= offered + 1e-6).all()

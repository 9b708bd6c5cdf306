"""The real-time market, and the money across its two settlements."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from agents import Action, Strategy, register_strategy
from agents.iso.checks import check_schedule
from agents.iso.errors import MarketError
from agents.iso.settlement.settle import settle
from scenarios import load_scenario
from simulator import clear, run
from tests.markets import (
    assert_same_outcome,
    extension_markets,
    one_bus,
    open_market,
    random_market,
)
from tests.sequences import failing_wind, played, random_days, with_real_time


def cleared(overrides=None, **flags):
    return clear(load_scenario(failing_wind(), overrides), **flags)


def scripted(*rows):
    return {
        "strategies.cloud": {"kind": "scripted", "offers": [{"name": "move", **r} for r in rows]}
    }


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
@pytest.mark.parametrize("market", extension_markets("real_time"), ids=lambda each: each["name"])
def test_the_reference_markets_have_their_prices_and_profits(market, solver):
    found = clear(load_scenario(market["scenario"], {"market.solver": solver})).to_dict()
    expected = market["expected"]
    assert found["welfare"] == approx(expected["welfare"], abs=0.02)
    assert found["profits"] == approx(expected["profits"], abs=0.02)
    for ours, theirs in ((found, expected), (found["real_time"], expected["real_time"])):
        for bus, prices in theirs["prices"].items():
            assert ours["prices"][bus] == approx(prices, abs=0.001)


@pytest.mark.parametrize("seed", range(80))
def test_with_perfect_forecasts_and_truthful_bids_real_time_changes_nothing(seed):
    source = random_days(seed) if seed % 2 else random_market(seed, forced=False) | {"rounds": 1}
    levers = {"carbon_price": 10, "shift_subsidy": 0.5, "offer_subsidy": 1, "offer_cap": 15}
    rule = {"shift_payment": ("lmp", "pay_as_bid", "unpaid")[seed % 3]}
    source["market"] = rule | (levers if seed % 5 == 0 else {})
    (_, once), (_, twice) = played(source), played(with_real_time(source, seed))
    for one, two in zip(once, twice, strict=True):
        assert_same_outcome(one.strategic, two.strategic)
        for figure in ("accepted", "flows"):
            first, second = (
                getattr(o.clearing, figure) for o in (one.strategic, two.strategic.actual)
            )
            np.testing.assert_allclose(second, first, atol=1e-5)


def test_departures_from_the_schedule_are_paid_at_real_time_prices():
    result = cleared()
    assert result.prices[1].tolist() == [50, 0] and result.real_time.prices[1].tolist() == [50, 80]
    assert (result.shifts.loc["move", 1], result.real_time.shifts.loc["move", 1]) == (6, 0)
    # The wind buys back 8 MW at 80. The firm is paid 50 - 0 for 6 MW, and 80 - 50 to undo them.
    assert result.profits["wind"] == approx(-8 * 80)
    assert result.day_ahead_profits["cloud"] == approx(2000 - 500 + 6 * (50 - 2))
    assert result.real_time_profits["cloud"] == approx(6 * (30 + 2))
    assert result.welfare == approx(2000 - 10 * 50 - 2 * 80) == approx(result.profits.sum())
    assert result.to_dict()["real_time"]["generation"] == {"gas": [10], "wind": [8], "peaker": [2]}


def test_a_slow_unit_goes_below_its_schedule_but_not_above():
    result = cleared({"generators.gas.real_time": False}).real_time
    assert result.generation.loc["gas", 1] == approx(4) and result.shifts.loc["move", 1] == approx(
        6
    )
    less = {"generators.gas.real_time": False, "data_centers.cloud.sites.a.actual_demand": 1}
    assert cleared(less).real_time.generation.loc["gas", 1] == approx(1)


def test_a_slow_link_goes_below_its_schedule_but_not_above():
    slow = {"data_centers.cloud.links.move.real_time": False}
    assert cleared(slow).real_time.shifts.loc["move", 1] == 0
    surprise = {"generators.wind.capacity": 0, "generators.wind.actual_capacity": 30}
    assert cleared(surprise).real_time.shifts.loc["move", 1] == 6
    assert cleared(surprise | slow).real_time.shifts.loc["move", 1] == 0


def test_the_levers_act_on_what_really_happens():
    plain = cleared().profits
    taxed = cleared({"market.carbon_price": 10})
    assert (taxed.emissions, taxed.operator_balance) == approx((5, 50))
    assert cleared({"market.shift_subsidy": 1}).operator_balance == approx(0)
    assert cleared({"market.offer_subsidy": 1}).profits["cloud"] == approx(plain["cloud"] + 6)
    withdrawn = scripted({"market": "real_time", "quantity": 2})
    assert cleared({"market.offer_subsidy": 1} | withdrawn).operator_balance == approx(-2)


def test_offer_rules_apply_in_each_market():
    assert cleared({"market.offer_cap": 60}).real_time.prices.loc["b", 1] == 60
    greedy = {"strategies.peaker": {"kind": "fixed", "adder": 15}}
    assert cleared(greedy).real_time.prices.loc["b", 1] == 95
    assert cleared(greedy | {"market.mitigation": {}}).real_time.prices.loc["b", 1] == 80
    absent = {"strategies.wind": {"kind": "fixed", "share": 0}, "market.must_offer": 0.5}
    assert cleared(absent).real_time.generation.loc["wind", 1] == 4


@pytest.mark.parametrize(("rule", "paid"), [("pay_as_bid", 4 * 10 + 2 * 20), ("unpaid", 0)])
def test_a_shift_is_paid_its_day_ahead_offer_up_to_its_schedule(rule, paid):
    offers = scripted(
        {"market": "day_ahead", "price": 10, "quantity": 4}, {"market": "real_time", "price": 20}
    )
    changes = {"market.shift_payment": rule, "generators.wind.actual_capacity": 30}
    assert cleared(offers | changes).profits["cloud"] == approx(2000 - 500 - 6 * 2 + paid)


def test_price_ranges_and_marginal_emissions_are_given_for_both_markets():
    result = cleared(
        {"generators.peaker.emission_rate": 1}, price_ranges=True, marginal_emissions=True
    )
    assert result.marginal_emissions[1].tolist() == [0.5, 0]
    assert result.real_time.marginal_emissions[1].tolist() == [0.5, 1]
    assert result.real_time.highest_prices[1].tolist() == [50, 80]


def test_blocks_follow_the_actual_series():
    blocks = [{"capacity": 10, "cost": 10}, {"capacity": 10, "cost": 20}]
    steps = [{"demand": 6, "value": 100}, {"demand": 2, "value": 15}]
    source = one_bus(
        generators=[{"name": "unit", "blocks": blocks, "capacity": 8, "actual_capacity": 14}],
        loads=[{"name": "town", "blocks": steps, "actual_demand": 16}],
        market={"real_time": True},
    )
    # Of the 12 MW at 100 and the 4 at 15, only the first are worth the second block.
    assert clear(load_scenario(source)).welfare == approx(12 * 100 - 10 * 10 - 2 * 20)


def test_forecast_errors_are_drawn_only_where_no_actual_series_is_given():
    changes = {"forecast_error": {"demand": 0.1, "capacity": 0.2}, "rounds": 400}
    source = open_market(failing_wind(), changes).input_source
    inputs = [source.on(number) for number in range(1, 401)]
    forecast, actual = np.array(
        [[each.capacity[:, 0] for each in i.by_market] for i in inputs]
    ).swapaxes(0, 1)
    assert (forecast == forecast[0]).all()
    spread = (actual / forecast).std(axis=0)  # gas, wind, peaker, two sites and the link
    assert spread == approx([0.2, 0, 0.2, 0.1, 0.1, 0], rel=0.12, abs=1e-9)


def test_an_infeasible_real_time_market_is_named():
    town = {
        "name": "town",
        "bus": "a",
        "demand": 1,
        "actual_demand": 500,
        "value": 99,
        "fixed": True,
    }
    with pytest.raises(MarketError, match=r"real-time market.*bus a lacks 400 MW"):
        cleared({"loads": [town]})


def test_the_checks_catch_a_fault_across_the_two_markets():
    market = open_market(failing_wind(), {"generators.gas.real_time": False})
    inputs = market.input_source.on(1)
    first, second = market.dispatches(inputs.truthful_bids(), inputs)
    with pytest.raises(MarketError, match="above its schedule"):
        check_schedule(market.offer_index, first.clearing.accepted, second.clearing.accepted + 1)
    unbalanced = replace(
        first.clearing, accepted=first.clearing.accepted * [[1], [2], [1], [1], [1], [1]]
    )
    object.__setattr__(first, "kept", unbalanced)
    object.__setattr__(first, "clearing", unbalanced)
    with pytest.raises(MarketError, match="money does not add up"):
        settle(first, second)


def test_a_strategy_bids_again_knowing_its_schedule_and_its_own_actual_capacity():
    seen = []

    @register_strategy("second_thoughts")
    class SecondThoughts(Strategy):
        def choose(self):
            return Action(adder=1)

        def choose_real_time(self, outlook):
            seen.append(outlook)
            return Action(share=0.5)

        def learn(self, feedback):
            seen.append(feedback)

    result = run(
        load_scenario(failing_wind(), {"strategies.wind.kind": "second_thoughts", "rounds": 1})
    )
    outlook, feedback = seen
    assert (outlook.schedule.item(), outlook.capacity.item()) == (16, 8)
    assert outlook.day_ahead_prices.ravel().tolist() == [50, 1]
    assert outlook.capacity_forecast.item() == 230  # The others' actual figures stay unknown.
    assert (feedback.accepted.item(), feedback.real_time.accepted.item()) == (16, 4)
    wind = result.offers.set_index("name").loc["wind"]
    assert wind[["price", "quantity", "real_time_price", "real_time_quantity"]].tolist() == [
        1,
        30,
        0,
        4,
    ]


def test_a_learner_may_have_an_action_for_each_market():
    # The wind does best to sell day-ahead less than it will have, and all of it in real time.
    learner = {"kind": "ucb", "share": [0.2, 1], "per": "market"}
    result = run(load_scenario(failing_wind(), {"strategies.wind": learner, "rounds": 200}))
    last = result.actions.tail(2)
    assert dict(zip(last["part"], last["share"], strict=True)) == {"day-ahead": 0.2, "real time": 1}


def test_offer_search_finds_offers_that_differ_between_the_markets():
    # The unit is pivotal in both markets. Demand is worth 100 and turns out twice the forecast, but
    # a rival at 60 then appears. So it should ask 100 day-ahead, and just under 60 in real time.
    source = one_bus(
        generators=[
            {"name": "unit", "capacity": 40, "cost": 10},
            {"name": "rival", "capacity": 0, "actual_capacity": 40, "cost": 60},
        ],
        loads=[{"name": "town", "demand": 10, "actual_demand": 20, "value": 100}],
        strategies={"unit": {"kind": "offer_search"}},
        market={"real_time": True},
    )
    summary = run(load_scenario(source, {"rounds": 1500})).summary
    # One price for both markets earns at most 20 x 50, or 10 x 100 - 10 x 60 above the rival's.
    assert summary["profits"]["unit"] == approx(10 * 90 + 10 * 50, rel=0.01)


def test_a_slow_unit_that_was_scheduled_to_consume_may_consume_less():
    pump = {
        "name": "pump",
        "bus": "b",
        "minimum": -5,
        "capacity": 5,
        "cost": 20,
        "real_time": False,
    }
    result = cleared({"generators.pump": pump})
    assert (result.generation.loc["pump", 1], result.real_time.generation.loc["pump", 1]) == (-5, 0)

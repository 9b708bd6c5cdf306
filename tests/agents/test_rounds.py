"""References, what-ifs and rewards follow the round's own inputs and bids."""

import numpy as np
import pytest
from pytest import approx

from scenarios import load_scenario
from simulator.model import MarketModel
from tests.markets import one_bus, open_market, two_islands

CHASER = {"strategies.cloud": {"kind": "price_chaser"}}


def steps(source, overrides):
    model = MarketModel(load_scenario(source, overrides))
    while model.running:
        model.step()
        yield model


def shifted(market, outcome):
    return outcome.clearing.accepted[market.offer_index.is_shift].sum()


def duopoly(**strategies):
    return one_bus(
        generators=[{"name": name, "capacity": 10, "cost": 10} for name in ("one", "two")],
        loads=[{"name": "town", "demand": 15, "value": 100}],
        strategies=strategies,
    )


def test_a_firm_that_is_made_truthful_offers_its_links_again():
    model = next(steps(two_islands(), CHASER))
    market = model.market
    truthful = market.with_truthful(market.offer_index.in_group("data_centers"), model.outcome)
    assert not truthful.bids.self_scheduled.any()
    assert (shifted(market, model.outcome), shifted(market, truthful)) == approx((0, 6))


def test_the_undistorted_reference_keeps_the_carbon_charge():
    changes = {"generators.cheap.emission_rate": 1, "market": {"carbon_price": 5, "offer_cap": 99}}
    market = open_market(two_islands(), changes)
    truthful, _ = market.undistorted(market.input_source.on(1))
    assert truthful.settlement.operator_balance == approx(16 * 5)


def test_a_scripted_quantity_is_raised_to_a_load_that_noise_makes_larger():
    offers = [{"name": "town", "price": 100, "quantity": 15}]
    changes = {"loads.town.fixed": True, "noise.demand": 0.05, "rounds": 8}
    for model in steps(duopoly(town={"kind": "scripted", "offers": offers}), changes):
        demand = model.outcome.inputs.capacity[2]
        assert model.outcome.bids.quantity[2] == approx(demand)


def test_a_traders_profit_counts_its_cost_for_the_length_of_a_period():
    model = next(steps(two_islands(), {"period_hours": 0.5}))
    assert model.traders[2].profit == approx(0.5 * (10 * 50 + 10 * 80 + 6 * (30 - 2)))


@pytest.mark.parametrize(("baseline", "taken_off"), [("truthful", 10 * (20 - 10)), ("none", 0)])
def test_a_baseline_is_taken_off_the_profit_that_a_learner_sees(baseline, taken_off):
    learner = {"kind": "ucb", "adder": [30, 40], "baseline": baseline}
    model, seen = MarketModel(load_scenario(duopoly(one=learner), {"generators.two.cost": 20})), []
    model.traders[0].strategies[0].learn = seen.append
    model.step()
    assert seen[0].reward == approx(seen[0].profit - taken_off)


@pytest.mark.parametrize("rival", [{"kind": "truthful"}, {"kind": "random", "adder": [0, 1, 2, 3]}])
def test_a_what_if_replays_the_round_that_was_just_played(rival):
    """With a truthful rival only a limit changes between rounds, and otherwise only its bid."""
    replier = {"kind": "best_reply", "share": [0.5, 1]}
    limit = [30, 12, 14] if rival["kind"] == "truthful" else 30
    changes = {"data_centers.cloud.sites.b.capacity": limit, "rounds": 6, "windows": "repeat"}
    changes["strategies"] = {"cloud": replier, "dear": rival}
    profits = set()
    for model in steps(two_islands(), changes):
        firm = model.traders[2]
        assert firm.strategies[0].setup.what_if(firm.actions[0]) == approx(firm.profit)
        profits.add(firm.profit)
    assert len(profits) > 2


def test_two_agents_with_one_strategy_draw_different_actions():
    choice = {"kind": "random", "adder": list(range(50))}
    rounds = steps(duopoly(one=choice, two=choice), {"rounds": 5})
    assert any(model.traders[0].actions != model.traders[1].actions for model in rounds)


def test_a_firm_that_schedules_itself_counts_on_no_subsidy():
    choice = {"kind": "offer_search", "self_schedule": True}
    market = open_market(two_islands(), {"strategies.cloud": choice, "market.shift_subsidy": 1.5})
    price = market.book({}, market.input_source.on(1)).price
    assert price[market.offer_index.is_shift].ravel().tolist() == [2, 2]


def test_a_price_chaser_plans_with_the_coming_rounds_room():
    changes = CHASER | {"data_centers.cloud.sites.b.capacity": [30, 30, 12]}
    links = open_market(two_islands()).offer_index.is_shift
    moves = [model.outcome.bids.quantity[links].sum() for model in steps(two_islands(), changes)]
    assert moves == approx([0, 6, 2])


def test_a_price_chaser_moves_work_even_if_no_forecast_is_below_its_value():
    model = MarketModel(load_scenario(two_islands(), CHASER))
    model.traders[2].forecast = np.array([[500.0], [200.0]])
    model.step()
    assert shifted(model.market, model.outcome) == approx(6)

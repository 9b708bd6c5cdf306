import math
import random
from itertools import product

import numpy as np
import pytest
from pytest import approx

from agents import Action
from agents.agent_types import build_market
from scenarios import load_scenario
from simulator import best_response
from tests.markets import play
from tests.simulator.analysis.small_games import duopoly, two_firms

SOLVERS = ["gurobi", "highs"]


def small_market(seed):
    """Give a congested triangle, in which `g0` and `cloud` each have one offer to make."""
    draw = random.Random(seed).randint
    lines = [
        {"name": f"l{a}", "from": a, "to": (a + 1) % 3, "susceptance": draw(1, 3)}
        | {"capacity": draw(2, 12), "cost": draw(0, 2)}
        for a in range(3)
    ]
    units = [
        {"name": f"g{k}", "bus": k % 3, "capacity": draw(10, 35), "cost": draw(5, 15) + 5 * k}
        for k in range(5)
    ]
    sites = [
        {
            "name": f"s{bus}",
            "bus": bus,
            "demand": draw(5, 40),
            "value": draw(40, 60),
            "capacity": 60,
        }
        for bus in range(3)
    ]
    link = {"name": "move", "from": "s2", "to": "s0", "capacity": draw(15, 30), "cost": draw(0, 3)}
    return {
        "format": 1,
        "network": {"buses": [0, 1, 2], "lines": lines},
        "generators": units,
        "data_centers": [{"name": "cloud", "sites": sites, "links": [link]}],
    }


def profit_of(market, agent, action):
    """Give the agent's profit from an action while the others are truthful."""
    return play(market, {agent: [action]}).profits[market.offer_index.agents[agent]]


@pytest.mark.parametrize("solver", SOLVERS)
def test_on_three_bus_the_firm_does_best_by_offering_half(solver):
    found = best_response(load_scenario("three-bus", {"market.solver": solver}), "cloud")
    assert (found.profit, found.truthful_profit, found.bound) == approx((2782.5, 2310, 2782.5))
    assert (found.exact, found.solver) == (True, solver)
    assert found.offers["quantity"].sum() == found.offers["accepted"].sum() == approx(7.5)


@pytest.mark.parametrize("agent", ["g0", "cloud"])
@pytest.mark.parametrize("seed", range(5))
def test_a_best_response_is_never_below_a_fine_grid_nor_above_its_bound(seed, agent):
    market = build_market(load_scenario(small_market(seed)))
    # Every cost and value is whole, so each adder stops just short of one.
    grid = [
        *product(np.arange(1, 56) - 0.001, [0.5, 1.0]),
        *product([-60.0, 0.0], np.linspace(0, 1, 101)),
    ]
    searched = max(profit_of(market, agent, Action(adder=a, share=s)) for a, s in grid)
    responses = [best_response(market.scenario.with_solver(s), agent, math.inf) for s in SOLVERS]
    assert responses[0].bound == approx(responses[1].bound, abs=0.01)
    for found in responses:
        assert found.exact
        assert searched - 0.01 <= found.profit <= found.bound
        (offer,) = found.offers.itertuples()
        action = Action(adder=offer.price - offer.cost, share=offer.quantity / offer.capacity)
        assert profit_of(market, agent, action) == approx(found.profit)


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_period_is_priced_up_to_the_rivals_cost_in_it(solver):
    rival = {"periods": 2, "generators.b.cost": [14, 30], "market.solver": solver}
    found = best_response(duopoly([150, 150], rival), "a")
    # Truthful, a sets the price itself and earns nothing. At best, b sets it and sells nothing.
    assert (found.truthful_profit, found.profit) == approx((0, 100 * 4 + 100 * 20), abs=0.01)
    assert found.offers["accepted"].tolist() == approx([100, 100], abs=0.001)
    assert found.exact


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_best_response_takes_fixed_bids_as_given(solver):
    rival = {"strategies.birch": {"kind": "fixed", "share": 0.6}, "market.solver": solver}
    found = best_response(two_firms(rival), "alder")
    # It fills the 13 MW that can be had at 25. Moving all 10 MW would earn 10 x (50 - 42 - 1).
    assert found.profit == approx(100 + 7 * (50 - 25 - 1), abs=0.01)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_buyer_bids_down_to_the_cost_of_supply(solver):
    found = best_response(duopoly([30, 30], {"market.solver": solver}), "town")
    assert (found.truthful_profit, found.profit) == approx((0, 60 * (100 - 10)), abs=0.01)


@pytest.mark.parametrize("solver", SOLVERS)
def test_out_of_time_it_gives_cleared_offers_and_a_gap(solver):
    found = best_response(load_scenario("five-period").with_solver(solver), "g1", 1e-9)
    assert not found.exact
    assert "stopped" in found.note
    assert found.truthful_profit <= found.profit < found.bound
    assert found.gap == approx(found.bound - found.profit)


def test_under_another_payment_rule_it_claims_no_bound():
    found = best_response(two_firms({"market.shift_payment": "pay_as_bid"}), "alder")
    assert (found.exact, found.bound) == (False, None)
    assert "pay_as_bid" in found.note
    assert found.profit > found.truthful_profit

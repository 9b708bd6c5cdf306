"""Each check after clearing can fail, and an infeasible market says where."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from agents.iso.checks import check_optimality
from agents.iso.errors import InfeasibleError, MarketError
from agents.iso.linear_program import LinearProgram
from agents.iso.solvers.highs import HighsSolver
from tests.markets import cleared, one_bus, open_market, play, two_islands


def failed_check(fault):
    return pytest.raises(MarketError, match=f"failed a check: {fault}")


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda vertex: vertex._replace(x=vertex.x * 1.01), "a limit is broken"),
        (lambda vertex: vertex._replace(x=vertex.x * np.nan), "a limit is broken"),
        (lambda vertex: vertex._replace(x=vertex.x * 0.99), "there is a duality gap"),
        (lambda vertex: vertex._replace(duals=vertex.duals * 1.01), "there is a duality gap"),
    ],
)
def test_a_solvers_wrong_answer_is_caught(monkeypatch, spoil, fault):
    solve = HighsSolver.solve
    monkeypatch.setattr(HighsSolver, "solve", lambda solver: spoil(solve(solver)))
    with failed_check(fault):
        play(open_market("three-bus", {"market": {"solver": "highs", "ties": "solver"}}), {})


def test_prices_that_differ_across_an_unlimited_line_are_caught(monkeypatch):
    solve = HighsSolver.solve

    def spoiled(solver):
        vertex = solve(solver)
        vertex.duals[0] += 1
        return vertex

    monkeypatch.setattr(HighsSolver, "solve", spoiled)
    overrides = {
        "network.lines": [{"name": "ab", "from": "a", "to": "b", "susceptance": 1}],
        "market": {"solver": "highs", "ties": "solver"},
    }
    with failed_check("the prices are not dual feasible"):
        play(open_market(two_islands(), overrides, fast=False), {})


@pytest.mark.parametrize(
    ("error", "fault"),
    [([0, 1, 0], "a bus does not balance"), ([1, -1, 1], "a line is overloaded")],
    ids=["on one line", "round the loop"],
)
def test_wrong_flows_are_caught(error, fault):
    market = open_market("three-bus", {"data_centers.cloud.links": []})
    flows = market.day_ahead.program.flows
    market.day_ahead.program.flows = lambda x: flows(x) + np.reshape(error, (3, 1))
    with failed_check(fault):
        play(market, {})


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (
            lambda clearing: {"prices": clearing.prices - 1},
            '"g2" loses money at its own bids, by 25',
        ),
        (lambda clearing: {"network_surplus": 0.0}, "the money does not add up, by 12.5"),
    ],
)
def test_a_wrong_settlement_is_caught(spoil, fault):
    market = open_market("three-bus")
    clear = market.day_ahead.clear
    market.day_ahead.clear = lambda *bids: replace(clear(*bids), **spoil(clear(*bids)))
    with failed_check(fault):
        play(market, {})


def test_a_minimum_output_may_lose_money():
    line = {"name": "ab", "from": "a", "to": "b", "susceptance": 1}
    result = cleared(two_islands(), {"network.lines": [line], "generators.dear.minimum": 4})
    assert result.profits["dear"] == pytest.approx(4 * (20 - 50))


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_an_infeasible_market_names_the_buses_and_periods_worst_first(solver):
    overrides = {
        "periods": 3,
        "data_centers.cloud.links": [],
        "generators.cheap.minimum": [0, 14, 0],
        "loads": [{"name": "town", "bus": "a", "demand": [0, 0, 107], "value": 9, "fixed": True}],
        "market.solver": solver,
    }
    faults = "bus a lacks 7 MW in period 3; bus b has 4 MW too much in period 2"
    with pytest.raises(InfeasibleError, match=f"infeasible: {faults}\\."):
        cleared(two_islands(), overrides)


def test_an_infeasible_store_is_named():
    store = {"name": "store", "power": 2, "energy": 9, "initial": 0, "final": 5}
    source = one_bus(generators=[{"name": "g", "capacity": 9, "cost": 1}], storage=[store])
    with pytest.raises(InfeasibleError, match='the level of store "store" is out by 3 in period 1'):
        cleared(source)


def test_a_long_list_of_faults_is_cut_short():
    source = one_bus(11, generators=[{"name": "g", "capacity": 9, "cost": 1, "minimum": 5}])
    with pytest.raises(InfeasibleError, match="in period 8; and 3 more"):
        cleared(source)


def test_an_infeasible_reference_is_told_from_an_infeasible_market():
    market = open_market(two_islands(), {"generators.cheap.minimum": 14})
    inputs = play(market, {}).inputs
    with pytest.raises(InfeasibleError, match=r"no-shifting reference.*bus b has 4 MW too much"):
        market.no_shifting(inputs)


def test_a_duals_last_digits_times_a_huge_capacity_are_no_duality_gap():
    one = np.ones(1)
    lp = LinearProgram(sparse.csr_array([[1.0]]), 10 * one, 0 * one, 1e7 * one, 5 * one, 5 * one)
    check_optimality(lp, 5 * one, one * (10 + 5e-10))
    with failed_check("there is a duality gap"):
        check_optimality(lp, 5 * one, one * (10 + 5e-9))

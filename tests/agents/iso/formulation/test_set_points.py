"""Inflow, set points and CO2 of stores, angle limits, and DC lines with further buses."""

import math
import random

import pytest
from pytest import approx

from agents.iso.errors import InfeasibleError
from scenarios import load_scenario
from simulator import audit, best_response, run
from tests.markets import (
    assert_same_outcome,
    cleared,
    one_bus,
    open_market,
    play,
    random_actions,
    random_market,
    two_islands,
)


def with_store(**store):
    """Prices are 10 and then 50, whatever the store does."""
    return one_bus(
        2,
        generators=[{"name": "supply", "capacity": 999, "cost": [10, 50]}],
        loads=[{"name": "town", "demand": 100, "value": 999}],
        storage=[{"name": "dam", "power": 10, "energy": 12, **store}],
    )


@pytest.mark.parametrize(
    ("store", "discharge"),
    [
        ({"inflow": [7, 0], "charge_power": 0}, [0, 7]),
        ({"inflow": [40, 0]}, [10, 10]),  # 20 MWh are spilled
        ({"inflow": [0, -3]}, [-10, 7]),
        ({"min_level": 4}, [-8, 8]),
        ({"max_level": [5, 12]}, [-5, 5]),
        ({"initial": 0, "min_level": [0, 12]}, [-10, -2]),
        ({"min_output": [3, -10]}, [3, -3]),
        ({"max_output": [10, -2]}, [2, -2]),
        ({"charge_cost": 41}, [0, 0]),
        # At a fixed output it may still waste energy, by charging while it discharges.
        ({"efficiency": 0.5, "min_output": [-8, 1], "max_output": [-8, 1]}, [-8, 1]),
    ],
)
def test_a_store_keeps_to_its_inflow_and_set_points(store, discharge):
    result = cleared(with_store(**store))
    assert result.storage.loc["dam"].tolist() == approx(discharge)
    assert result.profits["dam"] == approx(10 * discharge[0] + 50 * discharge[1])


def test_inflow_is_power_and_so_counts_by_the_hour():
    result = cleared(with_store(inflow=[6, 0], charge_power=0), {"period_hours": 0.5})
    assert result.profits["dam"] == approx(6 * 0.5 * 50)


@pytest.mark.parametrize(
    ("store", "discharge"),
    [({"initial": 0, "min_level": [0, 12]}, [-10, -2]), ({"min_level": 4}, [0, 0])],
)
def test_only_a_store_that_can_stand_idle_may_withhold(store, discharge):
    result = cleared(with_store(**store), dam={"share": 0})
    assert result.storage.loc["dam"].tolist() == approx(discharge)


def test_a_store_emits_what_it_does_not_put_back():
    source = with_store(initial=4, final=0, efficiency=0.75, emission_rate=0.5)
    result = cleared(source, {"market.carbon_price": 20})
    assert result.storage.loc["dam"].tolist() == approx([-8, 10])
    assert (result.emissions, result.operator_balance) == approx((4 * 0.5, 4 * 0.5 * 20))


@pytest.mark.parametrize(
    ("limit", "values", "sold"),
    [
        ("inflow", [0, 0, -3, 0], 7),
        ("min_level", [0, 0, 0, 4], 8),
        ("max_level", [12, 12, 5, 12], 5),
        ("min_output", [-10, -10, -6, -10], 6),
        ("max_output", [10, 10, 10, 4], 4),
    ],
)
def test_equal_bids_clear_anew_in_a_window_with_other_limits(limit, values, sold):
    market = open_market(with_store(**{limit: values}))
    outcomes = [market.truthful(market.input_source.on(number)) for number in (1, 2)]
    assert [each.clearing.accepted[-1, 1] for each in outcomes] == approx([10, sold])


def test_a_set_point_out_of_reach_is_named():
    with pytest.raises(InfeasibleError, match='store "dam" is out by 2 in period 1'):
        cleared(with_store(initial=0, min_level=[12, 0]))


def dam_with_market_power():
    """The price is 50 until the dam sells more than 6 MW, and 10 from there on."""
    units = [
        {"name": "base", "capacity": 14, "cost": 10},
        {"name": "peak", "capacity": 99, "cost": 50},
    ]
    dam = {"name": "dam", "power": 10, "energy": 30, "charge_power": 0, "inflow": [20, 0]}
    town = {"name": "town", "demand": 20, "value": 999}
    return one_bus(2, generators=units, loads=[town], storage=[dam | {"min_output": [9, 0]}])


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_a_dam_spills_to_hold_the_price_where_its_set_point_lets_it(solver):
    found = best_response(load_scenario(dam_with_market_power(), {"market.solver": solver}), "dam")
    assert found.truthful_profit == approx(20 * 10)
    assert (found.profit, found.exact) == (approx(10 * 10 + 6 * 50, abs=0.01), True)


def test_an_audit_finds_what_a_dam_gains_by_spilling(tmp_path):
    finished = run(load_scenario(dam_with_market_power(), {"rounds": 2}), tmp_path / "run")
    gains = audit(finished).agents.set_index("agent")["gain"]
    assert gains["dam"] == approx(6 * 50 - 10 * 10, abs=0.01)


@pytest.mark.parametrize("fast", [True, False])
@pytest.mark.parametrize(
    ("keys", "degrees"),
    [
        ({"min_angle": -3}, -3),
        ({"min_angle": -3, "phase_shift": 1}, -4),
        ({"max_angle": 3, "susceptance": -1}, -3),
        ({"min_angle": 2, "max_angle": 9}, 2),
    ],
)
def test_an_angle_limit_bounds_the_flow_on_one_side(keys, degrees, fast):
    line = {"name": "ab", "from": "a", "to": "b", "susceptance": 1, **keys}
    market = open_market(two_islands(), {"network.lines": [line], "data_centers.*.links": []}, fast)
    assert play(market, {}).clearing.flows[0, 0] == approx(100 * math.radians(degrees))


def test_a_dc_line_delivers_to_its_other_buses_too():
    line = {"name": "chp", "from": "b", "to": "a", "capacity": 8, "efficiency": 0.5}
    changes = {
        "network.dc_lines": [line | {"other_buses": {"b": 0.25}}],
        "data_centers.*.links": [],
    }
    result = cleared(two_islands(), changes)
    assert result.generation[1].tolist() == approx([10 - 4, 10 + 8 - 2])
    assert result.network_surplus == approx(4 * 50 - 6 * 20)


def with_limits(seed):
    """A random market, with limits that leave it feasible."""
    source, draw = random_market(seed, forced=False), random.Random(seed)
    for line in source["network"]["lines"]:
        line.update(min_angle=draw.choice([None, 0, -3]), max_angle=draw.choice([None, 0, 5]))
    inflow = draw.choices([0, 5, 20], k=source["periods"])
    dam = {"name": "dam", "bus": 1, "power": 10, "energy": 10, "inflow": inflow}
    source["storage"].append(dam | {"min_level": draw.choice([0, 5]), "max_output": 5})
    return source


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_paths_give_the_plain_outcome_under_these_limits(seed):
    fast = open_market(with_limits(seed))
    plain = open_market(with_limits(seed), {"market.solver": "highs"}, fast=False)
    for turn in (0, 1, 0):
        actions = random_actions(fast, turn)
        assert_same_outcome(play(fast, actions), play(plain, actions))

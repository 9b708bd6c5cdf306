"""Days in sequence: ramps, stores and delayed work carry over from one round to the next."""

import logging
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import linprog

from agents.agent_types import build_market
from scenarios import load_scenario
from scenarios.cost_curves import Kind
from simulator import clear, run
from simulator.metrics import Metrics
from tests.markets import assert_same_outcome, extension_markets, one_bus
from tests.sequences import past_midnight, played, random_days, with_real_time

SOLVERS = pytest.mark.parametrize("solver", ["gurobi", "highs"])


def rounds_of(source, overrides=None):
    return run(load_scenario(source, overrides)).rounds


def outputs(source, unit, overrides=None):
    market, results = played(source, overrides)
    rows = market.offer_index.rows[unit]
    return np.hstack([result.strategic.clearing.accepted[rows].sum(axis=0) for result in results])


def ramping(demand, look_ahead=0, **load):
    """One period a day. Coal is cheap and moves by 10 MW an hour, and gas is dear."""
    coal = {"name": "coal", "capacity": 100, "cost": 10, "ramp": 10}
    return one_bus(
        generators=[coal, {"name": "gas", "capacity": 100, "cost": 50}],
        loads=[{"name": "town", "demand": demand, "value": 1000, **load}],
        carry_over={"look_ahead": look_ahead},
    )


@SOLVERS
@pytest.mark.parametrize("market", extension_markets("carry_over"), ids=lambda each: each["name"])
def test_the_reference_markets_have_their_total_welfare(market, solver):
    welfare = rounds_of(market["scenario"], {"market.solver": solver})["welfare"].sum()
    assert welfare == approx(market["expected"]["total_welfare"], abs=0.02)


def test_a_rolling_week_with_a_store_costs_what_pypsas_rolling_horizon_does():
    pypsa = pytest.importorskip("pypsa")
    hours, draw = np.arange(7 * 24), np.random.default_rng(3)
    demand = 60 + 25 * np.sin((hours - 14) * np.pi / 12) + draw.uniform(0, 15, len(hours))
    # The costs differ in every hour, so each horizon has one optimum.
    costs = {"coal": draw.uniform(18, 22, len(hours)), "gas": draw.uniform(40, 90, len(hours))}
    store = {"name": "store", "power": 20, "energy": 150, "efficiency": 0.85}
    source = one_bus(
        24,
        generators=[
            {"name": "coal", "capacity": 75, "cost": costs["coal"].tolist(), "ramp": 6},
            {"name": "gas", "capacity": 200, "cost": costs["gas"].tolist()},
        ],
        loads=[{"name": "town", "demand": demand.tolist(), "value": 1000, "fixed": True}],
        storage=[store | {"initial": 40, "final": 0}],
        carry_over={"look_ahead": 8},
    )
    logging.getLogger("linopy").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        network = pypsa.Network()
        network.set_snapshots(hours)
        network.add("Bus", "bus")
        network.add("Load", "town", bus="bus", p_set=demand)
        ramp = {"ramp_limit_up": 6 / 75, "ramp_limit_down": 6 / 75}
        network.add("Generator", "coal", bus="bus", p_nom=75, marginal_cost=costs["coal"], **ramp)
        network.add("Generator", "gas", bus="bus", p_nom=200, marginal_cost=costs["gas"])
        held = {"max_hours": 7.5, "efficiency_store": 0.85, "state_of_charge_initial": 40}
        network.add("StorageUnit", "store", bus="bus", p_nom=20, **held)
        network.optimize.optimize_with_rolling_horizon(
            horizon=32, overlap=8, solver_name="highs", log_to_console=False
        )
    theirs = sum(network.generators_t.p[name] @ cost for name, cost in costs.items())
    assert rounds_of(source)["generation_cost"].sum() == approx(theirs, abs=0.02)
    myopic = rounds_of(source, {"carry_over.look_ahead": 0})["generation_cost"].sum()
    assert myopic > theirs + 100


def test_a_unit_ramps_from_the_last_rounds_output():
    assert outputs(ramping([20, 60, 60]), "coal") == approx([20, 30, 40])
    assert outputs(ramping([20, 60, 60]), "coal", {"carry_over": None}) == approx([20, 60, 60])


def test_the_look_ahead_ends_with_the_series_unless_they_repeat():
    # Coal must be within 10 MW of the next day's 20, if there is a next day.
    assert outputs(ramping([20, 60], 1), "coal") == approx([20, 30])
    assert outputs(ramping([60, 60, 20], 2), "coal") == approx([40, 30, 20])
    assert outputs(ramping([20, 60, 60], 1), "coal") == approx([20, 30, 40])
    assert outputs(ramping([20, 60, 60], 1), "coal", {"windows": "repeat"}) == approx([20, 30, 30])


def test_work_that_passes_midnight_is_valued_on_one_day_and_paid_for_on_the_next():
    result = run(load_scenario(past_midnight()))
    cloud = result.agents.query("agent == 'cloud'")
    assert cloud["profit"].tolist() == approx([10 * (100 - 1), -10 * 10])
    assert cloud["accrual"].tolist() == approx([-10 * 10, 10 * 10])
    assert result.rounds["in_flight"].tolist() == [10, 0]
    assert result.rounds["generation_cost"].tolist() == approx([500, 15 * 10 + 5 * 50])
    assert clear(load_scenario(past_midnight())).to_dict()["in_flight"] == 10


def test_each_reference_follows_its_own_path():
    rounds = rounds_of(past_midnight(), {"strategies.cloud": {"kind": "fixed", "share": 0.5}})
    town = 5 * (2000 - 60)
    second_day = [rounds[f"welfare{case}"][1] for case in ("", "_truthful", "_no_shifting")]
    assert second_day == approx([town - 5 * 10, town - 10 * 10, town])


@pytest.mark.parametrize(("deadline", "cost"), [(1, 40), (2, 30), (3, 20), (None, 10)])
def test_a_deadline_travels_with_the_work(deadline, cost):
    source = past_midnight((50, 50, 40, 30, 20, 10), deadline=deadline)
    rounds = rounds_of(source, {"loads": []})
    assert rounds["generation_cost"].sum() == approx(10 * cost)


def test_no_link_brings_work_forward_from_a_later_round():
    source = past_midnight((10, 10, 50, 50), demand=[0, 0, 10, 0])
    rounds = rounds_of(source, {"data_centers.cloud.links.wait.delay": -1})
    assert rounds["shifted"].tolist() == [0, 0]


@pytest.mark.parametrize(("rule", "profits"), [("unpaid", [490, 0]), ("pay_as_bid", [500, 0])])
def test_under_another_rule_the_operator_pays_for_work_that_arrives(rule, profits):
    result = run(load_scenario(past_midnight(), {"market.shift_payment": rule}))
    cloud = result.agents.query("agent == 'cloud'")
    assert cloud["profit"].tolist() == approx(profits) and not cloud["accrual"].any()
    assert result.rounds["operator_balance"][1] == approx(-100)


def test_a_store_without_an_initial_level_starts_empty_and_carries_its_energy():
    store = {"name": "store", "bus": 1, "power": 4, "energy": 4}
    source = past_midnight((50, 10, 60, 50), demand=0) | {"storage": [store]}
    result = run(load_scenario(source, {"final_rounds": 2}))
    assert result.rounds["storage_profit"].tolist() == approx([-4 * 10, 4 * 60])
    levels = result.states.query("case == 'strategic' and kind == 'storage_level'")
    assert levels["value"].tolist() == [0, 4]


def test_a_unit_cannot_withhold_the_output_that_it_cannot_ramp_down_from():
    offers = [{"name": "coal", "quantity": 5, "period": 1}]
    source = ramping([50] * 4) | {"periods": 2}
    scripted = {"strategies.coal": {"kind": "scripted", "offers": offers}}
    assert outputs(source, "coal", scripted) == approx([5, 15, 5, 15])
    source["generators"][0]["capacity"] = [100, 100, 30, 30]
    halved = {"strategies.coal": {"kind": "fixed", "share": 0.5}}
    assert outputs(source, "coal", halved) == approx([50, 50, 30, 20])


@SOLVERS
def test_a_ramp_that_cannot_be_kept_is_waived_by_the_least_amount(solver):
    rounds = rounds_of(ramping([60, 20, 20]), {"market.solver": solver})
    assert rounds["ramp_waived"].tolist() == approx([0, 30, 0])
    assert rounds["generation_cost"].tolist() == approx([600, 200, 200])


@SOLVERS
def test_work_that_finds_no_room_is_dropped_and_its_value_is_lost(solver):
    source = past_midnight() | {"loads": [], "market": {"real_time": True, "solver": solver}}
    source["generators"][0]["actual_capacity"] = [100, 100, 4, 0]
    result = run(load_scenario(source))
    second = result.rounds.iloc[1]
    assert (second["dropped"], second["unserved"], second["served"]) == approx((6, 6, -6))
    assert result.rounds["welfare"].sum() == approx(4 * (100 - 10) - 10 * 1, abs=1e-3)
    assert result.agents["profit"].sum() == approx(result.rounds["welfare"].sum(), abs=1e-3)


def test_a_store_forgoes_its_final_level_before_anything_else_gives_way():
    store = {"name": "store", "power": 10, "energy": 10, "initial": 10}
    source = one_bus(
        generators=[{"name": "gas", "capacity": [20, 20, 0, 0], "cost": [90, 10, 10, 10]}],
        loads=[{"name": "town", "demand": [10, 0, 0, 0], "value": 100}],
        storage=[store | {"standing_loss": 0.1}],
        carry_over={"look_ahead": 1},
    )
    rounds = rounds_of(source)
    assert len(rounds) == 4 and not rounds["energy_adjusted"].any()


def test_a_store_that_was_emptied_too_soon_is_given_what_a_fixed_load_needs():
    source = one_bus(
        generators=[{"name": "gas", "capacity": [20, 2], "cost": 50}],
        loads=[{"name": "town", "demand": [10, 5], "value": 100, "fixed": True}],
        storage=[{"name": "store", "power": 10, "energy": 10, "initial": 10, "final": 0}],
        carry_over={},
    )
    assert rounds_of(source)["energy_adjusted"].tolist() == approx([0, 3])


def strategic_days(seed):
    source = random_days(seed)
    if seed % 2:
        source = with_real_time(source, seed) | {"forecast_error": {"demand": 0.3, "capacity": 0.5}}
    actions = {"kind": "random", "adder": [0, -15, 10], "share": [1, 0.5, 0]}
    return source | {"strategies": {"data_centers": actions, "generators": actions}, "seed": seed}


@pytest.mark.parametrize("seed", range(60))
def test_all_work_that_is_served_runs_once_and_within_its_deadline(seed):
    """The flows alone are checked: a program of its own must find routes that explain them."""
    market, results = played(strategic_days(seed), {"market.solver": "highs"})
    index, outcomes = market.offer_index, [result.strategic.actual for result in results]
    accepted = np.hstack([outcome.clearing.accepted for outcome in outcomes])
    dropped = sum(outcome.settlement.dropped.sum() for outcome in outcomes) / index.hours

    # What the grid delivers to the sites must be what the requests and the shifts leave there.
    periods, drawn = accepted.shape[1], np.zeros((len(index.buses), accepted.shape[1]))
    for offer, amounts in zip(index.offers, accepted, strict=True):
        for effect in offer.effects:
            for period in np.flatnonzero(amounts):
                assert 0 <= period + effect.delay < periods
                drawn[index.buses[effect.bus], period + effect.delay] -= (
                    effect.injection * amounts[period]
                )
    delivered = market.day_ahead.grid.delivery @ np.hstack([o.clearing.flows for o in outcomes])
    assert (drawn - delivered).min() > -1e-5
    assert dropped - 1e-4 <= (drawn - delivered).sum() <= 1.25 * dropped + 1e-4
    assert not outcomes[-1].clearing.end_state.in_flight.any()
    assert has_routes(index, accepted)


def has_routes(index, accepted):
    """Say whether each request can follow the accepted shifts, within its class and deadline."""
    periods, offers = accepted.shape[1], list(enumerate(index.offers))
    links = [(r, o) for r, o in offers if o.kind is Kind.SHIFT]
    totals = {(r, t): accepted[r, t] for r, _ in links for t in range(periods) if accepted[r, t]}
    sources, rows, entries, columns = {}, {cell: k for k, cell in enumerate(totals)}, [], 0
    for row, request in offers:
        if request.kind is not Kind.DEMAND or request.agent not in index.firms:
            continue
        for asked in np.flatnonzero(accepted[row]):  # Each request is a commodity of its own.
            last = np.inf if request.deadline is None else asked + request.deadline
            sources[rows.setdefault((row, asked, request.name, asked), len(rows))] = accepted[
                row, asked
            ]
            for link, sent in totals:
                offer = index.offers[link]
                if offer.workload in (None, request.workload) and sent + offer.delay <= last:
                    ends = [(row, asked, e.site, sent + e.delay) for e in offer.effects]
                    out, into = (rows.setdefault(end, len(rows)) for end in ends)
                    entries += [
                        (1, rows[link, sent], columns),
                        (1, out, columns),
                        (-1, into, columns),
                    ]
                    columns += 1
    if not entries:
        return True
    values, *cells = zip(*entries, strict=True)
    matrix = sparse.csr_array((values, tuple(cells)), (len(rows), columns))
    supply = np.array([sources.get(row, 0.0) for row in range(len(totals), len(rows))])
    split = len(totals)
    found = linprog(
        np.zeros(columns), matrix[split:], supply + 1e-6, matrix[:split], [*totals.values()]
    )
    return found.status == 0


def test_the_check_of_routes_finds_work_that_is_late():
    market, results = played(past_midnight((50, 50, 40, 30), deadline=2), {"loads": []})
    accepted = np.hstack([result.strategic.clearing.accepted for result in results])
    stricter = build_market(load_scenario(past_midnight(deadline=1), {"loads": []}))
    assert has_routes(market.offer_index, accepted)
    assert not has_routes(stricter.offer_index, accepted)


@pytest.mark.parametrize("seed", range(30))
def test_the_outcome_and_the_state_that_it_leaves_depend_on_the_bids_alone(seed):
    source = strategic_days(seed)
    market, results = played(source, {"market.solver": "highs"})
    plain = build_market(load_scenario(source, {"market.solver": "gurobi"}), fast=False)
    metrics = Metrics(market.offer_index)
    for outcome in (result.strategic for result in results):
        again = plain.play(outcome.bids, outcome.inputs)
        assert_same_outcome(outcome, again)
        assert_same_outcome(outcome.actual, again.actual)
        left = [each.actual.clearing.end_state.in_flight for each in (outcome, again)]
        np.testing.assert_allclose(*left, atol=1e-5)
        money = outcome.settlement.network_surplus + outcome.settlement.operator_balance
        assert outcome.profits.sum() + money == approx(metrics.welfare(outcome), abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_a_look_ahead_to_the_end_gives_the_welfare_of_one_long_round(seed):
    source = random_days(seed)
    periods = source["periods"]
    for firm in source["data_centers"]:
        firm["links"] = [link for link in firm["links"] if link["delay"] >= 0]
    for store in source["storage"]:
        store["initial"] = 0
    rolling = load_scenario(source, {"carry_over.look_ahead": 3 * periods})

    def stretched(node):
        if isinstance(node, dict):
            return {key: each if key == "buses" else stretched(each) for key, each in node.items()}
        if isinstance(node, list) and node and isinstance(node[0], int | float):
            return node * (4 * periods // len(node))
        return list(map(stretched, node)) if isinstance(node, list) else node

    whole = load_scenario(stretched(source), {"periods": 4 * periods, "carry_over": None})
    assert run(rolling).rounds["welfare"].sum() == approx(clear(whole).welfare, abs=1e-3)


def test_a_look_ahead_that_cannot_clear_does_not_stop_a_round_that_can():
    source = one_bus(
        generators=[{"name": "gas", "capacity": [100, 50], "cost": 10}],
        loads=[{"name": "town", "demand": 40, "value": 100, "fixed": True}],
        strategies={"gas": {"kind": "fixed", "share": 0.5}},  # Half of 50 MW would be too little.
        carry_over={"look_ahead": 1},
    )
    assert clear(load_scenario(source)).generation.loc["gas", 1] == 40


def test_dropped_work_loses_its_value_although_that_days_work_has_none():
    source = past_midnight(value=[100, 100, 0, 0]) | {"loads": [], "market": {"real_time": True}}
    source["generators"][0]["actual_capacity"] = [100, 100, 0, 0]
    assert rounds_of(source)["welfare"].sum() == approx(-10 * 1, abs=1e-3)


def test_a_store_accrues_nothing_for_inflow_that_it_hoards_and_its_cost_for_what_it_buys():
    dam = {"name": "dam", "bus": 1, "power": 4, "energy": 99, "inflow": 4, "charge_power": 0}
    battery = {"name": "battery", "bus": 1, "power": 4, "energy": 3.2, "efficiency": 0.8}
    source = past_midnight((50, 10, 60, 50), demand=0) | {"storage": [dam, battery]}
    agents = run(load_scenario(source, {"strategies.dam": {"kind": "fixed", "share": 0}})).agents
    accruals = agents.pivot(index="round", columns="agent", values="accrual")
    assert not accruals["dam"].any()
    assert accruals["battery"].tolist() == approx([4 * 10, -3.2 * (60 + 50) / 2])


def test_a_bid_on_nothing_today_is_not_copied_to_the_look_ahead():
    shaded = {"kind": "scripted", "offers": [{"name": "site", "period": 1, "price": 0}]}
    market = build_market(
        load_scenario(past_midnight(demand=[0, 10, 30, 0]), {"strategies.cloud": shaded})
    )
    inputs, rows = market.input_source.on(1), market.offer_index.rows["cloud"]
    bids = inputs.truthful_bids().with_bid(rows, market.scripted_bid("cloud", inputs))
    assert inputs.over_horizon(bids).price[rows][0].tolist() == [0, 100, 100]

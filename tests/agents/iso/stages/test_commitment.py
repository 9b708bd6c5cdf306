"""Units are turned on and off at the least cost, and priced with that choice fixed."""

import copy
import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from agents.iso.errors import InfeasibleError, MarketError
from agents.iso.solvers.highs import HighsSolver
from agents.market.actions import Action
from scenarios import load_scenario
from simulator import clear
from simulator.clearing import label_outcome
from simulator.metrics import Metrics
from tests.markets import (
    assert_same_outcome,
    cleared,
    open_market,
    play,
    random_actions,
    random_market,
)
from tests.operations import (
    committing,
    evening_peak,
    on_both_solvers,
    unit,
    with_everything,
)


def scarf(load):
    units = [unit(f"smokestack {k}", 16, 3, start_cost=53) for k in range(6)]
    units += [unit(f"high tech {k}", 7, 2, start_cost=30) for k in range(5)]
    return committing(1, units + [unit(f"med tech {k}", 6, 7, 2) for k in range(5)], load)


@on_both_solvers
def test_scarfs_example_has_its_published_costs(solver):
    for load, cost in ((1, 32), (10, 65), (22, 142), (40, 254), (61, 388), (88, 557), (145, 924)):
        result = clear(load_scenario(scarf(load), {"market.solver": solver}))
        assert result.generation_cost == approx(cost) and result.commitment_gap == 0


@on_both_solvers
def test_hua_and_baldicks_second_example_has_its_published_cost_prices_and_uplift(solver):
    units = [unit("one", 100, 60), unit("two", 100, 56, ramp=60, no_load_cost=600)]
    scenario = load_scenario(committing(3, units, [70, 100, 170]), {"market.solver": solver})
    result = clear(scenario).to_dict()
    assert result["generation_cost"] == approx(20_960)
    assert result["prices"] == {"1": approx([60, 60, 60])}
    assert result["committed"]["two"] == [0, 1, 1]
    assert result["uplift"] == approx({"one": 0, "two": 560})
    assert result["profits"]["two"] == approx(0) and result["operator_balance"] == approx(-560)


def least_cost_by_enumeration(units, demand, hours, backstop):
    """Try every pattern of on and off that keeps the minimum times, each by its own small LP."""

    def patterns(terms):
        for on in itertools.product((0, 1), repeat=len(demand)):
            history = [terms["initially_on"]] * (terms["initial_periods"] or 9) + list(on)
            *ended, _ = ((state, len(list(run))) for state, run in itertools.groupby(history))
            if all(length >= terms["min_up" if state else "min_down"] for state, length in ended):
                yield on

    best, periods = np.inf, len(demand)
    for chosen in itertools.product(*(patterns(each["commitment"]) for each in units)):
        fixed, bounds, rows, limits = 0, [], [], []
        for place, (each, on) in enumerate(zip(units, chosen, strict=True)):
            terms, step = each["commitment"], hours * (each["ramp"] or 1000)
            for t, (was, now) in enumerate(itertools.pairwise([terms["initially_on"], *on])):
                fixed += terms["start_cost"] * (now > was) + terms["stop_cost"] * (now < was)
                fixed += hours * terms["no_load_cost"] * now
                highest = each["capacity"] * now
                if now > was:
                    highest = min(highest, max(terms["start_ramp"] or step, each["minimum"]))
                if on[t : t + 2] == (1, 0):
                    highest = min(highest, max(terms["stop_ramp"] or step, each["minimum"]))
                bounds.append((each["minimum"] * now, highest))
                if t and was and now:
                    change = np.zeros(3 * periods)
                    change[place * periods + t - 1 : place * periods + t + 1] = -1, 1
                    rows, limits = [*rows, change, -change], [*limits, step, step]
        costs = hours * np.repeat([*(each["cost"] for each in units), backstop], periods)
        balance, bounds = np.tile(np.eye(periods), 3), bounds + [(0, None)] * periods
        if fixed < best:
            found = linprog(costs, rows or None, limits or None, balance, demand, bounds)
            best = min(best, found.fun + fixed) if found.success else best
    return best


@pytest.mark.parametrize("seed", range(16))
def test_the_commitment_costs_the_least_of_all_patterns(seed):
    draw = random.Random(seed)

    def random_unit(name):
        ramp, is_on = draw.choice([None, 6, 12]), draw.random() < 0.5
        terms = {key: draw.randint(0, 200) for key in ("start_cost", "stop_cost", "no_load_cost")}
        terms |= {key: draw.randint(1, 3) for key in ("min_up", "min_down")}
        terms |= {key: ramp and draw.choice([None, 25]) for key in ("start_ramp", "stop_ramp")}
        terms |= {"initially_on": is_on, "initial_periods": draw.choice([None, 1])}
        return unit(name, 40, draw.randint(10, 60), draw.choice([0, 8]), ramp, **terms)

    units, hours = [random_unit(name) for name in "ab"], draw.choice([0.5, 1, 2])
    demand = [draw.choice([16, 20, 50, 70]) for _ in range(4)]
    expected = least_cost_by_enumeration(units, demand, hours, 70)
    backstop = {"name": "backstop", "capacity": 100, "cost": 70}
    source = committing(4, [*units, backstop], demand, period_hours=hours)
    solver = {"market.solver": ("gurobi", "highs")[seed % 2]}
    assert clear(load_scenario(source, solver)).generation_cost == approx(expected)


def test_a_unit_whose_ramp_is_below_its_minimum_can_start_and_stop():
    source = committing(5, [unit("slow", 50, 10, 20, ramp=5)], [0, 50, 50, 50, 0], 100)
    assert clear(load_scenario(source)).generation.loc["slow"].tolist() == [0, 20, 25, 20, 0]


def test_the_references_are_committed_too_so_shifting_can_save_a_start():
    market = open_market(evening_peak())
    inputs, welfare = market.input_source.on(1), Metrics(market.offer_index).welfare
    truthful, no_shifting = market.truthful(inputs), market.no_shifting(inputs)
    assert not truthful.settlement.commitment.on.any()
    assert no_shifting.settlement.commitment.on.tolist() == [[False, True]]
    assert welfare(truthful) - welfare(no_shifting) == approx(300 + 20 + 10 * (40 - 20) - 5 * 1)


def test_on_costs_a_day_is_committed_once_whatever_the_bids(monkeypatch):
    market = open_market(evening_peak(), {"market.commitment": "costs", "market.real_time": True})
    play(market, {})
    market.day_ahead = copy.copy(market.day_ahead)  # A run does this to restart its solver.
    monkeypatch.setattr(market.commitment, "_clear", None)
    withheld = label_outcome(market, play(market, {"cloud": [Action(share=0.4)]}))
    assert not withheld.committed.any(axis=None) and withheld.unserved == approx(3)


def test_the_last_digits_of_a_schedule_do_not_bring_another_commitment():
    market = open_market(evening_peak())
    inputs = market.input_source.on(1)
    one, other = (
        market.commitment.clear(
            inputs.truthful_bids(),
            replace(inputs.parameters.limits, maximum=inputs.capacity / 3 + noise),
            inputs.state,
        )
        for noise in (1e-9, 2e-9)
    )
    assert one is other


def test_bids_that_the_commitment_on_costs_cannot_meet_get_their_own():
    changes = {"market.commitment": "costs", "loads.town.fixed": True}
    changes |= {"loads.town.demand": [20, 40]}
    result = cleared(evening_peak(), changes, base={"share": 0.7})
    assert result.committed.loc["peaker"].tolist() == [0, 1]


def test_vcg_pays_a_firm_for_the_start_that_it_saves():
    market = open_market(evening_peak(), {"market.shift_payment": "vcg"})
    firm, inputs = market.offer_index.agents["cloud"], market.input_source.on(1)
    gain = market.truthful(inputs).profits[firm] - market.no_shifting(inputs).profits[firm]
    assert gain == approx(515)


@on_both_solvers
def test_the_gap_is_a_share_of_the_cost_whatever_the_load_is_worth(solver):
    # Every commitment is within 10% of a welfare of 610 million, but few are of the cost of 388.
    changes = {"market.solver": solver, "market.commitment_gap": 0.1, "loads.town.value": 1e7}
    result = clear(load_scenario(scarf(61), changes))
    assert result.unserved == 0 and 0 <= result.commitment_gap <= 0.1
    assert result.generation_cost - result.possible_saving - 1e-4 <= 388 <= result.generation_cost
    assert result.possible_saving == approx(result.commitment_gap * result.generation_cost)


def test_a_solver_that_runs_out_of_time_gives_its_gap_or_says_that_it_found_nothing(monkeypatch):
    hasty = {"market.solver": "highs", "market.commitment_time_limit": 1e-9}
    with pytest.raises(MarketError, match=r"Raise market\.commitment_time_limit"):
        clear(load_scenario(scarf(61), hasty))
    solve = HighsSolver.solve_milp

    def stopped_early(milp, start):
        return solve(milp._replace(seconds=60), start)._replace(bound=-np.inf, finished=False)

    monkeypatch.setattr(HighsSolver, "solve_milp", staticmethod(stopped_early))
    # The only bound is then the relaxation's: 35 MW at 2 + 30 / 7, and 26 MW at 3 + 53 / 16.
    assert clear(load_scenario(scarf(61), hasty)).possible_saving == approx(388 - 220 - 164.125)


def test_a_load_that_no_commitment_can_meet_is_explained():
    source = committing(2, [unit("big", 50, 10, 30)], [40, 60])
    with pytest.raises(InfeasibleError, match="bus 1 lacks 10 MW in period 2"):
        clear(load_scenario(source, {"loads.town.fixed": True}))


@pytest.mark.parametrize("seed", range(12))
def test_every_solver_and_formulation_commits_to_the_same_welfare(seed):
    source = with_everything(random_market(seed), seed)
    source["market"]["commitment"] = "bids"
    fast, plain = open_market(source), open_market(source, {"market.solver": "highs"}, fast=False)
    one, other = (play(market, random_actions(fast, seed)) for market in (fast, plain))
    assert one.clearing.bid_welfare == approx(other.clearing.bid_welfare, abs=1e-4)
    if (one.settlement.commitment.on == other.settlement.commitment.on).all():
        assert_same_outcome(one, other)

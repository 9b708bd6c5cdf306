"""Units are turned on and off at the least cost, priced with that fixed, and made whole."""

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
    extension_markets,
    open_market,
    play,
    random_actions,
    random_market,
)
from tests.operations import (
    assert_reference_outcome,
    committing,
    evening_peak,
    on_both_solvers,
    with_everything,
)
from tests.sequences import played, random_days, with_real_time

NO_LINK = {"cloud": {"share": 0}}


def unit(name, capacity, cost, minimum=0, ramp=None, **commitment):
    limits = {"capacity": capacity, "minimum": minimum, "ramp": ramp}
    return {"name": name, "cost": cost, **limits, "commitment": commitment}


def scarf(load):
    units = [unit(f"smokestack {k}", 16, 3, start_cost=53) for k in range(6)]
    units += [unit(f"high tech {k}", 7, 2, start_cost=30) for k in range(5)]
    return committing(1, units + [unit(f"med tech {k}", 6, 7, 2) for k in range(5)], load)


@on_both_solvers
@pytest.mark.parametrize("market", extension_markets("commit"), ids=lambda market: market["name"])
def test_the_outcome_is_the_reference_one(market, solver):
    assert_reference_outcome(market, solver)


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


def late_start(demand, **terms):
    units = [unit("coal", 50, 10, 20, **terms), {"name": "gas", "capacity": 50, "cost": 30}]
    return committing(2, units, demand, 100, carry_over={})


def test_a_unit_that_is_on_at_midnight_needs_no_start_and_sees_out_its_minimum_time():
    source = late_start([0, 50, 20, 20, 20, 20], start_cost=500, min_up=4, no_load_cost=450)
    _, results = played(source)
    outcomes = [result.strategic for result in results]
    assert np.hstack([o.settlement.commitment.on for o in outcomes]).tolist() == [
        [0, 1, 1, 1, 1, 0]
    ]
    assert [o.clearing.commitment_costs[0] for o in outcomes] == approx([950, 900, 450])


def test_a_unit_that_stopped_before_midnight_stays_off_for_its_minimum_time():
    _, results = played(late_start([50, 0, 50, 50], min_down=2, initially_on=True))
    assert results[1].strategic.settlement.commitment.on.tolist() == [[False, True]]


def test_a_minimum_time_that_leaves_no_dispatch_is_waived_and_counted():
    market, results = played(late_start([0, 50, 30, 5], min_up=4))
    last = label_outcome(market, results[1].strategic)
    assert last.committed.loc["coal"].tolist() == [1, 0] and last.commitment_waived == 1


def test_a_minimum_time_that_only_the_look_ahead_cannot_meet_is_not_waived():
    source = late_start([30, 30, 5, 30], min_up=9, initially_on=True, initial_periods=1)
    first = clear(load_scenario(source, {"carry_over.look_ahead": 1, "generators.coal.cost": 90}))
    assert first.committed.loc["coal"].tolist() == [1, 1] and not first.commitment_waived


@pytest.mark.parametrize(("is_fast", "on", "unserved"), [(True, 1, 0), (False, 0, 15)])
def test_only_a_fast_unit_starts_in_real_time(is_fast, on, unserved):
    changes = {"generators.base.actual_capacity": [50, 35], "generators.peaker.real_time": is_fast}
    result = clear(load_scenario(evening_peak(), changes | {"market.real_time": True}))
    assert result.committed.loc["peaker", 2] == 0
    assert result.real_time.committed.loc["peaker", 2] == on and result.unserved == approx(unserved)
    assert result.profits["peaker"] == approx(0) and result.starts == on


def test_a_unit_that_was_committed_day_ahead_stays_on_in_real_time():
    changes = {"market.real_time": True, "loads.town.actual_demand": 20}
    result = cleared(evening_peak(), changes, **NO_LINK)
    assert result.real_time.generation.loc["peaker"].tolist() == [0, 10]
    assert result.uplift["peaker"] == approx(300 + 20 + 10 * (40 - 20))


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


def test_a_day_ahead_commitment_is_waived_before_a_ramp_gives_way_by_a_sliver():
    coal = unit("coal", 50, 10, [10, 20], ramp=5, initially_on=True)
    source = committing(2, [coal, {"name": "gas", "capacity": 50, "cost": 30}], 30)
    actual = {"market.real_time": True, "loads.town.actual_demand": [14.995, 30]}
    assert clear(load_scenario(source, actual)).commitment_waived == 1


def hour_by_hour(minimum, gas_cost, demand):
    coal = unit("coal", 60, 20, minimum, ramp=5, initially_on=True)
    units = [coal, {"name": "gas", "capacity": 100, "cost": gas_cost}]
    _, results = played(committing(1, units, demand, carry_over={}))
    return [result.strategic.clearing for result in results]


def test_a_unit_can_stop_from_the_minimum_that_it_had_before_midnight():
    clearings = hour_by_hour([50, 20], [200, 1], [50, 60])
    assert [each.accepted[0, 0] for each in clearings] == approx([50, 0])


def test_a_rounding_error_in_the_last_output_does_not_stop_the_run():
    coal = unit("coal", 60, 20, 20, ramp=5, initially_on=True)
    market = open_market(committing(1, [coal], 0, carry_over={}))
    inputs = market.input_source.on(1)
    state = replace(inputs.state, output=np.array([20 + 5e-8]), minimum=np.array([20.0]))
    clearing = market.truthful(replace(inputs, state=state)).clearing
    assert not clearing.accepted.any() and clearing.handover.ramp_waived == 0


def test_a_forced_stop_from_above_the_stop_ramp_counts_as_a_waived_ramp():
    _, second = hour_by_hour(20, 200, [60, 10])
    assert second.accepted[0, 0] == 0 and second.handover.ramp_waived == approx(60 - 20)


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


@pytest.mark.parametrize("seed", range(12))
def test_every_solver_and_formulation_commits_to_the_same_welfare(seed):
    source = with_everything(random_market(seed), seed)
    source["market"]["commitment"] = "bids"
    fast, plain = open_market(source), open_market(source, {"market.solver": "highs"}, fast=False)
    one, other = (play(market, random_actions(fast, seed)) for market in (fast, plain))
    assert one.clearing.bid_welfare == approx(other.clearing.bid_welfare, abs=1e-4)
    if (one.settlement.commitment.on == other.settlement.commitment.on).all():
        assert_same_outcome(one, other)


@pytest.mark.parametrize("seed", range(12))
def test_real_time_changes_nothing_under_perfect_forecasts(seed):
    source = with_everything(random_market(seed), seed)
    alone, both = open_market(source), open_market(with_real_time(source, seed))
    one, other = (play(market, random_actions(alone, seed)) for market in (alone, both))
    np.testing.assert_allclose(other.actual.clearing.accepted, one.clearing.accepted, atol=1e-5)
    np.testing.assert_allclose(other.profits, one.profits, atol=1e-3)

"""Times the product beside its peers, and prints the tables of docs/performance.md.

Run it on an idle machine. It ends with status 1 if a goal is missed or an objective differs.
"""

from statistics import mean
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from scenarios import load_scenario
from tests.benchmarks import cases, impacts, workers
from tests.benchmarks.grids import grids
from tests.benchmarks.operations import commitment, outages
from tests.benchmarks.release import release, reports
from tests.benchmarks.sequence import sequence
from tests.benchmarks.stopwatch import STAGES, alone, first_outcomes, own_process, time_run
from tests.benchmarks.tally import Tally, duration
from tests.markets import RTS_GMLC

REPEATS = 5  # each side's best counts, since noise only ever adds time
PAIRS = 15  # of turns with linopy, of which the one with the median ratio counts


def peers(tally):
    for case, rounds, goal in (("case30_ieee", 500, 15), ("case118_ieee", 200, 10)):
        with own_process() as ours, own_process() as theirs:
            pairs = [(ours(_time_bare, case, rounds), theirs(_linopy, case)) for _ in range(PAIRS)]
            timing, linopy = sorted(pairs, key=lambda pair: pair[1] / pair[0].round)[PAIRS // 2]
            assume = theirs(_assume, case)
            by_stage = _best(ours(_time, cases.bare_grid, case, rounds) for _ in range(REPEATS))
        tally.split(f"{case}, HiGHS", by_stage)
        tally.speed_up(case, "linopy, persistent", linopy, timing.round, goal)
        tally.speed_up(case, "ASSUME", assume, timing.round, 300)


def script(tally):
    timings, rebuilt = alone(_beside_script)
    for solver, ours in timings.items():
        tally.split(f"thirty-bus-firms, {solver}", ours)
        tally.speed_up(f"thirty-bus-firms, {solver}", "gurobipy, rebuilt", rebuilt, ours.round, 3)


def large(tally):
    for case, goal in (("case500_goc", 10), ("case2000_goc", 1)):
        ours = alone(_time, cases.grid_with_firms, case, 20)
        cold = alone(_cold_solve, case)
        tally.split(f"{case} with firms, HiGHS", ours)
        tally.speed_up(f"{case} with firms", "angle form, cold", cold, ours.round, goal)
    tally.speed_up(f"{case}, slowest round", "angle form, cold", cold, ours.slowest, 1)
    tally.at_most(f"{case}, 20 rounds: peak memory, GB", ours.peak_bytes / 1e9, 4)


def scaling(tally):
    few, many = (alone(_time, cases.thirty_bus_firms, rounds) for rounds in (2_000, 20_000))
    rounds = "20,000 rounds of thirty-bus-firms over 2,000"
    whole = (many.set_up + 19_999 * many.round) / (few.set_up + 1_999 * few.round)
    tally.at_most(f"{rounds}: time", whole, 11)
    tally.at_most(f"{rounds}: peak memory", many.peak_bytes / few.peak_bytes, 1.2)
    few, agents, links = (
        _best(alone(_time, cases.crowd, 200, *size) for _ in range(2))
        for size in ((20, 12), (200, 12), (20, 120))
    )
    for name, many in (("200 generators over 20", agents), ("120 links over 12", links)):
        outside = (many.round - many.in_solver) / (few.round - few.in_solver)
        tally.at_most(f"{name}: time outside the solver", outside, 12)


def cache(tally):
    for name in ("three-bus", "thirty-bus-firms", "ieee118-firms"):
        without, cached = alone(_without_and_with_cache, name)
        row = (
            name,
            duration(without.round),
            duration(cached.round),
            f"{without.round / cached.round:.1f}",
        )
        tally.add(("Scenario as bundled", "No cache", "Cache", "Ratio"), row)


def two_workers(tally):
    study, one, two = workers.compare()
    tally.speed_up(f"{study}, two workers", "one worker", one, two, workers.GOAL)


def rts_gmlc(tally):
    if not RTS_GMLC.exists():
        print("Left out: RTS-GMLC is not in shared/rts-gmlc beside the checkout.")
        return
    clearings, rates = alone(impacts.time_marginal_emissions)
    what = "Marginal emissions over a warm clearing"
    tally.at_most(
        f"{what}: all days ({duration(clearings.mean())} a clearing)",
        rates.sum() / clearings.sum(),
        5,
    )
    tally.at_most(f"{what}: the worst day", (rates / clearings).max(), 5)
    # Of eight buses that were tried, 317 is the slowest and 207 the fastest.
    played, found = alone(impacts.time_headroom, ("317", "207"))
    for bus, (spent, mw) in found.items():
        what = (
            f"Headroom of bus {bus} ({duration(spent)}) over a truthful year ({duration(played)})"
        )
        tally.at_most(what, spent / played, 3)
        at, above = alone(impacts.unserved_at_and_above, bus, mw)
        row = bus, f"{mw:,.4f}", f"{at:,.2f}", f"{above:,.2f}"
        tally.add(("Bus", "Headroom, MW", "Unserved with it, MWh", "With 1% more, MWh"), row)
        if at or not above:
            tally.missed.append(f"clearing again with the headroom of bus {bus}")


PARTS = {
    part.__name__: part
    for part in (
        *(peers, script, release, reports, large, grids, scaling, cache, two_workers),
        *(rts_gmlc, sequence, outages, commitment),
    )
}


def _time_bare(case, rounds):
    return time_run(cases.bare_grid(case, rounds), split=False)


def _linopy(case):
    from tests.benchmarks import peer_linopy

    scenario = cases.bare_grid(case, 40)
    return mean(_seconds(peer_linopy.clear_rounds, scenario, first_outcomes(scenario, 40))[1:])


def _assume(case):
    from tests.benchmarks import peer_assume

    scenario = cases.bare_grid(case, 40)
    outcomes = first_outcomes(scenario, 4)
    seconds, welfare = peer_assume.time_rounds(scenario, outcomes)
    _check_objective(welfare, outcomes)
    return seconds


def _beside_script():
    from tests.benchmarks.peer_scripts import rebuild_in_gurobipy

    scenario = cases.thirty_bus_firms(500)
    outcomes, ours, rebuilt = first_outcomes(scenario, 60), {"Gurobi": [], "HiGHS": []}, []
    for _ in range(REPEATS):
        for solver, timings in ours.items():
            timings.append(time_run(scenario.with_solver(solver.lower())))
        rebuilt.append(mean(_seconds(rebuild_in_gurobipy, scenario, outcomes)[1:]))
    return {solver: _best(timings) for solver, timings in ours.items()}, min(rebuilt)


def _cold_solve(case):
    from tests.benchmarks.peer_scripts import solve_angle_form_cold

    scenario = cases.grid_with_firms(case, 1)
    return min(_seconds(solve_angle_form_cold, scenario, first_outcomes(scenario, 2)))


def _without_and_with_cache(name):
    scenario = load_scenario(name)
    with mock.patch.multiple("agents.iso.stages.day_ahead", _CACHE_BYTES=0, _FEWEST_CACHED=0):
        without = time_run(scenario)
    return without, time_run(scenario)


def _time(case, *arguments):
    return time_run(case(*arguments))


def _best(timings):
    return min(timings, key=lambda timing: timing.round)


def _seconds(peer, scenario, outcomes):
    with threadpool_limits(1):
        seconds, welfare = zip(*peer(scenario, outcomes), strict=True)
    _check_objective(welfare, outcomes)
    return seconds


def _check_objective(welfare, outcomes):
    ours = [outcome.clearing.bid_welfare for outcome in outcomes]
    np.testing.assert_allclose(welfare, ours, rtol=1e-7, err_msg="The objectives differ.")


if __name__ == "__main__":
    Tally(list(STAGES)).measure(PARTS, __doc__)

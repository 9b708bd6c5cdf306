"""Times today's code beside commit 85b8e42, which `make bench` installs."""

import json
import os
import sys
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np

from scenarios import load_scenario
from tests.benchmarks.tally import duration
from tests.markets import RTS_GMLC
from tests.rts_gmlc import MISSING

COMMIT, FIRMS = "85b8e42", "ieee118-firms"
TODAY, RELEASE = Path(__file__).parents[2], Path(sys.prefix) / "release"
REPEATS = 3  # of a report, of which the one with the median ratio counts
LISTS = {"adder": [0, 2, 5], "share": [0.25, 0.5, 1]}
RANDOM = {"strategies.data_centers": {"kind": "random", **LISTS}, "final_rounds": 1}
SEARCH = {"strategies.data_centers": {"kind": "offer_search"}, "final_rounds": 1}
BUDGETS = {"three-bus": 300, "thirty-bus-firms": 800, FIRMS: 300}


def release(tally):
    deadlines = {
        f"data_centers.{firm.name}.sites.{site.name}.deadline": 3
        for firm in load_scenario(FIRMS).data_centers
        for site in firm.sites
    }
    old, search, random, search_late, random_late = take_turns(
        (RELEASE, FIRMS, RANDOM),
        *((TODAY, FIRMS, bids | more) for more in ({}, deadlines) for bids in (SEARCH, RANDOM)),
    )
    _check_outcomes(old, random)
    for name, ours, late in (
        ("offer_search", search, search_late),
        ("random", random, random_late),
    ):
        case, goal = f"{FIRMS}, {name}", 3 if ours is search else 1
        tally.speed_up(case, f"{COMMIT}, random", old["seconds"], ours["seconds"], goal)
        tally.at_most(f"{case}: with deadlines over without", late["seconds"] / ours["seconds"], 2)
        _over_bare_solve(tally, case, ours)
        _over_bare_solve(tally, f"{case}, deadlines", late)
    if not RTS_GMLC.exists():
        print(f"Left out: {MISSING}.")
        return
    year = {"network.case": str(RTS_GMLC), "final_rounds": 1}
    old, ours = take_turns(*((version, "rts-firms", year) for version in (RELEASE, TODAY)))
    _check_outcomes(old, ours)
    tally.speed_up("rts-firms", COMMIT, old["seconds"], ours["seconds"], 2)
    _over_bare_solve(tally, "rts-firms", ours)


def reports(tally):
    for name, budget in BUDGETS.items():
        requests = [(version, name, {}, budget) for version in (RELEASE, TODAY)]
        pairs = [take_turns(*requests) for _ in range(REPEATS)]
        old, ours = sorted(pairs, key=lambda p: p[0]["seconds"] / p[1]["seconds"])[REPEATS // 2]
        case = f"Report of {name}, budget {budget}: {ours['clearings']} clearings"
        peer = f"{COMMIT}: {old['clearings']} clearings"
        tally.speed_up(case, peer, old["seconds"], ours["seconds"], 2)


def _over_bare_solve(tally, case, timing):
    seconds, in_solver = timing["seconds"], timing["in_solver"]
    row = case, duration(seconds), duration(in_solver), f"{seconds / in_solver:.1f}"
    tally.add(("Case", "Round", "Bare solve", "Multiple"), row)


def _check_outcomes(old, new):
    np.testing.assert_allclose(new["welfare"], old["welfare"], 1e-9, err_msg="Outcomes differ.")


def take_turns(*requests):
    """Runs a process for each request, of which only one works at a time, and gives the results."""
    processes, results = [_start(*request) for request in requests], [None] * len(requests)
    while None in results:
        for place, process in enumerate(processes):
            if results[place] is None:
                print(file=process.stdin, flush=True)
                line = process.stdout.readline()
                if line != "\n":
                    results[place] = json.loads(line or sys.exit("A measurement failed."))
                    process.communicate()
    for (version, *_), found in zip(requests, results, strict=True):
        if Path(found["source"]).parents[1] != version:
            sys.exit(f"{version} holds no shiftbid. `make bench` installs it.")
    return results


def _start(version, name, changes, budget=None):
    script = Path(__file__).with_name("either_version.py")
    command = [sys.executable, "-P", script, json.dumps([name, changes, budget])]
    environment = os.environ | {"PYTHONPATH": str(version), "OPENBLAS_NUM_THREADS": "1"}
    return Popen(command, env=environment, stdin=PIPE, stdout=PIPE, text=True)

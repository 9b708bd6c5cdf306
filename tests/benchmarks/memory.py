"""Measures memory, and prints the two tables on it in docs/performance.md. It needs Linux.

It ends with status 1 if memory grows with use, or if a market takes more than its estimate.
"""

import re
import tempfile
from importlib.metadata import version
from pathlib import Path

from scenarios import load_scenario
from scenarios.validation.size import size_of
from simulator import MarketEnv, run
from tests.benchmarks import cases
from tests.benchmarks.stopwatch import alone
from tests.benchmarks.tally import Tally

FLAT = 1.1
NOISY = {"noise.demand": 0.02}
MARKETS = {
    "three-bus": lambda: load_scenario("three-bus", {"periods": 5000, "rounds": 2}),
    "case118_ieee": lambda: _grid("case118_ieee", periods=2000, rounds=6),
    "case10000_goc": lambda: _grid("case10000_goc", periods=4, rounds=2),
    "case500_goc with firms": lambda: load_scenario(
        cases.grid_with_firms("case500_goc", 100), {"final_rounds": 100, **NOISY}
    ),
}


def growth(tally):
    headings = "In one process", "Mesa", "First fifth, MB", "Last fifth, MB", "Ratio", "At most"
    for name, play, count in (("runs", _runs, 100), ("episodes", _episodes, 1000)):
        sizes = alone(play, count)
        first, last = max(sizes[: count // 5]), max(sizes[-count // 5 :])
        figures = f"{first / 1e6:.0f}", f"{last / 1e6:.0f}", f"{last / first:.2f}"
        tally.add(headings, (f"{count:,} {name}", version("mesa"), *figures, str(FLAT)))
        if last / first > FLAT:
            tally.missed.append(f"flat memory over {count:,} {name}")


def estimates(tally):
    headings = "Market", "Periods", "Final rounds", "Estimate, MB", "Found, MB"
    for name in MARKETS:
        periods, final, estimate, found = alone(_peak, name)
        row = name, f"{periods:,}", str(final), f"{estimate / 1e6:,.0f}", f"{found / 1e6:,.0f}"
        tally.add(headings, row)
        if found > estimate:
            tally.missed.append(f"the estimate for {name}")


PARTS = {part.__name__: part for part in (growth, estimates)}


def _runs(count):
    sizes = []
    for seed in range(count):
        run(load_scenario("ieee118-firms", {"rounds": 5, "seed": seed}))
        sizes.append(process_status("VmRSS"))
    return sizes


def _episodes(count):
    environment, sizes = MarketEnv(load_scenario("ieee118-firms", {"rounds": 2})), []
    for _ in range(count):
        environment.reset()
        while environment.agents:
            environment.step({a: environment.action_space(a).sample() for a in environment.agents})
        sizes.append(process_status("VmRSS"))
    return sizes


def _peak(name):
    run(load_scenario("three-bus", {"rounds": 1}))  # so that the libraries are not counted
    before, scenario = process_status("VmRSS"), MARKETS[name]()
    with tempfile.TemporaryDirectory() as out:
        run(scenario, out)
    size, final = size_of(scenario), scenario.count_final(scenario.rounds)
    estimate = size.clearing_bytes + (final - 1) * size.final_round_bytes(
        inputs_vary=bool(scenario.noise.demand)
    )
    return size.periods, final, estimate, process_status("VmHWM") - before


def _grid(case, **keys):
    return load_scenario({"format": 1, "network": {"case": f"pglib:{case}"}}, keys | NOISY)


def process_status(field):
    return 1024 * int(re.search(rf"{field}:\s+(\d+) kB", Path("/proc/self/status").read_text())[1])


if __name__ == "__main__":
    Tally([]).measure(PARTS, __doc__)

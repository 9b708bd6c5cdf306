"""Times a learning round with line outages, and one with unit commitment."""

import tempfile
from pathlib import Path
from time import process_time

import numpy as np

from scenarios import load_scenario
from scenarios.loading.bundle import bundled_path
from scenarios.readers.yaml_file import read_yaml
from simulator import clear, run
from tests.benchmarks.cases import REDRAWN
from tests.benchmarks.stopwatch import alone, first_outcomes, time_run
from tests.benchmarks.tally import duration
from tests.markets import RTS_GMLC
from tests.rts_gmlc import MISSING, copy_rts_gmlc

FIRMS = "ieee118-firms"
BIDS = {"as bundled": {}, "redrawn": {"strategies.data_centers": REDRAWN["data_centers"]}}
# A wide gap shortens the first round of each day, which is not part of the ratio.
COMMITTED = {"market.commitment": "costs", "market.commitment_gap": 0.01}
REPEATS = 3
RTS_START, RTS_DAYS = "2020-07-15", 3


def outages(tally):
    ours, whole, in_solver = alone(_beside_pypsa)
    for bids, timing in ours.items():
        case = f"{FIRMS} with all outages, {bids}"
        tally.split(case, timing)
        tally.speed_up(case, "PyPSA, security-constrained", whole, timing.round, 20)
        tally.speed_up(case, "HiGHS within that call", in_solver, timing.round, 20)


def commitment(tally):
    markets = {FIRMS: _made_up_units}
    if RTS_GMLC.exists():
        markets["rts-firms"] = _rts_days
    else:
        print(f"Left out: {MISSING}.")
    headings = "Market", "Bids", "Unit-hours off", "New day", "Without", "With", "Ratio", "At most"
    for name, market in markets.items():
        for bids in BIDS:
            off, new_day, without, committed = alone(_without_and_with, market, bids)
            times = map(duration, (new_day, without, committed))
            row = name, bids, f"{off:.0%}", *times, f"{committed / without:.2f}", "1.5"
            tally.add(headings, row)
            if committed > 1.5 * without or not off:
                tally.missed.append(f"{name} with commitment, {bids}")


def _beside_pypsa():
    from tests.benchmarks.peer_pypsa import solve_secure

    secure = {"network.contingencies": "all"}
    ours = {bids: time_run(load_scenario(FIRMS, secure | keys)) for bids, keys in BIDS.items()}
    scenario = load_scenario(FIRMS, secure)
    outcome = first_outcomes(scenario, 2)[-1]
    written = read_yaml(bundled_path(FIRMS))["network"]
    whole, in_solver, welfare = solve_secure(written, scenario, outcome)
    ours_welfare = outcome.clearing.bid_welfare
    np.testing.assert_allclose(welfare, ours_welfare, rtol=1e-7, err_msg="The objectives differ.")
    return ours, whole, in_solver


def _made_up_units(changes):
    """`ieee118-firms` as it is and with commitment, and the number of its days."""
    plain = load_scenario(FIRMS, changes)
    units = {}
    for unit in plain.generators:
        if unit.capacity:
            units[f"generators.{unit.name}.minimum"] = 0.3 * unit.capacity
            units[f"generators.{unit.name}.commitment"] = {
                "start_cost": 20 * unit.capacity,
                "no_load_cost": 2 * unit.capacity,
                "min_up": 4,
                "min_down": 4,
                "initially_on": True,
            }
    return plain, load_scenario(plain, units | COMMITTED), 1


def _rts_days(changes):
    """A few days of `rts-firms`, played again and again, without and with commitment."""
    with tempfile.TemporaryDirectory() as folder:
        copy_rts_gmlc(Path(folder), RTS_START, RTS_DAYS)
        days = {"network.case": folder, "network.start": RTS_START, "windows": "repeat"}
        keys = changes | days | {"rounds": 120}
        return *(load_scenario("rts-firms", keys | more) for more in ({}, COMMITTED)), RTS_DAYS


def _without_and_with(market, bids):
    plain, committed, days = market(BIDS[bids])
    off = 1 - clear(committed).committed.to_numpy().mean()
    # The two sides take turns, and each side's best counts.
    turns = [[_seconds(each, days) for each in (plain, committed)] for _ in range(REPEATS)]
    (_, without), (new_day, with_commitment) = np.min(turns, axis=0)
    return off, new_day, without, with_commitment


def _seconds(scenario, days):
    """The mean processor seconds of a stored run's rounds on a new day, and on one already seen."""
    scenario, ends = load_scenario(scenario, {"final_rounds": 1}), [process_time()]
    with tempfile.TemporaryDirectory() as out:
        run(scenario, out, progress=lambda _: ends.append(process_time()))
    rounds = np.diff(ends)
    return rounds[:days].mean(), rounds[days:].mean()

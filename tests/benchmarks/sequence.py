"""Times a year of RTS-GMLC with and without carry-over and real time, and follows its memory."""

import tempfile
from time import process_time

from scenarios import load_scenario
from simulator import run
from tests.benchmarks.memory import FLAT, process_status
from tests.benchmarks.stopwatch import alone
from tests.markets import RTS_GMLC

BOTH = {"carry_over.look_ahead": 6, "market.real_time": True}
BIDS = {"truthful": {"strategies": {}}, "roth_erev": {}}


def sequence(tally):
    for bids, strategies in BIDS.items():
        (without, _), (seconds, sizes) = (alone(_year, strategies | on) for on in ({}, BOTH))
        # The first fifth is left out, since the buffer of final rounds fills during it.
        fifth = len(sizes) // 5
        early, late = max(sizes[fifth : 2 * fifth]), max(sizes[-fifth:])
        headings = "Bids", "Without, s", "With both, s", "Second fifth, MB", "Last fifth, MB"
        figures = without, seconds, early / 1e6, late / 1e6
        tally.add(headings, (bids, *(f"{figure:.0f}" for figure in figures)))
        tally.at_most(f"A year with carry-over and real time, {bids}: time", seconds / without, 4)
        tally.at_most(f"A year with carry-over and real time, {bids}: memory", late / early, FLAT)


def _year(changes):
    """The processor seconds of a stored run, and the bytes that it holds after each round."""
    scenario, sizes = load_scenario("rts-firms", {"network.case": RTS_GMLC, **changes}), []
    with tempfile.TemporaryDirectory() as out:
        began = process_time()
        run(scenario, out, progress=lambda _: sizes.append(process_status("VmRSS")))
        return process_time() - began, sizes

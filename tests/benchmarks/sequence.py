"""Times a year of RTS-GMLC with and without carry-over and real time, and follows its memory.

The two runs take turns, a round each, so that a change in the machine's speed affects both alike.
"""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from time import process_time

from scenarios import load_scenario
from simulator import run
from tests.benchmarks.memory import FLAT, process_status
from tests.markets import RTS_GMLC

BOTH = {"carry_over.look_ahead": 6, "market.real_time": True}
BIDS = {"truthful": {"strategies": {}}, "roth_erev": {}}
PATIENCE = 600  # seconds, after which a run no longer waits for the other


def sequence(tally):
    context = multiprocessing.get_context("spawn")
    for bids, strategies in BIDS.items():
        with context.Manager() as manager, ProcessPoolExecutor(2, context) as pool:
            turns = [manager.Semaphore(1), manager.Semaphore(0)]
            changes = strategies, strategies | BOTH
            (without, _), (seconds, sizes) = pool.map(_year, changes, turns, turns[::-1])
        # The first fifth is left out, since the buffer of final rounds fills during it.
        fifth = len(sizes) // 5
        early, late = max(sizes[fifth : 2 * fifth]), max(sizes[-fifth:])
        headings = "Bids", "Without, s", "With both, s", "Second fifth, MB", "Last fifth, MB"
        figures = without, seconds, early / 1e6, late / 1e6
        tally.add(headings, (bids, *(f"{figure:.0f}" for figure in figures)))
        tally.at_most(f"A year with carry-over and real time, {bids}: time", seconds / without, 4)
        tally.at_most(f"A year with carry-over and real time, {bids}: memory", late / early, FLAT)


def _year(changes, own_turn, others_turn):
    """The processor seconds of a stored run, and the bytes that it holds after each round."""
    scenario, sizes = load_scenario("rts-firms", {"network.case": RTS_GMLC, **changes}), []

    def hand_over(_):
        sizes.append(process_status("VmRSS"))
        others_turn.release()
        assert own_turn.acquire(timeout=PATIENCE)

    with tempfile.TemporaryDirectory() as out:
        assert own_turn.acquire(timeout=PATIENCE)
        began = process_time()
        run(scenario, out, progress=hand_over)
        others_turn.release()
        return process_time() - began, sizes

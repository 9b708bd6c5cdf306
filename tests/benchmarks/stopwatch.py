"""Times whole rounds of the product, as `run` plays and stores them."""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import NamedTuple
from unittest import mock

from agents.iso.agent import IsoAgent
from agents.iso.solvers.gurobi import GurobiSolver
from agents.iso.solvers.highs import HighsSolver
from agents.iso.stages.optimiser import Optimiser
from scenarios import load_scenario
from simulator import MarketModel, run
from simulator.runs.recorder import Recorder

STAGES = {
    "agents": [(MarketModel, "step")],
    "solve": [(Optimiser, "_solve")],
    "tie rules": [(Optimiser, "_break_ties")],
    "checks, settlement": [
        (IsoAgent, name) for name in ("clear_day_ahead", "clear_real_time", "settle")
    ],
    "recording": [(MarketModel, "played"), (Recorder, "add"), (Recorder, "close")],
}


class Timing(NamedTuple):
    """In seconds. The first round, which solves cold and clears the references, is set-up."""

    set_up: float
    round: float  # the mean of the later rounds
    slowest: float
    stages: dict[str, float]  # of a round
    in_solver: float  # of a round: the time inside Gurobi or HiGHS
    peak_bytes: int


def time_run(scenario, split=True):
    """Without `split`, no stage is timed, so that the clocks add nothing to a round."""
    scenario = load_scenario(scenario, {"final_rounds": 1})
    ends, stages, in_solver = [], Counter(), Counter()

    def note_round(number):
        ends.append(time.perf_counter())
        if number == 1:
            stages.clear()
            in_solver.clear()

    solvers = {"solver": [(GurobiSolver, "solve"), (HighsSolver, "solve")]}
    clocks = _timed(STAGES if split else {}, stages), _timed(solvers if split else {}, in_solver)
    with tempfile.TemporaryDirectory() as out, clocks[0], clocks[1]:
        began = time.perf_counter()
        run(scenario, out, progress=note_round)
        ended = time.perf_counter()
    count = scenario.rounds - 1
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Timing(
        set_up=ends[0] - began,
        round=(ended - ends[0]) / count,
        slowest=max(end - start for start, end in zip([began, *ends], ends, strict=False)),
        stages={stage: stages[stage] / count for stage in STAGES},
        in_solver=in_solver["solver"] / count,
        peak_bytes=peak if sys.platform == "darwin" else 1024 * peak,
    )


def first_outcomes(scenario, count):
    """The bids that a peer is given, with the outcomes that it must match."""
    model, outcomes = MarketModel(scenario), []
    for _ in range(count):
        model.step()
        outcomes.append(model.outcome)
    return outcomes


def alone(function, *arguments):
    """Call it in a new, silent process, whose memory and imports are its own."""
    with own_process() as call:
        return call(function, *arguments)


@contextmanager
def own_process():
    """Give a way to call functions in one new, silent process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _silence) as pool:
        yield lambda function, *arguments: pool.submit(function, *arguments).result()


def _silence():
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(nowhere, stream)


@contextmanager
def _timed(stages, seconds):
    """Add each method's time to its stage, less the time of the stages that it calls."""
    callers = [None]

    def timed(method, stage):
        def call(*arguments, **keywords):
            callers.append(stage)
            began = time.perf_counter()
            try:
                return method(*arguments, **keywords)
            finally:
                spent = time.perf_counter() - began
                seconds[callers.pop()] += spent
                seconds[callers[-1]] -= spent

        return call

    with ExitStack() as patches:
        for stage, methods in stages.items():
            for owner, name in methods:
                timer = timed(getattr(owner, name), stage)
                patches.enter_context(mock.patch.object(owner, name, timer))
        yield

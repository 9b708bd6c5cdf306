"""Times runs and reports in whichever version of shiftbid is first on the path.

It reads one request from its argument, as JSON, and prints the result in the same way. It uses only
what both today's code and commit 85b8e42 have. Now and then it prints an empty line and waits for
one, so that several such processes can take turns and meet the machine in the same state.
"""

import json
import signal
import sys
import tempfile
from time import process_time
from unittest import mock

import simulator
from agents.iso.solvers.highs import HighsSolver
from scenarios import load_scenario

TURNS = 25  # of a run
REPORT_TURN = 0.2  # processor seconds


def wait_for_turn():
    print(flush=True)
    sys.stdin.readline()


def start_turn():
    signal.setitimer(signal.ITIMER_PROF, REPORT_TURN)


def time_rounds(scenario):
    """The mean processor seconds of a stored run's rounds after the first, and of their solves."""
    began, solving, solve = [], [0.0], HighsSolver.solve

    def timed_solve(solver):
        start = process_time()
        try:
            return solve(solver)
        finally:
            solving[0] += bool(began) * (process_time() - start)

    def after_round(number):
        if number == 1:
            began.append(process_time())
        if (number - 1) % -(-scenario.rounds // TURNS) == 0:
            wait_for_turn()

    # Waiting for a turn must not bring a checkpoint forward.
    recorder = sys.modules[sys.modules[simulator.run.__module__].Recorder.__module__]
    with (
        tempfile.TemporaryDirectory() as out,
        mock.patch.object(HighsSolver, "solve", timed_solve),
        mock.patch.object(recorder, "monotonic", process_time, create=True),
    ):
        run = simulator.run(scenario, out, progress=after_round)
        seconds, count = process_time() - began[0], scenario.rounds - 1
        welfare = run.rounds["welfare"].tolist()
    return {"seconds": seconds / count, "in_solver": solving[0] / count, "welfare": welfare}


def time_report(scenario, budget):
    """The processor seconds of a first report, with its imports, and the audit's clearings."""
    with tempfile.TemporaryDirectory() as out:
        run, audits = simulator.run(scenario, out), []
        wait_for_turn()
        began, audit = process_time(), sys.modules[simulator.audit.__module__]
        audit_replay = audit.audit_replay

        def with_budget(replay):
            audits.append(audit_replay(replay, budget=budget))
            return audits[-1]

        signal.signal(signal.SIGPROF, lambda *_: (wait_for_turn(), start_turn()))
        start_turn()
        with mock.patch.object(audit, "audit_replay", with_budget):
            run.report()
        signal.signal(signal.SIGPROF, signal.SIG_IGN)
        return {"seconds": process_time() - began, "clearings": audits[0].clearings}


if __name__ == "__main__":
    sys.stdin.readline()
    name, changes, budget = json.loads(sys.argv[1])
    scenario = load_scenario(name, changes | {"market.solver": "highs"})
    found = time_report(scenario, budget) if budget else time_rounds(scenario)
    print(json.dumps(found | {"source": simulator.__file__}))

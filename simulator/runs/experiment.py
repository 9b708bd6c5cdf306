"""Plays a scenario round by round, and records it."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from threadpoolctl import threadpool_limits

from scenarios import Scenario, ScenarioError
from scenarios.validation.size import check_run_size
from simulator.model import MarketModel
from simulator.runs.recorder import Recorder
from simulator.runs.resume import Resumed, find_same_run, restore
from simulator.runs.run import Run
from simulator.stored.run_folder import Files, RunFolder
from simulator.system.interrupts import deferred_interrupts

Progress = Callable[[int], None]


def run(
    scenario: Scenario,
    out: str | PathLike[str] | None = None,
    *,
    force: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Play every round of a scenario, and record it.

    After an error or Ctrl-C the finished rounds are stored, and the exception has them as its
    attribute `run`.

    Args:
        scenario: The scenario, from `load_scenario`.
        out: The folder in which to store the run. By default, the run is kept in memory. A failed
            or unfinished run in that folder is replaced.
        force: Whether to replace a finished run in `out` too.
        resume: Whether to continue the same run in `out` from its last checkpoint. If `out` holds
            none, the run is started.
        progress: A function that is called with the number of each finished round. During training,
            it is called with minus the rounds of training that are left, so the numbers rise to 0.

    Returns:
        The `Run`, with its summary and its tables.

    Raises:
        ScenarioError: The input is bad, or `out` is in use or holds files that may not be replaced.
        MarketError: A round cannot be cleared.
    """
    if out is not None:
        return run_in(RunFolder(Path(out)), scenario, force, resume, progress)
    if resume:
        raise ScenarioError("a run in memory cannot be resumed. Give its folder as `out`.")
    with _one_thread():
        return _play(MarketModel(scenario), {}, None, progress)


def run_in(
    folder: RunFolder, scenario: Scenario, force: bool, resume: bool, progress: Progress | None
) -> Run:
    """Do what `run` does in a `RunFolder`, whose lock the caller may hold before and after."""
    with folder.lock.held(), _one_thread():
        stored = find_same_run(folder, scenario, force) if resume else None
        if stored and stored.status == "finished":
            folder.drop_checkpoint()  # The run may have been killed just before it did this.
            return stored
        folder.check_free(force, scenario.training is not None)
        resumed = restore(stored, folder, scenario) if stored else None
        model = resumed.model if resumed else MarketModel(scenario)
        folder.warn_of_stale_exports()
        return _play(model, folder, resumed, progress)


def _one_thread() -> threadpool_limits:
    """Use one thread. On such small matrices more are slower, and could change the last digits."""
    return threadpool_limits(1)


def _play(
    model: MarketModel, files: Files, resumed: Resumed | None, progress: Progress | None
) -> Run:
    scenario = model.market.scenario
    check_run_size(scenario, model.market.input_source.varies)
    training_rounds = scenario.training.rounds if scenario.training else 0
    with deferred_interrupts() as stop_if_asked:
        recorder = Recorder(model, files, resumed)

        def tell(number: int) -> None:
            if progress:
                progress(number)
            stop_if_asked()

        try:
            recorder.store_scenario()
            if not model.trained:
                model.train(lambda number: tell(number - training_rounds))
                recorder.store_learners()
            while model.running:
                model.step()
                recorder.add(model.played())
                tell(model.round)
            recorder.close("finished")
        except (Exception, KeyboardInterrupt) as error:
            recorder.stop(error)
            error.run = Run(files)  # type: ignore[union-attr]
            raise
    return Run(files)

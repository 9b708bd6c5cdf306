"""Equilibria as their user sees them: the solved game, and the report that is drawn from it."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, Literal, overload

from scenarios import Scenario
from simulator.analysis.defaults import PASSES, SAMPLES, TURN_TIME_LIMIT
from simulator.analysis.games.iteration import Iteration, iterate_best_responses
from simulator.analysis.games.solution import GameSolution, solve_game
from simulator.runs import experiment
from simulator.runs.run import Run
from simulator.system.files import write_file


class Equilibria(GameSolution):
    """The `pure` Nash equilibria of the learners' listed actions, and the game's `payoffs`."""

    def report(self, path: str | PathLike[str], run: Run | None = None) -> Path:
        """Draw one HTML page at `path`, with the learners' paths in `run` or in a fresh run."""
        from simulator.reports.game_report import render_equilibria  # matplotlib is slow to load.

        write_file(Path(path), render_equilibria(self, run or experiment.run(self.scenario)))
        return Path(path)


@overload
def equilibria(
    scenario: Scenario, *, iterate: Literal[False] = False, **options: Any
) -> Equilibria: ...
@overload
def equilibria(scenario: Scenario, *, iterate: Literal[True], **options: Any) -> Iteration: ...
def equilibria(  # type: ignore[misc]
    scenario: Scenario,
    *,
    iterate: bool = False,
    passes: int = PASSES,
    time_limit: float = TURN_TIME_LIMIT,
    limit: int | None = None,
    samples: int = SAMPLES,
    progress: Callable[[float], None] | None = None,
) -> Equilibria | Iteration:
    """Clear every combination of the learners' listed actions, and give that game's `Equilibria`.

    `limit` is the most clearings; by default it is scaled to the market's size. Where inputs
    differ by round, payoffs are means over `samples` of the final rounds. `progress` is called
    with the share of the work that is done.

    With `iterate`, the learners instead take best responses over all offers in turn, for at most
    `passes` turns each and `time_limit` seconds a turn. It then gives an `Iteration`.
    """
    progress = progress or (lambda share: None)
    if iterate:
        return iterate_best_responses(scenario, passes, time_limit, progress)
    return Equilibria(**vars(solve_game(scenario, limit, samples, progress)))

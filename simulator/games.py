"""The public `equilibria` function, and the solved game that it gives, which can draw a report."""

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
    """The solved game of the learners' listed actions.

    A *profile* is one listed action for each learner. Welfare and profits are in $ a round.
    """

    def report(self, path: str | PathLike[str], run: Run | None = None) -> Path:
        """Write one HTML page with the equilibria, the payoffs and each learner's profit map.

        Args:
            path: The file to write.
            run: The run whose learning paths are drawn. By default, the scenario is run afresh.

        Returns:
            The path of the page.

        Raises:
            ScenarioError: `run` is a run of another market, or has no final rounds.
        """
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
    """Find the equilibria of a scenario's learners, without any learning.

    By default it clears every profile, which is one listed action for each learner, and solves
    that finite game. With `iterate`, the learners take best responses over all offers in turn.

    Args:
        scenario: The scenario, from `load_scenario`.
        iterate: Whether to take best responses in turn, in which the lists play no part.
        passes: With `iterate`, the most turns that each learner takes.
        time_limit: With `iterate`, the seconds allowed for each turn.
        limit: Without `iterate`, the most market clearings that the game may need. The default is
            smaller for a larger market.
        samples: Without `iterate`, the number of final rounds that each payoff averages over,
            where inputs differ by round.
        progress: A function that is called with the share of the work that is done.

    Returns:
        An `Iteration` with `iterate`, and otherwise the game's `Equilibria`.

    Raises:
        ScenarioError: The scenario has no learner that can play, the game needs more than `limit`
            clearings, or `passes`, `time_limit` or `samples` is not positive.
        MarketError: The market cannot clear for some profile, or the solver fails.
    """
    progress = progress or (lambda share: None)
    if iterate:
        return iterate_best_responses(scenario, passes, time_limit, progress)
    return Equilibria(**vars(solve_game(scenario, limit, samples, progress)))

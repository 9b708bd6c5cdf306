"""Where the learners of a scenario can end: the equilibria of their listed actions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from agents.agent_types import build_market
from agents.rounds import Market
from scenarios import Scenario, ScenarioError
from simulator.analysis.deviations.evaluator import Deviation
from simulator.analysis.deviations.uniform_search import shades
from simulator.analysis.games.game import Game, Profile, game_rounds, list_choices, play_game
from simulator.analysis.games.solution_concepts import coarse_correlated_range, pure_equilibria
from simulator.metrics import Metrics
from simulator.wording.units import written


@dataclass(frozen=True, eq=False)
class GameSolution:
    """Welfare and profits are per round."""

    scenario: Scenario
    game: Game
    profiles: list[Profile]
    """The pure Nash equilibria, the one of most welfare first."""
    worst_welfare: float
    """Over the coarse correlated equilibria, as is `best_welfare`."""
    best_welfare: float
    welfare_truthful: float
    welfare_no_shifting: float
    notes: list[str]

    @property
    def pure(self) -> list[dict[str, dict[str, Any]]]:
        """The pure Nash equilibria, as maps from agent to action."""
        lists = self.game.choices.items()
        return [
            {name: _fields(own[place]) for (name, own), place in zip(lists, profile, strict=True)}
            for profile in self.profiles
        ]

    @cached_property
    def payoffs(self) -> pd.DataFrame:
        """A row for each profile. `equilibrium` marks the pure Nash equilibria."""
        marks = np.zeros(self.game.welfare.shape, bool)
        for profile in self.profiles:
            marks[profile] = True
        return self.game.table().assign(equilibrium=marks.ravel())

    @property
    def pure_payoffs(self) -> pd.DataFrame:
        """The rows of `payoffs` that are equilibria, in the order of `pure`."""
        rows = self.payoffs[self.payoffs["equilibrium"]]
        return rows.sort_values("welfare", ascending=False, kind="stable")

    @property
    def summary(self) -> str:
        count = len(self.profiles)
        worst, best = written(self.worst_welfare), written(self.best_welfare)
        welfare = f"of {best}" if worst == best else f"from {worst} to {best}"
        return (
            f"Of {self.game.welfare.size:,} profiles, {f'{count:,}' if count else 'none'} "
            f"{'are pure Nash equilibria' if count > 1 else 'is a pure Nash equilibrium'}. "
            f"No-regret learners end with a mean welfare {welfare}, against "
            f"{written(self.welfare_truthful)} when all are truthful and "
            f"{written(self.welfare_no_shifting)} with no shifting."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `shiftbid equilibria --json` prints."""
        game, players = self.game, list(self.game.choices)

        def payoff(profile: Profile) -> dict[str, Any]:
            profits = [float(own[profile]) for own in game.profits]
            return {
                "actions": dict(zip(players, profile, strict=True)),
                "profits": dict(zip(players, profits, strict=True)),
                "welfare": float(game.welfare[profile]),
            }

        return {
            "pure": self.pure,
            "pure_payoffs": list(map(payoff, self.profiles)),
            "coarse_correlated": {
                "worst_welfare": self.worst_welfare,
                "best_welfare": self.best_welfare,
            },
            "welfare_truthful": self.welfare_truthful,
            "welfare_no_shifting": self.welfare_no_shifting,
            "notes": self.notes,
            "actions": {name: list(map(_fields, own)) for name, own in game.choices.items()},
            "payoffs": list(map(payoff, product(*map(range, game.welfare.shape)))),
        }

    def to_nfg(self) -> str:
        """The game as the text of a Gambit .nfg file."""
        return self.game.to_nfg(self.scenario.name)


def solve_game(
    scenario: Scenario, limit: int | None, samples: int, progress: Callable[[float], None]
) -> GameSolution:
    """Clear every profile of listed actions, and give the equilibria. See `equilibria`."""
    if samples < 1:
        raise ScenarioError(f"samples is {samples}. Give a number of rounds, 1 or more.")
    market = build_market(scenario)
    rounds = game_rounds(market, samples)
    choices = list_choices(market, len(rounds), limit)
    days, metrics = (
        [market.input_source.on(number) for number in rounds],
        Metrics(market.offer_index),
    )
    with threadpool_limits(1):
        game = play_game(market, choices, days, progress)
        truthful, no_shifting = (
            float(np.mean([metrics.welfare(reference(inputs)) for inputs in days]))
            for reference in (market.truthful, market.no_shifting)
        )
        welfare = (*coarse_correlated_range(game.profits, game.welfare), truthful, no_shifting)
    worst, best, truthful, no_shifting = (round(figure, 6) + 0.0 for figure in welfare)
    profiles = sorted(pure_equilibria(game.profits), key=lambda profile: -game.welfare[profile])
    notes = _notes(market, rounds)
    return GameSolution(scenario, game, profiles, worst, best, truthful, no_shifting, notes)


def _fields(choice: Deviation) -> dict[str, Any]:
    """`discount` is there for an agent that shades its demand. Several parts go by their names."""
    parts = {
        name: {
            k: v for k, v in action._asdict().items() if shades(choice.portfolio) or k != "discount"
        }
        for name, action in choice.by_part().items()
    }
    return parts if len(parts) > 1 else parts["all"]


def _notes(market: Market, rounds: list[int]) -> list[str]:
    notes = []
    if market.input_source.varies:
        listed = ", ".join(map(str, rounds))
        notes.append(f"Inputs differ by round. Payoffs are means over those of rounds {listed}.")
    if market.scenario.market.changes:
        notes.append(f"The rules change. Payoffs are under those of round {rounds[-1]:,}.")
    for name, portfolio in market.portfolios.items():
        if portfolio.choice.kind == "price_chaser":
            notes.append(f"{name} chases prices, which is no listed action. Here it is truthful.")
        if portfolio.choice.searches:
            notes.append(f"{name} has no list. Here it is truthful; --iterate lets it bid.")
        elif market.traits(name).continuous:
            notes.append(f"{name} may also play between its listed values. Here it does not.")
    return notes

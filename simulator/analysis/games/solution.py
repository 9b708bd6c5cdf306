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
from simulator.analysis.deviations.choices import shades_demand
from simulator.analysis.deviations.evaluator import Deviation
from simulator.analysis.games.game import Game, Profile, game_rounds, list_choices, play_game
from simulator.analysis.games.solution_concepts import coarse_correlated_range, pure_equilibria
from simulator.metrics import Metrics
from simulator.wording.phrases import against_references, money
from simulator.wording.verdict import FIRST_STATE, describe_commitment


@dataclass(frozen=True, eq=False)
class GameSolution:
    """The equilibria of the finite game in which each learner picks one of its listed actions.

    A *profile* is one listed action for each learner. Welfare and profits are in $ a round.
    """

    scenario: Scenario
    """The scenario whose game was solved."""
    game: Game
    """Each learner's choices, with the profits and the welfare of every profile as arrays."""
    profiles: list[Profile]
    """The pure Nash equilibria as positions in the learners' lists, the highest welfare first."""
    worst_welfare: float
    """The lowest expected welfare of any coarse correlated equilibrium.

    In the long run, the mean welfare of no-regret learners is at least this.
    """
    best_welfare: float
    """The highest expected welfare of any coarse correlated equilibrium.

    In the long run, the mean welfare of no-regret learners is at most this.
    """
    welfare_truthful: float
    """The welfare when every agent is truthful."""
    welfare_no_shifting: float
    """The welfare when every agent is truthful and no load is shifted."""
    notes: list[str]
    """Sentences on where the game departs from the scenario."""

    @property
    def pure(self) -> list[dict[str, dict[str, Any]]]:
        """The pure Nash equilibria, the highest welfare first.

        Each maps a learner to its `markup`, `adder` and `share`, and to its `discount` if it shades
        its demand. A learner that chooses for several parts has these under each part's name.
        """
        lists = self.game.choices.items()
        return [
            {name: _fields(own[place]) for (name, own), place in zip(lists, profile, strict=True)}
            for profile in self.profiles
        ]

    @cached_property
    def payoffs(self) -> pd.DataFrame:
        """The payoff table, with a row for each profile.

        The columns are `NAME action` and `NAME profit` for each learner, `welfare`, and
        `equilibrium`, which marks the pure Nash equilibria.
        """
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
        """The number of pure equilibria and the range of welfare, in words."""
        count = len(self.profiles)
        worst, best = money(self.worst_welfare), money(self.best_welfare)
        welfare = f"of {best}" if worst == best else f"from {worst} to {best}"
        return (
            f"Of {self.game.welfare.size:,} combinations of listed actions, "
            f"{f'{count:,}' if count else 'none'} "
            f"{'are pure Nash equilibria' if count > 1 else 'is a pure Nash equilibrium'}. "
            f"No-regret learners end with a mean welfare {welfare} per round, "
            f"{against_references(self.welfare_truthful, self.welfare_no_shifting)}."
        )

    def to_dict(self) -> dict[str, Any]:
        """Give the game and its equilibria as `shiftbid equilibria --json` prints them."""
        game, players = self.game, list(self.game.choices)

        def payoff(profile: Profile) -> dict[str, Any]:
            profits = [float(own[profile]) for own in game.profits]
            return {
                "actions": dict(zip(players, profile, strict=True)),
                "profits": dict(zip(players, profits, strict=True)),
                "welfare": float(game.welfare[profile]),
            }

        welfare_range = {"worst_welfare": self.worst_welfare, "best_welfare": self.best_welfare}
        return {
            "pure": self.pure,
            "pure_payoffs": list(map(payoff, self.profiles)),
            "coarse_correlated": welfare_range,
            "welfare_truthful": self.welfare_truthful,
            "welfare_no_shifting": self.welfare_no_shifting,
            "notes": self.notes,
            "actions": {name: list(map(_fields, own)) for name, own in game.choices.items()},
            "payoffs": list(map(payoff, product(*map(range, game.welfare.shape)))),
        }

    def to_nfg(self) -> str:
        """Give the game as the text of a Gambit .nfg file."""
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
    days = [market.input_source.on(number) for number in rounds]
    metrics = Metrics(market.offer_index)
    with threadpool_limits(1):
        game = play_game(market, choices, days, progress)
        truthful, no_shifting = (
            float(np.mean([metrics.welfare_alone(reference(inputs)) for inputs in days]))
            for reference in (market.truthful, market.no_shifting)
        )
        welfare = (*coarse_correlated_range(game.profits, game.welfare), truthful, no_shifting)
    worst, best, truthful, no_shifting = (round(figure, 6) + 0.0 for figure in welfare)
    profiles = sorted(pure_equilibria(game.profits), key=lambda profile: -game.welfare[profile])
    notes = _notes(market, rounds)
    return GameSolution(scenario, game, profiles, worst, best, truthful, no_shifting, notes)


def _fields(choice: Deviation) -> dict[str, Any]:
    """Give a choice as the fields of its action, or as those of each part under the part's name."""
    parts = {name: action._asdict() for name, action in choice.by_part().items()}
    if not shades_demand(choice.portfolio):
        for fields in parts.values():
            del fields["discount"]
    return parts if len(parts) > 1 else parts["all"]


def _notes(market: Market, rounds: list[int]) -> list[str]:
    notes = []
    if market.input_source.varies:
        listed = ", ".join(map(str, rounds))
        notes.append(f"Inputs differ by round. Payoffs are means over those of rounds {listed}.")
    if market.offer_index.carries_over:
        notes.append(FIRST_STATE)
    if market.commitment:
        notes.append(describe_commitment(market))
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

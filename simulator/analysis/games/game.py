"""The finite game of the learners' listed actions, and its payoff table."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from agents.iso.errors import InfeasibleError
from agents.market.arrays import Floats
from agents.market.inputs import RoundInputs
from agents.rounds import Market
from scenarios import ScenarioError
from simulator.analysis.deviations.choices import action_sets_of
from simulator.analysis.deviations.evaluator import Deviation, default_budget
from simulator.clearing import standing_bids
from simulator.metrics import Metrics
from simulator.wording.offers import describe_actions
from simulator.wording.phrases import first_few

Profile = tuple[int, ...]
"""One choice for each player, given as its position in that player's list."""

_BUDGETS = 50  # By default, a game may take this many times `default_budget` clearings.


@dataclass(frozen=True, eq=False)
class Game:
    """A finite game in normal form. Each array has an axis for each player, along its choices."""

    choices: dict[str, list[Deviation]]  # by player
    profits: Floats  # (players, ...), per round
    welfare: Floats  # per round

    def labels(self, player: str) -> list[str]:
        """Describe each of a player's choices in words."""
        return [describe_actions(c.by_part(), len(c.actions)) for c in self.choices[player]]

    def table(self) -> pd.DataFrame:
        """Give a row for each profile, with each player's action and profit, and the welfare."""
        labels = [self.labels(player) for player in self.choices]
        table = pd.DataFrame(product(*labels), columns=[f"{p} action" for p in self.choices])
        profits = {f"{p} profit": self.profits[i].ravel() for i, p in enumerate(self.choices)}
        return table.assign(**profits, welfare=self.welfare.ravel())

    def to_nfg(self, title: str) -> str:
        """Give the game as the text of a Gambit .nfg file, in that format's outcome version.

        As the format demands, the first player's choice changes fastest.
        """

        def braced(texts: list[str]) -> str:
            return "{ " + " ".join(map(_quoted, texts)) + " }"

        payoffs = self.profits.T.reshape(-1, len(self.choices))
        numbers = ([np.format_float_positional(p, trim="-") for p in row] for row in payoffs)
        lines = [
            f"NFG 1 R {_quoted(title)} {braced(list(self.choices))}",
            "{",
            *(braced(self.labels(player)) for player in self.choices),
            "}",
            '""',
            "{",
            *(f'{{ "" {", ".join(row)} }}' for row in numbers),
            "}",
            " ".join(str(number + 1) for number in range(len(payoffs))),
        ]
        return "\n".join(lines) + "\n"


def game_rounds(market: Market, samples: int) -> list[int]:
    """Give the numbers of at most `samples` rounds whose inputs the payoffs average over.

    They are final rounds of the last rule regime. If inputs do not vary, one round is enough.
    """
    scenario = market.scenario
    last = scenario.rounds
    changed = max(first for first, _ in scenario.market.timetable() if first <= last)
    first = max(last - scenario.count_final(last) + 1, changed)
    count = min(samples, last - first + 1) if market.input_source.varies else 1
    return np.linspace(last, first, count).round().astype(int).tolist()[::-1]


def list_choices(market: Market, rounds: int, limit: int | None) -> dict[str, list[Deviation]]:
    """Give the choices of each learner that has listed actions.

    It raises ScenarioError if there is no such learner, or if clearing every profile on `rounds`
    rounds would take more than `limit` clearings. The size is checked before anything is listed.
    """
    action_sets = {n: sets for n in market.portfolios if (sets := action_sets_of(market, n))}
    if not action_sets:
        raise ScenarioError(
            f"{market.scenario.name} has no learner with a list of actions, so there is no game. "
            "Give an agent a list, such as --set strategies.generators.kind=roth_erev, "
            "or take best responses over all offers with --iterate."
        )
    sizes = {name: math.prod(map(len, parts)) for name, parts in action_sets.items()}
    limit = _BUDGETS * default_budget(market) if limit is None else limit
    if (profiles := math.prod(sizes.values())) * rounds > limit:
        players = first_few([f"{name}: {_count(size)}" for name, size in sizes.items()], most=8)
        each = f", each cleared on {rounds} rounds' inputs" * (rounds > 1)
        raise ScenarioError(
            f"The game of {market.scenario.name} is too large: it has {_count(profiles)} profiles"
            f"{each} (actions of {players}). The limit is {limit:,} clearings. Shorten the lists, "
            "make some agents fixed or truthful, or raise --limit."
        )
    return {
        name: [Deviation(market.portfolios[name], actions) for actions in product(*parts)]
        for name, parts in action_sets.items()
    }


def play_game(
    market: Market,
    choices: dict[str, list[Deviation]],
    days: list[RoundInputs],
    progress: Callable[[float], None],
) -> Game:
    """Clear every profile on each of the days, and give the game of the mean payoffs.

    Agents that are not players bid as in `shiftbid clear`. `progress` is called with the share of
    the work that is done.
    """
    shape = tuple(map(len, choices.values()))
    metrics = Metrics(market.offer_index)
    players = [market.offer_index.agents[name] for name in choices]
    totals = np.zeros((math.prod(shape), len(players) + 1))
    for turn, inputs in enumerate(days):
        bids = standing_bids(market, inputs)
        for number, profile in enumerate(product(*choices.values())):
            for choice in profile:
                bids = bids.with_bid(choice.portfolio.rows, choice.bid(inputs))
            try:
                outcome = market.play(bids, inputs)
            except InfeasibleError as error:
                who = [f"{c.portfolio.name} plays {describe_actions(c.by_part())}" for c in profile]
                raise InfeasibleError(f"When {' and '.join(who)}: {error}") from None
            totals[number] += (*outcome.payoffs[players], metrics.welfare_alone(outcome))
            progress((turn + (number + 1) / len(totals)) / len(days))
    means = (totals.T / len(days)).reshape(-1, *shape).round(6) + 0.0
    return Game(choices, means[:-1], means[-1])


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**18 else f"about 10^{round(math.log10(number))}"


def _quoted(text: str) -> str:
    """Quote a text for Gambit, with each backslash replaced by a slash.

    Gambit cannot escape a backslash, and one at the end would escape the closing quote.
    """
    return '"' + text.replace("\\", "/").replace('"', '\\"') + '"'

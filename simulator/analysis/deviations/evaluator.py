"""One agent's deviations, tried against some rounds within an allowance of clearings."""

import math
import time
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agents.iso.errors import InfeasibleError
from agents.market.actions import Action, action_key
from agents.market.bids import Bid
from agents.market.inputs import RoundInputs
from agents.portfolio import Portfolio
from agents.rounds import Market, Outcome
from agents.search.climb import NO_GAIN
from simulator.analysis.deviations.final_play import inputs_key

_MOST_CLEARINGS = 1000
_WORK = 3_000_000  # clearings x the size of the market


@dataclass(frozen=True)
class Deviation:
    """One action for each part of a portfolio, or one for all of them."""

    portfolio: Portfolio
    actions: tuple[Action, ...] = field(compare=False)
    _key: Hashable = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_key", tuple(map(action_key, self.actions)))

    def bid(self, inputs: RoundInputs) -> Bid:
        return self.portfolio.bid(self.actions, inputs)

    def by_part(self) -> dict[str, Action]:
        names = [part.name for part in self.portfolio.parts] if len(self.actions) > 1 else ["all"]
        return dict(zip(names, self.actions, strict=True))


class Situation(NamedTuple):
    """The rounds in which an agent met the same inputs and the same bids of the others."""

    outcome: Outcome  # of one of them
    weight: float
    profit: float  # the agent's mean in them


def positive(gain: float) -> float:
    """A gain as it is reported: without a solver's last digits, and never below zero."""
    return round(float(gain), 6) if gain > NO_GAIN else 0.0


def market_size(market: Market) -> int:
    return (
        len(market.offer_index.offers) + len(market.day_ahead.grid.names)
    ) * market.offer_index.periods


def default_budget(market: Market) -> int:
    """Fewer clearings for a larger market, and for rules that clear a round several times."""
    offer_index, size = market.offer_index, market_size(market)
    _, rules = market.scenario.market.timetable()[-1]
    repeats = (
        1 + 2 * bool(rules.mitigation) + len(offer_index.firms) * (rules.shift_payment == "vcg")
    )
    return max(min(_MOST_CLEARINGS, _WORK // (size * repeats)), 30)


def situations(market: Market, agent: str, outcomes: Sequence[Outcome]) -> list[Situation]:
    rows, index = market.offer_index.rows[agent], market.offer_index.agents[agent]
    groups: dict[Hashable, list[Outcome]] = {}
    for outcome in outcomes:
        others = (np.delete(array, rows, axis=0).tobytes() for array in outcome.bids)
        groups.setdefault((inputs_key(outcome.inputs), hash(tuple(others))), []).append(outcome)
    return [
        Situation(same[-1], len(same) / len(outcomes), np.mean([o.profits[index] for o in same]))
        for same in groups.values()
    ]


def sample(among: Sequence[Situation], count: int) -> list[Situation]:
    """At most `count`, at even steps through their weights, so the same ones every time."""
    if len(among) <= count:
        return list(among)
    edges = np.cumsum([situation.weight for situation in among])
    steps = (np.arange(count) + 0.5) / count * edges[-1]
    picks, times = np.unique(np.searchsorted(edges, steps), return_counts=True)
    return [among[i]._replace(weight=n / count) for i, n in zip(picks, times.tolist(), strict=True)]


class DeviationEvaluator:
    """Remembers the gain of each deviation. After `most` of them, any new one counts as a loss."""

    def __init__(
        self,
        market: Market,
        agent: str,
        among: list[Situation],
        allowance: int,
        deadline: float = math.inf,
    ) -> None:
        self.market, self.agent, self.situations = market, agent, among
        self.gains: dict[Deviation, float] = {}
        self.most, self._deadline = allowance // len(among), deadline

    @property
    def left(self) -> int:
        """How many more deviations can be tried."""
        return self.most - len(self.gains) if time.monotonic() < self._deadline else 0

    @property
    def spent(self) -> int:
        return len(self.gains) * len(self.situations)

    def gain(self, deviation: Deviation) -> float:
        if deviation not in self.gains and self.left > 0:
            self.gains[deviation] = sum(
                weight * (self._profit(deviation, outcome) - profit)
                for outcome, weight, profit in self.situations
            )
        return self.gains.get(deviation, -math.inf)

    def best(self, deviations: Iterable[Deviation]) -> Deviation:
        """Of equally good ones, the first."""
        best, *others = deviations
        self.gain(best)
        for deviation in others:
            if self.gain(deviation) > self.gain(best) + NO_GAIN:
                best = deviation
        return best

    def _profit(self, deviation: Deviation, outcome: Outcome) -> float:
        bid = deviation.bid(outcome.inputs)
        try:
            return self.market.profit_with(self.agent, bid, outcome.bids, outcome.inputs)
        except InfeasibleError:  # it withheld what a fixed load needs, and no market is left
            return -math.inf

"""Measures what one agent gains by a deviation, within a budget of market clearings.

A "trial" tests one deviation, and costs one clearing for each round that it is tested against.
"""

import math
import time
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from agents.iso.errors import InfeasibleError
from agents.market.actions import Action, action_key
from agents.market.bids import Bid
from agents.market.inputs import RoundInputs
from agents.portfolio import Portfolio
from agents.rounds import Market, Outcome
from agents.search.local_search import NO_GAIN
from simulator.analysis.deviations.weighted_rounds import WeightedRound

_MOST_CLEARINGS = 1000
_MOST_COMMITMENTS, _CLEARINGS_PER_COMMITMENT = 150, 200
_WORK = 3_000_000  # clearings x the size of the market


@dataclass(frozen=True)
class Deviation:
    """A way for an agent to bid: one action for each part of its portfolio, or one for all."""

    portfolio: Portfolio
    actions: tuple[Action, ...] = field(compare=False)
    _key: Hashable = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_key", tuple(map(action_key, self.actions)))

    def bid(self, inputs: RoundInputs) -> Bid:
        """Give the bid that these actions make on a round's inputs."""
        return self.portfolio.bid(self.actions, inputs)

    def by_part(self) -> dict[str, Action]:
        """Give the actions by the names of their parts. A single action is named "all"."""
        names = [part.name for part in self.portfolio.parts] if len(self.actions) > 1 else ["all"]
        return dict(zip(names, self.actions, strict=True))


def reported_gain(gain: float) -> float:
    """Give a gain as it is reported: rounded to drop the solver's noise, and never negative."""
    return round(float(gain), 6) if gain > NO_GAIN else 0.0


def market_size(market: Market) -> int:
    """Give the number of offers and lines, times the number of periods that are cleared."""
    offer_index = market.day_ahead.offer_index
    return (len(offer_index.offers) + len(market.day_ahead.grid.names)) * offer_index.periods


def default_budget(market: Market) -> int:
    """Give the base budget of clearings, which each analysis scales.

    It is smaller for a larger market, for rules that clear each round several times, and where
    each clearing commits the units anew.
    """
    _, rules = market.scenario.market.timetable()[-1]
    vcg_clearings = len(market.offer_index.firms) * (rules.shift_payment == "vcg")
    markets = 1 + market.scenario.market.real_time
    repeats = markets * (1 + 2 * bool(rules.mitigation) + vcg_clearings)
    affordable = _WORK // (market_size(market) * repeats)
    if market.commitment and not market.commitment.on_costs:
        return max(min(_MOST_COMMITMENTS, affordable // _CLEARINGS_PER_COMMITMENT), 3)
    return max(min(_MOST_CLEARINGS, affordable), 30)


@dataclass(eq=False)
class DeviationEvaluator:
    """Clears one agent's deviations against some rounds, and remembers the gain of each.

    It makes at most `most_trials` trials, which at first is as many as the budget pays for.
    """

    market: Market
    agent: str
    rounds: list[WeightedRound]
    budget: int  # clearings
    deadline: float = math.inf  # on time.monotonic

    def __post_init__(self) -> None:
        self.gains: dict[Deviation, float] = {}
        self.most_trials = self.budget // len(self.rounds)

    @property
    def left(self) -> int:
        """The number of trials that can still be made."""
        return self.most_trials - len(self.gains) if time.monotonic() < self.deadline else 0

    @property
    def spent(self) -> int:
        """The number of clearings that have been made."""
        return len(self.gains) * len(self.rounds)

    def gain(self, deviation: Deviation) -> float:
        """Give the mean profit that a deviation adds, or -inf if no trial is left to test it."""
        if deviation not in self.gains and self.left > 0:
            self.gains[deviation] = sum(
                weight * (self._profit(deviation, outcome) - profit)
                for outcome, weight, profit in self.rounds
            )
        return self.gains.get(deviation, -math.inf)

    def best(self, deviations: Iterable[Deviation]) -> Deviation:
        """Try the deviations in order, and give the one that gains most. The first wins a tie."""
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
        except InfeasibleError:  # The agent withheld power that a fixed load needs.
            return -math.inf

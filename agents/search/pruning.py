"""Cuts a change of offers down to the periods in which it is worth making.

A firm's small gain can cost its rivals much more, and their replies then undo what had settled.
When every change is kept, play in all periods starts over at each turn. When only the large ones
are, the periods that are near an equilibrium stay there while the search goes on in the others.
"""

import numpy as np

from agents.market.arrays import Floats
from agents.search.climb import EQUAL, Position
from agents.search.space import Observation

MOST_TRIALS = 6
"""A round with more periods than this is cut into as many stretches."""


class Pruning:
    """Tries the usual offers again in one stretch of periods at a time, the least promising first.

    A stretch keeps its change if that adds `least_gain`. Alternate `trial` and `report` until it is
    `done`.
    """

    def __init__(self, usual: Position, found: Position, least_gain: float) -> None:
        periods = np.arange(usual.point.shape[-1])
        stretches = np.array_split(periods, min(len(periods), MOST_TRIALS))
        change = found.seen.by_period - usual.seen.by_period
        changed = (found.point != usual.point).any(axis=(0, 1))
        self._usual, self._kept = usual, found
        self._least_gain = EQUAL + least_gain
        self._untried = [stretch for stretch in stretches if changed[stretch].any()]
        self._untried.sort(key=lambda stretch: -change[stretch].sum())

    @property
    def done(self) -> bool:
        return not self._untried or self.result is self._usual

    @property
    def result(self) -> Position:
        """The usual offers, unless what is left of the change gains enough."""
        worth_it = self._kept.gain - self._usual.gain > self._least_gain
        return self._kept if worth_it else self._usual

    @property
    def trial(self) -> Floats:
        point, stretch = self._kept.point.copy(), self._untried[-1]
        point[..., stretch] = self._usual.point[..., stretch]
        return point

    def report(self, gain: float, seen: Observation) -> None:
        """`gain` is what the trial earned over the usual offers."""
        tried = Position(self.trial, seen, self._usual.gain + gain)
        self._untried.pop()
        if tried.gain > self._kept.gain - self._least_gain:
            self._kept = tried

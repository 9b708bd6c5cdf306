"""Cuts a change of offers down to the periods in which it is worth making.

A tiny gain for one firm can provoke its rivals' replies in every period. Keeping only the large
gains leaves the periods that are near an equilibrium undisturbed, while the search goes on in the
others.
"""

import numpy as np

from agents.market.arrays import Floats
from agents.search.local_search import TOLERANCE, Candidate
from agents.search.space import Observation

MOST_STRETCHES = 6
"""A round with more periods than this is cut into this many stretches. Each takes one trial."""


class Pruning:
    """Reverts the offers `found` to the incumbent's, in one stretch of periods at a time.

    The stretch that seems to gain least goes first. A stretch keeps its change if that adds at
    least `least_gain`. Alternate `trial` and `report` until it is `done`.
    """

    def __init__(self, incumbent: Candidate, found: Candidate, least_gain: float) -> None:
        periods = np.arange(incumbent.point.shape[-1])
        stretches = np.array_split(periods, min(len(periods), MOST_STRETCHES))
        change = found.observed.period_profits - incumbent.observed.period_profits
        changed = (found.point != incumbent.point).any(axis=(0, 1))
        self._incumbent, self._kept = incumbent, found
        self._least_gain = TOLERANCE + least_gain
        self._untried = [stretch for stretch in stretches if changed[stretch].any()]
        self._untried.sort(key=lambda stretch: -change[stretch].sum())

    @property
    def done(self) -> bool:
        """Whether every changed stretch has been tried, or too little of the gain is left."""
        return not self._untried or self.result is self._incumbent

    @property
    def result(self) -> Candidate:
        """The pruned offers if they still gain enough, and otherwise the incumbent."""
        worth_it = self._kept.gain - self._incumbent.gain > self._least_gain
        return self._kept if worth_it else self._incumbent

    @property
    def trial(self) -> Floats:
        """The point to try next: the offers kept so far, with one more stretch reverted."""
        point, stretch = self._kept.point.copy(), self._untried[-1]
        point[..., stretch] = self._incumbent.point[..., stretch]
        return point

    def report(self, gain: float, observed: Observation) -> None:
        """Take the trial's gain over the incumbent, and revert the stretch if it adds little."""
        tried = Candidate(self.trial, observed, self._incumbent.gain + gain)
        self._untried.pop()
        if tried.gain > self._kept.gain - self._least_gain:
            self._kept = tried

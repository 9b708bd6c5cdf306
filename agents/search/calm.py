"""The periods that a learner among rivals stops searching, because play in them has settled."""

import numpy as np

from agents.market.arrays import Floats, Mask
from agents.search.climb import EQUAL

_SETTLED = 400  # rounds of its own turns
_REVIEW = 1000  # further rounds, once all periods have settled


class Calm:
    """Counts, for each period, the rounds of its own turns since a price in it last changed."""

    def __init__(self, periods: int) -> None:
        self._rounds = np.zeros(periods)
        self._prices: Floats | None = None
        self._reviewed = 0

    def unsettled(self, prices: Floats, turn: int) -> Mask:
        """At the start of a turn of so many rounds: the periods to search in it."""
        if self._prices is not None:
            self._rounds[np.abs(prices - self._prices).max(axis=0) >= EQUAL] = 0
        searched = self._rounds < _SETTLED
        self._rounds += turn
        self._prices = prices
        if searched.any():
            self._reviewed = 0
        return searched

    def to_review(self, turn: int) -> Mask:
        """For a turn in which all periods have settled: all of them for a while, and then none.

        Play can settle before a large gain has been found, and a review looks for one.
        """
        searched = np.full(len(self._rounds), self._reviewed < _REVIEW)
        self._reviewed += turn
        return searched

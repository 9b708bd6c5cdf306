"""The periods that a learner among rivals stops searching, because play in them has settled."""

import numpy as np

from agents.market.arrays import Floats, Mask
from agents.search.local_search import TOLERANCE

_ROUNDS_TO_SETTLE = 400  # of its own turns, without a change in a period's prices
_REVIEW_ROUNDS = 1000  # of further search, once all periods have settled


class SettledPeriods:
    """Counts the rounds of a learner's own turns since each period's prices last changed."""

    def __init__(self, periods: int) -> None:
        self._rounds = np.zeros(periods)
        self._prices: Floats | None = None
        self._reviewed = 0

    def unsettled(self, prices: Floats, turn_length: int) -> Mask:
        """Record the prices at the start of a turn, and give the periods to search in that turn."""
        if self._prices is not None:
            self._rounds[np.abs(prices - self._prices).max(axis=0) >= TOLERANCE] = 0
        searched = self._rounds < _ROUNDS_TO_SETTLE
        self._rounds += turn_length
        self._prices = prices
        if searched.any():
            self._reviewed = 0
        return searched

    def to_review(self, turn_length: int) -> Mask:
        """Give the periods to search once all have settled: all during the review, and then none.

        Play can settle before a large gain has been found, and the review looks for one.
        """
        searched = np.full(len(self._rounds), self._reviewed < _REVIEW_ROUNDS)
        self._reviewed += turn_length
        return searched

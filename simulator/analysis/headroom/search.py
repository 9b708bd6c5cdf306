"""Finds the largest flat load whose curtailment, over all windows, stays within a share of it.

The least curtailment in one window is a convex, piecewise linear function of the load. Each solve
gives a tangent to it. The tangents give an upper bound on the load, at which the windows are solved
again until it stops falling (Kelley's cutting planes). A window that can serve a load in full can
serve any smaller one, so most windows are solved only once.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from scenarios.readers.grid import UNLIMITED

NO_LIMIT = UNLIMITED / 2
"""A bus that can take so many MW has no limit. Imports write `UNLIMITED` for infinite supply."""
_TOLERANCE = 1e-7  # MW


class Shortfall(NamedTuple):
    """The least curtailment of a load in one window, summed over its periods."""

    amount: float  # MW
    slope: float  # its rise for a further MW of load


class LoadSearch:
    """Searches one bus. `shortfall` solves a window for a load, and `order` lists the windows."""

    def __init__(
        self, shortfall: Callable[[int, float], Shortfall], order: Sequence[int], periods: int
    ) -> None:
        self._shortfall, self._order, self._periods = shortfall, order, periods * len(order)
        self._served_in_full = np.zeros(len(order))  # by window: the largest load known to be
        self._solved_at = np.full(len(order), np.inf)
        # Tangent k of window w is slopes[w, k] x load - offsets[w, k]. Those not yet found are 0.
        self._slopes, self._offsets = np.zeros((2, len(order), 1))
        self._counts = np.ones(len(order), int)

    def largest(self, share: float) -> float:
        """Give the largest load in MW, or infinity. Larger shares are best asked for first."""
        load = self._bound(share, NO_LIMIT)
        while windows := self.may_fall_short(load, unless_solved=True):
            for window in windows:
                self._solve(window, load)
                load = self._bound(share, load)
        return load if load < NO_LIMIT else np.inf

    def may_fall_short(self, load: float, unless_solved: bool = False) -> list[int]:
        """Give the windows that are not known to serve this load in full."""
        open_ = self._served_in_full < load
        if unless_solved:
            open_ &= abs(self._solved_at - load) > _TOLERANCE
        return [window for window in self._order if open_[window]]

    def _solve(self, window: int, load: float) -> None:
        amount, slope = self._shortfall(window, load)
        self._solved_at[window] = load
        if amount <= _TOLERANCE:
            self._served_in_full[window] = load
            return
        place = self._counts[window]
        if place == self._slopes.shape[1]:
            self._slopes, self._offsets = np.pad(
                [self._slopes, self._offsets], ((0, 0), (0, 0), (0, 8))
            )
        self._slopes[window, place], self._offsets[window, place] = slope, slope * load - amount
        self._counts[window] += 1

    def _bound(self, share: float, load: float) -> float:
        """Give the largest load up to `load` that the tangents allow, by Newton's method."""
        windows, allowed = np.arange(len(self._order)), share * self._periods
        while True:
            highest = windows, (self._slopes * load - self._offsets).argmax(axis=1)
            excess, offset = self._slopes[highest].sum() - allowed, self._offsets[highest].sum()
            lower = max(float(offset / excess), 0.0) if excess > 0 else load
            if lower >= load:
                return load
            load = lower

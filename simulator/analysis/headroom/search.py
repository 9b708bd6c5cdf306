"""Finds the largest flat load whose curtailment, over all windows, stays within a share of it.

The least curtailment in one window is a convex, piecewise linear function of the load. Each solve
gives a tangent to it. The tangents give an upper bound on the load, at which the windows are solved
again until it stops falling (Kelley's cutting planes).

Moving to another window costs the solver more than changing the load, so one visit serves all
the shares. A window that serves a load in full can serve any smaller one, and needs no more visits.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from scenarios.readers.grid import UNLIMITED

NO_LIMIT = UNLIMITED / 2
"""A bus that can take so many MW has no limit. Imports write `UNLIMITED` for infinite supply."""
_TOLERANCE = 1e-6  # MW
# Over many periods the error falls quadratically, so a pass after so small a step changes little.
_MOST_PERIODS_IF_EXACT, _CLOSE_ENOUGH = 1000, 1e-3


class Tangent(NamedTuple):
    """The least curtailment of a load in one window, summed over its periods."""

    load: float  # MW
    curtailed: float  # MW
    slope: float  # the rise in `curtailed` for a further MW of load


class LoadSearch:
    """Searches one bus. `solve` takes a window and a load, and `order` lists the windows."""

    def __init__(
        self, solve: Callable[[int, float], Tangent], order: Sequence[int], periods: int
    ) -> None:
        self._solve, self._order, self._periods = solve, order, periods * len(order)
        self._points: list[dict[float, float]] = [{0.0: 0.0} for _ in order]
        """By window, the curtailment at each load that has been solved."""
        # Tangent k of window w is slopes[w, k] x load - offsets[w, k]. Those not yet found are 0.
        self._slopes, self._offsets = np.zeros((2, len(order), 1))

    def largest(self, shares: Sequence[float]) -> dict[float, float]:
        """Give the largest load at each share, in MW. It is infinite if there is no limit."""
        loads = dict.fromkeys(sorted(shares, reverse=True), NO_LIMIT)
        settled = False
        while not settled:
            settled = True
            for window in self._order:
                for share in loads:
                    if self._is_open(window, loads[share], self.precision(share)):
                        settled = False
                        self._add(window, self._solve(window, loads[share]))
                        loads = {each: self._bound(each, load) for each, load in loads.items()}
        return {share: load if load < NO_LIMIT else np.inf for share, load in loads.items()}

    def at_most(self, window: int, load: float) -> float:
        """Give an upper bound on a window's curtailment, from the chords between its solves."""
        loads, curtailed = zip(*sorted(self._points[window].items()), strict=True)
        return float(np.interp(load, loads, curtailed, right=np.inf))

    def precision(self, share: float) -> float:
        """Give the share of a load by which a solve may lie above it, and still stand for it."""
        return _CLOSE_ENOUGH if share and self._periods > _MOST_PERIODS_IF_EXACT else 0.0

    def _is_open(self, window: int, load: float, precision: float) -> bool:
        """Say whether the chords and the tangents leave a window's curtailment in doubt."""
        if any(0 <= solved - load <= precision * load for solved in self._points[window]):
            return False
        at_least = (self._slopes[window] * load - self._offsets[window]).max()
        return self.at_most(window, load) - at_least > _TOLERANCE

    def _add(self, window: int, tangent: Tangent) -> None:
        load, curtailed, slope = tangent
        place, is_cut = len(self._points[window]), curtailed > _TOLERANCE
        self._points[window][load] = curtailed * is_cut
        if place >= self._slopes.shape[1]:
            wider = np.pad([self._slopes, self._offsets], ((0, 0), (0, 0), (0, place)))
            self._slopes, self._offsets = wider
        if is_cut:
            self._slopes[window, place] = slope
            self._offsets[window, place] = slope * load - curtailed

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

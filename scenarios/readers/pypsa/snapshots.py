"""Turns PyPSA's snapshots into periods of equal length."""

import math
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import ScenarioError

MOST_SPLIT_PERIODS = 20_000
_SECONDS_PER_HOUR = 3600


class Snapshots:
    """The periods of a network, and the snapshot that each comes from.

    If the weightings differ, each snapshot is split into as many periods as it lasts. If the
    network has investment periods, only the snapshots of the first are kept.
    """

    def __init__(self, network: Any) -> None:
        self.notes: list[str] = []
        labels, kept = network.snapshots, np.arange(len(network.snapshots))
        self.investment_period = labels[0][0] if labels.nlevels > 1 else None
        if self.investment_period is not None:
            kept = kept[labels.get_level_values(0) == self.investment_period]
            self.notes.append(
                f"Only the first investment period, {self.investment_period}, is imported, with "
                "the components that exist in it."
            )
        weightings = network.snapshot_weightings.iloc[kept]
        if "objective" not in weightings:  # A CSV folder may give only some of the weightings.
            weightings = weightings.assign(objective=1.0)
        objective = weightings["objective"].to_numpy(float)
        self.hours, counts = _divide(objective)
        """The length of a period in hours, by the weighting of the objective."""
        self.rows: NDArray[np.intp] = np.repeat(kept, counts)
        """The snapshot of each period."""
        self.ends: NDArray[np.bool_] = np.append(np.diff(self.rows) > 0, True)
        """Whether a period is the last of its snapshot."""
        self._weightings = weightings[counts > 0]
        if (counts != 1).any():
            self.notes.append(
                f"The snapshots' weightings differ, so each is split into periods of "
                f"{self.hours:g} h. Ramp limits and standing losses apply to each such period."
            )
        self.times = self._times(labels.get_level_values(-1)[kept][counts > 0], counts[counts > 0])
        if self.times is None and len(kept) > 1:
            self.notes.append(
                "The snapshots are not dates as far apart as their weighting has it, so their "
                "labels are left out."
            )

    def weighting_ratio(self, weighting: str) -> float | None:
        """Give the ratio of the objective's weighting to another one, or None if it varies."""
        objective = self._weightings["objective"]
        ratios = (objective / self._weightings.get(weighting, objective)).to_numpy(float)
        is_steady = 0 < ratios[0] < math.inf and np.allclose(ratios, ratios[0], rtol=1e-9)
        return float(ratios[0]) if is_steady else None

    def _times(self, labels: Any, counts: NDArray[np.intp]) -> list[datetime] | None:
        """Give each period's start, or None if the labels are not dates that fit the weightings.

        A label's offset from UTC is kept.
        """
        try:
            stamps = [datetime.fromisoformat(str(label)) for label in labels]
            hours = [(stamp - stamps[0]) / timedelta(hours=1) for stamp in stamps]
        except (TypeError, ValueError):
            return None
        if not np.allclose(np.diff(hours), self.hours * counts[:-1], rtol=1e-3):
            return None
        step = timedelta(hours=self.hours)
        parts = zip(stamps, counts.tolist(), strict=True)
        return [stamp + part * step for stamp, count in parts for part in range(count)]


def _divide(weightings: NDArray[np.float64]) -> tuple[float, NDArray[np.intp]]:
    """Give the longest period that divides every weighting, and each weighting in such periods."""
    low, high = weightings.min(), weightings.max()
    if 0 <= low <= high < math.inf and high > 0:
        if math.isclose(low, high):
            return float(high), np.ones(len(weightings), np.intp)
        shares = [Fraction(w).limit_denominator(_SECONDS_PER_HOUR) for w in np.unique(weightings)]
        numerator = math.gcd(*(share.numerator for share in shares))
        hours = numerator / math.lcm(*(share.denominator for share in shares))
        if weightings.sum() <= MOST_SPLIT_PERIODS * hours:
            counts = np.rint(weightings / hours).astype(np.intp)
            if np.allclose(counts * hours, weightings, rtol=1e-4):
                return hours, counts
    raise ScenarioError(
        f'its "objective" snapshot weightings run from {low:g} to {high:g}, and do not divide into '
        f"at most {MOST_SPLIT_PERIODS:,} periods of one length. Round them, or resample the "
        "network to even snapshots."
    )

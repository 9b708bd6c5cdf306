"""What each value of a control would have gained, in each block of the days probed."""

from typing import NamedTuple

import numpy as np

from agents.market.arrays import Floats
from agents.policy.axis import Axis
from agents.policy.curve import GRID
from agents.policy.features import CAPACITY
from agents.policy.piecewise import Piecewise


class GainTable(NamedTuple):
    """What a control gains over the rest of the policy. A row is one block of one day."""

    features: Floats  # (rows, features)
    gains: Floats  # (rows, positions of the grid)
    axis: Axis
    blocks: float  # the mean number of rows for a day

    @property
    def best_gains(self) -> Floats:
        """The most that each row can gain. It can always gain nothing."""
        return self.gains.max(axis=1).clip(0.0)

    @property
    def typical_gain(self) -> float:
        """The mean of the rows' best gains, each weighted by itself."""
        best = self.best_gains
        return float(best @ best / best.sum()) if best.any() else 0.0

    def at(self, values: Floats) -> Floats:
        """Give the gain of values whose last axis is the rows. NaN stands for no change."""
        positions = self.axis.position(np.nan_to_num(values), self.features[:, CAPACITY])
        columns = (positions * (len(GRID) - 1) + 0.5).astype(int)
        return np.where(np.isnan(values), 0.0, self.gains[np.arange(len(self.gains)), columns])

    def mean_gain(self, function: Piecewise | None) -> float:
        """Give what a function gains in the mean row. Without one, nothing is gained."""
        return float(self.at(function.values(self.features)).mean()) if function else 0.0

"""Series as arrays, one window a round."""

from collections.abc import Iterable

import numpy as np

from agents.market.arrays import Floats
from scenarios.schema.fields import Series
from scenarios.schema.series import by_window


class SeriesStack:
    """Many series, of which only the long ones take memory for each window."""

    def __init__(self, series: Iterable[Series | Floats], periods: int) -> None:
        rows = [by_window(one, periods) for one in series]
        self.windows = max((len(row) for row in rows), default=1)
        self._first = np.array([row[0] for row in rows]).reshape(len(rows), periods)
        self._long_rows = [index for index, row in enumerate(rows) if len(row) > 1]
        self._long = np.array([rows[index] for index in self._long_rows])

    def window(self, window: int) -> Floats:
        """Give the values of one window, as a new (series, periods) array."""
        values = self._first.copy()
        if self._long_rows:
            values[self._long_rows] = self._long[:, window]
        return values

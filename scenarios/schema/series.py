"""Converts series to NumPy arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.schema.fields import Series

Numbers = NDArray[np.float64]


def aligned(*series: Any) -> list[Numbers]:
    """Give the series as arrays of one length, by repeating the shorter ones.

    A series of one round thus recurs in every window of a long one. If all the series are single
    numbers, the arrays have no dimensions.
    """
    arrays = [np.asarray(each, dtype=float) for each in series]
    if not any(array.ndim for array in arrays):
        return arrays
    length = max(array.size for array in arrays)
    return [np.tile(array, length // array.size) for array in arrays]


def by_window(series: Series | Numbers, periods: int) -> Numbers:
    """Shape a series as (windows, periods). One that holds in every round has one window."""
    values = np.asarray(series, dtype=float)
    return np.full((1, periods), values) if values.ndim == 0 else values.reshape(-1, periods)

"""Random numbers, drawn in batches, since one call to NumPy costs as much as a learner's round."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

_BATCH = 256


class Draws:
    """Makes single random draws from a batch of uniform numbers, which it refills from `rng`."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._batch: list[float] = []

    def uniform(self) -> float:
        """Draw a number uniformly from [0, 1)."""
        if not self._batch:
            self._batch = self._rng.random(_BATCH).tolist()
        return self._batch.pop()

    def index(self, count: int) -> int:
        """Draw an integer uniformly from 0 to `count` - 1."""
        return int(self.uniform() * count)

    def one_of(self, items: Sequence[Any] | np.ndarray) -> Any:
        """Draw one of the items, each with the same chance."""
        return items[self.index(len(items))]

    def argmax(self, values: list[float]) -> int:
        """Give the index of the highest value, breaking ties at random."""
        top = max(values)
        if values.count(top) == 1:
            return values.index(top)
        return self.one_of([index for index, value in enumerate(values) if value == top])

    def weighted(self, weights: list[float]) -> int:
        """Draw an index, with a chance in proportion to its weight."""
        edges = list(accumulate(weights))
        return bisect_right(edges, self.uniform() * edges[-1], hi=len(edges) - 1)

"""Random numbers, drawn in batches, since one call to NumPy costs as much as a learner's round."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

_BATCH = 256


class Draws:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._batch: list[float] = []

    def uniform(self) -> float:
        if not self._batch:
            self._batch = self._rng.random(_BATCH).tolist()
        return self._batch.pop()

    def index(self, count: int) -> int:
        return int(self.uniform() * count)

    def one_of(self, items: Sequence[Any] | np.ndarray) -> Any:
        return items[self.index(len(items))]

    def best(self, values: list[float]) -> int:
        """The index of the highest value. Ties are broken at random, not by the list's order."""
        top = max(values)
        if values.count(top) == 1:
            return values.index(top)
        return self.one_of([index for index, value in enumerate(values) if value == top])

    def weighted(self, weights: list[float]) -> int:
        """An index, with a chance in proportion to its weight."""
        edges = list(accumulate(weights))
        return bisect_right(edges, self.uniform() * edges[-1], hi=len(edges) - 1)

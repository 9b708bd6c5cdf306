"""A linear program with pairs of variables of which at most one may be positive."""

import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from agents.iso.linear_program import LinearProgram
from agents.market.arrays import Floats, Indices, Mask

ZERO = 1e-7
RELATIVE_GAP, ABSOLUTE_GAP = 1e-9, 1e-5


@dataclass(frozen=True, eq=False)
class PairedProgram:
    """Minimise `lp`, with slack x dual = 0 for each pair. Both are at least zero."""

    lp: LinearProgram
    slacks: Indices
    duals: Indices
    typical_slack: float
    typical_dual: float

    @property
    def size(self) -> int:
        """Its variables or its constraints, whichever are more. A pair counts as a constraint."""
        rows, columns = self.lp.matrix.shape
        return max(columns, rows + len(self.slacks))

    def cost(self, point: Floats) -> float:
        return float(self.lp.cost @ point)

    def limited(self, factor: float) -> "PairedProgram":
        """Each paired variable that has no upper bound gets `factor` times its typical size."""
        upper = self.lp.upper.copy()
        for columns, size in ((self.slacks, self.typical_slack), (self.duals, self.typical_dual)):
            upper[columns] = np.where(np.isfinite(upper[columns]), upper[columns], factor * size)
        return replace(self, lp=replace(self.lp, upper=upper))

    def piece(self, tight: Mask) -> LinearProgram:
        """The plain program in which these slacks, and the other pairs' duals, are zero."""
        upper = self.lp.upper.copy()
        upper[np.where(tight, self.slacks, self.duals)] = 0.0
        return replace(self.lp, upper=upper)


class Effort(NamedTuple):
    """When to stop. A limit on nodes gives the same answer every time, and one on time does not."""

    deadline: float = math.inf  # on time.monotonic
    nodes: int | None = None

    @property
    def seconds(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def part(self, share: float) -> "Effort":
        """With only this share of the time that is left."""
        return self._replace(deadline=time.monotonic() + share * self.seconds)


class Answer(NamedTuple):
    point: Floats | None  # the best found
    bound: float  # no point costs less: inf if there is none, and -inf if nothing is known
    finished: bool

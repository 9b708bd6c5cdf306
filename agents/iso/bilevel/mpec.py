"""A linear program with complementarity constraints, and the budget and result of solving it."""

import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from agents.iso.linear_program import LinearProgram
from agents.market.arrays import Floats, Indices, Mask

ZERO = 1e-7  # a slack or a dual below this counts as zero
RELATIVE_GAP, ABSOLUTE_GAP = 1e-9, 1e-5


@dataclass(frozen=True, eq=False)
class Mpec:
    """A mathematical program with equilibrium constraints, whose other constraints are linear.

    It minimises `lp`, with slack x dual = 0 for each complementarity pair. `slacks` and `duals` are
    the columns of the pairs, and none of them may be negative.
    """

    lp: LinearProgram
    slacks: Indices
    duals: Indices
    typical_slack: float
    typical_dual: float

    @property
    def size(self) -> int:
        """The larger of its numbers of variables and constraints. A pair counts as a constraint."""
        rows, columns = self.lp.matrix.shape
        return max(columns, rows + len(self.slacks))

    def cost(self, point: Floats) -> float:
        """Give the objective's value at a point."""
        return float(self.lp.cost @ point)

    def with_big_m(self, factor: float) -> "Mpec":
        """Give a copy in which no slack or dual is unbounded, using `factor` x its typical size."""
        upper = self.lp.upper.copy()
        for columns, size in ((self.slacks, self.typical_slack), (self.duals, self.typical_dual)):
            upper[columns] = np.where(np.isfinite(upper[columns]), upper[columns], factor * size)
        return replace(self, lp=replace(self.lp, upper=upper))

    def linear_piece(self, tight: Mask) -> LinearProgram:
        """Give the LP in which the slacks of the `tight` pairs, and the others' duals, are zero."""
        upper = self.lp.upper.copy()
        upper[np.where(tight, self.slacks, self.duals)] = 0.0
        return replace(self.lp, upper=upper)


class SolverBudget(NamedTuple):
    """A solver's budget of time and of branch-and-bound nodes.

    A limit on nodes gives the same answer every time, and one on time does not.
    """

    deadline: float = math.inf  # on time.monotonic
    nodes: int | None = None

    @property
    def seconds(self) -> float:
        """The time that is left until the deadline."""
        return max(self.deadline - time.monotonic(), 0.0)

    def part(self, share: float) -> "SolverBudget":
        """Give a budget with only this share of the time that is left."""
        return self._replace(deadline=time.monotonic() + share * self.seconds)

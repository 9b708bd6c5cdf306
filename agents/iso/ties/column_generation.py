"""Finds, among thousands of directions away from a vertex, the few that a tie rule needs.

Routes of work with deadlines tie in thousands of ways, nearly all of which lead nowhere. A simplex
run from the vertex takes only directions that help, and proves it when none is left.
"""

from collections.abc import Callable

import numpy as np

from agents.iso.linear_program import LinearProgram
from agents.iso.solvers.highs import HighsSolver
from agents.iso.ties.polyhedron import NOISE
from agents.market.arrays import Floats, Indices, Mask

_LEAST_GAIN = 1e-9


class ColumnGeneration:
    """`steps` holds the steps that keep a vertex optimal, so the vertex itself is its origin.

    `directions` are the nonbasic variables, by column and then by row, that may move.
    """

    def __init__(self, steps: LinearProgram, basic: Mask, directions: Indices) -> None:
        self._steps, self._directions = steps, directions
        self._solver = HighsSolver(steps)
        self._solver.start_at_origin(steps, basic)
        self._used = np.zeros(len(directions), bool)

    def keep_greatest(self, gain: Floats) -> None:
        """From now on, look only at the steps of greatest gain @ step."""
        values, duals = self._minimise(-gain)
        self._used |= abs(values[self._directions]) > NOISE
        pinned = abs(self._steps.reduced_costs(duals)) > _LEAST_GAIN
        columns, rows = (part.nonzero()[0] for part in np.split(pinned, [len(gain)]))
        self._solver.set_bounds(columns, values[columns], values[columns])
        self._solver.set_row_bounds(rows, values[rows + len(gain)], values[rows + len(gain)])

    def best_step(
        self, best_along: Callable[[Mask], Floats], slope_at: Callable[[Floats], Floats]
    ) -> Floats:
        """The step that minimises a convex function, given its minimum along any few directions."""
        width = len(self._steps.cost)
        while True:
            step = best_along(self._used) if self._used.any() else np.zeros(width)
            slope = slope_at(step)
            values, _ = self._minimise(slope)
            new = (abs(values[self._directions]) > NOISE) & ~self._used
            if not new.any() or slope @ (step - values[:width]) < _LEAST_GAIN:
                return step
            self._used |= new

    def _minimise(self, cost: Floats) -> tuple[Floats, Floats]:
        """The values, by column and then by row, and the duals."""
        self._steps.cost = cost
        self._solver.set_costs(np.arange(len(cost)), cost)
        x, duals, _ = self._solver.solve()
        return np.concatenate([x, self._steps.matrix @ x]), duals

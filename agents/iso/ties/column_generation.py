"""Finds, among thousands of directions away from a vertex, the few that a tie rule needs.

Work with deadlines has thousands of tied routes, and nearly none of them improves the rule's
objective. A simplex run from the vertex takes only the directions that do, and proves when no more
are left.
"""

from collections.abc import Callable

import numpy as np

from agents.iso.linear_program import LinearProgram
from agents.iso.solvers.highs import HighsSolver
from agents.iso.ties.polyhedron import NOISE
from agents.market.arrays import Floats, Indices, Mask

_LEAST_GAIN = 1e-9


class ColumnGeneration:
    """Minimises a convex function over an optimal face, adding directions as they are needed.

    The variables of `lp` are the steps that keep a vertex optimal, so the vertex is its origin.
    `directions` are the nonbasic variables that may move, numbered by column and then by row.
    """

    def __init__(self, lp: LinearProgram, basic: Mask, directions: Indices) -> None:
        self._lp, self._directions = lp, directions
        self._solver = HighsSolver(lp)
        self._solver.start_at_origin(lp, basic)
        self._generated = np.zeros(len(directions), bool)

    def restrict_to_maximisers(self, gain: Floats) -> None:
        """Restrict all later searches to the steps that maximise gain @ step."""
        values, duals = self._minimise(-gain)
        self._generated |= abs(values[self._directions]) > NOISE
        fixed = abs(self._lp.reduced_costs(duals)) > _LEAST_GAIN
        columns, rows = (part.nonzero()[0] for part in np.split(fixed, [len(gain)]))
        self._solver.set_bounds(columns, values[columns], values[columns])
        self._solver.set_row_bounds(rows, values[rows + len(gain)], values[rows + len(gain)])

    def best_step(
        self, best_along: Callable[[Mask], Floats], gradient_at: Callable[[Floats], Floats]
    ) -> Floats:
        """Give the step that minimises a convex function.

        `best_along` solves the restricted master problem: it takes a mask of the directions, and
        gives the best step along them. `gradient_at` gives the function's gradient at a step.
        """
        width = len(self._lp.cost)
        while True:
            step = best_along(self._generated) if self._generated.any() else np.zeros(width)
            gradient = gradient_at(step)
            values, _ = self._minimise(gradient)
            new = (abs(values[self._directions]) > NOISE) & ~self._generated
            if not new.any() or gradient @ (step - values[:width]) < _LEAST_GAIN:
                return step
            self._generated |= new

    def _minimise(self, cost: Floats) -> tuple[Floats, Floats]:
        """Solve the LP at this cost. Give the values, by column and then by row, and the duals."""
        self._lp.cost = cost
        self._solver.set_costs(np.arange(len(cost)), cost)
        x, duals, _ = self._solver.solve()
        return np.concatenate([x, self._lp.matrix @ x]), duals

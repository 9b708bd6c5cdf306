"""Keeps a solver in step with a program that changes from round to round."""

import numpy as np

from agents.iso.errors import InfeasibleError
from agents.iso.linear_program import LinearProgram, Vertex
from agents.iso.solvers.base import SOLVER_TOLERANCE, Solver
from agents.market.arrays import Floats, Indices, Mask


class SolverSession:
    """Sends the solver only what changed, and only the columns that may move.

    A fixed column stays at its upper bound and is left out of the solver's program. It is freed
    when its reduced cost shows that it should fall, or when the program is infeasible. This pays
    because most of a real grid's columns are loads that are always served.
    """

    def __init__(self, lp: LinearProgram, solver: type[Solver], fixed: Mask | None = None) -> None:
        self.lp, self._solver_class = lp, solver
        fixed = np.zeros(len(lp.cost), bool) if fixed is None else fixed
        self._fix(fixed & ~fixed.all())  # A solver needs at least one column.

    def solve(self) -> Vertex:
        """Give an optimal vertex of the whole program as it stands now."""
        while True:
            try:
                vertex = self._solve_free_columns()
            except InfeasibleError:
                if not len(self._fixed):
                    raise
                to_free = np.ones(len(self._fixed), bool)
            else:
                if not len(self._fixed):
                    return vertex
                to_free = self._should_fall(vertex.duals)
                if not to_free.any():
                    return self._with_fixed_columns(vertex)
            fixed = np.zeros(len(self.lp.cost), bool)
            fixed[self._fixed[~to_free]] = True
            self._fix(fixed)

    def _fix(self, fixed: Mask) -> None:
        self._fixed, self._free = np.flatnonzero(fixed), np.flatnonzero(~fixed)
        self._solver: Solver | None = None
        self._height = 0

    def _solve_free_columns(self) -> Vertex:
        lp, free = self.lp, self._free
        known_rows, self._height = self._height, len(lp.row_lower)
        if known_rows < self._height:
            self._fixed_matrix = lp.matrix[:, self._fixed]
            self._fixed_transposed = self._fixed_matrix.T
        fixed_part = self._fixed_matrix @ lp.upper[self._fixed] if len(self._fixed) else 0.0
        row_lower, row_upper = lp.row_lower - fixed_part, lp.row_upper - fixed_part
        now = lp.cost[free], lp.lower[free], lp.upper[free], row_lower, row_upper
        if self._solver is None:
            self._solver = self._solver_class(LinearProgram(lp.matrix[:, free], *now))
        else:
            self._send_changes(self._solver, now, known_rows)
        self._sent: tuple[Floats, ...] = now
        return self._solver.solve()

    def _send_changes(self, solver: Solver, now: tuple[Floats, ...], known_rows: int) -> None:
        cost, lower, upper, row_lower, row_upper = now
        old_cost, old_lower, old_upper, old_row_lower, old_row_upper = self._sent
        if len(changed := _where(cost != old_cost)):
            solver.set_costs(changed, cost[changed])
        if len(changed := _where((lower != old_lower) | (upper != old_upper))):
            solver.set_bounds(changed, lower[changed], upper[changed])
        moved = row_lower[:known_rows] != old_row_lower
        moved |= row_upper[:known_rows] != old_row_upper
        if len(changed := _where(moved)):
            solver.set_row_bounds(changed, row_lower[changed], row_upper[changed])
        if known_rows < len(row_lower):
            rows = self.lp.matrix[known_rows:][:, self._free]
            solver.add_rows(rows, row_lower[known_rows:], row_upper[known_rows:])

    def _should_fall(self, duals: Floats) -> Mask:
        lp, fixed = self.lp, self._fixed
        reduced_cost = lp.cost[fixed] - self._fixed_transposed @ duals
        return (reduced_cost > SOLVER_TOLERANCE) & (lp.lower[fixed] < lp.upper[fixed])

    def _with_fixed_columns(self, vertex: Vertex) -> Vertex:
        x = self.lp.upper.copy()
        x[self._free] = vertex.x
        basic = np.zeros(len(x) + self._height, bool)
        basic[self._free], basic[len(x) :] = np.split(vertex.basic, [len(self._free)])
        return Vertex(x, vertex.duals, basic)


def _where(mask: Mask) -> Indices:
    return mask.nonzero()[0]

"""Keeps a solver in step with a program that changes from round to round."""

import numpy as np

from agents.iso.errors import InfeasibleError
from agents.iso.linear_program import LinearProgram, Vertex
from agents.iso.solvers.base import SOLVER_TOLERANCE, Solver
from agents.market.arrays import Floats, Indices, Mask


class SolverSession:
    """Sends the solver only what changed, and only the columns that may move.

    A fixed column stays at its upper bound and is left out of the solver's program. That is so
    for a column without a range, until it gets one. It is also so for those in `likely_full`,
    until a reduced cost shows that one should fall, or the program is infeasible. This pays because
    most of a real grid's columns are loads that are always served. Without `likely_full`, the
    solver is given every column.
    """

    def __init__(
        self, lp: LinearProgram, solver: type[Solver], likely_full: Mask | None = None
    ) -> None:
        self.lp, self._solver_class = lp, solver
        self._likely_full = np.zeros(len(lp.cost), bool) if likely_full is None else likely_full
        self._fixed, self._free = np.arange(len(lp.cost)), np.empty(0, np.intp)
        self._without_range = np.flatnonzero(~self._likely_full)
        self._gives_all = likely_full is None
        self._solver: Solver | None = None
        self._height, self._fixed_at = 0, np.empty(0)

    def solve(self) -> Vertex:
        """Give an optimal vertex of the whole program as it stands now."""
        lp, waiting = self.lp, self._without_range
        freed = waiting[self._gives_all | (lp.lower[waiting] != lp.upper[waiting])]
        if not (len(freed) or len(self._free)):
            freed = self._fixed[:1]  # A solver needs at least one column.
        while True:
            try:
                vertex = self._solve_free_columns(freed)
            except InfeasibleError:
                if not len(freed := self._fixed[lp.lower[self._fixed] != lp.upper[self._fixed]]):
                    raise
            else:
                if not len(freed := self._should_fall(vertex.duals)):
                    return self._with_fixed_columns(vertex)

    def _solve_free_columns(self, freed: Indices) -> Vertex:
        lp, known_rows, self._height = self.lp, self._height, len(self.lp.row_lower)
        if len(freed):
            self._free = np.append(self._free, freed)
            self._fixed = np.setdiff1d(self._fixed, freed, assume_unique=True)
            self._without_range = self._fixed[~self._likely_full[self._fixed]]
        fixed_at = lp.upper[self._fixed]
        if reshaped := len(freed) or known_rows < self._height:
            self._fixed_matrix = lp.matrix[:, self._fixed]
            self._fixed_transposed = self._fixed_matrix.T
        if reshaped or (fixed_at != self._fixed_at).any():
            self._fixed_at, self._fixed_part = fixed_at, self._fixed_matrix @ fixed_at
        free, fixed_part = self._free, self._fixed_part
        row_lower, row_upper = lp.row_lower - fixed_part, lp.row_upper - fixed_part
        now = lp.cost[free], lp.lower[free], lp.upper[free], row_lower, row_upper
        if self._solver is None:
            self._solver = self._solver_class(LinearProgram(lp.matrix[:, free], *now))
        else:
            self._send_changes(self._solver, now)
        self._sent: tuple[Floats, ...] = now
        return self._solver.solve()

    def _send_changes(self, solver: Solver, now: tuple[Floats, ...]) -> None:
        cost, lower, upper, row_lower, row_upper = now
        old_cost, old_lower, old_upper, old_row_lower, old_row_upper = self._sent
        width, height = len(old_cost), len(old_row_lower)
        if len(changed := _where(cost[:width] != old_cost)):
            solver.set_costs(changed, cost[changed])
        if len(changed := _where((lower[:width] != old_lower) | (upper[:width] != old_upper))):
            solver.set_bounds(changed, lower[changed], upper[changed])
        moved = (row_lower[:height] != old_row_lower) | (row_upper[:height] != old_row_upper)
        if len(changed := _where(moved)):
            solver.set_row_bounds(changed, row_lower[changed], row_upper[changed])
        if width < len(cost):
            columns = self.lp.matrix[:height][:, self._free[width:]].tocsc()
            solver.add_columns(columns, cost[width:], lower[width:], upper[width:])
        if height < len(row_lower):
            rows = self.lp.matrix[height:][:, self._free]
            solver.add_rows(rows, row_lower[height:], row_upper[height:])

    def _should_fall(self, duals: Floats) -> Indices:
        lp, fixed = self.lp, self._fixed
        dear = fixed[lp.cost[fixed] - self._fixed_transposed @ duals > SOLVER_TOLERANCE]
        return dear[lp.lower[dear] < lp.upper[dear]]

    def _with_fixed_columns(self, vertex: Vertex) -> Vertex:
        x, width = self.lp.upper.copy(), len(self._free)
        x[self._free] = vertex.x
        basic = np.zeros(len(x) + self._height, bool)
        basic[self._free], basic[len(x) :] = vertex.basic[:width], vertex.basic[width:]
        return Vertex(x, vertex.duals, basic)


def _where(mask: Mask) -> Indices:
    return mask.nonzero()[0]

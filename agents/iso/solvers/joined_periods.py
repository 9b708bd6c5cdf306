"""Solves a large, congested market period by period, and joins the periods where they interact.

The simplex method on a whole day needs as many pivots as the periods need apart, and each pivot
costs as much as the whole day. From the periods' own optimal bases, few pivots are left to make.
They are made in a small program, to which rows and columns of the tableau are added as needed.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from agents.iso.errors import InfeasibleError, MarketError
from agents.iso.linear_program import LinearProgram, Vertex
from agents.iso.solvers.base import SOLVER_TOLERANCE, Solver
from agents.iso.solvers.highs import HighsSolver
from agents.iso.solvers.joined_factors import JoinedFactors
from agents.iso.solvers.periods_apart import PeriodsApart
from agents.iso.solvers.session import SolverSession
from agents.iso.solvers.tableau import Tableau
from agents.market.arrays import Floats, Indices, Mask

_FIRST_CANDIDATES = 5  # for each offer that sets a price; with fewer, a join is often infeasible
# A tableau's smallest entries mislead HiGHS's scaling, which can then stall for minutes.
_OPTIONS = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}  # 1 is Devex


class JoinedPeriods:
    """Takes the place of a `SolverSession`. The program's first `height` rows are its network."""

    def __init__(self, lp: LinearProgram, solver: type[Solver], periods: int, height: int) -> None:
        self._lp, self._apart = lp, PeriodsApart(lp, solver, periods, height)
        self._whole = SolverSession(lp, solver)
        self.factors: JoinedFactors | None = None
        """Those of the latest vertex, if it was found by joining the periods."""

    def solve(self) -> Vertex:
        """Give an optimal vertex of the whole program as it stands now."""
        self.factors = None
        # A period may have no solution alone, as when its load must move to another period.
        with suppress(MarketError):
            tableau = Tableau(self._lp, *self._apart.solve())
            vertex = _Join(self._lp, tableau).solve()
            self.factors = JoinedFactors(tableau, vertex.basic)
            return vertex
        return self._whole.solve()


class _Join:
    """Its columns are the steps of some nonbasic variables, and its rows bound some basic ones."""

    def __init__(self, lp: LinearProgram, tableau: Tableau) -> None:
        self._tableau, self._width = tableau, len(lp.cost)
        self._cost = np.pad(lp.cost, (0, len(lp.row_lower)))
        self._reduced_cost, _ = tableau.price(self._cost)
        self._low, self._high = tableau.lower - tableau.values, tableau.upper - tableau.values
        self._unused = ~tableau.basic & (tableau.lower < tableau.upper)
        self._rows = self._columns = np.empty(0, np.intp)
        empty = LinearProgram(sparse.csr_array((0, 0)), *np.empty((5, 0)))
        self._solver = HighsSolver(empty, **_OPTIONS)

    def solve(self) -> Vertex:
        """Add the bounds that are broken and the variables that would gain, until none is left."""
        tableau, rows = self._tableau, self._broken(self._tableau.values)
        columns = self._gaining(self._reduced_cost)
        columns[tableau.terms[rows].indices] = True
        marginal = int(np.count_nonzero(self._cost[tableau.basic]))
        columns |= self._cheapest(max(_FIRST_CANDIDATES * marginal, 1))
        while True:
            self._add(rows, np.flatnonzero(columns & self._unused))
            try:
                steps, multipliers, basic = self._solver.solve()
            except InfeasibleError:
                rows, columns = rows[:0], self._cheapest(len(self._columns))
                if not columns.any():
                    raise
                continue
            values = tableau.after(self._columns, steps)
            reduced, duals = tableau.price(self._cost - multipliers @ tableau.terms[self._rows])
            rows, columns = self._broken(values), self._gaining(reduced)
            if not (len(rows) or columns.any()):
                break
        is_basic, every_dual = tableau.basic.copy(), np.zeros(len(values))
        is_basic[np.append(self._columns, self._rows)] = basic
        every_dual[self._rows] = multipliers
        duals += every_dual[self._width :] * tableau.is_left_out
        return Vertex(values[: self._width], duals, is_basic)

    def _add(self, rows: Indices, columns: Indices) -> None:
        if len(columns):
            entries = self._tableau.entries(self._rows, columns).tocsc()
            bounds = self._low[columns], self._high[columns]
            self._solver.add_columns(entries, self._reduced_cost[columns], *bounds)
            self._columns, self._unused[columns] = np.append(self._columns, columns), False
        if len(rows):
            entries = self._tableau.entries(rows, self._columns)
            self._solver.add_rows(entries, self._low[rows], self._high[rows])
            self._rows = np.append(self._rows, rows)

    def _broken(self, values: Floats) -> Indices:
        """Give the basic variables that are out of their bounds, and are not yet among the rows."""
        tableau = self._tableau
        excess = np.maximum(tableau.lower - values, values - tableau.upper)
        return np.setdiff1d(np.flatnonzero(tableau.basic & (excess > SOLVER_TOLERANCE)), self._rows)

    def _gaining(self, reduced_cost: Floats) -> Mask:
        """Give the unused variables whose move would lower the cost."""
        room = np.where(reduced_cost < 0, self._high, -self._low)
        return self._unused & (abs(reduced_cost) > SOLVER_TOLERANCE) & (room > SOLVER_TOLERANCE)

    def _cheapest(self, count: int) -> Mask:
        """Give so many of the unused variables: those that cost least to move."""
        unused, chosen = np.flatnonzero(self._unused), np.zeros(len(self._unused), bool)
        chosen[unused[abs(self._reduced_cost[unused]).argsort(kind="stable")[:count]]] = True
        return chosen

"""Solves each period's network on its own, which is far quicker than all of them together."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from agents.iso.linear_program import LinearProgram
from agents.iso.solvers.base import Solver
from agents.iso.solvers.session import SolverSession
from agents.market.arrays import Floats, Indices


class PeriodBasis(NamedTuple):
    """One period's rows, its basic variables, and the LU factors of their columns."""

    rows: Indices
    basic: Indices  # numbered by column and then by row, as in the whole program
    factors: SuperLU


class PeriodsApart:
    """Solves a program's first `height` rows one period at a time, each from the one before.

    Those rows must be the same in every period. A column that is in none of them, or that reaches
    into another period, is held at the bound that is nearest to zero.
    """

    def __init__(self, lp: LinearProgram, solver: type[Solver], periods: int, height: int) -> None:
        self._lp, self._network = lp, lp.matrix[:height]
        entries = self._network.tocoo()
        crossing = entries.col[entries.row % periods != entries.col % periods]
        items = np.setdiff1d(entries.col // periods, crossing // periods)
        self._columns = np.arange(periods)[:, None] + items * periods
        self._rows = np.arange(height).reshape(-1, periods).T
        matrix = self._network[self._rows[0]][:, self._columns[0]]
        sizes = [len(items)] * 3 + [height // periods] * 2
        self._period = LinearProgram(sparse.csr_array(matrix), *map(np.zeros, sizes))
        self._session = SolverSession(self._period, solver, np.zeros(len(items), bool))

    def solve(self) -> tuple[Floats, list[PeriodBasis]]:
        """Give the value of every column, and each period's optimal basis."""
        lp, period, bases = self._lp, self._period, []
        x = np.clip(0.0, lp.lower, lp.upper)
        x[self._columns] = 0.0
        held = self._network @ x
        for columns, rows in zip(self._columns, self._rows, strict=True):
            period.cost, period.lower, period.upper = (
                each[columns] for each in (lp.cost, lp.lower, lp.upper)
            )
            period.row_lower = lp.row_lower[rows] - held[rows]
            period.row_upper = lp.row_upper[rows] - held[rows]
            x[columns], _, basic = self._session.solve()
            factors = period.equations.factorise(np.flatnonzero(basic))
            bases.append(PeriodBasis(rows, np.append(columns, len(x) + rows)[basic], factors))
        return x, bases

"""A whole program, seen from the bases that are optimal for its periods apart."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from agents.iso.linear_program import LinearProgram
from agents.iso.solvers.periods_apart import PeriodBasis
from agents.market.arrays import Floats, Indices

_ROUNDING_NOISE = 1e-11


class Tableau:
    """Says how the basic variables follow the others. It works out only the entries asked for.

    Variables are numbered by column and then by row. The basic ones are those of each period's
    basis, and the slacks of the rows that were left out of the periods, such as ramp limits.
    """

    def __init__(self, lp: LinearProgram, x: Floats, bases: Sequence[PeriodBasis]) -> None:
        self._bases, height = bases, sum(len(basis.rows) for basis in bases)
        self.lower = np.append(lp.lower, lp.row_lower)
        self.upper = np.append(lp.upper, lp.row_upper)
        count, apart = len(self.lower), len(x) + height
        self.values = np.append(x, lp.matrix @ x)
        self.values[:apart] = self.values.clip(self.lower, self.upper)[:apart]
        self.basic = np.arange(count) >= apart
        self.basic[np.concatenate([basis.basic for basis in bases])] = True
        self._network = lp.equations.matrix[:height]
        left_out = lp.matrix[height:]
        left_out.resize(count - apart, count)
        self.terms = sparse.vstack([sparse.eye_array(apart, count, format="csr"), left_out], "csr")
        """A row for each variable. It is the variable itself, or the row of which it is the slack."""

    def entries(self, basic: Indices, others: Indices) -> sparse.csr_array:
        """Give how far each of these basic variables moves as each of the others rises by 1."""
        terms, columns = self.terms[basic].tocsc(), self._network[:, others].tocsr()
        direct = terms[:, others].tocoo()
        parts = [(direct.data, direct.row, direct.col)]
        for rows, in_basis, factors in self._bases:
            left, right = terms[:, in_basis].tocsr(), columns[rows].tocsc()
            i, j = (np.flatnonzero(np.diff(each.indptr)) for each in (left, right))
            if len(i) and len(j):
                left, right = left[i], right[:, j]
                if len(i) < len(j):
                    block = factors.solve(left.T.toarray(), "T").T @ right
                else:
                    block = left @ factors.solve(right.toarray())
                kept = np.nonzero(abs(block) > _ROUNDING_NOISE)
                parts.append((-block[kept], i[kept[0]], j[kept[1]]))
        values, *cells = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((values, tuple(cells)), (len(basic), len(others)))

    def after(self, others: Indices, steps: Floats) -> Floats:
        """Give the value of every variable once these nonbasic ones have taken these steps."""
        change = np.zeros(len(self.values))
        change[others] = steps
        imbalance = self._network @ change
        for rows, in_basis, factors in self._bases:
            change[in_basis] = -factors.solve(imbalance[rows])
        return self.values + self.terms @ change

    def price(self, cost: Floats) -> tuple[Floats, Floats]:
        """Give the variables' reduced costs at this cost, and the duals of the periods' rows."""
        duals = np.zeros(self._network.shape[0])
        for rows, in_basis, factors in self._bases:
            duals[rows] = factors.solve(cost[in_basis], "T")
        return cost - duals @ self._network, duals

"""Solves with the optimal basis of joined periods, from the factors of the periods apart."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from agents.iso.solvers.tableau import ROUNDING_NOISE, Tableau
from agents.market.arrays import Floats, Mask


class JoinedFactors:
    """Corrects the tableau's solves for the few variables that have entered and left its basis.

    Most right-hand sides touch few periods, so this is far quicker than one LU of the whole day.
    """

    def __init__(self, tableau: Tableau, basic: Mask) -> None:
        self._tableau, self._basic = tableau, np.flatnonzero(basic)
        self._entered = np.flatnonzero(basic & ~tableau.basic)
        self._left = np.flatnonzero(tableau.basic & ~basic)

    def solve(self, sides: Floats, transpose: str = "N") -> Floats:
        """Do as `SuperLU.solve` does."""
        columns = sparse.csc_array(sides.reshape(len(sides), -1))
        return self.solve_sparse(columns, transpose).toarray().reshape(sides.shape)

    def solve_sparse(self, sides: sparse.csc_array, transpose: str) -> sparse.csr_array:
        """Solve with the basis ("N") or its transpose ("T") for sparse right-hand sides."""
        tableau, entering = self._tableau, self._tableau.matrix[:, self._entered]
        variables = sparse.eye_array(len(tableau.basic), format="csc")
        if transpose == "N":
            first = tableau.solve(sides, "N")
            steps = self._corrections(first[self._left], "N")
            found = first - tableau.solve(entering @ steps, "N")
            return sparse.csr_array(found + variables[:, self._entered] @ steps)[self._basic]
        costs = sparse.csr_array(variables[:, self._basic] @ sides)
        first = tableau.solve(costs, "T")
        multipliers = self._corrections(costs[self._entered] - entering.T @ first, "T")
        return first + tableau.solve(variables[:, self._left] @ multipliers, "T")

    def _corrections(self, sides: sparse.csr_array, transpose: str) -> sparse.csr_array:
        if not len(self._left):
            return sides
        found = self._exchange.solve(sides.toarray(), transpose)
        return sparse.csr_array(np.where(abs(found) > ROUNDING_NOISE, found, 0.0))

    @cached_property
    def _exchange(self) -> SuperLU:
        return splu(-self._tableau.entries(self._left, self._entered).tocsc())

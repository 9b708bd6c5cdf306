"""An optimal basis: which variables sit on their bounds, and solves with its factors."""

import copy
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from agents.iso.linear_program import LinearProgram, Vertex, column_entries
from agents.iso.solvers.joined_factors import JoinedFactors
from agents.iso.ties.optimal_face import Matrix, drop_noise
from agents.market.arrays import Floats, Indices

TIE_TOLERANCE = 1e-7
"""Quantities (MW) or prices (per MWh) that differ by less than this are equal."""
_MOST_DENSE_ENTRIES = 100_000
_DIRECTIONS_PER_SOLVE, _ENTRIES_PER_SOLVE = 256, 2**22


class Basis:
    """An optimal vertex of a program. Variables are numbered by column, and then by row.

    A position is the place of a basic variable in `basic`.
    """

    def __init__(
        self, lp: LinearProgram, vertex: Vertex, factors: JoinedFactors | None = None
    ) -> None:
        self.matrix, self.equations, self.vertex = lp.matrix, lp.equations, vertex
        self.basic = vertex.basic.nonzero()[0]
        self.reduced_cost = lp.reduced_costs(vertex.duals)
        self._set_slacks(*lp.slacks(vertex.x))
        self._joined = factors

    @cached_property
    def factors(self) -> SuperLU | JoinedFactors:
        """The LU factors of the basic columns."""
        return self._joined or self.equations.factorise(self.basic)

    def degenerate_positions(self) -> Indices:
        """Give the positions of the basic variables that sit on a bound."""
        return (self.at_lower | self.at_upper)[self.basic].nonzero()[0]

    def tied(self) -> Indices:
        """Give the nonbasic variables that can move at no cost."""
        tolerance = TIE_TOLERANCE * max(1.0, abs(self.vertex.duals).max() / 1000)
        movable = ~(self.vertex.basic | (self.at_lower & self.at_upper))
        return (movable & (abs(self.reduced_cost) < tolerance)).nonzero()[0]

    def dual_directions(self, positions: Indices) -> Matrix:
        """Give the changes of the duals that each give one basic variable a reduced cost of 1."""
        return self._solve(_minus_identity(len(self.basic)), positions, "T")

    def primal_directions(self, tied: Indices) -> Matrix:
        """Give the directions that each raise one tied variable by 1, as the basic ones adjust.

        There is a row for each basic variable, and then one for each of the `tied`.
        """
        following = -self._solve(self.equations.matrix, tied, "N")
        if isinstance(following, np.ndarray):
            return np.concatenate([following, np.eye(len(tied))])
        return sparse.vstack([following, sparse.eye_array(len(tied), format="csr")], "csr")

    def moved(self, step: Floats) -> Self:
        """Give the same basis with every variable moved by `step`, as a change of load moves it."""
        other = copy.copy(self)
        other.vertex = self.vertex._replace(x=self.vertex.x + step[: len(self.vertex.x)])
        other._set_slacks(self.slack_below + step, self.slack_above - step)
        return other

    @staticmethod
    def is_small(directions: int, variables: int) -> bool:
        """Say whether so many directions in so many variables are quicker as a dense matrix."""
        return directions * variables <= _MOST_DENSE_ENTRIES

    def _set_slacks(self, below: Floats, above: Floats) -> None:
        self.slack_below, self.slack_above = below, above
        self.at_lower, self.at_upper = below < TIE_TOLERANCE, above < TIE_TOLERANCE

    def _solve(self, matrix: sparse.csc_array, columns: Indices, transpose: str) -> Matrix:
        """Solve with the basis ("N") or its transpose ("T") for some columns of a matrix."""

        def solved(batch: Indices) -> Matrix:
            return drop_noise(self.factors.solve(_dense_columns(matrix, batch), transpose))

        variables = len(self.reduced_cost) if transpose == "T" else len(self.basic) + len(columns)
        if self.is_small(len(columns), variables):
            return solved(columns)
        if self._joined:
            return drop_noise(self._joined.solve_sparse(matrix[:, columns], transpose))
        at_once = min(_DIRECTIONS_PER_SOLVE, _ENTRIES_PER_SOLVE // len(self.basic) + 1)
        batches = np.array_split(columns, -(-len(columns) // at_once))
        return sparse.hstack([_compressed(solved(batch)) for batch in batches], "csc").tocsr()


@lru_cache(maxsize=4)
def _minus_identity(size: int) -> sparse.csc_array:
    return -sparse.eye_array(size, format="csc")


def _dense_columns(matrix: sparse.csc_array, columns: Indices) -> Floats:
    """Give matrix[:, columns].toarray(), which in SciPy takes longer than the solve it feeds."""
    values, rows, starts = column_entries(matrix, columns)
    dense = np.zeros((matrix.shape[0], len(columns)), order="F")
    dense[rows, np.repeat(np.arange(len(columns)), starts[1:] - starts[:-1])] = values
    return dense


def _compressed(dense: Floats) -> sparse.csc_array:
    return sparse.csr_array(dense.T).T

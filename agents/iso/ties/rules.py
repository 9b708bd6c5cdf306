"""The two tie rules, which make the outcome depend on the bids alone.

Both start from an optimal basis. Its basic variables that sit on a bound span the optimal duals,
and its nonbasic variables with zero reduced cost span the optimal dispatches. So each rule is a
small problem in those directions, and there is nothing to do when there are none.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from agents.iso.linear_program import LinearProgram, Vertex
from agents.iso.ties.column_generation import ColumnGeneration
from agents.iso.ties.optimal_face import Matrix, OptimalFace, drop_noise
from agents.iso.ties.polyhedron import NOISE
from agents.market.arrays import Floats, Indices, Mask

TIE_TOLERANCE = 1e-7
"""Quantities (MW) or prices (per MWh) that differ by less than this are equal."""
_MANY_UNWEIGHTED_TIES = 200  # from this many, rule 2 uses column generation
_MOST_DENSE_ENTRIES = 100_000
_DIRECTIONS_PER_SOLVE = 256


class Optimum:
    """An optimal vertex, and the solutions that tie with it."""

    def __init__(self, lp: LinearProgram, vertex: Vertex) -> None:
        self._matrix, self._equations, self._vertex = lp.matrix, lp.equations, vertex
        self._basic = vertex.basic.nonzero()[0]
        self._slack_below, self._slack_above = lp.slacks(vertex.x)
        self._at_lower = self._slack_below < TIE_TOLERANCE
        self._at_upper = self._slack_above < TIE_TOLERANCE
        self._reduced_cost = lp.reduced_costs(vertex.duals)

    def nearest_duals(self, pricing: sparse.csr_array, tie_price: float) -> Floats:
        """Apply rule 1: give the optimal duals whose prices are nearest to the tie price.

        The prices are pricing @ duals, and the distance is Euclidean.
        """
        duals = self._vertex.duals
        positions = self._degenerate_positions()
        if not len(positions):
            return duals
        distance = pricing @ duals - tie_price
        # With many directions, it pays to test by one solve whether the vertex is already nearest.
        if not self._is_small(len(positions)) and self._is_nearest(distance @ pricing, positions):
            return duals
        directions, face = self._dual_face(pricing, positions)
        return duals + directions @ face._replace(offset=distance).nearest_step()

    def price_ranges(self, pricing: sparse.csr_array) -> tuple[Floats, Floats]:
        """Give the lowest and the highest optimal value of each price in pricing @ duals."""
        positions = self._degenerate_positions()
        if not len(positions):
            return (pricing @ self._vertex.duals,) * 2
        return self._dual_face(pricing, positions)[1].ranges()

    def pro_rata_dispatch(self, serves: Floats, offered: Floats) -> Floats:
        """Apply rule 2: give the optimal dispatch that serves most load and shares ties pro rata.

        Among the optima that maximise serves @ x, it minimises the sum of x^2 / offered. A column
        with nothing offered carries no weight.
        """
        x = self._vertex.x
        tolerance = TIE_TOLERANCE * max(1.0, abs(self._vertex.duals).max() / 1000)
        movable = ~(self._vertex.basic | (self._at_lower & self._at_upper))
        tied = (movable & (abs(self._reduced_cost) < tolerance)).nonzero()[0]
        if not len(tied):
            return x
        weight = (offered > TIE_TOLERANCE) / np.sqrt(np.maximum(offered, TIE_TOLERANCE))
        low = np.where(self._at_lower, 0.0, -self._slack_below)
        high = np.where(self._at_upper, 0.0, self._slack_above)

        def best_along(chosen: Mask | slice) -> Floats:
            directions = self._primal_directions(tied[chosen])
            moved = directions[: len(x)]
            weighted = drop_noise(moved * weight[:, None])
            face = OptimalFace(weight * x, weighted, directions, low, high)
            return moved @ face.nearest_step(gain=serves @ moved)

        if len(tied) - np.count_nonzero(weight[tied[tied < len(x)]]) < _MANY_UNWEIGHTED_TIES:
            return x + best_along(slice(None))
        may_move = self._vertex.basic.copy()
        may_move[tied] = True
        lower, row_lower = np.split(np.where(may_move, low, 0.0), [len(x)])
        upper, row_upper = np.split(np.where(may_move, high, 0.0), [len(x)])
        face_lp = LinearProgram(self._matrix, -serves, lower, upper, row_lower, row_upper)
        search = ColumnGeneration(face_lp, self._vertex.basic, tied)
        search.restrict_to_maximisers(serves)
        return x + search.best_step(best_along, lambda step: weight**2 * (x + step))

    @cached_property
    def _factors(self) -> SuperLU:
        # A basis is too sparse to gain from SuperLU's dense blocks.
        return splu(self._equations.matrix[:, self._basic], relax=1, panel_size=1)

    def _degenerate_positions(self) -> Indices:
        """Give the positions in the basis of the basic variables that sit on a bound."""
        return (self._at_lower | self._at_upper)[self._basic].nonzero()[0]

    def _is_nearest(self, gradient: Floats, positions: Indices) -> bool:
        """Say whether the distance is level or rising along every feasible direction."""
        slope = -self._factors.solve(gradient)[positions]
        variables = self._basic[positions]
        falls = self._at_lower[variables] & (slope < -NOISE)
        return not (falls | (self._at_upper[variables] & (slope > NOISE))).any()

    def _dual_face(
        self, pricing: sparse.csr_array, positions: Indices
    ) -> tuple[Matrix, OptimalFace]:
        """Give the directions in which the duals can move, and the face of optimal prices.

        Direction k gives the basic variable at positions[k] a reduced cost of one.
        """
        directions = self._solve(_minus_identity(len(self._basic)), positions, "T")
        return directions, OptimalFace(
            pricing @ self._vertex.duals,
            drop_noise(pricing @ directions),
            drop_noise(-(self._equations.transposed @ directions)),
            np.where(self._at_upper, -np.inf, np.minimum(-self._reduced_cost, 0.0)),
            np.where(self._at_lower, np.inf, np.maximum(-self._reduced_cost, 0.0)),
        )

    def _primal_directions(self, tied: Indices) -> Matrix:
        """Give the directions that each raise one tied variable by 1, as the basic ones adjust."""
        following = self._solve(self._equations.matrix, tied, "N")
        shape, own = (len(self._reduced_cost), len(tied)), np.arange(len(tied))
        if isinstance(following, np.ndarray):
            directions = np.zeros(shape)
            directions[self._basic], directions[tied, own] = -following, 1.0
            return directions
        entries = following.tocoo()
        indices = np.append(self._basic[entries.row], tied), np.append(entries.col, own)
        return sparse.csr_array((np.append(-entries.data, np.ones(len(tied))), indices), shape)

    def _is_small(self, directions: int) -> bool:
        return directions * len(self._reduced_cost) <= _MOST_DENSE_ENTRIES

    def _solve(self, matrix: sparse.csc_array, columns: Indices, transpose: str) -> Matrix:
        """Solve with the basis ("N") or its transpose ("T") for some columns of a matrix."""

        def solved(batch: Indices) -> Matrix:
            return drop_noise(self._factors.solve(_dense_columns(matrix, batch), transpose))

        if self._is_small(len(columns)):
            return solved(columns)
        batches = np.array_split(columns, -(-len(columns) // _DIRECTIONS_PER_SOLVE))
        return sparse.hstack([_compressed(solved(batch)) for batch in batches], "csc").tocsr()


@lru_cache(maxsize=4)
def _minus_identity(size: int) -> sparse.csc_array:
    return -sparse.eye_array(size, format="csc")


def _dense_columns(matrix: sparse.csc_array, columns: Indices) -> Floats:
    """Give matrix[:, columns].toarray(), which in SciPy takes longer than the solve it feeds."""
    starts = matrix.indptr[columns]
    counts = matrix.indptr[columns + 1] - starts
    entries = np.repeat(starts - counts.cumsum() + counts, counts) + np.arange(counts.sum())
    dense = np.zeros((matrix.shape[0], len(columns)), order="F")
    entry_columns = np.repeat(np.arange(len(columns)), counts)
    dense[matrix.indices[entries], entry_columns] = matrix.data[entries]
    return dense


def _compressed(dense: Floats) -> sparse.csc_array:
    return sparse.csr_array(dense.T).T

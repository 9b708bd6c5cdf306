"""A whole program, seen from the bases that are optimal for its periods apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from agents.iso.linear_program import LinearProgram
from agents.iso.solvers.periods_apart import PeriodBasis
from agents.market.arrays import Floats, Indices

ROUNDING_NOISE = 1e-11
_ROUNDING_EXCESS = 5e-8  # A basic variable that is this near to its bounds counts as within them.

_Entries = tuple[Floats, Indices, Indices]


class _Block(NamedTuple):
    """A matrix's entries in one period's rows, in order of column. SciPy's are slow to make."""

    columns: Indices  # those that have an entry
    starts: Indices  # the first entry of each
    rows: Indices
    values: Floats

    def solved(self, factors: SuperLU, transpose: str) -> Floats:
        """Solve with the period's basis, or its transpose, for each column."""
        dense = np.zeros((factors.shape[0], len(self.columns)), order="F")
        counts = np.diff(self.starts, append=len(self.rows))
        dense[self.rows, np.repeat(np.arange(len(counts)), counts)] = self.values
        return factors.solve(dense, transpose)

    def transposed_times(self, dense: Floats) -> Floats:
        """Give the product of the block's transpose and a dense matrix."""
        return np.add.reduceat(self.values[:, None] * dense[self.rows], self.starts)


class Tableau:
    """Says how the basic variables follow the others. It works out only the entries asked for.

    Variables are numbered by column and then by row. The basic ones are those of each period's
    basis, and the slacks of the rows that were left out of the periods, such as ramp limits.
    """

    def __init__(self, lp: LinearProgram, x: Floats, bases: Sequence[PeriodBasis]) -> None:
        self.matrix, self._factors = lp.equations.matrix, [basis.factors for basis in bases]
        self._rows = np.array([basis.rows for basis in bases])
        self._basic = np.array([basis.basic for basis in bases])
        lower, upper = np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper)
        count, apart = len(lower), len(x) + self._rows.size
        self.basic = np.arange(count) >= apart
        self.basic[self._basic] = True
        left_out = lp.matrix[self._rows.size :]
        left_out.resize(count - apart, count)
        self.terms = sparse.vstack([sparse.eye_array(apart, count, format="csr"), left_out], "csr")
        """A row for each variable: the variable itself, or the row of which it is the slack."""
        self._row_place = _places(self._rows, len(lp.row_lower))
        self.is_left_out = self._row_place < 0
        self._basic_place = _places(self._basic, count)
        # Where susceptances are large, a solver's values miss the equations by too much.
        self.values = self._balanced(np.append(x, lp.matrix @ x).clip(lower, upper))
        is_near = abs(self.values.clip(lower, upper) - self.values) < _ROUNDING_EXCESS
        self.lower = np.where(is_near & self.basic, np.minimum(lower, self.values), lower)
        self.upper = np.where(is_near & self.basic, np.maximum(upper, self.values), upper)

    def entries(self, basic: Indices, others: Indices) -> sparse.csr_array:
        """Give how far each of these basic variables moves as each of the others rises by 1."""
        terms = self.terms[basic]
        direct = terms[:, others].tocoo()
        parts = [(direct.data, direct.row, direct.col)]
        lefts = self._by_period(terms.T, self._basic_place)
        rights = self._by_period(self.matrix[:, others], self._row_place)
        for period in sorted(lefts.keys() & rights.keys()):
            factors, left, right = self._factors[period], lefts[period], rights[period]
            if len(left.columns) < len(right.columns):
                block = right.transposed_times(left.solved(factors, "T")).T
            else:
                block = left.transposed_times(right.solved(factors, "N"))
            parts.append(_nonzero(-block, left.columns, right.columns))
        return _assembled(parts, len(basic), len(others))

    def after(self, others: Indices, steps: Floats) -> Floats:
        """Give the value of every variable once these nonbasic ones have taken these steps."""
        change = np.zeros(len(self.values))
        change[others] = steps
        return self.values + self._balanced(change)

    def price(self, cost: Floats) -> tuple[Floats, Floats]:
        """Give the reduced costs and the duals, at a cost that is zero for the rows left out."""
        duals = np.zeros(self.matrix.shape[0])
        for factors, rows, basic in zip(self._factors, self._rows, self._basic, strict=True):
            duals[rows] = factors.solve(cost[basic], "T")
        return cost - duals @ self.matrix, duals

    def solve(self, sides: sparse.sparray, transpose: str) -> sparse.csr_array:
        """Solve with the basis ("N") or its transpose ("T"), in just the periods that need it.

        The right-hand sides go by row and the results by variable, or the other way round for "T".
        """
        height, count = self.matrix.shape
        left_out = height - self._rows.size
        if transpose == "N":
            found = self._solve_periods(sides, self._row_place, self._basic, count, "N")
            return self.terms @ found - _last_rows(sides, left_out, count)
        found = self._solve_periods(
            self.terms.T @ sides, self._basic_place, self._rows, height, "T"
        )
        return found - _last_rows(sides, left_out, height)

    def _balanced(self, values: Floats) -> Floats:
        """Give the values with the basic ones corrected, so that every row's equation holds."""
        values, imbalances = values.copy(), (self.matrix @ values)[self._rows]
        for factors, basic, imbalance in zip(self._factors, self._basic, imbalances, strict=True):
            values[basic] -= factors.solve(imbalance)
        return self.terms @ values

    def _solve_periods(
        self, sides: sparse.sparray, place: Indices, targets: Indices, height: int, transpose: str
    ) -> sparse.csr_array:
        parts = [
            _nonzero(block.solved(self._factors[period], transpose), targets[period], block.columns)
            for period, block in self._by_period(sides, place).items()
        ]
        return _assembled(parts, height, sides.shape[1])

    def _by_period(self, matrix: sparse.sparray, place: Indices) -> dict[int, _Block]:
        """Split a matrix whose rows have these places among those of the periods."""
        entries, blocks = matrix.tocsc().tocoo(), {}
        periods, rows = np.divmod(place[entries.row], self._rows.shape[1])
        for period in np.unique(periods[periods >= 0]).tolist():
            own = np.flatnonzero(periods == period)
            columns, starts = np.unique(entries.col[own], return_index=True)
            blocks[period] = _Block(columns, starts, rows[own], entries.data[own])
        return blocks


def _places(members: Indices, count: int) -> Indices:
    """Give the place of each of `count` numbers in the flattened `members`, or else -1."""
    places = np.full(count, -1)
    places[members.ravel()] = np.arange(members.size)
    return places


def _nonzero(block: Floats, rows: Indices, columns: Indices) -> _Entries:
    """Give the entries of a block that has these rows and columns of a larger matrix."""
    row, column = np.nonzero(abs(block) > ROUNDING_NOISE)
    return block[row, column], rows[row], columns[column]


def _assembled(parts: Sequence[_Entries], height: int, width: int) -> sparse.csr_array:
    none = np.empty(0), np.empty(0, np.intp), np.empty(0, np.intp)
    values, *cells = map(np.concatenate, zip(none, *parts, strict=True))
    return sparse.csr_array((values, tuple(cells)), (height, width))


def _last_rows(matrix: sparse.sparray, count: int, height: int) -> sparse.csr_array:
    """Give a matrix of this height that is empty but for the last `count` rows of another."""
    entries = matrix.tocoo()
    from_end = matrix.shape[0] - entries.row
    kept = from_end <= count
    part = entries.data[kept], height - from_end[kept], entries.col[kept]
    return _assembled([part], height, matrix.shape[1])

"""A linear program as sparse arrays, and a builder that adds to it family by family."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from agents.market.arrays import Floats, Indices, Mask


@dataclass(eq=False)
class LinearProgram:
    """Minimise cost @ x, with lower <= x <= upper and row_lower <= matrix @ x <= row_upper."""

    matrix: sparse.csr_array
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats

    def append_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> Indices:
        """Add the constraints lower <= rows @ x <= upper to the program, and give their indices."""
        added = len(self.row_lower) + np.arange(len(lower))
        self.matrix = sparse.vstack([self.matrix, rows], format="csr")
        self.row_lower = np.concatenate([self.row_lower, lower])
        self.row_upper = np.concatenate([self.row_upper, upper])
        vars(self).pop("equations", None)
        return added

    def with_slack(self, penalties: Floats) -> "LinearProgram":
        """Give a copy in which the first rows may be broken, each at its penalty per unit.

        The new columns are what is added to each of those rows, and then what is taken from each.
        """
        slack = sparse.eye_array(len(self.row_lower), len(penalties))
        return LinearProgram(
            sparse.hstack([self.matrix, slack, -slack], "csr"),
            np.concatenate([self.cost, penalties, penalties]),
            np.append(self.lower, np.zeros(2 * len(penalties))),
            np.append(self.upper, np.full(2 * len(penalties), np.inf)),
            self.row_lower.copy(),
            self.row_upper.copy(),
        )

    @cached_property
    def equations(self) -> "Equations":
        """The rows in standard form, with a slack variable for each."""
        return Equations(self.matrix)

    def slacks(self, x: Floats) -> tuple[Floats, Floats]:
        """Give the distances of `x` to the lower and to the upper bounds, by column then by row."""
        values = np.concatenate([x, self.matrix @ x])
        below = values - np.concatenate([self.lower, self.row_lower])
        return below, np.concatenate([self.upper, self.row_upper]) - values

    def reduced_costs(self, duals: Floats) -> Floats:
        """Give the reduced costs at these duals, for the columns and then the rows' slacks."""
        reduced = -(self.equations.transposed @ duals)
        reduced[: len(self.cost)] += self.cost
        return reduced


class Equations:
    """A program's rows as matrix @ x - slack = 0. The variables are x and then the slacks."""

    def __init__(self, rows: sparse.csr_array) -> None:
        (height, width), columns = rows.shape, rows.tocsc()
        columns.sum_duplicates()
        slacks = np.arange(height, dtype=columns.indices.dtype)
        starts = np.append(columns.indptr, columns.nnz + 1 + slacks)
        entries = np.append(columns.data, -np.ones(height)), np.append(columns.indices, slacks)
        self.matrix = sparse.csc_array((*entries, starts), (height, width + height))
        self.transposed = self.matrix.T

    def factorise(self, basic: Indices) -> SuperLU:
        """Give the LU factors of the columns of these variables."""
        columns = sparse.csc_array(column_entries(self.matrix, basic), (len(basic), len(basic)))
        columns.has_canonical_format = True
        # A basis is too sparse to gain from SuperLU's dense blocks.
        return splu(columns, relax=1, panel_size=1)


def column_entries(matrix: sparse.csc_array, columns: Indices) -> tuple[Floats, Indices, Indices]:
    """Give the three arrays of matrix[:, columns], without the checks that make SciPy's slow."""
    first, starts = matrix.indptr[columns], np.zeros(len(columns) + 1, matrix.indptr.dtype)
    counts = matrix.indptr[columns + 1] - first
    np.cumsum(counts, out=starts[1:])
    entries = np.repeat(first - starts[:-1], counts) + np.arange(starts[-1])
    return matrix.data[entries], matrix.indices[entries], starts


class Vertex(NamedTuple):
    """An optimal basic solution."""

    x: Floats
    duals: Floats  # by row: the rise in cost for each unit that its bounds rise
    basic: Mask  # by column, then by row


class MilpResult(NamedTuple):
    """What one branch-and-bound run found and proved."""

    point: Floats | None  # the best found, if any
    bound: float  # no point costs less: inf if there is none, and -inf if nothing is known
    finished: bool  # False if the solver stopped early


class ProgramBuilder:
    """Builds a linear program from families of columns and rows.

    A family has one member for each item and period, and is known by its (items, periods) array of
    indices.
    """

    def __init__(self, periods: int) -> None:
        self.periods = periods
        self.row_labels: list[str] = []
        """What each run of `periods` rows stands for."""
        self._column_bounds = [np.empty((2, 0))]
        self._row_bounds = [np.empty((2, 0))]
        self._terms = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
        self.width = self.height = 0

    def add_columns(self, count: int, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf) -> Indices:
        """Add `count` bounded variables in each period, and give their indices."""
        columns = self._extend(self._column_bounds, self.width, count, lower, upper)
        self.width += columns.size
        return columns

    def add_rows(
        self, labels: Sequence[str], lower: ArrayLike = 0.0, upper: ArrayLike = 0.0
    ) -> Indices:
        """Add a constraint for each label and period, by default = 0, and give their indices."""
        rows = self._extend(self._row_bounds, self.height, len(labels), lower, upper)
        self.height += rows.size
        self.row_labels += labels
        return rows

    def add_terms(self, rows: Indices, columns: Indices, coefficients: ArrayLike = 1.0) -> None:
        """Add coefficient x column to each row. The three arguments broadcast together."""
        row, column, coefficient = np.broadcast_arrays(rows, columns, coefficients)
        self._terms.append((row.ravel(), column.ravel(), coefficient.ravel()))

    def add_matrix(self, rows: Indices, columns: Indices, matrix: sparse.sparray) -> None:
        """Add matrix @ columns to the rows. Both arrays of indices are flattened first."""
        entries = sparse.coo_array(matrix)
        self.add_terms(rows.ravel()[entries.row], columns.ravel()[entries.col], entries.data)

    def build(self) -> LinearProgram:
        """Give the program, with all its costs at zero."""
        rows, columns, coefficients = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = sparse.csr_array((coefficients, (rows, columns)), (self.height, self.width))
        matrix.eliminate_zeros()
        lower, upper = np.hstack(self._column_bounds)
        row_lower, row_upper = np.hstack(self._row_bounds)
        return LinearProgram(matrix, np.zeros(self.width), lower, upper, row_lower, row_upper)

    def _extend(
        self, bounds: list[Floats], first: int, count: int, lower: ArrayLike, upper: ArrayLike
    ) -> Indices:
        shape = (count, self.periods)
        bounds.append(np.array([np.broadcast_to(b, shape).ravel() for b in (lower, upper)], float))
        return first + np.arange(count * self.periods).reshape(shape)

"""A set of equally good solutions, spanned by a few directions from one of them."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from agents.iso.ties.polyhedron import NOISE, Polyhedron, nearest_step
from agents.market.arrays import Floats, Indices

Matrix: TypeAlias = Floats | sparse.csr_array
"""Dense while small, where SciPy's overhead would outweigh the arithmetic."""


class Block(NamedTuple):
    """Some directions that share no figure and no limit with the rest."""

    directions: Indices
    figures: Indices
    moves: Floats
    within: Polyhedron


class OptimalFace(NamedTuple):
    """The figures start + moves @ t, over the steps t with low <= limits @ t <= high."""

    start: Floats
    moves: Matrix
    limits: Matrix
    low: Floats
    high: Floats

    def nearest_step(self, gain: Floats | None = None) -> Floats:
        """Among the steps of greatest gain @ t, one that gives the figures their least norm."""
        step = np.zeros(self.moves.shape[1])
        for directions, figures, moves, within in self.blocks():
            part_gain = None if gain is None else gain[directions]
            step[directions] = nearest_step(self.start[figures], moves, within, part_gain)
        return step

    def ranges(self) -> tuple[Floats, Floats]:
        """The lowest and the highest value of each figure."""
        lowest, highest = self.start.copy(), self.start.copy()
        for _, figures, moves, within in self.blocks():
            for figure, move in zip(figures, moves, strict=True):
                lowest[figure] += within.lowest(move)
                highest[figure] -= within.lowest(-move)
        return lowest, highest

    def blocks(self) -> Iterator[Block]:
        """The independent parts that move some figure."""
        limiting = np.isfinite(self.low) | np.isfinite(self.high)
        if isinstance(self.moves, np.ndarray):
            figures = np.nonzero(self.moves.any(axis=1))[0]
            rows = (self.limits.any(axis=1) & limiting).nonzero()[0]
            if len(figures):
                within = Polyhedron(self.limits[rows], self.low[rows], self.high[rows])
                yield Block(np.arange(self.moves.shape[1]), figures, self.moves[figures], within)
            return
        rows = np.flatnonzero(limiting)
        low, high = self.low[rows], self.high[rows]
        stacked = sparse.vstack([self.moves, self.limits[rows]], format="csr")
        for touched, directions, block in _blocks(stacked, len(self.start)):
            count = np.searchsorted(touched, len(self.start))
            limits = touched[count:] - len(self.start)
            within = Polyhedron(block[count:], low[limits], high[limits])
            yield Block(directions, touched[:count], block[:count], within)


def tidy(matrix: Matrix) -> Matrix:
    """Drop the rounding error, which would join parts that are independent."""
    if isinstance(matrix, np.ndarray):
        matrix[abs(matrix) < NOISE] = 0.0
        return matrix
    matrix = sparse.csr_array(matrix)
    tidy(matrix.data)
    matrix.eliminate_zeros()
    return matrix


def _blocks(matrix: sparse.csr_array, first_rows: int) -> Iterator[tuple[Indices, Indices, Floats]]:
    """The rows, columns and entries of each diagonal block that has one of the first rows."""
    entries = matrix.tocoo()
    height, width = matrix.shape
    edges = (entries.data, (entries.row + width, entries.col))
    _, labels = connected_components(sparse.coo_array(edges, (height + width,) * 2), directed=False)
    block_of = labels[entries.col]
    order = np.argsort(block_of, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(block_of[order])) + 1):
        if not len(members) or entries.row[members[0]] >= first_rows:
            continue
        rows, row_places = np.unique(entries.row[members], return_inverse=True)
        columns, column_places = np.unique(entries.col[members], return_inverse=True)
        block = np.zeros((len(rows), len(columns)))
        block[row_places, column_places] = entries.data[members]
        yield rows, columns, block

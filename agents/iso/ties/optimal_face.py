"""The optimal face of a linear program, spanned by a few directions from an optimal vertex."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from agents.iso.ties.polyhedron import NOISE, Polyhedron, nearest_step
from agents.market.arrays import Floats, Indices

Matrix: TypeAlias = Floats | sparse.csr_array
"""Dense while small, where SciPy's overhead would outweigh the arithmetic."""


class FaceBlock(NamedTuple):
    """Some directions that share no output and no constraint with the rest of a face."""

    directions: Indices
    outputs: Indices
    matrix: Floats
    region: Polyhedron


class OptimalFace(NamedTuple):
    """The outputs offset + matrix @ t, over the steps t with low <= constraints @ t <= high.

    The outputs are the prices, or the weighted quantities, among which a tie rule chooses.
    """

    offset: Floats
    matrix: Matrix
    constraints: Matrix
    low: Floats
    high: Floats

    def nearest_step(self, gain: Floats | None = None) -> Floats:
        """Give a step t that minimises the outputs' norm, among those that maximise gain @ t."""
        step = np.zeros(self.matrix.shape[1])
        for directions, outputs, matrix, region in self.blocks():
            part_gain = None if gain is None else gain[directions]
            step[directions] = nearest_step(self.offset[outputs], matrix, region, part_gain)
        return step

    def ranges(self) -> tuple[Floats, Floats]:
        """Give the lowest and the highest value of each output."""
        lowest, highest = self.offset.copy(), self.offset.copy()
        for _, outputs, matrix, region in self.blocks():
            for output, coefficients in zip(outputs, matrix, strict=True):
                lowest[output] += region.minimum(coefficients)
                highest[output] -= region.minimum(-coefficients)
        return lowest, highest

    def blocks(self) -> Iterator[FaceBlock]:
        """Give the independent blocks that change some output. A dense face is a single block."""
        finite = np.isfinite(self.low) | np.isfinite(self.high)
        if isinstance(self.matrix, np.ndarray):
            outputs = np.nonzero(self.matrix.any(axis=1))[0]
            rows = (self.constraints.any(axis=1) & finite).nonzero()[0]
            if len(outputs):
                region = Polyhedron(self.constraints[rows], self.low[rows], self.high[rows])
                directions = np.arange(self.matrix.shape[1])
                yield FaceBlock(directions, outputs, self.matrix[outputs], region)
            return
        rows = np.flatnonzero(finite)
        low, high = self.low[rows], self.high[rows]
        stacked = sparse.vstack([self.matrix, self.constraints[rows]], format="csr")
        for touched, directions, block in _blocks(stacked, len(self.offset)):
            count = np.searchsorted(touched, len(self.offset))
            bounded = touched[count:] - len(self.offset)
            region = Polyhedron(block[count:], low[bounded], high[bounded])
            yield FaceBlock(directions, touched[:count], block[:count], region)


def drop_noise(matrix: Matrix) -> Matrix:
    """Give the matrix with its rounding errors zeroed, as they would join independent blocks."""
    if isinstance(matrix, np.ndarray):
        matrix[abs(matrix) < NOISE] = 0.0
        return matrix
    matrix = sparse.csr_array(matrix)
    drop_noise(matrix.data)
    matrix.eliminate_zeros()
    return matrix


def _blocks(matrix: sparse.csr_array, outputs: int) -> Iterator[tuple[Indices, Indices, Floats]]:
    """Give the rows, columns and entries of each block that touches the first `outputs` rows."""
    used = np.flatnonzero(np.diff(matrix.indptr))
    matrix, width = matrix[used], matrix.shape[1]
    firsts, size = matrix.indices[matrix.indptr[:-1]], width + len(used)
    # The graph has a node for each column, and then one for each row.
    edges = matrix.data, matrix.indices, np.append(np.zeros(width, int), matrix.indptr)
    labels = connected_components(sparse.csr_array(edges, (size, size)), directed=False)[1][:width]
    order = np.argsort(labels[firsts], kind="stable")
    matrix, used, row_labels = matrix[order], used[order], labels[firsts[order]]
    place = np.zeros(width, np.intp)
    for start, end in pairwise([*np.unique(row_labels, return_index=True)[1], len(used)]):
        if used[start] < outputs:
            columns = np.flatnonzero(labels == row_labels[start])
            place[columns] = np.arange(len(columns))
            starts, block = matrix.indptr[start : end + 1], np.zeros((end - start, len(columns)))
            entries, rows = slice(starts[0], starts[-1]), np.arange(end - start)
            cells = np.repeat(rows, np.diff(starts)), place[matrix.indices[entries]]
            block[cells] = matrix.data[entries]
            yield used[start:end], columns, block

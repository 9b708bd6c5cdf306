"""Load that moves in circles, which a subsidy above the cost of shifting pays for."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from agents.iso.linear_program import LinearProgram
from agents.iso.settlement.settle import Settlement
from agents.iso.solvers.highs import HighsSolver
from agents.market.arrays import Floats
from agents.market.offer_index import OfferIndex

_DECIMALS = 9  # Rounding keeps a round's figure from depending on the rounds measured with it.


def circular_shifts(offer_index: OfferIndex, settlements: Sequence[Settlement]) -> Floats:
    """Give each round's most MWh of shifts that could be cancelled with no site's load changed.

    The shifts of all the rounds are the arcs of one graph, whose nodes are a site in a period of a
    round. One linear program finds its largest circulation.
    """
    cells, origin, destination = offer_index.shift_arcs
    shifted = np.array([each.clearing.accepted.take(cells) for each in settlements])
    negative = np.array([each.book.price.take(cells) < 0 for each in settlements])
    used = shifted > 0  # A solver may give -1e-9 for zero.
    # Only a negative offer makes a circle worth accepting.
    rounds, arcs = np.nonzero(used & (used & negative).any(axis=1, keepdims=True))
    if len(arcs):
        size = offer_index.work.shape[0]
        ends, nodes = np.stack([origin[arcs], destination[arcs]]) + rounds * size, len(used) * size
        graph = sparse.csr_array((np.ones(len(arcs)), tuple(ends)), (nodes, nodes))
        component = connected_components(graph, connection="strong")[1]
        in_circle = component[ends[0]] == component[ends[1]]
        rounds, arcs, ends = rounds[in_circle], arcs[in_circle], ends[:, in_circle]
    if not len(arcs):
        return np.zeros(len(settlements))
    ones, rows = np.ones(len(arcs)), np.unique(ends.ravel(), return_inverse=True)[1]
    work = sparse.csr_array((np.append(-ones, ones), (rows, np.tile(np.arange(len(arcs)), 2))))
    unchanged = np.zeros(work.shape[0])
    circulation = LinearProgram(work, -ones, 0 * ones, shifted[rounds, arcs], unchanged, unchanged)
    cancelled = np.bincount(rounds, HighsSolver(circulation).solve().x, len(used)).astype(float)
    return (offer_index.hours * cancelled).round(_DECIMALS)

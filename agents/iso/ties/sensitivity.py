"""How a sum over the dispatch, such as its emissions, answers a further MW of load at each node.

One solve with the optimal basis gives the answer at every node, unless there are ties. If a basic
variable sits on a bound, more load may push it past that bound. Dual simplex pivots then lead to a
basis that stays feasible, and each pivot serves all the nodes that need it. If offers tie and their
rates differ, rule 2 decides how they share the further load.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from agents.iso.errors import MarketError
from agents.iso.linear_program import LinearProgram, Vertex
from agents.iso.ties.rules import Optimum
from agents.iso.ties.sharing import ProRataRule, SharedLoad
from agents.market.arrays import Floats, Indices

_NEGLIGIBLE = 1e-8
_SAME_RATE = 1e-6
_MOST_PIVOTS_PER_ROW = 50


def marginal_rates(
    lp: LinearProgram,
    vertex: Vertex,
    pricing: sparse.csr_array,
    rates: Floats,
    rule: ProRataRule | None,
) -> Floats:
    """Give the rise in rates @ x for a further MW of load at each node.

    Row n of `pricing` is how load at node n moves the bounds of the program's rows. A node that can
    take no further load gets 0. Without a `rule`, the basis decides among tied offers.
    """
    found = np.zeros(pricing.shape[0])
    rates = np.append(rates, np.zeros(len(lp.row_lower)))
    for optimum, nodes in _feasible_bases(lp, vertex, pricing):
        loads, duals = pricing[nodes], optimum.factors.solve(rates[optimum.basic], "T")
        found[nodes] = loads @ duals
        if rule is not None:
            reduced_rates = rates - lp.equations.transposed @ duals
            for tied, positions in _ties_that_matter(optimum, reduced_rates):
                steps = _steps(optimum, loads, positions)
                if len(touched := np.flatnonzero(abs(steps).sum(axis=1) > _NEGLIGIBLE)):
                    rounded = steps[touched].toarray().round(10)
                    distinct, which = np.unique(rounded, axis=0, return_inverse=True)
                    shared = SharedLoad(optimum, tied, positions, rule)
                    found[nodes[touched]] += shared.responses(distinct, rates)[which.ravel()]
    return found


def _feasible_bases(
    lp: LinearProgram, vertex: Vertex, pricing: sparse.csr_array
) -> Iterator[tuple[Optimum, Indices]]:
    """Yield optimal bases, each with the nodes at which it stays feasible under further load."""
    pending = [(vertex, np.arange(pricing.shape[0]), 0)]
    while pending:
        vertex, nodes, pivots = pending.pop()
        if pivots > _MOST_PIVOTS_PER_ROW * len(lp.row_lower):
            raise MarketError("The pivots for the marginal emissions did not converge.")
        optimum = Optimum(lp, vertex)
        feasible = np.ones(len(nodes), bool)
        for (position, falls), blocked in _blocked_nodes(optimum, pricing[nodes]).items():
            feasible[blocked] = False
            if pivoted := _pivot(optimum, position, falls):
                pending.append((pivoted, nodes[blocked], pivots + 1))
        if feasible.any():
            yield optimum, nodes[feasible]


def _steps(optimum: Optimum, loads: sparse.csr_array, positions: Indices) -> sparse.csr_array:
    """Give how far the basic variables at these positions move, as (loads, positions)."""
    return sparse.csr_array(-(loads @ optimum.dual_directions(positions)))


def _blocked_nodes(optimum: Optimum, loads: sparse.csr_array) -> dict[tuple[int, bool], list[int]]:
    """Group the loads that push a basic variable past its bound, by the first such variable.

    Each key is that variable's position, and whether it falls.
    """
    groups: dict[tuple[int, bool], list[int]] = defaultdict(list)
    positions = optimum.degenerate_positions()
    if not len(positions):
        return groups
    steps = _steps(optimum, loads, positions).sorted_indices().tocoo()
    variables = optimum.basic[positions[steps.col]]
    falls = (steps.data < -_NEGLIGIBLE) & optimum.at_lower[variables]
    rises = (steps.data > _NEGLIGIBLE) & optimum.at_upper[variables]
    entries = np.flatnonzero(falls | rises)
    for entry in entries[np.unique(steps.row[entries], return_index=True)[1]]:
        groups[positions[steps.col[entry]], falls[entry]].append(steps.row[entry])
    return groups


def _pivot(optimum: Optimum, position: int, falls: bool) -> Vertex | None:
    """Replace a basic variable by the cheapest one that can hold it at its bound, if any can.

    The first variable leaves and the first enters, which is Bland's rule against cycling.
    """
    inverse_row = optimum.factors.solve(np.eye(1, len(optimum.basic), position)[0], "T")
    tableau_row = optimum.equations.transposed @ inverse_row
    relief = -tableau_row if falls else tableau_row  # for each unit that a variable rises
    can_help = np.where(relief > 0, ~optimum.at_upper, ~optimum.at_lower) & ~optimum.vertex.basic
    candidates = np.flatnonzero(can_help & (abs(relief) > _NEGLIGIBLE))
    if not len(candidates):
        return None
    cost = np.maximum(optimum.reduced_cost[candidates] / relief[candidates], 0.0)
    entering = candidates[np.argmax(cost <= cost.min() + _NEGLIGIBLE)]
    x, duals, basic = optimum.vertex
    basic = basic.copy()
    basic[optimum.basic[position]], basic[entering] = False, True
    shift = optimum.reduced_cost[entering] / tableau_row[entering]
    return Vertex(x, duals + shift * inverse_row, basic)


def _ties_that_matter(optimum: Optimum, reduced_rates: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Yield each independent set of tied variables that can change the sum.

    With it come the positions of the basic variables that follow them.
    """
    tied = optimum.tied()
    matters = abs(reduced_rates[tied]) > _SAME_RATE
    if not matters.any():
        return
    following = abs(sparse.csr_array(optimum.primal_directions(tied))[: -len(tied)])
    _, labels = connected_components(following.T @ following, directed=False)
    for label in np.unique(labels[matters]):
        positions = np.flatnonzero(following @ (labels == label))
        if len(positions):
            yield tied[labels == label], positions

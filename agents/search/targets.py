"""Chooses the offers and periods that one move of the local search changes together."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agents.learning.draws import Draws
from agents.market.arrays import Floats, Indices, Mask
from agents.market.offers import Offer

Cell = tuple[int, int]
"""An offer's row and a period."""
Node = tuple[str, int]
"""A bus and a period."""
Signs = dict[Cell, float]
"""The cells of a move, each with the direction in which it moves."""

_SAME_NODE = 0.6  # the chance that the two offers of a pair share a node
_LONGEST_PATH = 4  # offers


class Target(NamedTuple):
    """The rows and periods that a move changes. A sign of -1 moves a cell against the others."""

    cells: tuple[Indices, Indices]
    signs: Floats


class _Graph(NamedTuple):
    """How the cells meet at the nodes of the network."""

    nodes: dict[Cell, list[Node]]
    at_node: dict[Node, Signs]
    in_period: dict[int, Signs]


class Targets:
    """Draws the target of a move. A scope is a method that widens one cell to a set of cells.

    The scopes that follow the network take in only the cells that are `movable`.
    """

    unsaved_attributes = ("_graph",)

    def __init__(self, offers: Sequence[Offer], movable: Mask, draws: Draws) -> None:
        self._offers, self._movable, self._draws = offers, movable, draws
        self._rows, self._periods = map(range, movable.shape)

    @cached_property
    def _graph(self) -> _Graph:
        graph = _Graph(defaultdict(list), defaultdict(dict), defaultdict(dict))
        for row, period in np.argwhere(self._movable).tolist():
            cell = row, period
            for effect in self._offers[row].effects:
                node, sign = (effect.bus, period + effect.delay), math.copysign(1, effect.injection)
                graph.nodes[cell].append(node)
                graph.at_node[node][cell] = sign
                graph.in_period[node[1]][cell] = graph.in_period[node[1]].get(cell, 0.0) + sign
        return graph

    def draw(self, scope: "Scope", allowed: Mask) -> Target | None:
        """Give the allowed cells in the scope of a random allowed cell, or None if none is."""
        places = np.flatnonzero(allowed)
        if not len(places):
            return None
        signs = scope(self, divmod(int(self._draws.one_of(places)), len(self._periods)))
        rows, periods = np.array(list(signs)).T
        kept = allowed[rows, periods]
        return Target((rows[kept], periods[kept]), np.array(list(signs.values()))[kept])

    def one(self, cell: Cell) -> Signs:
        """Select the cell alone."""
        return {cell: 1.0}

    def period(self, cell: Cell) -> Signs:
        """Select every offer in the cell's period."""
        return {(row, cell[1]): 1.0 for row in self._rows}

    def offer(self, cell: Cell) -> Signs:
        """Select the cell's offer in every period."""
        return {(cell[0], period): 1.0 for period in self._periods}

    def everything(self, cell: Cell) -> Signs:
        """Select every offer in every period."""
        return {(row, period): 1.0 for row in self._rows for period in self._periods}

    def node(self, cell: Cell) -> Signs:
        """Select every cell that changes the agent's net injection at one of this cell's nodes."""
        return self._graph.at_node[self._draws.one_of(self._graph.nodes[cell])]

    def net_of_period(self, cell: Cell) -> Signs:
        """Select the cell, and all that change the net injection over all buses in one period."""
        signs = self._graph.in_period[self._draws.one_of(self._graph.nodes[cell])[1]]
        return {cell: 1.0} | {other: sign for other, sign in signs.items() if sign}

    def pair(self, cell: Cell) -> Signs:
        """Select the cell and one more, at the same node or in the same or an adjacent period."""
        draws = self._draws
        nearby = self._graph.in_period.get(cell[1] + draws.index(3) - 1)
        others = nearby if nearby and draws.uniform() > _SAME_NODE else self.node(cell)
        return {cell: 1.0, draws.one_of(list(others)): draws.one_of((1.0, -1.0))}

    def path(self, cell: Cell) -> Signs:
        """Select a chain of offers that leaves the net injection unchanged where two meet."""
        draws, signs = self._draws, {cell: 1.0}
        node = draws.one_of(self._graph.nodes[cell])
        for _ in range(1 + draws.index(_LONGEST_PATH - 1)):
            meeting = self._graph.at_node[node]
            if not (others := [other for other in meeting if other not in signs]):
                break
            arriving, cell = meeting[cell] * signs[cell], draws.one_of(others)
            signs[cell] = -arriving * meeting[cell]
            node = next((end for end in self._graph.nodes[cell] if end != node), node)
        return signs


Scope = Callable[[Targets, Cell], Signs]

BASIC_SCOPES: tuple[Scope, ...] = Targets.one, Targets.period, Targets.offer, Targets.everything
SCOPES = (*BASIC_SCOPES, Targets.node, Targets.net_of_period, Targets.pair, Targets.path)

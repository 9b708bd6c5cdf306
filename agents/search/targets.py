"""Which offers a move changes together."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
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

_SAME_NODE = 0.6  # the chance that the two offers of a pair meet
_LONGEST_PATH = 4  # offers


class Target(NamedTuple):
    """Some offers in some periods. A sign of -1 moves one against the others."""

    cells: tuple[Indices, Indices]
    signs: Floats


class Targets:
    """Each scope widens one cell to a set of them. Only cells in `movable` are tied to nodes."""

    def __init__(self, offers: Sequence[Offer], movable: Mask, draws: Draws) -> None:
        self._draws = draws
        self._rows, self._periods = map(range, movable.shape)
        self._nodes: dict[Cell, list[Node]] = defaultdict(list)
        self._at_node: dict[Node, Signs] = defaultdict(dict)
        self._in_period: dict[int, Signs] = defaultdict(dict)
        for row, period in np.argwhere(movable).tolist():
            cell = row, period
            for effect in offers[row].effects:
                node, sign = (effect.bus, period + effect.delay), math.copysign(1, effect.injection)
                self._nodes[cell].append(node)
                self._at_node[node][cell] = sign
                self._in_period[node[1]][cell] = self._in_period[node[1]].get(cell, 0.0) + sign

    def draw(self, scope: "Scope", allowed: Mask) -> Target | None:
        """The scope around a random allowed cell, less the cells that are not allowed."""
        places = np.flatnonzero(allowed)
        if not len(places):
            return None
        signs = scope(self, divmod(int(self._draws.one_of(places)), len(self._periods)))
        rows, periods = np.array(list(signs)).T
        kept = allowed[rows, periods]
        return Target((rows[kept], periods[kept]), np.array(list(signs.values()))[kept])

    def one(self, cell: Cell) -> Signs:
        return {cell: 1.0}

    def period(self, cell: Cell) -> Signs:
        return {(row, cell[1]): 1.0 for row in self._rows}

    def offer(self, cell: Cell) -> Signs:
        return {(cell[0], period): 1.0 for period in self._periods}

    def everything(self, cell: Cell) -> Signs:
        return {(row, period): 1.0 for row in self._rows for period in self._periods}

    def node(self, cell: Cell) -> Signs:
        """All that raises or lowers the agent's net injection at one bus in one period."""
        return self._at_node[self._draws.one_of(self._nodes[cell])]

    def net_of_period(self, cell: Cell) -> Signs:
        """All that raises or lowers its net injection in one period, over all buses."""
        signs = self._in_period[self._draws.one_of(self._nodes[cell])[1]]
        return {cell: 1.0} | {other: sign for other, sign in signs.items() if sign}

    def pair(self, cell: Cell) -> Signs:
        """One more offer, at the same node or in a period nearby."""
        draws = self._draws
        nearby = self._in_period.get(cell[1] + draws.index(3) - 1)
        others = nearby if nearby and draws.uniform() > _SAME_NODE else self.node(cell)
        return {cell: 1.0, draws.one_of(list(others)): draws.one_of((1.0, -1.0))}

    def path(self, cell: Cell) -> Signs:
        """A chain of offers that leaves the net injection unchanged where two of them meet."""
        draws, signs = self._draws, {cell: 1.0}
        node = draws.one_of(self._nodes[cell])
        for _ in range(1 + draws.index(_LONGEST_PATH - 1)):
            meeting = self._at_node[node]
            if not (others := [other for other in meeting if other not in signs]):
                break
            arriving, cell = meeting[cell] * signs[cell], draws.one_of(others)
            signs[cell] = -arriving * meeting[cell]
            node = next((end for end in self._nodes[cell] if end != node), node)
        return signs


Scope = Callable[[Targets, Cell], Signs]

PLAIN_SCOPES: tuple[Scope, ...] = Targets.one, Targets.period, Targets.offer, Targets.everything
SCOPES = (*PLAIN_SCOPES, Targets.node, Targets.net_of_period, Targets.pair, Targets.path)

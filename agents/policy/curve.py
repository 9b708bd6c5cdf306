"""What is known of profit along a control, in one block of one day, and where to probe next."""

import math
from bisect import insort
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agents.learning.draws import Draws
from agents.market.arrays import Floats
from agents.policy.axis import Axis
from agents.search.space import ADDER

GRID = np.linspace(0.0, 1.0, 401)
"""The positions at which a curve is tabulated."""
STEP = float(GRID[1])
_SAME = 1e-6
_MOST_PROBES = 60
_GUIDED, _NEAR = 0.7, 3 * STEP  # the chance of probing a fitted value that has no probe this near
_AT_AN_END = 0.1  # the chance that a random probe is at an end of the range
_BELOW_COST, _ADDERS = 0.25, (0.05, 10.0)  # the chance and the sizes, in price levels, of adders
_IN_A_JUMP = 0.3  # the share of a jump in profit that is counted on halfway between two probes


class Probe(NamedTuple):
    """The result of one position of a control."""

    position: float
    profit: float
    accepted: float  # MWh
    margin: float  # per MWh: the highest price or price gap that its offers faced, less their cost
    edge: float  # the position at which its price would equal that margin, or NaN for a quantity


class ProfitCurve:
    """The probes of one block of one day, in order of position."""

    def __init__(self) -> None:
        self.probes: list[Probe] = []

    def add(self, probe: Probe) -> None:
        """Keep a probe, unless the curve is full. It replaces any at the same position."""
        self.probes = [old for old in self.probes if abs(old.position - probe.position) > _SAME]
        if len(self.probes) < _MOST_PROBES:
            insort(self.probes, probe)

    def tabulate(self) -> Floats:
        """Give the profit at each position of `GRID`, or NaN beyond the outermost probes."""
        knots = [self.probes[0][:2]]
        for left, right in pairwise(self.probes):
            if _jumps(left, right):
                low, high = sorted((left.profit, right.profit))
                middle = (left.position + right.position) / 2
                knots.append((middle, low + _IN_A_JUMP * (high - low)))
            knots.append(right[:2])
        positions, profits = zip(*knots, strict=True)
        known = (positions[0] - STEP < GRID) & (positions[-1] + STEP > GRID)
        return np.where(known, np.interp(GRID, positions, profits), np.nan)

    def next_position(self, axis: Axis, fitted: float, draws: Draws) -> float:
        """Probe the fitted position, or a gap that may hide a better profit, or at random."""
        untried = all(abs(probe.position - fitted) > _NEAR for probe in self.probes)
        if not math.isnan(fitted) and untried and draws.uniform() < _GUIDED:
            return min(max(fitted + _NEAR * (2 * draws.uniform() - 1), 0.0), 1.0)
        gap = self._most_promising_gap()
        if gap is None or draws.uniform() < 1 / len(self.probes):
            return self._random_position(axis, draws)
        left, right = gap
        if left.position + STEP < right.edge - STEP < right.position - STEP / 2:
            return right.edge - STEP
        return left.position + (0.35 + 0.3 * draws.uniform()) * (right.position - left.position)

    def _most_promising_gap(self) -> tuple[Probe, Probe] | None:
        """Prices fall as more is sold, so a price taker's profit bounds what a gap can hold."""
        best, found = max((probe.profit for probe in self.probes), default=0.0), None
        for left, right in pairwise(self.probes):
            if right.position - left.position > 2 * STEP and _jumps(left, right):
                more = right.accepted - left.accepted
                bound = max(left.profit + more * left.margin, right.profit - more * right.margin)
                if bound > best:
                    best, found = bound, (left, right)
        return found

    def _random_position(self, axis: Axis, draws: Draws) -> float:
        """Draw a position, and draw again a few times if profit is known to be flat there."""
        flat = [
            (left.position, right.position)
            for left, right in pairwise(self.probes)
            if left[1:3] == right[1:3]
        ]
        for _ in range(4):
            position = draws.uniform()
            if draws.uniform() < _AT_AN_END:
                position = float(position < 0.5)
            elif axis.layer == ADDER:
                size = axis.price_level * _ADDERS[0] * (_ADDERS[1] / _ADDERS[0]) ** draws.uniform()
                adder = -size if draws.uniform() < _BELOW_COST else size
                if axis.low < adder < axis.high:
                    position = float(axis.position(np.array(adder)))
            if not any(low <= position <= high for low, high in flat):
                break
        return position


def _jumps(left: Probe, right: Probe) -> bool:
    """Say whether both quantity and price differ. If only one does, profit is linear between."""
    return abs(left.accepted - right.accepted) > _SAME and abs(left.margin - right.margin) > _SAME

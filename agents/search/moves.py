"""The random changes that a search makes to an agent's offers.

A move is a step, such as a change of price, on a scope, such as a whole period. Profit is flat
until an offer's price crosses the price gap, or its quantity falls below what is accepted, so
several steps start from those two figures.
"""

import math
from itertools import product

import numpy as np

from agents.learning.draws import Draws
from agents.market.arrays import Floats, Mask
from agents.search.space import ADDER, DISCOUNT, SHARE, Observation, OfferSpace
from agents.search.targets import PLAIN_SCOPES, SCOPES, Target, Targets

_DECIMALS = 6
_NOTHING = 10.0**-_DECIMALS
_FAVOUR_LARGE = 1.5  # above 1, large steps are drawn more often than log-uniformly
_HOLD_OTHERS = 0.15  # the chance that a move holds all other offers at what was accepted
_MOST_DRAWS = 20
_MEMORY = 0.999  # what is kept of each kind's record, at each trial
_PRIOR_TRIALS = 20.0


class Moves:
    """Draws each kind of move in proportion to how often it has lately gained."""

    def __init__(
        self, space: OfferSpace, rng: np.random.Generator, start: Floats, first: Observation
    ) -> None:
        self._space, self._rng, self.draws = space, rng, Draws(rng)
        self._scale = first.price_level or float(abs(first.value).mean()) or 1.0
        space.set_price_level(self._scale, start)
        prices, shares, self._shades = space.free
        self._sells = prices | shares
        self._targets = Targets(space.offers, self._sells, self.draws)
        steps = [Moves._shift_price, Moves._price_near_gap] * bool(prices.any())
        steps += [Moves._shift_share, Moves._share_near_accepted] * bool(shares.any())
        steps += [Moves._force_quantity, Moves._force_all_or_none, Moves._to_truth] * bool(steps)
        shading = [Moves._shift_discount, Moves._bid_near_price, Moves._shade_less]
        shading *= 2 * bool(self._shades.any())  # twice, as they have half as many scopes
        self._kinds = [*product(steps, SCOPES, [False]), *product(shading, PLAIN_SCOPES, [True])]
        self._trials, self._wins = np.zeros((2, len(self._kinds)))

    def draw(
        self, point: Floats, seen: Observation, smallest: float, periods: Mask | bool = True
    ) -> tuple[int, Floats]:
        """The kind of a random move within these periods, and the point that it leads to.

        A step's size lies between `smallest` and 1, in units of capacity or of the price level.
        """
        overall = (self._wins.sum() + 1.0) / (self._trials.sum() + 10.0)
        rates = ((self._wins + _PRIOR_TRIALS * overall) / (self._trials + _PRIOR_TRIALS)).tolist()
        draws, available, moved = self.draws, (seen.unit > 0) & periods, point
        for _ in range(_MOST_DRAWS):
            step, scope, shades = self._kinds[kind := draws.weighted(rates)]
            allowed = available & (self._shades if shades else self._sells)
            if (target := self._targets.draw(scope, allowed)) is None:
                continue
            moved = point.copy()
            if not shades and periods is True and draws.uniform() < _HOLD_OTHERS:
                self._hold(moved, seen, allowed)
            size = smallest ** (draws.uniform() ** _FAVOUR_LARGE) * self._rng.standard_normal()
            step(self, moved, seen, target, size)
            moved = self._space.within(moved.round(_DECIMALS))
            if _bites(point, moved, seen):
                break
        return kind, moved

    def record(self, kind: int, gained: bool) -> None:
        self._trials *= _MEMORY
        self._wins *= _MEMORY
        self._trials[kind] += 1.0
        self._wins[kind] += gained

    def _hold(self, point: Floats, seen: Observation, cells: Mask) -> None:
        """Otherwise the market can undo a move by way of the agent's other offers."""
        point[SHARE][cells] = seen.used[cells]
        if self.draws.uniform() < 0.5:
            point[ADDER][cells] = np.minimum(point[ADDER], seen.margin - self._scale)[cells]

    def _shift_price(self, point: Floats, seen: Observation, target: Target, size: float) -> None:
        point[ADDER][target.cells] -= size * self._scale * target.signs

    def _price_near_gap(
        self, point: Floats, seen: Observation, target: Target, size: float
    ) -> None:
        point[ADDER][target.cells] = seen.margin[target.cells]
        self._shift_price(point, seen, target, size)
        if self.draws.uniform() < 0.5:
            point[SHARE][target.cells] = 1.0

    def _shift_share(self, point: Floats, seen: Observation, target: Target, size: float) -> None:
        """Every offer moves by the same MW."""
        unit = seen.unit[target.cells]
        point[SHARE][target.cells] += size * target.signs * unit[0] / unit

    def _share_near_accepted(
        self, point: Floats, seen: Observation, target: Target, size: float
    ) -> None:
        point[SHARE][target.cells] = seen.used[target.cells]
        self._shift_share(point, seen, target, size)

    def _force_quantity(
        self, point: Floats, seen: Observation, target: Target, size: float
    ) -> None:
        """A new quantity, at a price so low that the market is likely to take it all."""
        cells = target.cells
        self._share_near_accepted(point, seen, target, size)
        low = np.minimum(seen.margin[cells], 0.0) - 2.0 * self._scale * self.draws.uniform()
        low[point[SHARE][cells] <= 0.0] = np.inf
        point[ADDER][cells] = np.minimum(point[ADDER][cells], low)

    def _force_all_or_none(
        self, point: Floats, seen: Observation, target: Target, size: float
    ) -> None:
        self._force_quantity(point, seen, target, math.copysign(1e9, size))

    def _to_truth(self, point: Floats, seen: Observation, target: Target, size: float) -> None:
        point[ADDER][target.cells], point[SHARE][target.cells] = 0.0, 1.0

    def _shift_discount(
        self, point: Floats, seen: Observation, target: Target, size: float
    ) -> None:
        point[DISCOUNT][target.cells] += size

    def _shade_less(self, point: Floats, seen: Observation, target: Target, size: float) -> None:
        """Any share of the way back to the truth, since a long step may have passed over a peak."""
        point[DISCOUNT][target.cells] *= self.draws.uniform()

    def _bid_near_price(
        self, point: Floats, seen: Observation, target: Target, size: float
    ) -> None:
        value = seen.value[target.cells]
        shaded = seen.margin[target.cells] + size * self._scale
        point[DISCOUNT][target.cells] = shaded / np.where(value == 0.0, np.inf, value)


def _bites(point: Floats, moved: Floats, seen: Observation) -> bool:
    """Whether the market would have to answer the move with other quantities or prices."""
    if (point[DISCOUNT] != moved[DISCOUNT]).any():
        return True
    profit, room = seen.margin - moved[ADDER], moved[SHARE] - seen.used
    sets_price = abs(seen.margin - point[ADDER]) < 10 * _NOTHING
    answers = (room < -_NOTHING) | (sets_price & (point[ADDER] != moved[ADDER]))
    answers |= (profit > _NOTHING) & (room > _NOTHING)
    answers |= (profit < -_NOTHING) & (seen.used > _NOTHING)
    return bool((answers & (point != moved).any(axis=0)).any())

"""The random moves that a local search makes to an agent's offers.

A move applies an operator, such as a change of price, to a scope, such as a whole period. Profit is
flat until an offer's price crosses the price gap, or its quantity falls below what is accepted, so
several operators start from those two values.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from agents.learning.draws import Draws
from agents.market.arrays import Floats, Indices, Mask
from agents.search.space import ADDER, DISCOUNT, SHARE, Observation, OfferSpace
from agents.search.targets import BASIC_SCOPES, SCOPES, Targets

_DECIMALS = 6
_EPSILON = 10.0**-_DECIMALS
_FAVOUR_LARGE = 1.5  # above 1, large steps are drawn more often than log-uniformly
_FIX_OTHERS = 0.15  # the chance that a move fixes all other offers at what was accepted
_BOTH_MARKETS = 0.5  # the chance that a move is made in the other market too, if there are two
_MOST_DRAWS = 20  # attempts to draw a move that changes the clearing
_MEMORY = 0.999  # the share of each kind's counts of trials and wins that is kept at each trial
_PRIOR_TRIALS = 20.0  # the weight of the overall success rate in the estimate of each kind's


class _Move(NamedTuple):
    """The argument of an operator, which changes `point` in place at the target's `cells`."""

    point: Floats
    observed: Observation
    cells: tuple[Indices, Indices]
    signs: Floats
    size: float


class Moves:
    """Draws each kind of move in proportion to how often it has lately gained."""

    def __init__(
        self, space: OfferSpace, rng: np.random.Generator, start: Floats, first: Observation
    ) -> None:
        self._space, self._rng, self.draws = space, rng, Draws(rng)
        self._scale = first.price_level or float(abs(first.truthful_price).mean()) or 1.0
        space.set_price_level(self._scale, start)
        prices, shares, self._shades = space.free
        self._sells = prices | shares
        self._targets = Targets(space.offers, self._sells, self.draws)
        supply = [Moves._shift_price, Moves._price_near_gap] * bool(prices.any())
        supply += [Moves._shift_share, Moves._share_near_accepted] * bool(shares.any())
        supply += [Moves._force_quantity, Moves._force_all_or_none, Moves._to_truth] * bool(supply)
        demand = [Moves._shift_discount, Moves._bid_near_price, Moves._shade_less]
        demand *= 2 * bool(self._shades.any())  # These count twice, having half as many scopes.
        self._kinds = [*product(supply, SCOPES, [False]), *product(demand, BASIC_SCOPES, [True])]
        self._trials, self._wins = np.zeros((2, len(self._kinds)))

    def draw(
        self, point: Floats, observed: Observation, smallest: float, periods: Mask | bool = True
    ) -> tuple[int, Floats]:
        """Draw a move within `periods`, and give its kind and the point that it leads to.

        The step is normal. Its standard deviation is drawn between `smallest` and 1, in units of
        capacity or of the price level.
        """
        overall = (self._wins.sum() + 1.0) / (self._trials.sum() + 10.0)
        rates = ((self._wins + _PRIOR_TRIALS * overall) / (self._trials + _PRIOR_TRIALS)).tolist()
        draws, available, moved = self.draws, (observed.mw_per_share > 0) & periods, point
        for _ in range(_MOST_DRAWS):
            operator, scope, shades = self._kinds[kind := draws.weighted(rates)]
            allowed = available & (self._shades if shades else self._sells)
            if (target := self._targets.draw(scope, allowed)) is None:
                continue
            moved = point.copy()
            if not shades and periods is True and draws.uniform() < _FIX_OTHERS:
                self._fix_at_accepted(moved, observed, allowed)
            size = smallest ** (draws.uniform() ** _FAVOUR_LARGE) * self._rng.standard_normal()
            operator(self, _Move(moved, observed, *target, size))
            if self._space.markets > 1 and draws.uniform() < _BOTH_MARKETS:
                other_market = np.roll(np.arange(moved.shape[1]), moved.shape[1] // 2)
                changed = moved != point
                moved = np.where(changed[:, other_market] & ~changed, moved[:, other_market], moved)
            moved = self._space.clip(moved.round(_DECIMALS))
            if _changes_clearing(point, moved, observed):
                break
        return kind, moved

    def record(self, kind: int, gained: bool) -> None:
        """Count a trial of this kind of move, and whether it gained."""
        self._trials *= _MEMORY
        self._wins *= _MEMORY
        self._trials[kind] += 1.0
        self._wins[kind] += gained

    def _fix_at_accepted(self, point: Floats, observed: Observation, cells: Mask) -> None:
        """Offer just what was accepted, so that the market cannot undo a move by other offers."""
        point[SHARE][cells] = observed.accepted_share[cells]
        if self.draws.uniform() < 0.5:
            point[ADDER][cells] = np.minimum(point[ADDER], observed.margin - self._scale)[cells]

    def _shift_price(self, move: _Move) -> None:
        move.point[ADDER][move.cells] -= move.size * self._scale * move.signs

    def _price_near_gap(self, move: _Move) -> None:
        move.point[ADDER][move.cells] = move.observed.margin[move.cells]
        self._shift_price(move)
        if self.draws.uniform() < 0.5:
            move.point[SHARE][move.cells] = 1.0

    def _shift_share(self, move: _Move) -> None:
        """Change every offer's quantity by the same MW."""
        mw_per_share = move.observed.mw_per_share[move.cells]
        move.point[SHARE][move.cells] += move.size * move.signs * mw_per_share[0] / mw_per_share

    def _share_near_accepted(self, move: _Move) -> None:
        move.point[SHARE][move.cells] = move.observed.accepted_share[move.cells]
        self._shift_share(move)

    def _force_quantity(self, move: _Move) -> None:
        """Offer a new quantity, at a price so low that the market is likely to take it all."""
        point, observed, cells, *_ = move
        self._share_near_accepted(move)
        low = np.minimum(observed.margin[cells], 0.0) - 2.0 * self._scale * self.draws.uniform()
        low[point[SHARE][cells] <= 0.0] = np.inf
        point[ADDER][cells] = np.minimum(point[ADDER][cells], low)

    def _force_all_or_none(self, move: _Move) -> None:
        self._force_quantity(move._replace(size=math.copysign(1e9, move.size)))

    def _to_truth(self, move: _Move) -> None:
        move.point[ADDER][move.cells], move.point[SHARE][move.cells] = 0.0, 1.0

    def _shift_discount(self, move: _Move) -> None:
        move.point[DISCOUNT][move.cells] += move.size

    def _shade_less(self, move: _Move) -> None:
        """Go part of the way back to the truth, since a long step may have passed over a peak."""
        move.point[DISCOUNT][move.cells] *= self.draws.uniform()

    def _bid_near_price(self, move: _Move) -> None:
        value = move.observed.truthful_price[move.cells]
        shaded = move.observed.margin[move.cells] + move.size * self._scale
        move.point[DISCOUNT][move.cells] = shaded / np.where(value == 0.0, np.inf, value)


def _changes_clearing(point: Floats, moved: Floats, observed: Observation) -> bool:
    """Say whether the market would have to answer the move with other quantities or prices."""
    if (point[DISCOUNT] != moved[DISCOUNT]).any():
        return True
    surplus, headroom = observed.margin - moved[ADDER], moved[SHARE] - observed.accepted_share
    sets_price = abs(observed.margin - point[ADDER]) < 10 * _EPSILON
    changes = (headroom < -_EPSILON) | (sets_price & (point[ADDER] != moved[ADDER]))
    changes |= (surplus > _EPSILON) & (headroom > _EPSILON)
    changes |= (surplus < -_EPSILON) & (observed.accepted_share > _EPSILON)
    return bool((changes & (point != moved).any(axis=0)).any())

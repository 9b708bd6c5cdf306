"""The controls of a policy. Each sets a group of offers by a single number."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from agents.market.offers import Offer
from agents.search.space import OfferSpace
from scenarios.cost_curves import Kind

Setting = Literal["price", "quantity", "must-take quantity", "discount"]
"""What a control sets. A must-take quantity is offered at the lowest adder allowed."""

_MOST_STRETCHES = 6
_STORES = (Kind.CHARGE, Kind.DISCHARGE)
_ONE_MARKET: dict[tuple[int, ...], float] = {(0,): 1.0}
_TWO_MARKETS: dict[tuple[int, ...], float] = {(0, 1): 1.0, (0,): 0.5, (1,): 0.5}
_PRIORS: dict[Setting, float] = {
    "price": 1.0,
    "quantity": 1.0,
    "must-take quantity": 0.5,
    "discount": 1.0,
}


class Control(NamedTuple):
    """One setting of some offers, in some periods.

    It has a value for each of its *blocks*. A block is one period if the control is `by_period`,
    and otherwise there is a single block of all its periods.
    """

    setting: Setting
    rows: tuple[int, ...]  # of an `OfferSpace`
    first: int  # period, counted from 0
    stop: int  # the period after its last
    by_period: bool

    @property
    def cells(self) -> tuple[list[int], slice]:
        """The index that selects it from an array of (offers, periods)."""
        return list(self.rows), slice(self.first, self.stop)

    def covers(self, other: "Control") -> bool:
        """Say whether it sets every offer and period that the other control sets."""
        within = self.first <= other.first and other.stop <= self.stop
        return within and set(other.rows) <= set(self.rows)


def list_controls(space: OfferSpace) -> dict[Control, float]:
    """Give every control that the ranges allow, with a weight for how early to try it."""
    prices, shares, discounts = space.free[:, :, 0]
    allowed = dict(zip(_PRIORS, (prices, shares, prices & shares, discounts), strict=True))
    count = len(space.offers) // space.markets
    offers = space.offers[:count]
    markets = _ONE_MARKET if space.markets == 1 else _TWO_MARKETS
    controls: dict[Control, float] = {}
    for (group, weight), setting, chosen in product(_groups(offers).items(), _PRIORS, markets):
        if not allowed[setting][list(group)].all():
            continue
        rows = tuple(row + market * count for market in chosen for row in group)
        for timing, share in _timings([offers[row] for row in group], space.periods).items():
            prior = weight * _PRIORS[setting] * markets[chosen] * share
            controls[Control(setting, rows, *timing)] = prior
    return controls


def stride_of(control: Control, space: OfferSpace) -> int:
    """Give how far apart two of a control's blocks must be, to be probed in the same round."""
    offers = [space.offers[row] for row in control.rows]
    if not control.by_period:
        return 1
    if any(offer.kind in _STORES for offer in offers):
        return space.periods
    return min(1 + 2 * max(abs(offer.delay) for offer in offers), space.periods)


def _groups(offers: Sequence[Offer]) -> dict[tuple[int, ...], float]:
    """Give the groups of offers that are set together. Several offers can replace one another."""
    members: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for row, offer in enumerate(offers):
        kind, ends = offer.kind, (offer.effects[0].bus, offer.effects[-1].bus)
        members[2.0, kind].append(row)
        members[1.0, kind, offer.name, offer.direction].append(row)
        members[0.3, row].append(row)
        members[1.0, kind, "from", ends[0]].append(row)
        members[1.0, kind, "to", ends[1]].append(row)
        members[1.0, kind, bool(offer.delay)].append(row)
    groups: dict[tuple[int, ...], float] = {}
    for (weight, *_), rows in members.items():
        assert isinstance(weight, float)
        groups[tuple(rows)] = max(weight, groups.get(tuple(rows), 0.0))
    return groups


def _timings(offers: Sequence[Offer], periods: int) -> dict[tuple[int, int, bool], float]:
    """Give the periods that a group's controls span.

    A control by period learns from many blocks, but takes their gains to add up. They may not
    where stores, delays or ramps join the periods, so controls of a single block count more there.
    """
    if periods == 1:
        return {(0, 1, True): 1.0}
    stores = any(offer.kind in _STORES for offer in offers)
    joined = 1.0 if stores else 0.4 if any(offer.delay for offer in offers) else 0.05
    timings = {(0, periods, True): 0.5 if stores else 1.0, (0, periods, False): joined}
    for stretch in np.array_split(range(periods), min(periods, _MOST_STRETCHES)):
        timings[int(stretch[0]), int(stretch[-1]) + 1, False] = joined / 3
    return timings

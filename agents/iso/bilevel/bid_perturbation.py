"""From a solution of the leader's problem to bids that earn as much in the real market.

The solution takes every tie in the leader's favour, and the tie rules do not. So each bid steps a
little way off the ties, by quantity, by price or by both.
"""

from collections.abc import Iterator

import numpy as np

from agents.iso.bilevel.optimality import Optimality
from agents.iso.bilevel.pairs import ZERO, Effort
from agents.market.arrays import Floats
from agents.market.bids import Bid

_STEPS = (1e-6, 1e-4)  # MW, or per MWh
_DECIMALS = 9


def bids_near(optimality: Optimality, point: Floats, effort: Effort) -> Iterator[Bid]:
    """The plainest first."""
    leader = optimality.leader
    sign, cost = leader.stage.offer_index.sign, leader.cost
    accepted, worth = optimality.accepted(point), optimality.worth(point)
    refused = accepted < leader.parameters.capacity.minimum + ZERO
    surplus = accepted < leader.limits[2] - ZERO  # it must offer more than it wants accepted

    def bid(price: Floats, quantity: Floats) -> Bid:
        return leader.bid(price.round(_DECIMALS) + 0.0, quantity.round(_DECIMALS) + 0.0)

    def short_of_worth(step: float) -> Floats:
        """An offer that is not wanted goes above its worth instead."""
        dear = sign * np.maximum(sign * cost, sign * worth + 1.0)
        return np.where(refused, dear, worth - sign * step)

    def at_cost(step: float) -> Floats:
        pays = sign * (worth - cost) > step
        return np.where((pays | refused) & ~surplus, cost, short_of_worth(step))

    yield bid(at_cost(_STEPS[0]), accepted)
    yield bid(short_of_worth(0.0), leader.capacity)
    inward = optimality.inward(point, effort)
    for step in _STEPS:
        nudged = accepted + step * inward
        yield bid(at_cost(step), nudged)
        yield bid(short_of_worth(step), accepted)
        yield bid(short_of_worth(step), leader.capacity)
        yield bid(short_of_worth(-step), leader.capacity)
        yield bid(np.where(refused & ~surplus, cost, short_of_worth(step)), nudged)
        yield bid(np.where(surplus, short_of_worth(-step), at_cost(step)), nudged)
        yield bid(np.where(refused | surplus, at_cost(step), worth - sign), nudged)
        # An offer that is only just refused holds prices from the other side.
        just = worth + sign * np.where(refused, step, -step)
        yield bid(just, np.where(refused, leader.capacity, accepted))
        yield bid(just, np.where(refused, leader.capacity, nudged))

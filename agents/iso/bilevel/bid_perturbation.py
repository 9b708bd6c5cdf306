"""Turns a solution of the leader's problem into bids that earn as much in the real market.

The solution takes every tie in the leader's favour, and the tie rules do not. So each bid is
perturbed a little to break the ties, in quantity, in price or in both.
"""

from collections.abc import Iterator

import numpy as np

from agents.iso.bilevel.kkt import KktReformulation
from agents.iso.bilevel.leader import Leader
from agents.iso.bilevel.mpec import ZERO, SolverBudget
from agents.market.arrays import Floats
from agents.market.bids import Bid
from scenarios.cost_curves import Kind

_PERTURBATIONS = (1e-6, 1e-4)  # MW, or per MWh
_DECIMALS = 9


def perturbed_bids(kkt: KktReformulation, point: Floats, budget: SolverBudget) -> Iterator[Bid]:
    """Give bids that may earn the profit of the MPEC's solution `point`, the simplest first.

    The MPEC breaks every tie in the leader's favour, and the market does not. So the bids move a
    small step off each kind of tie. A quantity just inside a limit leaves a rival's offer marginal.
    A price just short of the marginal value wins a tie, and one just beyond it sets the price. A
    margin of 1 per MWh is used where the exact price does not matter.
    """
    leader = kkt.leader
    sign, cost = leader.stage.offer_index.sign, leader.break_even
    accepted, value = kkt.accepted(point), kkt.marginal_value(point)
    rejected = accepted < leader.parameters.capacity.minimum + ZERO
    over_offered = accepted < leader.offer_bounds[2] - ZERO  # It must offer more than it sells.

    room_for_reserve = _room_for_reserve(leader, accepted)
    # Reserve must win that room from its holder's energy.
    margin = sign * np.where(leader.stage.offer_index.is_reserve, 2.0, 1.0)[:, None]

    def bid(price: Floats, quantity: Floats) -> Bid:
        quantity = quantity + room_for_reserve
        return leader.bid(price.round(_DECIMALS) + 0.0, quantity.round(_DECIMALS) + 0.0)

    def near_value(step: float) -> Floats:
        """Price each offer to beat its marginal value by `step`, or price a rejected one out."""
        priced_out = sign * np.maximum(sign * cost, sign * value + 1.0)
        return np.where(rejected, priced_out, value - margin * step)

    def at_cost(step: float) -> Floats:
        """Price each offer at cost if that gives the same dispatch, or else near its value."""
        pays = sign * (value - cost) > step
        return np.where((pays | rejected) & ~over_offered, cost, near_value(step))

    yield bid(at_cost(_PERTURBATIONS[0]), accepted)
    yield bid(near_value(0.0), leader.capacity)
    direction = kkt.interior_direction(point, budget)
    for step in _PERTURBATIONS:
        perturbed = accepted + step * direction
        yield bid(at_cost(step), perturbed)
        yield bid(near_value(step), accepted)
        yield bid(near_value(step), leader.capacity)
        yield bid(near_value(-step), leader.capacity)
        yield bid(np.where(rejected & ~over_offered, cost, near_value(step)), perturbed)
        yield bid(np.where(over_offered, near_value(-step), at_cost(step)), perturbed)
        yield bid(np.where(rejected | over_offered, at_cost(step), value - sign), perturbed)
        # An offer that is only just rejected bounds the prices from the other side.
        marginal = value + sign * np.where(rejected, step, -step)
        yield bid(marginal, np.where(rejected, leader.capacity, accepted))
        yield bid(marginal, np.where(rejected, leader.capacity, perturbed))


def _room_for_reserve(leader: Leader, accepted: Floats) -> Floats:
    """Give the MW of energy that a generator or store must offer beyond what it sells."""
    units, room = leader.stage.offer_index.units, np.zeros(accepted.shape)
    for name, (row,) in units[Kind.RESERVE].items():
        agent, needed = leader.stage.offer_index.offers[row].agent, accepted[row]
        blocks = (*units[Kind.GENERATION].get(name, ()), *units[Kind.DISCHARGE].get(name, ()))
        for block in blocks:
            if leader.stage.offer_index.offers[block].agent == agent:
                room[block] = np.minimum(needed, leader.capacity[block] - accepted[block])
                needed = needed - room[block]
    return room

"""How shifts are paid. Each rule gives the money that a firm receives for its links."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents.iso.errors import InfeasibleError
from agents.iso.settlement.dispatch import Dispatch
from agents.iso.stages.stage import Clearing
from agents.market.arrays import Mask


class Claim(NamedTuple):
    """What a rule may look at to pay one firm."""

    final: Dispatch  # what really happens: the real-time market, if there is one
    schedule: Dispatch | None  # the day-ahead market, if a real-time one follows it
    links: Mask  # (offers,): the firm's links
    demand: Mask  # (offers,): the firm's bids for demand, and its offers of reserve
    at_nodal_prices: float  # what its links earn at those, in both markets


def lmp(claim: Claim) -> float:
    """Pay each shift the price at its origin less the price at its destination."""
    return claim.at_nodal_prices


def pay_as_bid(claim: Claim) -> float:
    """Pay each shift that is made the price at which the firm offered it."""
    return float(claim.final.cost_as_bid(claim.schedule)[claim.links].sum())


def unpaid(claim: Claim) -> float:
    """Pay nothing for shifts."""
    return 0.0


def vcg(claim: Claim) -> float:
    """VCG payment: the firm keeps its profit without links, plus the welfare that its links add.

    Both are measured at the bids, since the ISO knows no true costs.
    """
    final, links = claim.final, claim.links
    offer_index, book, clearing = final.stage.offer_index, final.book, final.clearing

    def energy_profit(outcome: Clearing) -> float:
        margin = final.revenue(outcome) - offer_index.costs(book.price, outcome.accepted)
        return float(margin[claim.demand].sum())

    try:
        without = final.auction.clear(book.without(links)).clearing
    except InfeasibleError as error:
        firm = offer_index.offers[int(links.argmax())].agent
        raise InfeasibleError(
            f'The vcg rule clears the market again without the links of "{firm}". {error}'
        ) from None
    due = energy_profit(without) + clearing.bid_welfare - without.bid_welfare
    return due - energy_profit(clearing) + pay_as_bid(claim)


PAYMENT_RULES: dict[str, Callable[[Claim], float]] = {
    "lmp": lmp,
    "pay_as_bid": pay_as_bid,
    "unpaid": unpaid,
    "vcg": vcg,
}


def subsidy(claim: Claim) -> float:
    """Give the subsidies on the shifts that are made, and on what is offered in every market."""
    final, links = claim.final, claim.links
    offer_index, rules = final.stage.offer_index, final.parameters.rules
    quantity = np.minimum(final.book.quantity, (claim.schedule or final).book.quantity)
    offered = (quantity * offer_index.capacity_weight)[links, : offer_index.settled].sum()
    shifted = final.kept.accepted[links].sum()
    return offer_index.hours * (rules.shift_subsidy * shifted + rules.offer_subsidy * offered)

"""How shifts are paid. Each rule gives the money that a firm receives for its links."""

from collections.abc import Callable
from typing import NamedTuple

from agents.iso.errors import InfeasibleError
from agents.iso.stages.stage import Clearing, Stage
from agents.market.arrays import Floats, Mask
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.parameters import MarketParameters
from agents.market.state import MarketState


class Claim(NamedTuple):
    """What a rule may look at to pay one firm."""

    stage: Stage
    book: Book
    parameters: MarketParameters
    state: MarketState
    clearing: Clearing
    links: Mask  # (offers,): the firm's links
    demand: Mask  # (offers,): the firm's demand bids


def nodal_revenue(offer_index: OfferIndex, clearing: Clearing) -> Floats:
    """Give what each offer earns at the prices where and when it injects or withdraws."""
    earned = offer_index.offer_to_nodes @ clearing.prices.ravel() * clearing.accepted.ravel()
    return offer_index.hours * earned.reshape(clearing.accepted.shape).sum(axis=1)


def bid_cost(offer_index: OfferIndex, book: Book, clearing: Clearing) -> Floats:
    """Give the cost of what was accepted of each offer, at its bid price."""
    return offer_index.costs(book.price, clearing.accepted)


def lmp(claim: Claim) -> float:
    """Pay each shift the price at its origin less the price at its destination."""
    return float(nodal_revenue(claim.stage.offer_index, claim.clearing)[claim.links].sum())


def pay_as_bid(claim: Claim) -> float:
    """Pay each shift the price at which the firm offered it."""
    return float(bid_cost(claim.stage.offer_index, claim.book, claim.clearing)[claim.links].sum())


def unpaid(claim: Claim) -> float:
    """Pay nothing for shifts."""
    return 0.0


def vcg(claim: Claim) -> float:
    """VCG payment: the firm keeps its profit without links, plus the welfare that its links add.

    Both are measured at the bids, since the ISO knows no true costs.
    """
    stage, book, parameters, state, clearing, links, demand = claim
    offer_index = stage.offer_index

    def energy_profit(outcome: Clearing) -> float:
        margin = nodal_revenue(offer_index, outcome) - bid_cost(offer_index, book, outcome)
        return float(margin[demand].sum())

    try:
        without = stage.clear(book.without(links), parameters.limits, state)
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

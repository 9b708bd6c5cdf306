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
    demand: Mask  # (offers,): the rest of its offers


def nodal_revenue(offer_index: OfferIndex, clearing: Clearing) -> Floats:
    """(offers,): what each offer puts into the grid, at the prices where and when it does so."""
    earned = offer_index.offer_to_nodes @ clearing.prices.ravel() * clearing.accepted.ravel()
    return offer_index.hours * earned.reshape(clearing.accepted.shape).sum(axis=1)


def bid_cost(offer_index: OfferIndex, book: Book, clearing: Clearing) -> Floats:
    return offer_index.costs(book.price, clearing.accepted)


def lmp(claim: Claim) -> float:
    """The price at the origin less the price at the destination."""
    return float(nodal_revenue(claim.stage.offer_index, claim.clearing)[claim.links].sum())


def pay_as_bid(claim: Claim) -> float:
    """The firm's own offer."""
    return float(bid_cost(claim.stage.offer_index, claim.book, claim.clearing)[claim.links].sum())


def unpaid(claim: Claim) -> float:
    return 0.0


def vcg(claim: Claim) -> float:
    """Whatever leaves the firm, at its bids, its profit without links plus what they add."""
    stage, book, parameters, state, clearing, links, demand = claim

    def energy_profit(outcome: Clearing) -> float:
        margin = nodal_revenue(stage.offer_index, outcome) - bid_cost(
            stage.offer_index, book, outcome
        )
        return float(margin[demand].sum())

    try:
        without = stage.clear(book.without(links), parameters.limits, state)
    except InfeasibleError as error:
        firm = stage.offer_index.offers[int(links.argmax())].agent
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

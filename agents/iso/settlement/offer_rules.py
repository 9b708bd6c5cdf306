"""What the ISO does to offers before it accepts any: caps, floors, must-offer and mitigation."""

from dataclasses import replace

import numpy as np

from agents.iso.settlement.auction import Auction
from agents.iso.stages.stage import Clearing
from agents.iso.ties.basis import TIE_TOLERANCE
from agents.market.arrays import Floats, Mask
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.parameters import MarketParameters
from agents.market.state import MarketState
from scenarios.cost_curves import Kind
from scenarios.schema.market import BySeller


def admit(offer_index: OfferIndex, book: Book, parameters: MarketParameters) -> Book:
    """Bring each seller's offers within the cap, the floor and the must-offer share.

    A store that must trade to meet its set points offers all its power. If it withheld any, the
    market could be infeasible.
    """
    rules = parameters.rules
    if offer_index.must_run:
        book = book._replace(quantity=book.quantity.copy())
        for rows in map(offer_index.rows.__getitem__, offer_index.must_run):
            book.quantity[rows] = parameters.capacity.maximum[rows]
    if rules.offer_floor is not None or rules.offer_cap is not None:
        floor = _by_offer(offer_index, book, rules.offer_floor, -np.inf)
        cap = _by_offer(offer_index, book, rules.offer_cap, np.inf)
        limited = np.where(offer_index.sells[:, None], book.price.clip(floor, cap), book.price)
        book = book._replace(price=limited)
    if rules.must_offer is not None:
        required = parameters.capacity.at_share(_by_offer(offer_index, book, rules.must_offer, 0.0))
        book = book._replace(quantity=np.maximum(book.quantity, required))
    return book


def offer_ramp_down(
    offer_index: OfferIndex, book: Book, parameters: MarketParameters, state: MarketState
) -> Book:
    """Make each unit that runs into the round offer the output that it cannot ramp down from."""
    if not (state.output > 0).any() or (book.quantity >= parameters.capacity.maximum).all():
        return book
    elapsed = offer_index.hours * np.arange(1, offer_index.periods + 1)
    needed, capacity = np.zeros(book.quantity.shape), parameters.capacity
    for (name, ramp), output in zip(offer_index.ramps.items(), state.output, strict=True):
        rows, fall = offer_index.units[Kind.GENERATION][name], ramp * elapsed
        # Where its capacity falls faster than it can ramp, it goes on down from that capacity.
        start = np.minimum.accumulate(np.minimum(capacity.unit[rows[0]] + fall, output))
        needed[rows] = np.fmax(start - fall, 0.0)
    short = (needed > 0) & (offer_index.in_unit(book.quantity) < needed)
    if not short.any():
        return book
    share = np.divide(needed, capacity.unit, np.ones(needed.shape), where=capacity.unit > needed)
    raised = np.maximum(book.quantity, capacity.at_share(share))
    return book._replace(quantity=np.where(short, raised, book.quantity))


def mitigate(auction: Auction, book: Book, parameters: MarketParameters) -> Book:
    """Give the book with offers that fail the conduct and impact tests reset to their reference."""
    test, reference = parameters.rules.mitigation, parameters.reference_prices
    if test is None or reference is None:
        return book
    threshold = reference + test.conduct_markup * abs(reference) + test.conduct_adder
    offer_index = auction.stage.offer_index
    on_offer = offer_index.sells & _is_offered(offer_index, book)
    failing = (book.price > threshold + TIE_TOLERANCE) & on_offer[:, None]
    if not failing.any():
        return book
    reset = book._replace(price=np.where(failing, reference, book.price))
    mitigated = admit(offer_index, reset, parameters)
    return mitigated if _impact(auction, book, mitigated) > test.impact + TIE_TOLERANCE else book


def _impact(auction: Auction, book: Book, mitigated: Book) -> float:
    """Give the most by which the book's offers move a price, or raise a unit's uplift per MWh."""
    offer_index = auction.stage.offer_index
    as_bid, reset = (auction.clear(each).clearing for each in (book, mitigated))
    impacts = [abs(as_bid.prices - reset.prices).max()]
    if as_bid.reserve_prices is not None and reset.reserve_prices is not None:
        impacts.append(abs(as_bid.reserve_prices - reset.reserve_prices).max())
    if units := offer_index.committed:
        own = np.arange(offer_index.periods) < offer_index.settled

        def uplift(offers: Book, clearing: Clearing) -> Floats:
            accepted = clearing.accepted * own
            margins = offer_index.revenue(clearing.prices, accepted, clearing.reserve_prices)
            margins -= offer_index.costs(offers.price, accepted)
            return units.uplift(margins, np.asarray(clearing.commitment_costs))

        sold = units.total(offer_index.hours * (as_bid.accepted * own).sum(axis=1))
        rise = uplift(book, as_bid) - uplift(mitigated, reset)
        impacts.append(np.max(rise[sold > 0] / sold[sold > 0], initial=0.0))
    return float(max(impacts))


def fill_blocks_in_order(
    offer_index: OfferIndex, bids: Book, book: Book, minimum: Floats, clearing: Clearing
) -> Clearing:
    """Give the clearing with each repriced unit's output in its cheapest blocks.

    A cap or mitigation may level or reorder a unit's offers, but its true costs still rise with its
    output. `bids` are the offers as submitted, and `book` as cleared.
    """
    repriced = offer_index.in_unit((book.price != bids.price).astype(float)) > 0
    idle, room = book.quantity - clearing.accepted, book.quantity - minimum
    idle_below = offer_index.in_unit(idle) - offer_index.in_dearer_blocks(room)
    idle_in_order = np.clip(idle_below, 0.0, room)
    moved = repriced & (abs(idle_in_order - idle) > TIE_TOLERANCE)
    if not moved.any():
        return clearing
    accepted = np.where(moved, book.quantity - idle_in_order, clearing.accepted)
    return replace(clearing, accepted=accepted)


def _is_offered(offer_index: OfferIndex, book: Book) -> Mask:
    """Give a mask of all but demand and the moves that a firm makes by itself."""
    return ~(offer_index.is_demand | (offer_index.is_shift & book.self_scheduled))


def _by_offer(
    offer_index: OfferIndex, book: Book, lever: float | BySeller | None, unset: float
) -> Floats:
    """Give a lever's level for each offer. It binds neither demand nor self-scheduled load."""
    levels = np.full(len(offer_index.offers), unset)
    bound = _is_offered(offer_index, book)
    for group in BySeller.model_fields:
        level = getattr(lever, group) if isinstance(lever, BySeller) else lever
        if level is not None:
            levels[bound & offer_index.in_group(group)] = level
    return levels[:, None]

"""What the ISO does to offers before it accepts any: caps, floors, must-offer and mitigation."""

from dataclasses import replace

import numpy as np

from agents.arrays import Floats
from agents.bids import Book, Terms
from agents.catalog import Catalog
from agents.iso.auction import Auction, Clearing
from agents.iso.ties import TIE_TOLERANCE
from agents.offers import Kind
from scenarios.schema.market import BySeller


def admit(catalog: Catalog, book: Book, terms: Terms) -> Book:
    """Bring each seller's offers within the cap, the floor and the must-offer share.

    A store that must trade to meet its set points offers all its power. If it withheld any, the
    market could be infeasible.
    """
    rules = terms.rules
    if catalog.must_run:
        book = book._replace(quantity=book.quantity.copy())
        for rows in map(catalog.rows.__getitem__, catalog.must_run):
            book.quantity[rows] = terms.capacity.maximum[rows]
    if rules.offer_floor is not None or rules.offer_cap is not None:
        floor = _by_offer(catalog, book, rules.offer_floor, -np.inf)
        cap = _by_offer(catalog, book, rules.offer_cap, np.inf)
        book = book._replace(
            price=np.where(catalog.sells[:, None], book.price.clip(floor, cap), book.price)
        )
    if rules.must_offer is not None:
        required = terms.capacity.at_share(_by_offer(catalog, book, rules.must_offer, 0.0))
        book = book._replace(quantity=np.maximum(book.quantity, required))
    return book


def mitigate(auction: Auction, book: Book, terms: Terms) -> Book:
    """Reset the offers that fail the conduct test, if doing so moves a price by enough."""
    test, reference = terms.rules.mitigation, terms.reference_prices
    if test is None or reference is None:
        return book
    threshold = reference + test.conduct_markup * abs(reference) + test.conduct_adder
    on_offer = auction.catalog.sells & ~book.self_scheduled
    failing = (book.price > threshold + TIE_TOLERANCE) & on_offer[:, None]
    if not failing.any():
        return book
    mitigated = admit(
        auction.catalog, book._replace(price=np.where(failing, reference, book.price)), terms
    )
    impact = auction.clear(book, terms).prices - auction.clear(mitigated, terms).prices
    return mitigated if abs(impact).max() > test.impact + TIE_TOLERANCE else book


def fill_blocks_in_order(
    catalog: Catalog, bids: Book, book: Book, terms: Terms, clearing: Clearing
) -> Clearing:
    """A rule may level or reorder a unit's offers, but its output still climbs its cost curve."""
    repriced = catalog.in_unit((book.price != bids.price).astype(float)) > 0
    idle, room = book.quantity - clearing.accepted, book.quantity - terms.capacity.minimum
    idle_in_order = np.clip(catalog.in_unit(idle) - catalog.in_dearer_blocks(room), 0.0, room)
    moved = repriced & (abs(idle_in_order - idle) > TIE_TOLERANCE)
    if not moved.any():
        return clearing
    accepted = np.where(moved, book.quantity - idle_in_order, clearing.accepted)
    return replace(clearing, accepted=accepted)


def _by_offer(catalog: Catalog, book: Book, lever: float | BySeller | None, unset: float) -> Floats:
    """(offers, 1). Demand, and load that a firm moves by itself, are not on offer."""
    levels = np.full(len(catalog.offers), unset)
    bound = ~catalog.is_kind[Kind.DEMAND] & ~book.self_scheduled
    for group in BySeller.model_fields:
        level = getattr(lever, group) if isinstance(lever, BySeller) else lever
        if level is not None:
            levels[bound & catalog.in_group(group)] = level
    return levels[:, None]

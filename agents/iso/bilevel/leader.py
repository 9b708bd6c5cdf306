"""The agent whose offers are sought, and what the market's rules let it offer."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agents.arrays import Floats, Mask
from agents.bids import Bid, Book, Terms
from agents.iso.auction import Auction
from agents.iso.errors import InfeasibleError
from agents.iso.offer_rules import admit
from agents.offers import Kind


@dataclass(frozen=True, eq=False)
class Leader:
    """It chooses every offer that it has, except that a firm's demand stays as `bids` has it."""

    auction: Auction
    name: str
    bids: Book  # everyone's
    terms: Terms
    cost: Floats  # (offers, periods): what a truthful agent bids. Only the leader's are read.

    @cached_property
    def owns(self) -> Mask:
        return self.auction.catalog.owner == self.auction.catalog.agents[self.name]

    @cached_property
    def chooses(self) -> Mask:
        catalog = self.auction.catalog
        return self.owns & (catalog.is_kind[Kind.SHIFT] if self.name in catalog.firms else True)

    @cached_property
    def book(self) -> Book:
        """The bids as admitted, with the leader's offers at cost and in full."""
        return admit(self.auction.catalog, self._with(self.cost, self.capacity), self.terms)

    @property
    def capacity(self) -> Floats:
        return self.terms.capacity.maximum

    @cached_property
    def limits(self) -> tuple[Floats, Floats, Floats]:
        """The lowest price, highest price and least quantity of each offer and period."""
        nothing, endless = self.terms.capacity.at_share(0.0), np.full(self.cost.shape, np.inf)
        low, high = (
            admit(self.auction.catalog, self._with(price, nothing), self.terms)
            for price in (-endless, endless)
        )
        return low.price, high.price, low.quantity

    def bid(self, price: Floats, quantity: Floats) -> Bid:
        """From (offers, periods) arrays, of which only the offers that it chooses are read."""
        floor, cap, least = self.limits
        book = self._with(price.clip(floor, cap), quantity.clip(least, self.capacity))
        return book.bid(self.auction.catalog.rows[self.name])

    def admitted(self, bid: Bid) -> Bid:
        """One of its own bids, brought within what it may choose."""
        book = self.bids.with_bid(self.auction.catalog.rows[self.name], bid)
        return self.bid(book.price, book.quantity)

    def contribution(self) -> float:
        """What it adds to welfare, at its costs and the others' bids. No prices pay it more."""
        own, capacity = self.owns[:, None], self.terms.capacity
        present = self.book._replace(price=np.where(own, self.cost, self.book.price))
        released = capacity._replace(minimum=np.where(own, 0.0, capacity.minimum))
        try:
            without = self.auction.clear(
                present.without(self.owns), replace(self.terms, capacity=released)
            )
        except InfeasibleError:
            return np.inf
        return self.auction.clear(present, self.terms).bid_welfare - without.bid_welfare

    def _with(self, price: Floats, quantity: Floats) -> Book:
        chosen, bids = self.chooses[:, None], self.bids
        return Book(
            np.where(chosen, price, bids.price),
            np.where(chosen, quantity, bids.quantity),
            bids.self_scheduled & ~self.owns,
        )

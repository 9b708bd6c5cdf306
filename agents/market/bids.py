"""The bids that traders send to the ISO."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.market.arrays import Floats, Mask, digest_of


class Bid(NamedTuple):
    """One agent's offers, as (its offers, periods) arrays."""

    price: Floats  # per MWh
    quantity: Floats  # MW
    self_scheduled: bool = False
    """If true, the quantities on its links are moves that it has made itself, and not offers."""


class Book(NamedTuple):
    """Every agent's bid, as (offers, periods) arrays."""

    price: Floats
    quantity: Floats
    self_scheduled: Mask  # (offers,)

    @classmethod
    def of(cls, bids: Sequence[Bid]) -> "Book":
        """Give the book of these bids, which are in the order of the agents."""
        prices, quantities, scheduled = zip(*bids, strict=True)
        flags = np.repeat(scheduled, list(map(len, prices)))
        return cls(np.concatenate(prices), np.concatenate(quantities), flags)

    def bid(self, rows: slice) -> Bid:
        """Give the bid of the agent that has these rows."""
        return Bid(self.price[rows], self.quantity[rows], bool(self.self_scheduled[rows].any()))

    def with_bid(self, rows: slice, bid: Bid) -> "Book":
        """Give a copy in which the agent that has these rows makes another bid."""
        book = Book(self.price.copy(), self.quantity.copy(), self.self_scheduled.copy())
        book.price[rows], book.quantity[rows], book.self_scheduled[rows] = bid
        return book

    def without(self, offers: Mask) -> "Book":
        """Give a copy in which these offers have no quantity."""
        return self._replace(quantity=np.where(offers[:, None], 0.0, self.quantity))

    @property
    def digest(self) -> bytes:
        """A hash of every field, by which a stage's cache knows the book."""
        return digest_of(self)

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
    """The link quantities are moves already made: each site asks only for the load they leave."""


class Book(NamedTuple):
    """Every agent's bid, as (offers, periods) arrays."""

    price: Floats
    quantity: Floats
    self_scheduled: Mask  # (offers,)

    @classmethod
    def of(cls, bids: Sequence[Bid]) -> "Book":
        prices, quantities, scheduled = zip(*bids, strict=True)
        flags = np.repeat(scheduled, list(map(len, prices)))
        return cls(np.concatenate(prices), np.concatenate(quantities), flags)

    def bid(self, rows: slice) -> Bid:
        return Bid(self.price[rows], self.quantity[rows], bool(self.self_scheduled[rows].any()))

    def with_bid(self, rows: slice, bid: Bid) -> "Book":
        book = Book(self.price.copy(), self.quantity.copy(), self.self_scheduled.copy())
        book.price[rows], book.quantity[rows], book.self_scheduled[rows] = bid
        return book

    def without(self, offers: Mask) -> "Book":
        return self._replace(quantity=np.where(offers[:, None], 0.0, self.quantity))

    @property
    def digest(self) -> bytes:
        return digest_of(self)

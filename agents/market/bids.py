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
    real_time: "Bid | None" = None
    """Its bid in the real-time market, if there is one. The fields above are day-ahead."""

    @classmethod
    def of(cls, by_market: Sequence["Bid"]) -> "Bid":
        """Join a day-ahead bid with the real-time bid that may follow it."""
        first, *second = by_market
        return first._replace(real_time=second[0]) if second else first

    @property
    def by_market(self) -> tuple["Bid", ...]:
        """The day-ahead bid, and then any real-time bid."""
        return (self,) if self.real_time is None else (Bid(*self[:3]), self.real_time)


class Book(NamedTuple):
    """Every agent's bid, as (offers, periods) arrays."""

    price: Floats
    quantity: Floats
    self_scheduled: Mask  # (offers,)
    real_time: "Book | None" = None

    @classmethod
    def of(cls, bids: Sequence[Bid]) -> "Book":
        """Give the book of these bids, which are in the order of the agents."""
        prices, quantities, scheduled, second = zip(*bids, strict=True)
        flags = np.repeat(scheduled, list(map(len, prices)))
        real_time = second[0] and cls.of(second)
        return cls(np.concatenate(prices), np.concatenate(quantities), flags, real_time)

    def bid(self, rows: slice) -> Bid:
        """Give the bid of the agent that has these rows."""
        scheduled = bool(self.self_scheduled[rows].any())
        real_time = None if self.real_time is None else self.real_time.bid(rows)
        return Bid(self.price[rows], self.quantity[rows], scheduled, real_time)

    def with_bid(self, rows: slice | Mask, bid: "Bid | Book") -> "Book":
        """Give a copy in which these rows hold another bid."""
        price, quantity, scheduled = (
            self.price.copy(),
            self.quantity.copy(),
            self.self_scheduled.copy(),
        )
        price[rows], quantity[rows], scheduled[rows] = bid[:3]
        if self.real_time is None:
            return Book(price, quantity, scheduled)
        assert bid.real_time is not None
        return Book(price, quantity, scheduled, self.real_time.with_bid(rows, bid.real_time))

    def only(self, offers: Mask) -> "Book":
        """Give a book that has only the rows of these offers."""
        real_time = None if self.real_time is None else self.real_time.only(offers)
        return Book(
            self.price[offers], self.quantity[offers], self.self_scheduled[offers], real_time
        )

    def without(self, offers: Mask) -> "Book":
        """Give a copy in which these offers have no quantity."""
        return self._replace(quantity=np.where(offers[:, None], 0.0, self.quantity))

    def in_periods(self, periods: slice) -> "Book":
        """Give the book of one market in some of its periods."""
        return Book(self.price[:, periods], self.quantity[:, periods], self.self_scheduled)

    def followed_by(self, later: "Book") -> "Book":
        """Give the book of one market with the periods of another book after its own."""
        price, quantity = (
            np.hstack([self.price, later.price]),
            np.hstack([self.quantity, later.quantity]),
        )
        return Book(price, quantity, self.self_scheduled)

    @property
    def digest(self) -> bytes:
        """A hash of every field, by which a stage's cache knows the book."""
        second = b"" if self.real_time is None else self.real_time.digest
        return digest_of(each for each in self if isinstance(each, np.ndarray)) + second

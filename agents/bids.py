"""What passes between traders and the ISO: the terms of a round, bids and statements."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats, Mask
from scenarios.schema.market import Rules


class Capacity(NamedTuple):
    """The physical range of some offers. Each array is (offers, periods), in MW."""

    minimum: Floats
    maximum: Floats
    unit: Floats  # the capacity of the whole unit that the offer is a block of
    above: Floats  # how much of that lies in dearer blocks

    def at_share(self, share: float | Floats) -> Floats:
        """The quantities that offer a share of each unit. The dearest blocks are withheld first."""
        wanted = self.maximum + self.above - (1.0 - share) * self.unit
        return np.minimum(np.maximum(np.maximum(wanted, 0.0), self.minimum), self.maximum)

    def of(self, rows: slice) -> "Capacity":
        return Capacity(*(array[rows] for array in self))


@dataclass(frozen=True, eq=False)
class Terms:
    """What the ISO knows of a round before any bid. Each array has one column a period."""

    rules: Rules
    capacity: Capacity
    site_capacity: Floats  # MW by site
    line_minimum: Floats  # MW by line, then DC line
    line_capacity: Floats
    line_cost: Floats  # per MWh
    inflow: Floats  # MW by store
    min_level: Floats  # MWh by store
    max_level: Floats
    min_output: Floats  # MW by store that limits its output
    max_output: Floats
    reference_prices: Floats | None  # per MWh by offer; known only under mitigation

    @cached_property
    def digest(self) -> bytes:
        """Equal for terms under which the same bids clear the same way."""
        return _digest(self.capacity.minimum, *(getattr(self, name) for name in _LIMITS))


# Every field is in the digest unless it is named here. These act on the bids, before the clearing.
_LIMITS = [f.name for f in fields(Terms) if f.name not in ("rules", "capacity", "reference_prices")]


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
        return _digest(*self)


class Statement(NamedTuple):
    """What the ISO tells one agent after a round."""

    accepted: Floats  # (its offers, periods), MW
    payment: float  # money received; a buyer's is negative
    prices: Floats  # (buses, periods), per MWh; public


def _digest(*arrays: Floats | Mask) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()

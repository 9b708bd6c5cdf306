"""What every stage of the market takes and gives, and the cache that they share."""

import hashlib
from abc import ABC, abstractmethod
from collections import OrderedDict
from dataclasses import dataclass
from typing import Generic, TypeVar

from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.parameters import OperatingLimits
from agents.market.state import Handover, MarketState
from agents.market.statements import MarketResults

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Clearing:
    """The outcome of the linear market. Its arrays are read-only, since equal bids share it.

    The arrays cover any look-ahead. The sums of money cover only the round's own periods.
    """

    accepted: Floats  # (offers, periods), MW
    prices: Floats  # (buses, periods), per MWh
    flows: Floats  # (lines, periods), MW
    line_cost: float
    network_surplus: float
    bid_welfare: float
    end_state: MarketState  # after the last of the round's own periods
    handover: Handover | None = None  # under carry-over
    reserve_prices: Floats | None = None  # (requirements, periods), per MW and hour
    shortfall: Floats | None = None  # (requirements, periods): MW of reserve that is not held
    shortfall_cost: float = 0.0
    commitment_costs: Floats | None = None  # (committed units,): for starts, stops and no load

    @property
    def total_commitment_cost(self) -> float:
        """The start, stop and no-load costs of all the units."""
        return 0.0 if self.commitment_costs is None else float(self.commitment_costs.sum())

    @property
    def unpriced_costs(self) -> float:
        """The costs that belong to no offer: of lines, of reserve shortfall and of commitment."""
        return self.line_cost + self.shortfall_cost + self.total_commitment_cost

    def results_for(self, offer_index: OfferIndex, agent: str) -> MarketResults:
        """Give the prices and the agent's accepted quantities, in the round's own periods."""
        rows, own, faced = offer_index.rows[agent], slice(offer_index.settled), None
        if self.reserve_prices is not None:
            faced = offer_index.counts_towards[:, rows].T @ self.reserve_prices[:, own]
        return MarketResults(self.prices[:, own], self.accepted[rows, own], faced)


class Stage(ABC, Generic[Result]):
    """Turns bids, public inputs and a starting state into a commitment or a clearing.

    A subclass writes `_clear`. All that may differ between two clearings reaches it as an
    argument, and each argument is in the cache's key in full. So the cache cannot go stale.
    """

    def __init__(self, offer_index: OfferIndex, cache_size: int) -> None:
        self.offer_index, self.cache_size = offer_index, cache_size
        self._cache: OrderedDict[bytes, Result] = OrderedDict()

    def clear(self, book: Book, limits: OperatingLimits, state: MarketState) -> Result:
        """Give the result of these bids, from the cache if it is among the latest `cache_size`.

        Raises `InfeasibleError` if no dispatch meets the limits.
        """
        key = self.key_of(book, limits, state)
        return self.remember(key, self._cache.pop(key, None) or self._clear(book, limits, state))

    @staticmethod
    def key_of(book: Book, limits: OperatingLimits, state: MarketState) -> bytes:
        """Give the key under which the cache holds the result of these arguments."""
        return hashlib.sha256(book.digest + limits.digest + state.digest).digest()

    def remember(self, key: bytes, result: Result) -> Result:
        """Put a result in the cache, and give it back."""
        self._cache[key] = result
        if len(self._cache) > self.cache_size:
            self._cache.popitem(last=False)
        return result

    @abstractmethod
    def _clear(self, book: Book, limits: OperatingLimits, state: MarketState) -> Result: ...

"""What every stage of the market takes and gives, and the cache that they share."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from dataclasses import dataclass

from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.parameters import OperatingLimits
from agents.market.state import Handover, MarketState


@dataclass(frozen=True, eq=False)
class Clearing:
    """The outcome of a stage. The arrays are read-only, since equal bids share one clearing.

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


class Stage(ABC):
    """Turns bids, public inputs and a starting state into a clearing and the state that it leaves.

    A subclass writes `_clear`. All that may differ between two clearings reaches it as an
    argument, and each argument is in the cache's key in full. So the cache cannot go stale.
    """

    def __init__(self, offer_index: OfferIndex, cache_size: int) -> None:
        self.offer_index, self.cache_size = offer_index, cache_size
        self._cache: OrderedDict[bytes, Clearing] = OrderedDict()

    def clear(self, book: Book, limits: OperatingLimits, state: MarketState) -> Clearing:
        """Give the clearing of these bids, from the cache if it is among the latest `cache_size`.

        Raises `InfeasibleError` if no dispatch meets the limits.
        """
        key = book.digest + limits.digest + state.digest
        clearing = self._cache.pop(key, None) or self._clear(book, limits, state)
        self._cache[key] = clearing
        if len(self._cache) > self.cache_size:
            self._cache.popitem(last=False)
        return clearing

    @abstractmethod
    def _clear(self, book: Book, limits: OperatingLimits, state: MarketState) -> Clearing: ...

"""What the ISO tells a trader after a round."""

from typing import NamedTuple

from agents.market.arrays import Floats


class MarketResults(NamedTuple):
    """One market's public prices, and what it accepted from one agent."""

    prices: Floats  # (buses, periods), per MWh
    accepted: Floats  # (its offers, periods), MW
    reserve_prices: Floats | None = None
    """(its offers, periods): the price for each offer of reserve, and 0 for any other offer."""

    def of_part(self, cells: tuple[list[int], slice]) -> "MarketResults":
        """Give the results for some of the agent's offers and periods."""
        reserve_prices = None if self.reserve_prices is None else self.reserve_prices[cells]
        return MarketResults(self.prices, self.accepted[cells], reserve_prices)


class Statement(NamedTuple):
    """One agent's accepted quantities and payment, and the public prices."""

    accepted: Floats  # (its offers, periods), MW, day-ahead
    payment: float  # money received in both markets; a buyer's is negative
    prices: Floats  # (buses, periods), per MWh, day-ahead
    real_time: MarketResults | None = None
    dropped: float = 0.0  # MWh of its work in flight for which there was no room
    accrual: float = 0.0  # see `Settlement.accruals`
    commitment_cost: float = 0.0  # the start, stop and no-load costs of its units
    reserve_prices: Floats | None = None  # day-ahead, as in `MarketResults`

"""What the ISO tells a trader after a round."""

from typing import NamedTuple

from agents.market.arrays import Cells, Floats


class MarketResults(NamedTuple):
    """One market's public prices, and what it accepted from one agent."""

    prices: Floats  # (buses, periods), per MWh
    accepted: Floats  # (its offers, periods), MW
    reserve_prices: Floats | None = None
    """(its offers, periods): the price for each offer of reserve, and 0 for any other offer."""

    def of_part(self, cells: Cells) -> "MarketResults":
        """Give a copy of the results for some of the agent's offers and periods."""
        reserve_prices = None if self.reserve_prices is None else self.reserve_prices[cells].copy()
        return MarketResults(self.prices, self.accepted[cells].copy(), reserve_prices)


class Statement(NamedTuple):
    """One agent's results in each market of a round."""

    day_ahead: MarketResults
    real_time: MarketResults | None
    accrual: float  # see `Settlement.accruals`

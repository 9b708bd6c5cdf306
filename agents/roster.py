"""The kinds of trader, as Mesa's `agents_by_type` knows them."""

import mesa

from agents.market import Market
from agents.price_chaser import PriceChaser
from agents.trader import ScriptedTrader, Trader


class GeneratorAgent(Trader):
    """One unit, or all the units of one owner."""


class LoadAgent(Trader):
    """An ordinary load."""


class DataCenterAgent(Trader):
    """A firm that bids its sites' demand and offers the links between them."""


class StorageAgent(Trader):
    """A store, which offers to charge and to discharge."""


_BY_GROUP: dict[str, type[Trader]] = {
    "generators": GeneratorAgent,
    "loads": LoadAgent,
    "data_centers": DataCenterAgent,
    "storage": StorageAgent,
}
_BY_KIND: dict[str, type[Trader]] = {"price_chaser": PriceChaser, "scripted": ScriptedTrader}


def make_trader(model: mesa.Model, market: Market, name: str) -> Trader:
    portfolio = market.portfolios[name]
    trader = _BY_KIND.get(portfolio.choice.kind) or _BY_GROUP[portfolio.group]
    return trader(model, market, portfolio)

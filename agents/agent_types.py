"""The class of trader for each group of participants, and the market that their offers make."""

from collections.abc import Mapping

import mesa

from agents.data_center import DataCenterAgent
from agents.generator import GeneratorAgent
from agents.load import LoadAgent
from agents.market.actions import Action
from agents.portfolio import Part, Portfolio
from agents.price_chaser import PriceChaser
from agents.rounds import Market
from agents.storage import StorageAgent
from agents.trader import ScriptedTrader, Trader
from scenarios.schema.scenario import Scenario

AGENT_TYPES: Mapping[str, type[Trader]] = {
    "generators": GeneratorAgent,
    "loads": LoadAgent,
    "data_centers": DataCenterAgent,
    "storage": StorageAgent,
}
"""In the order of `Scenario.agents`, which is the order of the offers."""

_BY_STRATEGY: dict[str, type[Trader]] = {"price_chaser": PriceChaser, "scripted": ScriptedTrader}
"""These two strategies make their bids directly, and not by way of an action."""


def build_market(scenario: Scenario, fast: bool = True) -> Market:
    """Give the scenario's market with every agent's offers. `fast` is as in `DayAheadStage`."""
    listing = [listed for each in AGENT_TYPES.values() for listed in each.list_offers(scenario)]
    return Market(scenario, listing, fast)


def make_trader(model: mesa.Model, market: Market, name: str) -> Trader:
    """Add the agent of this name to a Mesa model, and give it."""
    portfolio = market.portfolios[name]
    trader = _BY_STRATEGY.get(portfolio.choice.kind) or AGENT_TYPES[portfolio.group]
    return trader(model, market, portfolio)


def action_set(market: Market, portfolio: Portfolio, part: Part) -> tuple[Action, ...]:
    """Give the actions that an agent chooses among for one part of its portfolio."""
    return AGENT_TYPES[portfolio.group].action_set(market, portfolio, part)

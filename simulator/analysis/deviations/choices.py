"""What an agent may choose when it deviates: its listed actions, its offers and its demand bid."""

from agents.agent_types import action_set
from agents.market.actions import Action
from agents.portfolio import Portfolio
from agents.rounds import Market
from scenarios.schema.strategy import StrategyChoice

ActionSets = list[tuple[Action, ...]]
"""The listed actions of each part of a portfolio."""


def action_sets_of(market: Market, agent: str) -> ActionSets:
    """Give a learner's listed actions, for each part of its portfolio. Other agents have none."""
    portfolio = market.portfolios[agent]
    if portfolio.choice.searches or not portfolio.choice.chooses:
        return []
    return [action_set(market, portfolio, part) for part in portfolio.parts]


def bidding_portfolio(market: Market, agent: str) -> Portfolio:
    """Give the agent's portfolio as a single part that is bid, and never self-scheduled."""
    discount = market.portfolios[agent].choice.discount
    return Portfolio(market.offer_index, agent, StrategyChoice(discount=discount))


def shades_demand(portfolio: Portfolio) -> bool:
    """Tell whether the agent may bid less for its demand than that demand is worth to it."""
    return portfolio.group == "loads" or portfolio.choice.discount is not None

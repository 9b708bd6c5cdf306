"""A data center that stays out of the market for links and moves its own load."""

import copy

import mesa
import numpy as np

from agents.action import Action
from agents.arrays import Floats
from agents.bids import Bid, Book, Statement
from agents.market import Market
from agents.offers import Kind
from agents.portfolio import Portfolio
from agents.strategies.base import Strategy
from agents.strategies.registry import options_of
from agents.trader import Trader
from agents.weather import Conditions
from scenarios.schema.market import MarketDesign
from scenarios.schema.network import Network
from scenarios.schema.participants import Generator
from scenarios.schema.scenario import Scenario

_ENDLESS = 1e7  # MW


class PriceChaser(Trader):
    """Plans its moves as a price taker, then bids its load where it has put it.

    The plan is the clearing of a private market: the firm alone, with endless supply at the
    forecast price at each of its buses. So it keeps to the same links, sites and deadlines.
    """

    state_attributes = (*Trader.state_attributes, "forecast")

    def __init__(self, model: mesa.Model, market: Market, portfolio: Portfolio) -> None:
        super().__init__(model, market, portfolio)
        self.actions = (Action(share=0.0),)
        self.forecast: Floats | None = None
        """(its buses, periods), per MWh."""
        self._smoothing = options_of(portfolio.choice).smoothing
        share = portfolio.choice.share
        self._limits = Action(share=1.0 if share is None else float(np.max(share)))
        self._planner = Market(_alone(market.scenario, self.name))
        self._buses = [market.catalog.buses[bus] for bus in self._planner.catalog.buses]
        self._links = market.catalog.is_kind[Kind.SHIFT][portfolio.rows, None]

    def restart_solver(self) -> None:
        self._planner.auction = copy.copy(self._planner.auction)

    def bid(self, conditions: Conditions) -> Bid:
        cost = conditions.cost[self.portfolio.rows]
        quantity = self.portfolio.bid([self._limits], conditions).quantity
        moves = 0.0 if self.forecast is None else self._plan(self.forecast, cost, quantity)
        return Bid(cost, np.where(self._links, moves, quantity), self_scheduled=True)

    def learn(self, statement: Statement, conditions: Conditions) -> None:
        super().learn(statement, conditions)
        prices = statement.prices[self._buses]
        before = prices if self.forecast is None else self.forecast
        self.forecast = before + self._smoothing * (prices - before)

    def _make_strategies(self) -> list[Strategy]:
        return []

    def _plan(self, forecast: Floats, cost: Floats, quantity: Floats) -> Floats:
        # All work is placed, even where the forecast exceeds its value: the market decides that.
        premium = 10.0 * (abs(forecast).max() + abs(cost).max(initial=0.0) + 1.0)
        supply = Bid(forecast, np.full(forecast.shape, _ENDLESS))
        own = Bid(np.where(self._links, cost, cost + premium), quantity)
        terms = self._planner.weather.on(self.round + 1).terms
        return self._planner.auction.clear(Book.of([supply, own]), terms).accepted[len(forecast) :]


def _alone(scenario: Scenario, name: str) -> Scenario:
    (firm,) = (firm for firm in scenario.data_centers if firm.name == name)
    buses = tuple(dict.fromkeys(site.bus for site in firm.sites))
    supply = [Generator(name=f"{name} supply {bus}", bus=bus, capacity=0, cost=0) for bus in buses]
    return scenario.model_copy(
        update={
            "network": Network(buses=buses),
            "generators": tuple(supply),
            "loads": (),
            "data_centers": (firm,),
            "storage": (),
            "strategies": {},
            "market": MarketDesign(solver="highs"),
        }
    )

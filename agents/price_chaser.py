"""A data center that stays out of the market for links and moves its own load."""

import copy

import mesa
import numpy as np

from agents.data_center import DataCenterAgent
from agents.generator import GeneratorAgent
from agents.learning.strategy import Strategy
from agents.market.actions import Action
from agents.market.arrays import Floats
from agents.market.bids import Bid, Book
from agents.market.inputs import RoundInputs
from agents.market.statements import Statement
from agents.portfolio import Portfolio
from agents.rounds import Market
from agents.strategies.registry import options_of
from scenarios.schema.market import MarketDesign
from scenarios.schema.network import Network
from scenarios.schema.participants import Generator
from scenarios.schema.scenario import Scenario

_UNLIMITED = 1e7  # MW


class PriceChaser(DataCenterAgent):
    """Plans its moves as a price taker, then bids its load where it has put it.

    The plan is the clearing of a private market: the firm alone, with unlimited supply at the
    forecast price at each of its buses. So it keeps to the same links, sites and deadlines.
    With a `carbon_value`, it adds the cost of the CO2 that it expects to each price. It does not
    pay that cost, so its profit leaves it out. Its moves stay within the round, and are the same in
    real time.
    """

    state_attributes = (*DataCenterAgent.state_attributes, "forecast")

    def __init__(self, model: mesa.Model, market: Market, portfolio: Portfolio) -> None:
        super().__init__(model, market, portfolio)
        self.actions = (Action(share=0.0),)
        self.forecast: Floats | None = None
        """The prices that it plans on, as (its buses, periods), per MWh."""
        self._options = options_of(portfolio.choice)
        share = portfolio.choice.share
        self._limits = Action(share=1.0 if share is None else float(np.max(share)))
        alone = _alone(market.scenario, self.name)
        listing = [*GeneratorAgent.list_offers(alone), *self.list_offers(alone)]
        self._planner = Market(alone, listing)
        self._buses = [market.offer_index.buses[bus] for bus in self._planner.offer_index.buses]
        self._links = market.offer_index.is_shift[portfolio.rows, None]

    @property
    def wants_statement(self) -> bool:
        """Its forecast follows the prices of every round."""
        return True

    def restart_solver(self) -> None:
        """Give its private market a new solver."""
        self._planner.day_ahead = copy.copy(self._planner.day_ahead)

    def bid(self, inputs: RoundInputs) -> Bid:
        """Give a self-scheduled bid, with the moves that are best at the forecast prices."""
        cost = inputs.cost[self.portfolio.rows]
        limits = [bid.quantity for bid in self.portfolio.bid([self._limits], inputs).by_market]
        moves: Floats | float = 0.0
        if self.forecast is not None:
            moves = self._plan(self.forecast, cost, limits[0], inputs.window)
        return Bid.of([Bid(cost, np.where(self._links, moves, each), True) for each in limits])

    def end_training(self) -> None:
        """Forget the prices of the training days, which came in no order."""
        super().end_training()
        self.forecast = None

    def learn(self, statement: Statement, inputs: RoundInputs) -> None:
        """Move its forecast towards the round's prices."""
        prices, options = statement.day_ahead.prices[self._buses], self._options
        if options.carbon_value:
            emissions = self.model.iso.carbon_signal(options.signal)
            prices = prices + options.carbon_value * emissions[self._buses]
        before = prices if self.forecast is None else self.forecast
        self.forecast = before + options.smoothing * (prices - before)

    def _make_strategies(self) -> list[Strategy]:
        return []

    def _plan(self, forecast: Floats, cost: Floats, quantity: Floats, window: int) -> Floats:
        # The premium gets all work placed. Whether it is worth serving is for the market to decide.
        premium = 10.0 * (abs(forecast).max() + abs(cost).max(initial=0.0) + 1.0)
        supply = Bid(forecast, np.full(forecast.shape, _UNLIMITED))
        inputs = self._planner.input_source.on_window(window, 1)
        within_round = np.minimum(quantity, inputs.capacity[len(forecast) :])
        offered = np.where(self._links, within_round, quantity)
        book = Book.of([supply, Bid(np.where(self._links, cost, cost + premium), offered)])
        plan = self._planner.day_ahead.clear(book, inputs.parameters.limits, inputs.state)
        return plan.accepted[len(forecast) :]


def _alone(scenario: Scenario, name: str) -> Scenario:
    (firm,) = (firm for firm in scenario.data_centers if firm.name == name)
    buses = tuple(dict.fromkeys(site.bus for site in firm.sites))
    supply = [Generator(name=f"{name} supply {bus}", bus=bus, capacity=0, cost=0) for bus in buses]
    # With requirements of nothing, the firm has the same offers as in the real market.
    nothing = [each.model_copy(update={"requirement": 0.0}) for each in scenario.market.reserves]
    return scenario.model_copy(
        update={
            "network": Network(buses=buses),
            "generators": tuple(supply),
            "loads": (),
            "data_centers": (firm,),
            "storage": (),
            "strategies": {},
            "carry_over": None,
            "market": MarketDesign(solver="highs", reserves=tuple(nothing)),
        }
    )

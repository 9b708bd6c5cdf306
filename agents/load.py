"""The ordinary loads."""

from agents.market.actions import Action, combinations
from agents.market.offers import Effect, Offer, OfferListing
from agents.portfolio import Part
from agents.rounds import Market
from agents.trader import Trader
from scenarios.cost_curves import demand_steps
from scenarios.schema.scenario import Scenario


class LoadAgent(Trader):
    """Buys power at one bus. It cannot move its demand, but may bid less than its value."""

    @staticmethod
    def list_offers(scenario: Scenario) -> OfferListing:
        """Give an offer for each step of each load's value curve. It withdraws power at its bus."""
        for load in scenario.loads:
            for step in demand_steps(load.name, load):
                yield Offer.of(load.name, step, Effect(load.bus, -1.0), fixed=load.fixed), step

    @staticmethod
    def default_actions(market: Market, part: Part) -> tuple[Action, ...]:
        """Give discounts of up to 40% of its value."""
        return combinations({"discount": [0.0, 0.05, 0.1, 0.2, 0.4]})

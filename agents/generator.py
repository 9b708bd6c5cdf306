"""The generators."""

from agents.market.actions import Action, combinations
from agents.market.offers import Effect, Offer, OfferListing, reserve_offers
from agents.portfolio import Part
from agents.rounds import Market
from agents.trader import Trader
from scenarios.cost_curves import generation_steps
from scenarios.schema.scenario import Scenario


class GeneratorAgent(Trader):
    """Sells the output of one unit, or of all the units of one owner."""

    @staticmethod
    def list_offers(scenario: Scenario) -> OfferListing:
        """Give each unit's offers: one for each of its cost blocks, and then any reserve."""
        position = {name: index for index, (name, _) in enumerate(scenario.agents())}
        for unit in sorted(scenario.generators, key=lambda unit: position[unit.agent]):
            rates = [block.emission_rate for block in unit.blocks] or [None]
            details = {"fuel": unit.fuel, "renewable": unit.renewable, "real_time": unit.real_time}
            for step, rate in zip(generation_steps(unit, scenario.periods), rates, strict=True):
                rate = unit.emission_rate if rate is None else rate
                effect = Effect(unit.bus, 1.0)
                yield Offer.of(unit.agent, step, effect, emission_rate=rate, **details), step
            yield from reserve_offers(unit.agent, unit, scenario)

    @staticmethod
    def default_actions(market: Market, part: Part) -> tuple[Action, ...]:
        """Give adders of up to half of the market's typical cost of generation."""
        scale = market.typical_cost()
        return combinations({"adder": [scale * step for step in (0, 0.05, 0.1, 0.2, 0.35, 0.5)]})

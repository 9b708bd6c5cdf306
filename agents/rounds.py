"""Plays one round of a scenario's market: any bids, on the inputs of any round."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from agents.iso.errors import InfeasibleError
from agents.iso.settlement.emissions import marginal_emissions
from agents.iso.settlement.settle import Settlement, settle
from agents.iso.stages.day_ahead import DayAheadStage
from agents.iso.stages.stage import Clearing
from agents.learning.strategy import Traits
from agents.market.actions import TRUTHFUL, Action
from agents.market.arrays import Floats, Mask
from agents.market.bids import Bid, Book
from agents.market.inputs import InputSource, RoundInputs
from agents.market.offer_index import OfferIndex
from agents.market.offers import Offer
from agents.market.parameters import Capacity
from agents.portfolio import Portfolio
from agents.strategies.registry import traits_of
from scenarios.cost_curves import Step
from scenarios.schema.market import Rules
from scenarios.schema.scenario import Scenario
from scenarios.scripted import read_scripts

Reference = TypeVar("Reference")

_DISTORTING = {"shift_subsidy": 0.0, "offer_cap": None, "offer_floor": None}
"""The levers that change the dispatch of truthful bids, each with its neutral value."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A settled round, seen with everyone's true costs."""

    inputs: RoundInputs
    bids: Book  # as submitted
    settlement: Settlement
    profits: Floats  # (agents,)

    @property
    def clearing(self) -> Clearing:
        """The dispatch, prices and flows."""
        return self.settlement.clearing


class Market:
    """A scenario's offers, inputs and stages, seen with everyone's true costs.

    It learns nothing, and no outcome depends on what it played before. So references, audits and
    games use it to ask "what if?". `agent_types.build_market` makes one.
    """

    def __init__(
        self, scenario: Scenario, listing: Sequence[tuple[Offer, Step]], fast: bool = True
    ) -> None:
        self.scenario = scenario
        self.offer_index = OfferIndex(scenario, [offer for offer, _ in listing])
        self.input_source = InputSource(scenario, self.offer_index, [step for _, step in listing])
        self.day_ahead = DayAheadStage(self.offer_index, scenario.market, fast)
        self.portfolios = {
            name: Portfolio(self.offer_index, name, scenario.strategy_of(name, group))
            for name, group in scenario.agents()
        }
        self.scripts = read_scripts(scenario)
        self.references: dict[str, tuple[RoundInputs, Any]] = {}
        self.stored_traits: Mapping[str, Any] | None = None
        """Where it replays a stored run, the traits that the run gives for its strategies."""

    def traits(self, agent: str) -> Traits:
        """Give the traits of an agent's strategy."""
        return traits_of(self.portfolios[agent].choice, self.stored_traits)

    def book(self, actions: Mapping[str, Sequence[Action]], inputs: RoundInputs) -> Book:
        """Give everyone's bids from their actions. An agent that is left out is truthful."""
        portfolios = self.portfolios.values()
        return Book.of([p.bid(actions.get(p.name, (TRUTHFUL,)), inputs) for p in portfolios])

    def scripted_bid(self, agent: str, inputs: RoundInputs) -> Bid:
        """Give the bid in an agent's script. A quantity that noise makes impossible is clipped."""
        portfolio, script = self.portfolios[agent], self.scripts[agent]
        by_offer = [script[offer.kind, offer.name, offer.step] for offer in portfolio.offers]
        prices, quantities = np.reshape(by_offer, (-1, 2, self.offer_index.periods)).swapaxes(0, 1)
        price, quantity, _ = portfolio.bid([TRUTHFUL], inputs)
        lowest = inputs.parameters.capacity.minimum[portfolio.rows]
        written = np.maximum(np.fmin(quantities, quantity), lowest)
        return Bid(np.where(np.isnan(prices), price, prices), written)

    def play(self, bids: Book, inputs: RoundInputs) -> Outcome:
        """Clear and settle these bids on these inputs, and give the outcome."""
        settlement = settle(self.day_ahead, bids, inputs.parameters, inputs.state)
        costs = self.offer_index.costs(inputs.cost, settlement.clearing.accepted)
        profits = settlement.payments - self.offer_index.by_agent(costs)
        return Outcome(inputs, bids, settlement, profits)

    def profit_with(self, agent: str, bid: Bid, bids: Book, inputs: RoundInputs) -> float:
        """Give what one agent earns by making `bid` while the others keep their `bids`."""
        outcome = self.play(bids.with_bid(self.offer_index.rows[agent], bid), inputs)
        return float(outcome.profits[self.offer_index.agents[agent]])

    def marginal_emissions(self, outcome: Outcome) -> Floats:
        """Give the t of CO2 that a further MWh of load adds to an outcome, as (buses, periods)."""
        limits, state = outcome.inputs.parameters.limits, outcome.inputs.state
        return marginal_emissions(self.day_ahead, outcome.bids, outcome.settlement, limits, state)

    def truthful(self, inputs: RoundInputs) -> Outcome:
        """Give the first reference, in which everyone offers everything at cost."""
        return self._reference("truthful", inputs, self._play_truthful)

    def no_shifting(self, inputs: RoundInputs) -> Outcome:
        """Give the second reference, in which everyone is truthful and there are no links."""
        return self._reference("no_shifting", inputs, self._play_unlinked)

    def undistorted(self, inputs: RoundInputs) -> tuple[Outcome, Outcome]:
        """Give both references without subsidies, caps or floors, to value flexibility by."""
        rules = inputs.rules
        if all(getattr(rules, lever) == neutral for lever, neutral in _DISTORTING.items()):
            return self.truthful(inputs), self.no_shifting(inputs)
        return self._reference("undistorted", inputs, self._play_undistorted)

    def typical_cost(self) -> float:
        """Give the capacity-weighted mean of round 1's positive generation costs, per MWh.

        It is rounded to two significant digits, and is 10 if no unit has such a cost.
        """
        inputs, generation = self.input_source.on(1), self.offer_index.is_generation
        cost, capacity = inputs.cost[generation], inputs.capacity[generation]
        weights = np.where(cost > 0, np.maximum(capacity, 0.0), 0.0)
        return float(f"{np.average(cost, weights=weights):.2g}") if weights.any() else 10.0

    def with_truthful(self, offers: Mask, outcome: Outcome) -> Outcome:
        """Give the outcome of the same round, had these offers been truthful."""
        truthful, bids = _truthful_book(outcome.inputs), outcome.bids
        mixed = Book(
            np.where(offers[:, None], truthful.price, bids.price),
            np.where(offers[:, None], truthful.quantity, bids.quantity),
            bids.self_scheduled & ~offers,
        )
        return self.play(mixed, outcome.inputs)

    def with_link_share(self, share: Floats, inputs: RoundInputs) -> Outcome:
        """Give the truthful outcome if the links had only this share of their capacity.

        `share` broadcasts to (offers, periods).
        """
        factor = np.where(self.offer_index.is_shift[:, None], share, 1.0)
        capacity = Capacity(*(array * factor for array in inputs.parameters.capacity))
        parameters = replace(inputs.parameters, capacity=capacity)
        try:
            return self._play_truthful(replace(inputs, parameters=parameters))
        except InfeasibleError as error:
            if np.any(share):
                raise
            raise InfeasibleError(
                f"The no-shifting reference clears the market again without links. {error}"
            ) from None

    def _reference(
        self, name: str, inputs: RoundInputs, play: Callable[[RoundInputs], Reference]
    ) -> Reference:
        """Rounds with the same inputs share their references."""
        if name not in self.references or self.references[name][0] is not inputs:
            self.references[name] = inputs, play(inputs)
        return self.references[name][1]

    def _play_truthful(self, inputs: RoundInputs) -> Outcome:
        return self.play(_truthful_book(inputs), inputs)

    def _play_unlinked(self, inputs: RoundInputs) -> Outcome:
        return self.with_link_share(np.zeros(1), inputs)

    def _play_undistorted(self, inputs: RoundInputs) -> tuple[Outcome, Outcome]:
        # Of the rules, only the carbon price then bears on what is dispatched.
        rules = Rules(carbon_price=inputs.rules.carbon_price)
        links = self.offer_index.is_shift[:, None]
        lifted = replace(
            inputs,
            break_even=np.where(links, inputs.cost, inputs.break_even),
            parameters=replace(inputs.parameters, rules=rules, reference_prices=None),
        )
        return self._play_truthful(lifted), self._play_unlinked(lifted)


def _truthful_book(inputs: RoundInputs) -> Book:
    price = inputs.break_even
    return Book(price, inputs.capacity, np.zeros(len(price), bool))

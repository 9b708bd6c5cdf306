"""Plays one round of a scenario's market: any bids, on the inputs of any round."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from agents.bidding import BookMaker
from agents.inputs.source import InputSource
from agents.iso.errors import InfeasibleError
from agents.iso.settlement.dispatch import Dispatch, dispatch, redispatch
from agents.iso.settlement.emissions import marginal_emissions
from agents.iso.settlement.settle import Settlement, settle
from agents.iso.stages.commitment import CommitmentStage
from agents.iso.stages.day_ahead import DayAheadStage
from agents.iso.stages.stage import Clearing
from agents.learning.strategy import Traits
from agents.market.actions import TRUTHFUL, Action
from agents.market.arrays import Floats, Mask
from agents.market.bids import Bid, Book
from agents.market.inputs import STRATEGIC, RoundInputs
from agents.market.offer_index import OfferIndex
from agents.market.offers import Offer
from agents.market.parameters import Capacity
from agents.market.state import MarketState
from agents.portfolio import Portfolio
from agents.strategies.registry import traits_of
from scenarios.cost_curves import Step
from scenarios.schema.market import Rules
from scenarios.schema.scenario import Scenario
from scenarios.scripted import read_scripts

Reference = TypeVar("Reference")

_DISTORTING = {"shift_subsidy": 0.0, "offer_cap": None, "offer_floor": None}
"""The levers that change the dispatch of truthful bids, each with its neutral value."""
PATHS = (STRATEGIC, "truthful", "no_shifting", "undistorted_truthful", "undistorted_no_shifting")
"""Under carry-over, the run and each of its references carry a state of their own."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A settled round, seen with everyone's true costs."""

    inputs: RoundInputs
    bids: Book  # as submitted
    settlement: Settlement
    profits: Floats  # (agents,)

    @property
    def clearing(self) -> Clearing:
        """The dispatch, prices and flows of the day-ahead market."""
        return self.settlement.clearing

    @property
    def actual(self) -> "Outcome":
        """What really happened: this outcome, with any real-time inputs, bids and clearing."""
        inputs, bids, settlement = (
            self.inputs.real_time,
            self.bids.real_time,
            self.settlement.real_time,
        )
        return (
            Outcome(inputs, bids, settlement, self.profits)
            if inputs and bids and settlement
            else self
        )

    @property
    def payoffs(self) -> Floats:
        """The profits with their accruals, by which bids are compared in a single round."""
        accruals = self.settlement.accruals
        return self.profits if accruals is None else self.profits + accruals


class Market:
    """A scenario's offers, inputs and stages, seen with everyone's true costs.

    It learns nothing, and no outcome depends on what it played before. So references, audits and
    games use it to ask "what if?". `agent_types.build_market` makes one.
    """

    def __init__(
        self, scenario: Scenario, listing: Sequence[tuple[Offer, Step]], fast: bool = True
    ) -> None:
        self.scenario = scenario
        offers = [offer for offer, _ in listing]
        self.offer_index = OfferIndex(scenario, offers)
        horizon = OfferIndex(scenario, offers, True) if scenario.look_ahead else self.offer_index
        self.input_source = InputSource(scenario, horizon, [step for _, step in listing])
        self.day_ahead = DayAheadStage(horizon, scenario.market, fast)
        self.commitment: CommitmentStage | None = None
        if horizon.committed:
            self.commitment = CommitmentStage(horizon, scenario.market, fast)
        self.portfolios = {
            name: Portfolio(self.offer_index, name, scenario.strategy_of(name, group))
            for name, group in scenario.agents()
        }
        self.book_maker = BookMaker(self.offer_index)
        self.scripts = read_scripts(scenario)
        self.references: dict[str, tuple[RoundInputs, Any]] = {}
        self._forecasts: tuple[RoundInputs, Floats] | None = None
        self.stored_traits: Mapping[str, Any] | None = None
        """Where it replays a stored run, the traits that the run gives for its strategies."""

    def traits(self, agent: str) -> Traits:
        """Give the traits of an agent's strategy."""
        return traits_of(self.portfolios[agent].choice, self.stored_traits)

    def book(self, actions: Mapping[str, Sequence[Action]], inputs: RoundInputs) -> Book:
        """Give everyone's bids from their actions. An agent that is left out is truthful."""
        offered = {
            name: portfolio.offer(actions.get(name, (TRUTHFUL,)), inputs)[1]
            for name, portfolio in self.portfolios.items()
            if name in actions or portfolio.self_scheduled
        }
        return self.book_maker.book(offered, inputs)

    def forecasts(self, inputs: RoundInputs) -> Floats:
        """Give the total demand, capacity and renewable capacity, as (3, periods), in MW."""
        if self._forecasts is None or self._forecasts[0] is not inputs:
            index = self.offer_index
            kinds = index.is_demand, index.is_generation, index.is_renewable
            self._forecasts = inputs, np.array([np.dot(kind, inputs.capacity) for kind in kinds])
        return self._forecasts[1]

    def scripted_bid(self, agent: str, inputs: RoundInputs) -> Bid:
        """Give the bid in an agent's script. A quantity that noise makes impossible is clipped."""
        portfolio, script = self.portfolios[agent], self.scripts[agent]
        by_offer = [script[offer.kind, offer.name, offer.step] for offer in portfolio.offers]
        markets, bids = inputs.by_market, []
        written = np.reshape(by_offer, (-1, len(markets), 2, self.offer_index.periods))
        for each, (prices, quantities) in zip(markets, written.transpose(1, 2, 0, 3), strict=True):
            lowest, highest, *_ = each.parameters.capacity.of(portfolio.rows)
            price = np.where(np.isnan(prices), each.break_even[portfolio.rows], prices)
            bids.append(Bid(price, np.maximum(np.fmin(quantities, highest), lowest)))
        return Bid.of(bids)

    def dispatches(self, bids: Book, inputs: RoundInputs) -> list[Dispatch]:
        """Clear these bids in the day-ahead market, and then in any real-time market."""
        book, parameters = inputs.over_horizon(bids), inputs.horizon.parameters
        first = dispatch(self.day_ahead, self.commitment, book, parameters, inputs.state)
        if inputs.real_time is None:
            return [first]
        assert bids.real_time is not None
        return [first, redispatch(first, bids.real_time, inputs.real_time.horizon.parameters)]

    def play(self, bids: Book, inputs: RoundInputs) -> Outcome:
        """Clear and settle these bids on these inputs, and give the outcome."""
        return self.outcome(inputs, bids, settle(*self.dispatches(bids, inputs)))

    def outcome(self, inputs: RoundInputs, bids: Book, settlement: Settlement) -> Outcome:
        """Give a settled round with each agent's profit: its payment, less its true costs."""
        offer_index = self.offer_index
        costs = offer_index.costs(
            inputs.cost, (settlement.real_time or settlement).clearing.accepted
        )
        profits = settlement.payments - offer_index.by_agent(costs)
        if settlement.dropped is not None:
            profits -= settlement.dropped * inputs.work_value
        if (committing := settlement.commitment_costs(offer_index)) is not None:
            profits -= committing
        return Outcome(inputs, bids, settlement, profits)

    def play_with(self, agent: str, bid: Bid, bids: Book, inputs: RoundInputs) -> Outcome:
        """Give the outcome if one agent makes `bid` while the others keep their `bids`."""
        return self.play(bids.with_bid(self.offer_index.rows[agent], bid), inputs)

    def profit_with(self, agent: str, bid: Bid, bids: Book, inputs: RoundInputs) -> float:
        """Give that agent's payoff in the outcome of `play_with`."""
        outcome = self.play_with(agent, bid, bids, inputs)
        return float(outcome.payoffs[self.offer_index.agents[agent]])

    def marginal_emissions(self, outcome: Outcome) -> Floats:
        """Give the t of CO2 that a further MWh of load adds day-ahead, as (buses, periods)."""
        return marginal_emissions(self.dispatches(outcome.bids, outcome.inputs)[0])

    def truthful(self, inputs: RoundInputs) -> Outcome:
        """Give the first reference, in which everyone offers everything at cost."""
        return self._reference("truthful", inputs, self._play_truthful_path)

    def no_shifting(self, inputs: RoundInputs) -> Outcome:
        """Give the second reference, in which everyone is truthful and there are no links."""
        return self._reference("no_shifting", inputs, self._play_unlinked)

    def undistorted(self, inputs: RoundInputs) -> tuple[Outcome, Outcome]:
        """Give both references without subsidies, caps or floors, to value flexibility by."""
        rules, starts = inputs.rules, [inputs.starts[path] for path in PATHS if inputs.starts]
        is_neutral = all(getattr(rules, lever) == neutral for lever, neutral in _DISTORTING.items())
        if is_neutral and [s.digest for s in starts[1:3]] == [s.digest for s in starts[3:]]:
            return self.truthful(inputs), self.no_shifting(inputs)
        return self._reference("undistorted", inputs, self._play_undistorted)

    def end_states(self, outcome: Outcome) -> dict[str, MarketState]:
        """Give the state that a round leaves on each of the `PATHS`, or none without carry-over."""
        if not self.offer_index.carries_over:
            return {}
        inputs = outcome.inputs
        paths = outcome, self.truthful(inputs), self.no_shifting(inputs), *self.undistorted(inputs)
        return {name: o.actual.clearing.end_state for name, o in zip(PATHS, paths, strict=True)}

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
        truthful = outcome.inputs.truthful_bids().only(offers)
        return self.play(outcome.bids.with_bid(offers, truthful), outcome.inputs)

    def with_link_share(self, share: Floats, inputs: RoundInputs) -> Outcome:
        """Give the truthful outcome if the links had only this share of their capacity.

        `share` broadcasts to (offers, periods).
        """
        factor = np.where(self.offer_index.is_shift[:, None], share, 1.0)

        def scaled(each: RoundInputs) -> RoundInputs:
            capacity = Capacity(*(array * factor for array in each.parameters.capacity))
            return replace(each, parameters=replace(each.parameters, capacity=capacity))

        try:
            return self._play_truthful(inputs.changed(scaled))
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
        return self.play(inputs.truthful_bids(), inputs)

    def _play_truthful_path(self, inputs: RoundInputs, path: str = "truthful") -> Outcome:
        return self._play_truthful(inputs.on_path(path))

    def _play_unlinked(self, inputs: RoundInputs, path: str = "no_shifting") -> Outcome:
        return self.with_link_share(np.zeros(1), inputs.on_path(path))

    def _play_undistorted(self, inputs: RoundInputs) -> tuple[Outcome, Outcome]:
        # Of the rules, only the carbon price then bears on what is dispatched.
        rules = Rules(carbon_price=inputs.rules.carbon_price)
        links = self.offer_index.is_shift[:, None]

        def lift(each: RoundInputs) -> RoundInputs:
            prices = np.where(links, each.cost, each.break_even)
            parameters = replace(each.parameters, rules=rules, reference_prices=prices)
            return replace(each, break_even=prices, parameters=parameters)

        lifted = inputs.changed(lift)
        truthful = self._play_truthful_path(lifted, "undistorted_truthful")
        return truthful, self._play_unlinked(lifted, "undistorted_no_shifting")

"""A scenario's market without memory or learning: any bids, on the inputs of any round."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from agents.action import TRUTHFUL, Action
from agents.arrays import Floats, Mask
from agents.bids import Bid, Book, Capacity
from agents.catalog import Catalog
from agents.iso.auction import Auction
from agents.iso.errors import InfeasibleError
from agents.iso.settlement import Settlement, settle
from agents.offers import Kind, list_offers
from agents.portfolio import Portfolio
from agents.weather import Conditions, Weather
from scenarios.schema.market import Rules
from scenarios.schema.scenario import Scenario
from scenarios.scripted import read_scripts

Reference = TypeVar("Reference")

_DISTORTING = {"shift_subsidy": 0.0, "offer_cap": None, "offer_floor": None}
"""The levers that change the dispatch of truthful bids, each with the value that lifts it."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A settled round, seen with everyone's true costs."""

    conditions: Conditions
    bids: Book  # as submitted
    settlement: Settlement
    profits: Floats  # (agents,)


class Market:
    """The model plays its rounds here. References, audits and games ask it "what if?"."""

    def __init__(self, scenario: Scenario, plain: bool = False) -> None:
        self.scenario = scenario
        listing = list(list_offers(scenario))
        self.catalog = Catalog(scenario, [offer for offer, _ in listing])
        self.weather = Weather(scenario, self.catalog, [truth for _, truth in listing])
        self.auction = Auction(self.catalog, scenario.market, plain)
        self.portfolios = {
            name: Portfolio(self.catalog, name, scenario.strategy_of(name, group))
            for name, group in scenario.agents()
        }
        self.scripts = read_scripts(scenario)
        self.references: dict[str, tuple[Conditions, Any]] = {}

    def book(self, actions: Mapping[str, Sequence[Action]], conditions: Conditions) -> Book:
        """Everyone's bids. An agent that `actions` leaves out is truthful."""
        return Book.of(
            [
                portfolio.bid(actions.get(name, (TRUTHFUL,)), conditions)
                for name, portfolio in self.portfolios.items()
            ]
        )

    def scripted_bid(self, agent: str, conditions: Conditions) -> Bid:
        """Where noise moves a limit past a scripted quantity, the quantity follows the limit."""
        portfolio, script = self.portfolios[agent], self.scripts[agent]
        price, quantity, _ = portfolio.bid([TRUTHFUL], conditions)
        lowest = conditions.terms.capacity.minimum[portfolio.rows]
        written = np.maximum(np.fmin(script.quantity, quantity), lowest)
        return Bid(np.where(np.isnan(script.price), price, script.price), written)

    def play(self, bids: Book, conditions: Conditions) -> Outcome:
        settlement = settle(self.auction, bids, conditions.terms)
        costs = self.catalog.costs(conditions.cost, settlement.clearing.accepted)
        profits = settlement.payments - self.catalog.by_agent(costs)
        return Outcome(conditions, bids, settlement, profits)

    def profit_with(self, agent: str, bid: Bid, bids: Book, conditions: Conditions) -> float:
        """What one agent earns by making this bid while the others keep theirs."""
        outcome = self.play(bids.with_bid(self.catalog.rows[agent], bid), conditions)
        return float(outcome.profits[self.catalog.agents[agent]])

    def truthful(self, conditions: Conditions) -> Outcome:
        """The first reference: everyone offers everything at cost."""
        return self._reference("truthful", conditions, self._play_truthful)

    def no_shifting(self, conditions: Conditions) -> Outcome:
        """The second reference: everyone is truthful, and the links do not exist."""
        return self._reference("no_shifting", conditions, self._play_unlinked)

    def undistorted(self, conditions: Conditions) -> tuple[Outcome, Outcome]:
        """The two references without subsidies, caps or floors. They value flexibility."""
        rules = conditions.terms.rules
        if all(getattr(rules, lever) == lifted for lever, lifted in _DISTORTING.items()):
            return self.truthful(conditions), self.no_shifting(conditions)
        return self._reference("undistorted", conditions, self._play_undistorted)

    def with_truthful(self, offers: Mask, outcome: Outcome) -> Outcome:
        """The same round, had these offers been truthful."""
        truthful, bids = _truthful_book(outcome.conditions), outcome.bids
        mixed = Book(
            np.where(offers[:, None], truthful.price, bids.price),
            np.where(offers[:, None], truthful.quantity, bids.quantity),
            bids.self_scheduled & ~offers,
        )
        return self.play(mixed, outcome.conditions)

    def _reference(
        self, name: str, conditions: Conditions, play: Callable[[Conditions], Reference]
    ) -> Reference:
        """Rounds with the same inputs share their references."""
        if name not in self.references or self.references[name][0] is not conditions:
            self.references[name] = conditions, play(conditions)
        return self.references[name][1]

    def _play_truthful(self, conditions: Conditions) -> Outcome:
        return self.play(_truthful_book(conditions), conditions)

    def _play_unlinked(self, conditions: Conditions) -> Outcome:
        links, terms = self.catalog.is_kind[Kind.SHIFT], conditions.terms
        capacity = Capacity(*(array * ~links[:, None] for array in terms.capacity))
        try:
            return self._play_truthful(replace(conditions, terms=replace(terms, capacity=capacity)))
        except InfeasibleError as error:
            raise InfeasibleError(
                f"The no-shifting reference clears the market again without links. {error}"
            ) from None

    def _play_undistorted(self, conditions: Conditions) -> tuple[Outcome, Outcome]:
        # Of the rules, only the carbon price then bears on what is dispatched.
        rules = Rules(carbon_price=conditions.terms.rules.carbon_price)
        links = self.catalog.is_kind[Kind.SHIFT][:, None]
        lifted = replace(
            conditions,
            break_even=np.where(links, conditions.cost, conditions.break_even),
            terms=replace(conditions.terms, rules=rules, reference_prices=None),
        )
        return self._play_truthful(lifted), self._play_unlinked(lifted)


def _truthful_book(conditions: Conditions) -> Book:
    price = conditions.break_even
    return Book(price, conditions.terms.capacity.maximum, np.zeros(len(price), bool))

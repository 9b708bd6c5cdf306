"""The Mesa agents that bid."""

from collections.abc import Hashable
from functools import partial
from itertools import pairwise
from typing import ClassVar, NamedTuple

import mesa

from agents.action import TRUTHFUL, Action, action_key
from agents.bids import Bid, Book, Statement
from agents.iso.errors import MarketError
from agents.market import Market
from agents.outlook import describe_part, outlook_of
from agents.portfolio import Portfolio
from agents.strategies.base import Feedback, Setup, Strategy
from agents.strategies.menu import listed_actions
from agents.strategies.registry import describe_error, options_of, strategy_class
from agents.weather import Conditions, random_stream
from scenarios.errors import ScenarioError
from scenarios.schema.scenario import Scenario

_REWARD_DECIMALS = 6  # so that the last digits of a solver steer no learner


class Hindsight(NamedTuple):
    """The last round, as an informed strategy may replay it."""

    conditions: Conditions
    bids: Book
    profits: dict[Hashable, float]


class Trader(mesa.Agent):
    """Has one strategy for each part of its portfolio. All of them learn from its whole profit."""

    state_attributes: ClassVar[tuple[str, ...]] = ("actions", "profit", "round", "_hindsight")
    """What it carries from round to round, besides its strategies. A checkpoint saves them."""

    def __init__(self, model: mesa.Model, market: Market, portfolio: Portfolio) -> None:
        super().__init__(model)
        self.name, self.market, self.portfolio = portfolio.name, market, portfolio
        self.actions: tuple[Action, ...] = (TRUTHFUL,)
        self.profit = 0.0
        self.round = 0
        self._spells = _spells(market.scenario)
        self._hindsight: Hindsight | None = None
        self.setups: list[Setup] = []
        """What each of its strategies was made from."""
        self.strategies: list[Strategy] = self._make_strategies()
        """Empty for a truthful agent. To take the agent over, empty it and set `actions`."""
        self.repeating = False
        """While true, it bids `actions`, and its strategies are neither asked nor told."""
        baseline = portfolio.choice.baseline
        wanted = market.weather.varies and all(each.default_baseline for each in self.strategies)
        self._has_baseline = baseline == "truthful" or (baseline == "auto" and wanted)

    @property
    def informed(self) -> bool:
        return bool(self.strategies) and self.strategies[0].informed

    def restart_solver(self) -> None:
        """For a trader that clears a market of its own."""

    def bid(self, conditions: Conditions) -> Bid:
        if self.strategies and not self.repeating:
            try:
                if self.round and self.round + 1 in self._spells:
                    for strategy in self.strategies:
                        strategy.adapt(self._spells[self.round + 1])
                self._show_outlook(conditions)
                self.actions = tuple([strategy.choose() for strategy in self.strategies])
            except Exception as error:
                raise self._blame(error) from error
        self.actions, bid = self.portfolio.checked_bid(self.actions, conditions)
        return bid

    def learn(self, statement: Statement, conditions: Conditions) -> None:
        self.round += 1
        self.profit = self.portfolio.profit(statement, conditions)
        if not self.strategies:
            return
        if self.informed:
            self._look_back(conditions)
        reward = round(self.profit - self._baseline(conditions), _REWARD_DECIMALS)
        if self.repeating:  # Only now, since the baseline's clearing is part of the solver's past.
            return
        try:
            parts = self.portfolio.parts
            for strategy, action, part in zip(self.strategies, self.actions, parts, strict=True):
                results = self.round, action, self.profit, reward, statement.prices
                strategy.learn(Feedback(*results, accepted=statement.accepted[part.cells]))
        except MarketError:
            raise  # the market's fault, met in a what-if
        except Exception as error:
            raise self._blame(error) from error

    def _show_outlook(self, conditions: Conditions) -> None:
        for strategy, part in zip(self.strategies, self.portfolio.parts, strict=True):
            if type(strategy).observe is not Strategy.observe:  # the others need none made
                coming = self.round + 1
                strategy.observe(outlook_of(self.market, self.portfolio, part, conditions, coming))

    def _make_strategies(self) -> list[Strategy]:
        choice = self.portfolio.choice
        if choice.kind in ("truthful", "scripted"):
            return []
        strategy, options = strategy_class(choice.kind), options_of(choice)
        self.setups = [
            Setup(
                agent=self.name,
                part=part.name,
                actions=listed_actions(self.market, self.portfolio, part),
                options=options,
                rounds=self._spells[1],
                rng=random_stream(self.market.scenario.seed, "agent", self.name, part.name),
                what_if=partial(self._what_if, index) if strategy.informed else None,
                ranges=choice.ranges,
                **describe_part(self.market, self.portfolio, part),
            )
            for index, part in enumerate(self.portfolio.parts)
        ]
        try:
            return [strategy(setup) for setup in self.setups]
        except Exception as error:
            raise self._blame(error) from error

    def _blame(self, error: Exception) -> ScenarioError:
        return ScenarioError(
            f'the strategy "{self.portfolio.choice.kind}" of agent "{self.name}" failed: '
            f"{describe_error(error)}"
        )

    def _baseline(self, conditions: Conditions) -> float:
        if not self._has_baseline:
            return 0.0
        return float(
            self.market.truthful(conditions).profits[self.market.catalog.agents[self.name]]
        )

    def _look_back(self, conditions: Conditions) -> None:
        """Once play has settled, each round repeats the last, and so do its what-ifs."""
        bids, last = self.model.iso.bids, self._hindsight
        if last is None or last.conditions is not conditions or last.bids.digest != bids.digest:
            self._hindsight = Hindsight(conditions, bids, {})

    def _what_if(self, part: int, action: Action) -> float:
        if self._hindsight is None:
            raise ValueError("what_if looks back on a round, and none has been played")
        conditions, bids, profits = self._hindsight
        actions = (*self.actions[:part], action, *self.actions[part + 1 :])
        if (key := tuple(map(action_key, actions))) not in profits:
            bid = self.portfolio.bid(actions, conditions)
            profits[key] = self.market.profit_with(self.name, bid, bids, conditions)
        return round(profits[key], _REWARD_DECIMALS)


class ScriptedTrader(Trader):
    """Makes the offers of its script. Its `actions` only describe them, for the record."""

    def bid(self, conditions: Conditions) -> Bid:
        bid = self.market.scripted_bid(self.name, conditions)
        self.actions = self.portfolio.actions_behind(bid, conditions)
        return bid


def _spells(scenario: Scenario) -> dict[int, int]:
    """The first round under each set of rules, and for how many rounds it holds."""
    timetable = dict(scenario.market.timetable()).items()
    changes = [first for (_, old), (first, new) in pairwise(timetable) if dict(new) != dict(old)]
    firsts = [1, *(first for first in changes if first <= scenario.rounds)]
    return {first: end - first for first, end in pairwise([*firsts, scenario.rounds + 1])}

"""What all the Mesa agents that bid have in common."""

import operator
from collections.abc import Hashable
from functools import partial
from itertools import pairwise
from typing import ClassVar, NamedTuple

import mesa
import numpy as np

from agents.baselines import baseline_for
from agents.inputs.noise import random_stream
from agents.iso.errors import MarketError
from agents.learning.saved import load_learner
from agents.learning.strategy import Feedback, Outlook, Setup, Strategy
from agents.market.actions import (
    TRUTHFUL,
    Action,
    action_key,
    combinations,
    copy_of,
    in_both_markets,
)
from agents.market.bids import Bid, Book
from agents.market.inputs import RoundInputs
from agents.market.offers import OfferListing
from agents.market.statements import MarketResults, Statement
from agents.outlook import describe_part, in_real_time, outlook_of
from agents.portfolio import Part, Portfolio
from agents.rounds import Market
from agents.strategies.registry import describe_error, options_of, strategy_class
from scenarios.errors import ScenarioError
from scenarios.schema.scenario import Scenario

_REWARD_DECIMALS = 6  # Rounding keeps a solver's last digits from steering a learner.


class Hindsight(NamedTuple):
    """The last round, as an informed strategy may replay it."""

    inputs: RoundInputs
    bids: Book
    profits: dict[Hashable, float]


class Trader(mesa.Agent):
    """Bids each round, and learns from its statement.

    It has one strategy for each part of its portfolio, and all of them learn from its whole profit.
    After a round, `actions` and `profit` are those of that round.
    """

    state_attributes: ClassVar[tuple[str, ...]] = (
        "actions",
        "profit",
        "round",
        "frozen",
        "_hindsight",
    )
    """What it carries from round to round, besides its strategies. A checkpoint saves them."""

    def __init__(self, model: mesa.Model, market: Market, portfolio: Portfolio) -> None:
        super().__init__(model)
        self.name, self.market, self.portfolio = portfolio.name, market, portfolio
        self.actions: tuple[Action, ...] = (TRUTHFUL,)
        self.profit = 0.0
        self.round = 0
        self._is_truthful = portfolio.choice.kind == "truthful" and not portfolio.self_scheduled
        self._regimes = _regimes(market.scenario)
        self._hindsight: Hindsight | None = None
        self.setups: list[Setup] = []
        """What each of its strategies was made from."""
        self.strategies: list[Strategy] = self._make_strategies()
        """A truthful agent has none. To take an agent over, empty the list and set `actions`."""
        self.repeating = False
        """While this is true, it bids `actions`, and its strategies neither choose nor learn."""
        self.frozen = False
        """While this is true, its strategies neither explore nor learn."""
        self._baseline = baseline_for(market, portfolio, self.strategies)
        training = market.scenario.training
        saved = training.learners.get(self.name) if training else None
        if saved and saved.kind == portfolio.choice.kind:
            load_learner(saved, self.strategies, self.setups)
            self.frozen = True

    @staticmethod
    def list_offers(scenario: Scenario) -> OfferListing:
        """Give the offers of all the scenario's agents of this type, with each agent's together."""
        raise NotImplementedError

    @staticmethod
    def default_actions(market: Market, part: Part) -> tuple[Action, ...]:
        """Give the action set of a learner that lists none. This one suits links and stores."""
        if "adder" not in part.fields:
            return (TRUTHFUL,)  # A firm without links shades its demand only when told to.
        adders = [step * market.typical_cost() for step in (0.0, 0.1, 0.3)]
        return combinations({"adder": adders, "share": [1.0, 0.75, 0.5, 0.25]})

    @classmethod
    def action_set(cls, market: Market, portfolio: Portfolio, part: Part) -> tuple[Action, ...]:
        """Give every combination of the values that the scenario lists, or the default actions."""
        choice = portfolio.choice
        if choice.searches:
            return (TRUTHFUL,)  # A search needs none, and the default would reveal rivals' costs.
        if choice.chooses and not choice.ranges:
            return cls.default_actions(market, part)
        lists = {field: getattr(choice, field) for field in part.fields}
        return combinations({f: np.ravel(v).tolist() for f, v in lists.items() if v is not None})

    @property
    def informed(self) -> bool:
        """Whether its strategy may replay the last round against the others' bids."""
        return bool(self.strategies) and self.strategies[0].informed

    @property
    def is_passive(self) -> bool:
        """Whether it is simply truthful, so that a round need not ask it to bid or to learn."""
        if self.strategies or not self._is_truthful:
            return False
        return self.actions[0] is TRUTHFUL and len(self.actions) == 1

    @property
    def wants_statement(self) -> bool:
        """Whether it would do anything with a round's results, so that it is asked to `learn`."""
        return any(map(_heeds_feedback, self.strategies))

    def restart_solver(self) -> None:
        """Restart any solver of its own. Only a trader that plans by a clearing has one."""

    def bid(self, inputs: RoundInputs) -> Action | Bid:
        """Let its strategies choose, and give its bid, or the one action that makes all of it."""
        if self.strategies and not self.repeating:
            try:
                if self.round and self.round + 1 in self._regimes:
                    for strategy in self.strategies:
                        strategy.adapt(self._regimes[self.round + 1])
                self._show_outlook(inputs)
                chosen = [s.exploit() if self.frozen else s.choose() for s in self.strategies]
                self.actions = tuple(chosen)
            except MarketError:
                raise
            except Exception as error:
                raise self._strategy_error(error) from error
        self.actions, offer = self.portfolio.offer(self.actions, inputs)
        return offer

    def bid_again(self, schedule: MarketResults, inputs: RoundInputs) -> Bid | None:
        """Give a new bid for real time if it chooses one, now that it knows its schedule."""
        portfolio, actions, actual = self.portfolio, list(self.actions), inputs.by_market[-1]
        deciding = () if self.repeating else zip(self.strategies, portfolio.parts, strict=False)
        for index, (strategy, part) in enumerate(deciding):
            if (
                part.market != 0
                and type(strategy).choose_real_time is not Strategy.choose_real_time
            ):
                outlook = in_real_time(
                    self._outlook(part, inputs), portfolio, part, actual, schedule
                )
                try:
                    action = strategy.choose_real_time(outlook)
                except Exception as error:
                    raise self._strategy_error(error) from error
                if action is not None:
                    actions[index] = in_both_markets(
                        actions[index], portfolio.checked(action, part, inputs)
                    )
        if all(map(operator.is_, actions, self.actions)):
            return None
        self.actions = tuple(actions)
        return portfolio.bid(actions, inputs).real_time

    def learn(self, statement: Statement, inputs: RoundInputs) -> None:
        """Tell its strategies of the ISO's statement, and of its `profit`."""
        if self.informed:
            self._keep_hindsight(inputs)
        payoff = self.profit + statement.accrual
        baseline = self._baseline(inputs, payoff) if self._baseline and not self.frozen else 0.0
        reward = round(payoff - baseline, _REWARD_DECIMALS)
        if self.repeating:  # A replay still clears the baseline, to match the first run's solver.
            return
        try:
            parts, (first, second, _) = self.portfolio.parts, statement
            for strategy, action, part in zip(self.strategies, self.actions, parts, strict=True):
                results = self.round, copy_of(action), self.profit, reward, first.prices
                own = first.of_part(part.cells)
                feedback = Feedback(
                    *results,
                    accepted=own.accepted,
                    reserve_prices=own.reserve_prices,
                    real_time=second and second.of_part(part.cells),
                )
                (strategy.watch if self.frozen else strategy.learn)(feedback)
        except MarketError:
            raise  # A what-if failed in the market, and the strategy is not at fault.
        except Exception as error:
            raise self._strategy_error(error) from error

    def end_training(self) -> None:
        """Freeze its strategies, and count the rounds from the start again."""
        self.frozen, self.round, self._hindsight = True, 0, None

    def _outlook(self, part: Part, inputs: RoundInputs) -> Outlook:
        prices = self.model.recent_prices()
        return outlook_of(self.market, self.portfolio, part, inputs, self.round + 1, prices)

    def _show_outlook(self, inputs: RoundInputs) -> None:
        for strategy, part in zip(self.strategies, self.portfolio.parts, strict=True):
            if type(strategy).observe is not Strategy.observe:  # Others would ignore it.
                strategy.observe(self._outlook(part, inputs))

    def _make_strategies(self) -> list[Strategy]:
        choice = self.portfolio.choice
        if choice.kind in ("truthful", "scripted"):
            return []
        strategy, options = strategy_class(choice.kind), options_of(choice)
        self.setups = [
            Setup(
                agent=self.name,
                part=part.name,
                actions=self.action_set(self.market, self.portfolio, part),
                options=options,
                rounds=self._regimes[1],
                rng=random_stream(self.market.scenario.seed, "agent", self.name, part.name),
                what_if=partial(self._what_if, index) if strategy.informed else None,
                ranges=choice.ranges,
                repeats=_repeats(self.market),
                **describe_part(self.market, self.portfolio, part),
            )
            for index, part in enumerate(self.portfolio.parts)
        ]
        try:
            return [strategy(setup) for setup in self.setups]
        except Exception as error:
            raise self._strategy_error(error) from error

    def _strategy_error(self, error: Exception) -> ScenarioError:
        return ScenarioError(
            f'the strategy "{self.portfolio.choice.kind}" of agent "{self.name}" failed: '
            f"{describe_error(error)}"
        )

    def _keep_hindsight(self, inputs: RoundInputs) -> None:
        """Keep the round for what-ifs. If it repeats the last round, their answers still hold."""
        bids, last = self.model.bids, self._hindsight
        if last is None or last.inputs is not inputs or last.bids.digest != bids.digest:
            self._hindsight = Hindsight(inputs, bids, {})

    def _what_if(self, part: int, action: Action) -> float:
        if self._hindsight is None:
            raise ValueError("what_if looks back on a round, and none has been played")
        inputs, bids, profits = self._hindsight
        actions = (*self.actions[:part], action, *self.actions[part + 1 :])
        if (key := tuple(map(action_key, actions))) not in profits:
            bid = self.portfolio.bid(actions, inputs)
            profits[key] = self.market.profit_with(self.name, bid, bids, inputs)
        return round(profits[key], _REWARD_DECIMALS)


class ScriptedTrader(Trader):
    """Makes the offers of its script. Its `actions` only describe them, for the record."""

    def bid(self, inputs: RoundInputs) -> Bid:
        """Give the scripted bid for a round with these inputs."""
        bid = self.market.scripted_bid(self.name, inputs)
        self.actions = self.portfolio.actions_behind(bid, inputs)
        return bid


def _heeds_feedback(strategy: Strategy) -> bool:
    """Say whether a strategy would do anything with a round's results."""
    return (
        getattr(strategy.learn, "__func__", None) is not Strategy.learn
        or getattr(strategy.watch, "__func__", None) is not Strategy.watch
        or strategy.informed
    )


def _repeats(market: Market) -> int:
    training, source = market.scenario.training, market.input_source
    if training is None or not (source.noisy or len(training.trained_windows(source.windows)) > 1):
        return 1
    return training.repeats


def _regimes(scenario: Scenario) -> dict[int, int]:
    """Give the first round of each rule regime, with the number of rounds that it lasts.

    Training is a single regime, under the first rules. After it, a learner adapts to no change.
    """
    if scenario.training:
        return {1: max(scenario.training.rounds, 1)}
    timetable = dict(scenario.market.timetable()).items()
    changes = [first for (_, old), (first, new) in pairwise(timetable) if dict(new) != dict(old)]
    firsts = [1, *(first for first in changes if first <= scenario.rounds)]
    return {first: end - first for first, end in pairwise([*firsts, scenario.rounds + 1])}

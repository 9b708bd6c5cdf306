"""The Mesa model."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import mesa

from agents.agent_types import build_market, make_trader
from agents.inputs.noise import random_stream
from agents.inputs.training_days import TrainingDay, training_days
from agents.iso.agent import IsoAgent
from agents.learning.saved import save_learner
from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.inputs import RoundInputs
from agents.market.state import MarketState
from agents.rounds import Outcome
from agents.trader import Trader
from scenarios import Scenario
from simulator.clearing import standing_bids
from simulator.round_result import Actions, RoundResult
from simulator.system.garbage_collection import collect_before_using

# Restarting the solver takes as long as a few rounds of a large market, or dozens of a tiny one.
_CELLS_BETWEEN_RESTARTS, _TINY_CELLS = 2_000_000, 200
_FEWEST_ROUNDS_BETWEEN_RESTARTS, _MOST_ROUNDS_BETWEEN_RESTARTS = 25, 500
_MOST_ROUNDS_UNLESS_TINY = 200
_BYTES_PER_MODEL, _BYTES_PER_CELL, _BYTES_PER_CACHED_CELL = 2**19, 1000, 8


class MarketModel(mesa.Model):
    """A `mesa.Model` that plays a scenario's market, one round a `step()`, and stores nothing.

    If the scenario has training, the first step begins with it.

    Args:
        scenario: The scenario, from `load_scenario`.

    Attributes:
        traders: The Mesa agents that bid. Each has its `name`, and the `actions` and the `profit`
            in $ of the latest round.
        iso: The Mesa agent that clears the market.
        round: The number of rounds played.
        running: False after the scenario's last round.
        outcome: The latest round. Its `profits` are in $, in the order of `traders`, and its
            `clearing.prices` are in $/MWh, as a (buses, periods) array.
        trained: Whether training is over, or the scenario has none.
        market: The scenario's market, which clears any bids and learns nothing.
    """

    outcome: Outcome
    bids: Book
    """Everyone's bids in the latest round."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(rng=scenario.seed)
        self._agents_made = 0
        self.market = build_market(scenario)
        offer_index = self.market.offer_index
        cells = (len(offer_index.offers) + len(offer_index.buses)) * offer_index.periods
        cached = _BYTES_PER_CACHED_CELL * min(scenario.rounds, self.market.day_ahead.cache_size)
        collect_before_using(_BYTES_PER_MODEL + cells * (_BYTES_PER_CELL + cached))
        self.iso = IsoAgent(self, self.market.day_ahead, self.market.commitment)
        self.traders = [make_trader(self, self.market, name) for name in self.market.portfolios]
        self.round = 0
        self.in_round = False
        """Whether a step is under way, or was cut short by an error."""
        self.trained = scenario.training is None
        self.starts: dict[str, MarketState] = {}
        """Under carry-over, the states from which the next round and its references start."""
        self._last_prices: Floats | None = None
        self._training_day: TrainingDay | None = None
        self._prices_before: dict[TrainingDay, Floats] = {}
        what_ifs = sum(len(s.actions) for t in self.traders if t.informed for s in t.setups)
        self._restart_interval = _rounds_between_restarts(cells * (1 + what_ifs))

    def register_agent(self, agent: mesa.Agent) -> None:
        """Add an agent, and number it here, since Mesa 3.3's `Agent._ids` keeps every model.

        Args:
            agent: The new agent. Mesa passes it here as it is made.
        """
        if getattr(mesa.Agent, "_ids", {}).pop(self, None):
            agent.unique_id = self._agents_made = self._agents_made + 1
        super().register_agent(agent)

    def step(self) -> None:
        """Play one round: draw its inputs, collect the bids, clear them, and let everyone learn."""
        self.train()
        self.in_round = True
        if self.round and self.round == self.last_restart(self.round):
            self._restart_solvers()
        self.outcome = self._play(
            self.market.input_source.on(self.round + 1).starting_from(self.starts)
        )
        self.starts = self.market.end_states(self.outcome)
        self._last_prices = self.outcome.clearing.prices
        self.round += 1
        self.running = self.round < self.market.scenario.rounds
        self.in_round = False

    def train(self, progress: Callable[[int], None] | None = None) -> None:
        """Play the scenario's rounds of training, if that is still to do, and freeze the learners.

        Each of those rounds starts from the scenario's own state.

        Args:
            progress: A function that is called with the number of each round of training.
        """
        scenario, source = self.market.scenario, self.market.input_source
        if self.trained or scenario.training is None:
            return
        if any(not trader.frozen for trader in self.learners()):
            rng = random_stream(scenario.seed, "training")
            days = training_days(scenario.training, source.windows, source.noisy, rng)
            for number, self._training_day in enumerate(days, 1):
                self._play(source.on_window(*self._training_day))
                if number % self._restart_interval == 0:  # This sheds the limits of other days.
                    self._restart_solvers()
                if progress:
                    progress(number)
            self._restart_solvers()
        for trader in self.traders:
            trader.end_training()
        self.trained, self._training_day, self._prices_before = True, None, {}
        self.market.references.clear()

    def learners(self) -> list[Trader]:
        """Give the traders whose strategies learn."""
        return [t for t in self.traders if t.strategies and self.market.traits(t.name).learns]

    def saved_learners(self) -> dict[str, Any]:
        """Give what each learner holds after training, as data for `training.learners`."""
        training, saved = self.market.scenario.training, {}
        assert training is not None
        windows = training.trained_windows(self.market.input_source.windows)
        for trader in self.learners():
            kind, loaded = trader.portfolio.choice.kind, training.learners.get(trader.name)
            trained_on = loaded.windows if loaded and loaded.kind == kind else windows
            saved[trader.name] = save_learner(kind, trader.strategies, trader.setups, trained_on)
        return saved

    def recent_prices(self) -> Floats | None:
        """Give the published day-ahead prices of the day before the coming one.

        Training jumps between days, so there they are that day's before anyone has learned.

        Returns:
            The prices in $/MWh, as a (buses, periods) array, or None if there is no such day.
        """
        day, source = self._training_day, self.market.input_source
        if day is None:
            return self._last_prices
        if day not in self._prices_before and (day.window or source.windows == 1):
            before = copy.copy(source).on_window(max(day.window - 1, 0), day.draw - 1)
            bids = standing_bids(self.market, before)
            first, *_ = self.market.dispatches(bids, replace(before, real_time=None))
            self._prices_before[day] = first.clearing.prices[:, : self.market.offer_index.periods]
        return self._prices_before.get(day)

    def played(self) -> RoundResult:
        """Give the latest round, with the actions taken and the two references."""
        actions = {
            trader.name: trader.actions
            for trader in self.traders
            if trader.strategies or trader.portfolio.choice.kind != "truthful"
        }
        return RoundResult.of(self.market, self.round, actions, self.outcome)

    def repeat(self, actions: Actions) -> None:
        """Play a round from the actions that were taken in it, to bring the solver to its state.

        Only informed strategies choose and learn again, since their what-ifs are clearings too.

        Args:
            actions: By agent, an `Action` for each of its parts, as `played` gave them.
        """
        self.train()
        repeating = [trader for trader in self.traders if trader.strategies and not trader.informed]
        for trader in repeating:
            trader.actions, trader.repeating = actions[trader.name], True
        self.step()
        for trader in repeating:
            trader.repeating = False

    def last_restart(self, rounds: int) -> int:
        """Find the latest round after which the solvers restart.

        From there on, a run depends on nothing but `state_holders` and the strategies.

        Args:
            rounds: The last round to consider.

        Returns:
            The number of that round, or 0 if there is none.
        """
        rounds = min(rounds, self.market.scenario.rounds - 1)
        return rounds - rounds % self._restart_interval

    def state_holders(self) -> list[tuple[object, tuple[str, ...]]]:
        """Give the objects that carry something from round to round, with those attributes."""
        traders = [(trader, trader.state_attributes) for trader in self.traders]
        own = "round", "trained", "starts", "_last_prices"
        return [(self, own), (self.market, ("references",)), *traders]

    def _play(self, inputs: RoundInputs) -> Outcome:
        iso, market = self.iso, self.market
        active = [trader for trader in self.traders if not trader.is_passive]
        self.bids = market.book_maker.book({t.name: t.bid(inputs) for t in active}, inputs)
        iso.clear_day_ahead(inputs.over_horizon(self.bids), inputs.horizon.parameters, inputs.state)
        if inputs.real_time and (second := self.bids.real_time):
            for trader in active:
                if revised := trader.bid_again(iso.schedule_of(trader.name), inputs):
                    second = second.with_bid(trader.portfolio.rows, revised)
            self.bids = self.bids._replace(real_time=second)
            iso.clear_real_time(second, inputs.real_time.horizon.parameters)
        outcome = market.outcome(inputs, self.bids, iso.settle())
        for trader, profit in zip(self.traders, outcome.profits.tolist(), strict=True):
            trader.round, trader.profit = trader.round + 1, profit
        for trader in (each for each in active if each.wants_statement):
            trader.learn(outcome.settlement.statement(market.offer_index, trader.name), inputs)
        return outcome

    def _restart_solvers(self) -> None:
        """Replace the linear stage by a copy, which has a new solver and an empty cache."""
        self.market.day_ahead = self.iso.day_ahead = copy.copy(self.market.day_ahead)
        for trader in self.traders:
            trader.restart_solver()


def _rounds_between_restarts(cells: int) -> int:
    """`cells` are the offers and buses, times the periods, that are cleared in a round."""
    rounds = max(_CELLS_BETWEEN_RESTARTS // cells, _FEWEST_ROUNDS_BETWEEN_RESTARTS)
    if cells >= _TINY_CELLS:
        rounds = min(rounds, _MOST_ROUNDS_UNLESS_TINY)
    return min(rounds, _MOST_ROUNDS_BETWEEN_RESTARTS)

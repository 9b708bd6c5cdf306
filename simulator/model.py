"""The Mesa model."""

import copy

import mesa
import numpy as np

from agents.agent_types import build_market, make_trader
from agents.iso.agent import IsoAgent
from agents.rounds import Outcome
from scenarios import Scenario
from simulator.round_result import Actions, RoundResult
from simulator.system.garbage_collection import collect_before_using

# Restarting the solver takes as long as a few rounds of a large market, or dozens of a tiny one.
_CELLS_BETWEEN_RESTARTS, _TINY_CELLS = 2_000_000, 200
_FEWEST_ROUNDS_BETWEEN_RESTARTS, _MOST_ROUNDS_BETWEEN_RESTARTS = 25, 500
_MOST_ROUNDS_UNLESS_TINY = 200
_BYTES_PER_MODEL, _BYTES_PER_CELL, _BYTES_PER_CACHED_CELL = 2**19, 1000, 8


class MarketModel(mesa.Model):
    """Plays a scenario's market, one round for each `step()`, and stores nothing.

    It has the `iso` and the `traders`. After a step, `round` counts the rounds played, `outcome`
    holds the latest one, and each trader has its `actions` and `profit`. `running` is false after
    the scenario's last round.
    """

    outcome: Outcome

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(rng=scenario.seed)
        self._agents_made = 0
        self.market = build_market(scenario)
        offer_index = self.market.offer_index
        cells = (len(offer_index.offers) + len(offer_index.buses)) * offer_index.periods
        cached = _BYTES_PER_CACHED_CELL * min(scenario.rounds, self.market.day_ahead.cache_size)
        collect_before_using(_BYTES_PER_MODEL + cells * (_BYTES_PER_CELL + cached))
        self.iso = IsoAgent(self, self.market.day_ahead)
        self.traders = [make_trader(self, self.market, name) for name in self.market.portfolios]
        self.round = 0
        self.in_round = False
        """Whether a step is under way, or was cut short by an error."""
        what_ifs = sum(len(s.actions) for t in self.traders if t.informed for s in t.setups)
        self._restart_interval = _rounds_between_restarts(cells * (1 + what_ifs))

    def register_agent(self, agent: mesa.Agent) -> None:
        """Add an agent, and number it here, since Mesa 3.3's `Agent._ids` keeps every model."""
        if getattr(mesa.Agent, "_ids", {}).pop(self, None):
            agent.unique_id = self._agents_made = self._agents_made + 1
        super().register_agent(agent)

    def step(self) -> None:
        """Play one round: draw its inputs, collect the bids, clear them, and let everyone learn."""
        self.in_round = True
        if self.round and self.round == self.last_restart(self.round):
            self._restart_solvers()
        inputs = self.market.input_source.on(self.round + 1)
        bids = [trader.bid(inputs) for trader in self.traders]
        statements = self.iso.clear_and_settle(bids, inputs.parameters, inputs.state)
        for trader in self.traders:
            trader.learn(statements[trader.name], inputs)

        profits = np.array([trader.profit for trader in self.traders])
        self.outcome = Outcome(inputs, self.iso.bids, self.iso.settlement, profits)
        self.round += 1
        self.running = self.round < self.market.scenario.rounds
        self.in_round = False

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
        """
        repeating = [trader for trader in self.traders if trader.strategies and not trader.informed]
        for trader in repeating:
            trader.actions, trader.repeating = actions[trader.name], True
        self.step()
        for trader in repeating:
            trader.repeating = False

    def last_restart(self, rounds: int) -> int:
        """Give the last round, up to `rounds`, after which the solvers restart, or else 0.

        From there on, a run depends on nothing but `state_holders` and the strategies.
        """
        rounds = min(rounds, self.market.scenario.rounds - 1)
        return rounds - rounds % self._restart_interval

    def state_holders(self) -> list[tuple[object, tuple[str, ...]]]:
        """Give the objects that carry something from round to round, with those attributes."""
        traders = [(trader, trader.state_attributes) for trader in self.traders]
        return [(self, ("round",)), (self.market, ("references",)), *traders]

    def _restart_solvers(self) -> None:
        """Replace the stage by a copy, which has a new solver and an empty cache."""
        self.market.day_ahead = self.iso.day_ahead = copy.copy(self.market.day_ahead)
        for trader in self.traders:
            trader.restart_solver()


def _rounds_between_restarts(cells: int) -> int:
    """`cells` are the offers and buses, times the periods, that are cleared in a round."""
    rounds = max(_CELLS_BETWEEN_RESTARTS // cells, _FEWEST_ROUNDS_BETWEEN_RESTARTS)
    if cells >= _TINY_CELLS:
        rounds = min(rounds, _MOST_ROUNDS_UNLESS_TINY)
    return min(rounds, _MOST_ROUNDS_BETWEEN_RESTARTS)

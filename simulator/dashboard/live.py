"""A market that is played step by step, while the user watches it and bids in it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import mesa
import numpy as np
import pandas as pd
import pyarrow as pa

from agents.agent_types import build_market
from agents.iso.errors import MarketError
from agents.market.actions import TRUTHFUL, Action
from agents.market.arrays import Floats
from scenarios import Scenario, ScenarioError
from simulator.dashboard.settings import taken_over
from simulator.model import MarketModel
from simulator.round_result import RoundResult
from simulator.runs.tables import Tables
from simulator.system.failures import describe_failure

_MOST_PENDING = 100  # rounds kept whole, before they are reduced to rows of tables
# The page steps, steers and draws in different threads, and markets share a Gurobi environment.
_LOCK = threading.RLock()


class Score(NamedTuple):
    """The latest round and the running totals. It is immutable, so any thread may read it."""

    latest: RoundResult
    totals: Floats  # (agents,): profits summed over the rounds
    benchmark_profit: float  # what the user's firm earns in a parallel run with its own strategy
    benchmark_total: float  # the same, summed over the rounds


class History(NamedTuple):
    """The rounds so far, in the same tables as a stored run has."""

    rounds: pd.DataFrame
    agents: pd.DataFrame
    actions: pd.DataFrame


class LiveMarket(mesa.Model):
    """A running market in which the user makes `offer` for `firm`, if a firm is named.

    A failure stops the market, and its message is kept in `error`.
    """

    running: bool

    def __init__(
        self, original: Scenario, firm: str | None = None, offer: Action = TRUTHFUL
    ) -> None:
        super().__init__(rng=original.seed)
        self.original, self.firm, self.offer = original, firm, offer
        self.error = ""
        self.score: Score | None = None
        self._offers_played: set[Action] = set()
        self._pending: list[RoundResult] = []
        self._rows: dict[str, list[pa.Table]] = {name: [] for name in History._fields}
        with _LOCK:
            self._model = MarketModel(self.present_scenario())
            self._benchmark = MarketModel(original) if firm else None
            self.market = self._model.market
            self._tables = Tables(self.market)
            # Use a separate market, since under `ties: solver` one solve can affect the next.
            fresh = build_market(original)
            first = fresh.input_source.on(1)
            self.first_references = {
                "no_shifting": fresh.no_shifting(first),
                "truthful": fresh.truthful(first),
            }
        self._traders = {trader.name: trader for trader in self._model.traders}
        if firm:
            self._traders[firm].strategies = []

    @property
    def round(self) -> int:
        """The number of the latest round, or 0 before the first."""
        return self.score.latest.round if self.score else 0

    @property
    def reproducible(self) -> bool:
        """Whether `present_scenario`, which holds a single offer, reproduces the rounds so far."""
        return self._offers_played <= {self.offer}

    def present_scenario(self) -> Scenario:
        """Give the scenario in which the user's firm makes the current offer in every round."""
        return taken_over(self.original, self.firm, self.offer) if self.firm else self.original

    def step(self) -> None:
        """Play one round, both in this market and in the parallel run without the user."""
        with _LOCK, self._keeping_errors():
            if not self.running:
                return
            offer, benchmark_profit = self.offer, 0.0
            if self.firm and self._benchmark:
                self._traders[self.firm].actions = (offer,)
                self._benchmark.step()
                index = self.market.offer_index.agents[self.firm]
                benchmark_profit = self._benchmark.outcome.profits[index]
            self._model.step()
            result = self._model.played()
            if self.firm:
                self._offers_played = self._offers_played | {offer}
            self._record(result, float(benchmark_profit))
            self.running = self._model.running

    def would_earn(self) -> float | None:
        """Give the firm's profit in the latest round, had it made the current offer.

        It has no accrual, like the profit beside it on the page. Gives None if the firm did make
        that offer, or if there is no firm or no round yet.
        """
        with _LOCK, self._keeping_errors():
            if self.firm and self.score and self.score.latest.actions[self.firm] != (self.offer,):
                outcome = self.score.latest.strategic
                bid = self.market.portfolios[self.firm].bid([self.offer], outcome.inputs)
                changed = self.market.play_with(self.firm, bid, outcome.bids, outcome.inputs)
                return float(changed.profits[self.market.offer_index.agents[self.firm]])
        return None

    def history(self) -> History:
        """Give the tables of the rounds so far. At least one round must have been played."""
        with _LOCK:
            self._flush()
            tables = [pa.concat_tables(chunks) for chunks in self._rows.values()]
        frames = [table.to_pandas() for table in tables]
        plain = (rows.astype(dict.fromkeys(rows.select_dtypes("category"), str)) for rows in frames)
        return History(*plain)

    def _record(self, result: RoundResult, benchmark_profit: float) -> None:
        profits = result.strategic.profits
        before = self.score or Score(result, np.zeros_like(profits), 0.0, 0.0)
        self._pending.append(result)
        if len(self._pending) >= _MOST_PENDING:
            self._flush()
        benchmark_total = before.benchmark_total + benchmark_profit
        self.score = Score(result, before.totals + profits, benchmark_profit, benchmark_total)

    def _flush(self) -> None:
        if self._pending:
            for name, chunks in self._rows.items():
                chunks.append(getattr(self._tables, name)(self._pending))
            self._pending = []

    @contextmanager
    def _keeping_errors(self) -> Iterator[None]:
        try:
            yield
        except (MarketError, ScenarioError, MemoryError) as error:
            self.error = f"Stopped after round {self.round:,}: {describe_failure(error)}"
            self.running = False

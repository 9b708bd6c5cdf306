"""A market that is watched and steered while it is played."""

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
_CLEARING = threading.RLock()


class Score(NamedTuple):
    """Where the run stands. Each round replaces it whole, so any thread may read it."""

    latest: RoundResult
    totals: Floats  # (agents,): profits summed over the rounds
    rival_profit: float  # of the user's firm, in a twin run where it keeps its own strategy
    rival_total: float


class History(NamedTuple):
    """The tables of a stored run, so far."""

    rounds: pd.DataFrame
    agents: pd.DataFrame
    actions: pd.DataFrame


class LiveMarket(mesa.Model):
    """The user bids for `firm`, if one is named. A failure stops it and is kept in `error`."""

    running: bool

    def __init__(
        self, written: Scenario, firm: str | None = None, offer: Action = TRUTHFUL
    ) -> None:
        super().__init__(rng=written.seed)
        self.written, self.firm, self.offer = written, firm, offer
        self.error = ""
        self.score: Score | None = None
        self._offers_played: set[Action] = set()
        self._pending: list[RoundResult] = []
        self._rows: dict[str, list[pa.Table]] = {name: [] for name in History._fields}
        with _CLEARING:
            self._model = MarketModel(self.present_scenario())
            self._rival = MarketModel(written) if firm else None
            self.market = self._model.market
            self._tables = Tables(self.market)
            # On a market of their own: under `ties: solver`, one solve can sway the next.
            fresh = build_market(written)
            first = fresh.input_source.on(1)
            self.opening = {
                "no_shifting": fresh.no_shifting(first),
                "truthful": fresh.truthful(first),
            }
        self._traders = {trader.name: trader for trader in self._model.traders}
        if firm:
            self._traders[firm].strategies = []

    @property
    def round(self) -> int:
        return self.score.latest.round if self.score else 0

    @property
    def reproducible(self) -> bool:
        """Whether `present_scenario` plays the rounds so far again. It holds one offer only."""
        return self._offers_played <= {self.offer}

    def present_scenario(self) -> Scenario:
        return taken_over(self.written, self.firm, self.offer) if self.firm else self.written

    def step(self) -> None:
        with _CLEARING, self._keeping_errors():
            if not self.running:
                return
            offer, rival_profit = self.offer, 0.0
            if self.firm and self._rival:
                self._traders[self.firm].actions = (offer,)
                self._rival.step()
                rival_profit = self._rival.outcome.profits[
                    self.market.offer_index.agents[self.firm]
                ]
            self._model.step()
            played = self._model.played()
            if self.firm:
                self._offers_played = self._offers_played | {offer}
            self._record(played, float(rival_profit))
            self.running = self._model.running

    def would_earn(self) -> float | None:
        """The firm's profit in the latest round, had it made the present offer and not another."""
        with _CLEARING, self._keeping_errors():
            if self.firm and self.score and self.score.latest.actions[self.firm] != (self.offer,):
                outcome = self.score.latest.strategic
                bid = self.market.portfolios[self.firm].bid([self.offer], outcome.inputs)
                return self.market.profit_with(self.firm, bid, outcome.bids, outcome.inputs)
        return None

    def history(self) -> History:
        """Needs one round at least."""
        with _CLEARING:
            self._flush()
            tables = [pa.concat_tables(chunks) for chunks in self._rows.values()]
        frames = [table.to_pandas() for table in tables]
        return History(
            *(rows.astype(dict.fromkeys(rows.select_dtypes("category"), str)) for rows in frames)
        )

    def _record(self, played: RoundResult, rival_profit: float) -> None:
        profits = played.strategic.profits
        before = self.score or Score(played, np.zeros_like(profits), 0.0, 0.0)
        self._pending.append(played)
        if len(self._pending) >= _MOST_PENDING:
            self._flush()
        self.score = Score(
            played, before.totals + profits, rival_profit, before.rival_total + rival_profit
        )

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

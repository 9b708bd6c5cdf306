"""A market that is played step by step, while the user watches it and bids in it."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import NamedTuple

import mesa
import numpy as np
import pandas as pd
import pyarrow as pa

from agents.agent_types import build_market
from agents.iso.errors import MarketError
from agents.market.arrays import Floats
from agents.rounds import Outcome
from agents.trader import ScriptedTrader
from scenarios import Scenario, ScenarioError
from simulator.dashboard.user_offer import UserFirm, UserOffer, with_strategy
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
    offer: UserOffer  # what the user offered in it
    totals: Floats  # (agents,): profits summed over the rounds
    benchmark_profit: float  # what the user's firm earns in a parallel run with its own strategy
    benchmark_total: float  # the same, summed over the rounds


class History(NamedTuple):
    """The rounds so far, in the same tables as a stored run has."""

    rounds: pd.DataFrame
    agents: pd.DataFrame
    actions: pd.DataFrame


class WhatIf(NamedTuple):
    """What the user's current offer would have earned in a round, and how much more that is."""

    round: int
    profit: float
    gain: float
    gain_with_accrual: float  # with the value of the work that is carried out of the round


class Activity(NamedTuple):
    """What a market is busy with, and how much of that is done, from 0 to 1, if that is known."""

    text: str = ""
    done: float | None = None


class _TrainingAbandonedError(Exception):
    """The market was stopped during its training."""


class LiveMarket(mesa.Model):
    """A running market in which the user makes `offer` for `firm`, if a firm is named.

    A failure stops the market, and its message is kept in `error`.
    """

    running: bool

    def __init__(
        self, original: Scenario, firm: str | None = None, offer: UserOffer | None = None
    ) -> None:
        super().__init__(rng=original.seed)
        self.original, self.firm = original, firm
        self.error, self.activity = "", Activity()
        self.score: Score | None = None
        self._offers_played: set[UserOffer] = set()
        self._pending: list[RoundResult] = []
        self._rows: dict[str, list[pa.Table]] = {name: [] for name in History._fields}
        scenario = with_strategy(original, firm, {"kind": "fixed"}) if firm else original
        with _LOCK:
            self._model = MarketModel(scenario)
            self._benchmark = MarketModel(original) if firm else None
            self.market = self._model.market
            self._tables = Tables(self.market)
            # What-ifs have a market of their own, since one solve can affect the next.
            self._trial = build_market(scenario)
            self.typical_cost = self._trial.typical_cost()
            self.first_references: dict[str, Outcome] = {}
            """The references of round 1, or none where commitment makes them slow to clear."""
            if not self.market.commitment:
                first = self._trial.input_source.on(1)
                self.first_references["no_shifting"] = self._trial.no_shifting(first)
                self.first_references["truthful"] = self._trial.truthful(first)
        self.user = UserFirm(self._trial, firm) if firm else None
        self.offer = (offer or UserOffer()).limited_to(self.user.offers if self.user else ())
        if firm:
            self._place = self.market.offer_index.agents[firm]
            self._plain = self._model.traders[self._place]
            self._scripted = ScriptedTrader(self._model, self.market, self._plain.portfolio)
            self._plain.strategies, self._scripted.strategies = [], []

    @property
    def round(self) -> int:
        """The number of the latest round, or 0 before the first."""
        return self.score.latest.round if self.score else 0

    @property
    def rounds_to_train(self) -> int:
        """The rounds of training that come before round 1, with those of the parallel run."""
        training = self.original.training
        return training.rounds * len(self._untrained()) if training else 0

    @property
    def reproducible(self) -> bool:
        """Whether `present_scenario`, which holds a single offer, reproduces the rounds so far."""
        return self._offers_played <= {self.offer}

    def present_scenario(self) -> Scenario:
        """Give the scenario in which the user's firm makes the current offer in every round."""
        if self.user is None:
            return self.original
        return with_strategy(self.original, self.user.name, self.user.strategy(self.offer))

    def train(self) -> None:
        """Play any training that is still to do. It ends early if `running` is set to false.

        The user's rivals train against the offer that the user makes now.
        """
        total, numbers = self.rounds_to_train, count(1)

        def report(_: int) -> None:
            done = next(numbers)
            self.activity = Activity(f"Training: round {done:,} of {total:,}", done / total)
            _LOCK.release()  # Training can take minutes, and other tabs have markets too.
            time.sleep(0)
            _LOCK.acquire()
            if not self.running:
                raise _TrainingAbandonedError

        with self._busy("Training"), suppress(_TrainingAbandonedError):
            for model in self._untrained() if self.running else ():
                if model is self._model:
                    self._steer(self.offer)
                model.train(report)

    def step(self) -> None:
        """Play one round, both in this market and in the parallel run without the user."""
        if self.rounds_to_train:
            self.train()
        with self._busy(f"Clearing round {self.round + 1:,}"):
            if not self.running:
                return
            offer, benchmark_profit = self.offer, 0.0
            self._steer(offer)
            if self._benchmark:
                self._benchmark.step()
                benchmark_profit = self._benchmark.outcome.profits[self._place]
            self._model.step()
            self._record(self._model.played(), offer, float(benchmark_profit))
            self.running = self.running and self._model.running

    def would_earn(self) -> WhatIf | None:
        """Give the firm's profit in the latest round, had it made the current offer.

        Gives None if the firm did make that offer, or if there is no firm or no round yet.
        """
        score, offer = self.score, self.offer
        if self.user is None or score is None or score.offer == offer:
            return None
        outcome, firm = score.latest.strategic, self.user.name
        with self._busy(f"Clearing round {score.latest.round:,} again with your offer"):
            bid = self.user.bid(offer, outcome.inputs)
            changed = self._trial.play_with(firm, bid, outcome.bids, outcome.inputs)
            gains = changed.profits - outcome.profits, changed.payoffs - outcome.payoffs
            figures = (float(each[self._place]) for each in (changed.profits, *gains))
            return WhatIf(score.latest.round, *figures)
        return None

    def history(self) -> History:
        """Give the tables of the rounds so far. At least one round must have been played."""
        with _LOCK:
            self._flush()
            tables = [pa.concat_tables(chunks) for chunks in self._rows.values()]
        frames = [table.to_pandas() for table in tables]
        plain = (rows.astype(dict.fromkeys(rows.select_dtypes("category"), str)) for rows in frames)
        return History(*plain)

    def _untrained(self) -> list[MarketModel]:
        models = (each for each in (self._model, self._benchmark) if each and not each.trained)
        return [each for each in models if not all(t.frozen for t in each.learners())]

    def _steer(self, offer: UserOffer) -> None:
        """Have the user's firm make this offer, by the kind of trader that a run would use."""
        if self.user is None:
            return
        if offer.changes:
            self.market.scripts[self.user.name] = self.user.script(offer)
        self._plain.actions = (offer.general,)
        self._model.traders[self._place] = self._scripted if offer.changes else self._plain
        self._offers_played = self._offers_played | {offer}

    def _record(self, result: RoundResult, offer: UserOffer, benchmark_profit: float) -> None:
        profits = result.strategic.profits
        before = self.score or Score(result, offer, np.zeros_like(profits), 0.0, 0.0)
        self._pending.append(result)
        if len(self._pending) >= _MOST_PENDING:
            self._flush()
        benchmark_total = before.benchmark_total + benchmark_profit
        self.score = Score(
            result, offer, before.totals + profits, benchmark_profit, benchmark_total
        )

    def _flush(self) -> None:
        if self._pending:
            for name, chunks in self._rows.items():
                chunks.append(getattr(self._tables, name)(self._pending))
            self._pending = []

    @contextmanager
    def _busy(self, text: str) -> Iterator[None]:
        """Hold the lock, say what the market is doing, and stop it if that fails."""
        with _LOCK:
            self.activity = Activity(text)
            try:
                yield
            except (MarketError, ScenarioError, MemoryError) as error:
                when = "in training" if self.rounds_to_train else f"after round {self.round:,}"
                self.error, self.running = f"Stopped {when}: {describe_failure(error)}", False
            finally:
                self.activity = Activity()

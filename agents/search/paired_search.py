"""A local search for training, where each day is played several times in a row."""

import math
from statistics import fmean, stdev

import numpy as np

from agents.learning.draws import Draws
from agents.market.arrays import Floats
from agents.search.local_search import TOLERANCE, LocalSearch
from agents.search.space import Observation, OfferSpace

_TRIAL_CHANCE_ALONE, _TRIAL_CHANCE_WITH_RIVALS = 0.9, 0.5
_FEWEST_DAYS, _MOST_DAYS = 5, 24
_STANDARD_ERRORS = 1.5
_SMALLEST_STEP = 0.02


class PairedSearch:
    """Compares each trial with the incumbent offers on the same day, so the season cancels.

    Each day begins with the incumbent. A trial that gains on its first day is played once on each
    of the next, until its mean gain is clearly above zero or its total falls to zero.
    """

    def __init__(self, space: OfferSpace, rng: np.random.Generator, start: Floats) -> None:
        self._space, self._rng, self._draws = space, rng, Draws(rng)
        self.incumbent = start
        self._search: LocalSearch | None = None
        self._day: int | None = None
        self._benchmark: float | None = None  # the incumbent's latest reward on this day
        self._trial: Floats | None = None
        self._gains: list[float] = []  # of the trial, one for each day
        self._on_trial = self._tried_today = self._has_rivals = False

    def propose(self, day: int) -> Floats:
        """Give the offers to play in a round on this day."""
        if day != self._day:
            self._day, self._benchmark, self._tried_today = day, None, False
        chance = _TRIAL_CHANCE_WITH_RIVALS if self._has_rivals else _TRIAL_CHANCE_ALONE
        search, can_compare = self._search, self._benchmark is not None and not self._tried_today
        self._on_trial = can_compare and self._draws.uniform() < chance
        if not (search and search.size and self._on_trial):
            self._on_trial = False
            return self.incumbent
        if self._trial is None:
            self._trial = search.propose()
        return self._trial

    def report(self, reward: float, observed: Observation) -> None:
        """Take the result of the offers that were last proposed."""
        if self._search is None:
            self._search = LocalSearch(self._space, self._rng, self.incumbent, observed)
            self._search.smallest_step = _SMALLEST_STEP
        if not self._on_trial or self._benchmark is None:
            changed = self._benchmark is not None and abs(reward - self._benchmark) > TOLERANCE
            self._benchmark, self._has_rivals = reward, self._has_rivals or changed
            self._search.refresh(observed)
            return
        self._gains.append(reward - self._benchmark)
        keep = _verdict(self._gains)
        self._tried_today = keep is None
        if keep is not None:
            self._search.report(fmean(self._gains), observed, keep)
            self.incumbent, self._trial, self._gains = self._search.current.point, None, []
            self._benchmark = reward if keep else self._benchmark


def _verdict(gains: list[float]) -> bool | None:
    """Say whether to keep a trial, or give None if it needs another day."""
    if sum(gains) <= TOLERANCE:
        return False
    if len(gains) < _FEWEST_DAYS:
        return None
    if fmean(gains) > _STANDARD_ERRORS * stdev(gains) / math.sqrt(len(gains)):
        return True
    return False if len(gains) >= _MOST_DAYS else None

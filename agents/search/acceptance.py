"""Tests whether a trial beats the incumbent offers, when rivals and noise move profits too."""

import math
from collections import deque
from statistics import fmean, median_low
from typing import NamedTuple

from agents.search.local_search import TOLERANCE

_MEDIAN_WINDOW, _MEAN_WINDOW = 5, 60  # rounds of the incumbent
_RECENCY = 0.02  # the least weight of a new round in the running estimates
_OFTEN, _NEVER = 0.3, 0.02  # thresholds for the share of rewards that repeat the median
_LOW_TRIAL_CHANCE, _HIGH_TRIAL_CHANCE = 0.25, 0.6
_SIGNIFICANCE = 0.02  # the chance of accepting a trial that the rivals' own trials made look good
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 40  # of a trial under noise
_STANDARD_ERRORS, _STANDARD_ERRORS_AT_END = 2.3, 1.5
_FUTILITY_SLOPE, _FUTILITY_OFFSET = 0.15, 0.5  # in standard deviations of the reward


class Verdict(NamedTuple):
    """A finished trial's estimated gain per round, and whether to keep its offers."""

    gain: float
    keep: bool


class AcceptanceTest:
    """A sequential test of a trial's rewards against those of the incumbent offers.

    Where the incumbent's rewards often repeat, as beside rivals that explore now and then, a trial
    must beat their median more than once. Otherwise the rewards count as noisy, and a trial is
    played until its mean is clearly higher or it is stopped for futility.
    """

    def __init__(self) -> None:
        self._incumbent: deque[float] = deque(maxlen=_MEAN_WINDOW)
        self._trial: list[float] = []
        self._count = 0
        self._share_at_median, self._share_above, self._variance = 1.0, 0.0, 0.0

    @property
    def noisy(self) -> bool:
        """Whether the incumbent's rewards repeat too seldom for a test against their median."""
        return self._share_at_median < _OFTEN

    @property
    def trial_chance(self) -> float:
        """The chance of playing a trial in the next round.

        It is low if rewards ever repeat, since frequent trials would stop the rivals' rewards from
        repeating, and so hide their medians from them.
        """
        if len(self._incumbent) < _MEDIAN_WINDOW:
            return 0.0
        return _HIGH_TRIAL_CHANCE if self._share_at_median < _NEVER else _LOW_TRIAL_CHANCE

    def add_incumbent(self, reward: float) -> bool:
        """Record a reward of the incumbent, and say whether it is typical. Under noise, all are."""
        typical = True
        if self._incumbent:
            self._count += 1
            weight, residual = max(1.0 / self._count, _RECENCY), reward - self._median()
            typical = abs(residual) < TOLERANCE
            self._share_at_median += weight * (typical - self._share_at_median)
            self._share_above += weight * ((residual >= TOLERANCE) - self._share_above)
            self._variance += weight * ((reward - self._incumbent[-1]) ** 2 / 2.0 - self._variance)
        self._incumbent.append(reward)
        return typical or self.noisy

    def add_trial(self, reward: float) -> Verdict | None:
        """Record a reward of the trial. Give the verdict, or None if it needs another round."""
        self._trial.append(reward)
        return self._by_mean() if self.noisy else self._by_median()

    def begin_trial(self) -> None:
        """Forget the rewards of the previous trial."""
        self._trial = []

    def _median(self) -> float:
        return median_low(list(self._incumbent)[-_MEDIAN_WINDOW:])

    def _by_median(self) -> Verdict | None:
        median = self._median()
        gains = [reward - median for reward in self._trial]
        if gains[-1] < TOLERANCE:
            return Verdict(gains[-1], gains[-1] > -TOLERANCE)
        if len(gains) > 1 and self._share_above ** len(gains) < _SIGNIFICANCE:
            return Verdict(median_low(gains), True)
        return None

    def _by_mean(self) -> Verdict | None:
        """Accept a gain of enough standard errors, or reject one below the futility boundary.

        After an acceptance the new incumbent's mean is measured afresh. The trial's own rewards
        overstate it, since lucky trials pass more often.
        """
        count, gain = len(self._trial), fmean(self._trial) - fmean(self._incumbent)
        deviation = math.sqrt(self._variance)
        standard_error = deviation * math.sqrt(1.0 / count + 1.0 / len(self._incumbent))
        needed = _STANDARD_ERRORS if count < _MOST_ROUNDS else _STANDARD_ERRORS_AT_END
        if count >= _FEWEST_ROUNDS and gain > needed * standard_error:
            self._incumbent.clear()
            return Verdict(gain, True)
        futile = count * gain < (_FUTILITY_SLOPE * count - _FUTILITY_OFFSET) * deviation
        return Verdict(gain, False) if futile or count >= _MOST_ROUNDS else None

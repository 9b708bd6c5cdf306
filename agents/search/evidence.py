"""Whether a trial earns more than the usual offers, when rivals and noise move profits too."""

import math
from collections import deque
from statistics import fmean, median_low
from typing import NamedTuple

from agents.search.climb import EQUAL

_RECENT, _KEPT = 5, 60  # ordinary rounds
_RECENCY = 0.02
_OFTEN, _NEVER = 0.3, 0.02  # shares of the ordinary rounds that repeat the median
_SHARED_CHANCE, _NOISY_CHANCE = 0.25, 0.6
_LUCK = 0.02  # the chance of keeping a trial that rivals' own trials made look good
_FEWEST, _MOST = 4, 40  # rounds of a trial under noise
_STANDARD_ERRORS, _STANDARD_ERRORS_AT_END = 2.3, 1.5
_PACE, _LAG = 0.15, 0.5  # a trial must gain the first each round, less the second, in deviations


class Verdict(NamedTuple):
    gain: float
    keep: bool


class Evidence:
    """Compares a trial with the ordinary rounds, those in which the usual offers were made.

    Where their rewards often repeat, as beside rivals that explore now and then, a trial must beat
    their median more than once. Otherwise it is played until its mean is clearly higher, or lags.
    """

    def __init__(self) -> None:
        self._usual: deque[float] = deque(maxlen=_KEPT)
        self._trial: list[float] = []
        self._count = 0
        self._repeats, self._beats, self._variance = 1.0, 0.0, 0.0

    @property
    def noisy(self) -> bool:
        return self._repeats < _OFTEN

    @property
    def trial_chance(self) -> float:
        """Few trials, where many would be what hides the median from rivals."""
        if len(self._usual) < _RECENT:
            return 0.0
        return _NOISY_CHANCE if self._repeats < _NEVER else _SHARED_CHANCE

    def add_usual(self, reward: float) -> bool:
        """Returns whether the round was a typical one."""
        typical = True
        if self._usual:
            self._count += 1
            weight, surprise = max(1.0 / self._count, _RECENCY), reward - self._median()
            typical = abs(surprise) < EQUAL
            self._repeats += weight * (typical - self._repeats)
            self._beats += weight * ((surprise >= EQUAL) - self._beats)
            self._variance += weight * ((reward - self._usual[-1]) ** 2 / 2.0 - self._variance)
        self._usual.append(reward)
        return typical or self.noisy

    def add_trial(self, reward: float) -> Verdict | None:
        """None while the trial needs another round."""
        self._trial.append(reward)
        return self._by_mean() if self.noisy else self._by_median()

    def begin_trial(self) -> None:
        self._trial = []

    def _median(self) -> float:
        return median_low(list(self._usual)[-_RECENT:])

    def _by_median(self) -> Verdict | None:
        usual = self._median()
        gains = [reward - usual for reward in self._trial]
        if gains[-1] < EQUAL:
            return Verdict(gains[-1], gains[-1] > -EQUAL)
        if len(gains) > 1 and self._beats ** len(gains) < _LUCK:
            return Verdict(median_low(gains), True)
        return None

    def _by_mean(self) -> Verdict | None:
        count, gain = len(self._trial), fmean(self._trial) - fmean(self._usual)
        deviation = math.sqrt(self._variance)
        error = deviation * math.sqrt(1.0 / count + 1.0 / len(self._usual))
        needed = _STANDARD_ERRORS if count < _MOST else _STANDARD_ERRORS_AT_END
        if count >= _FEWEST and gain > needed * error:
            self._usual.clear()  # the gain is overstated, since lucky trials pass more often
            return Verdict(gain, True)
        if count >= _MOST or count * gain < (_PACE * count - _LAG) * deviation:
            return Verdict(gain, False)
        return None

"""A test of a new policy against the one in use, by playing both on the same days."""

import math
from statistics import fmean, stdev

from agents.learning.draws import Draws
from agents.policy.policy import Functions

_FEWEST_PAIRS = 8
_PAIRS, _PAIRS_WITH_RIVALS = 24, 60
_ERRORS, _ERRORS_WITH_RIVALS = 0.5, 1.7  # the standard errors by which it must gain in the end
_CLEAR_GAIN, _CLEAR_LOSS = 3.5, -1.0  # those that end the test early


class PolicyComparison:
    """Collects the new policy's gain over the old one, for each pair of rounds on one day."""

    def __init__(self, functions: Functions, rounds: int) -> None:
        self.functions = functions
        self._rounds_left = rounds
        self._gains: list[float] = []
        self._halves: dict[int, tuple[bool, float]] = {}  # by day: whether it was new; its reward
        self._days: set[int] = set()

    def has_played(self, day: int) -> bool:
        """Say whether both policies have been played on a day."""
        return day in self._days

    def plays_new(self, day: int, draws: Draws) -> bool:
        """Say which policy to play. The order is random, so that rivals' trials favour neither."""
        return not self._halves[day][0] if day in self._halves else draws.uniform() < 0.5

    def add(self, day: int, new: bool, reward: float) -> None:
        """Take the reward of one of the two policies."""
        if day not in self._halves:
            self._halves[day] = new, reward
            return
        difference = reward - self._halves.pop(day)[1]
        self._gains.append(difference if new else -difference)
        self._days.add(day)

    def count_round(self) -> None:
        """Count a round, unless the test is still waiting for its first day to come back."""
        self._rounds_left -= bool(self._gains or not self._halves)

    def verdict(self, has_rivals: bool) -> bool | None:
        """Say whether the new policy is better, or give None if that needs more rounds."""
        gains = self._gains
        ended = self._rounds_left <= 0 or len(gains) >= (
            _PAIRS_WITH_RIVALS if has_rivals else _PAIRS
        )
        if len(gains) < _FEWEST_PAIRS:
            return (not has_rivals and sum(gains) > 0) if ended else None
        mean, error = fmean(gains), stdev(gains) / math.sqrt(len(gains))
        if ended:
            return mean > error * (_ERRORS_WITH_RIVALS if has_rivals else _ERRORS)
        if mean > _CLEAR_GAIN * error or mean < _CLEAR_LOSS * error:
            return mean > 0
        return None

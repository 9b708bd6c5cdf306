"""Rewards without their level and their unit, so that neither can steer a learner."""

import math

_DECIMALS = 9  # rounding makes two series that differ in level and unit equal to the last bit
_RECENCY = 0.02


class Rewards:
    """Measures rewards from the first, in units of the first change, and tracks recent ones."""

    def __init__(self) -> None:
        self._origin = self._unit = self._mean = self._variance = 0.0
        self._count = 0

    def record(self, reward: float) -> float:
        """Returns the reward on the new scale."""
        if not self._count:
            self._origin = reward
        self._unit = self._unit or abs(reward - self._origin)
        reward = round((reward - self._origin) / (self._unit or 1.0), _DECIMALS)

        self._count += 1
        weight, surprise = max(1.0 / self._count, _RECENCY), reward - self._mean
        self._mean += weight * surprise
        self._variance = (1.0 - weight) * (self._variance + weight * surprise * surprise)
        return reward

    @property
    def spread(self) -> float:
        """The standard deviation of recent rewards. Never zero, so that it can divide."""
        return math.sqrt(self._variance) + 10.0**-_DECIMALS

    def score(self, reward: float) -> float:
        """How many spreads a recorded reward lies above the recent mean."""
        return (reward - self._mean) / self.spread

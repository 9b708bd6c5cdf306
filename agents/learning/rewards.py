"""Normalises rewards, so that neither their level nor their unit can affect a learner."""

import math

_DECIMALS = 9  # rounding makes two series that differ in level and unit equal to the last bit
_RECENCY = 0.02  # the least weight of a new reward in the running mean and variance


class RewardNormaliser:
    """Rescales rewards, and keeps a running mean and variance of the recent ones.

    On the new scale the first reward is 0, and the first change from it has size 1.
    """

    def __init__(self) -> None:
        self._origin = self._unit = self._mean = self._variance = 0.0
        self._count = 0

    def record(self, reward: float) -> float:
        """Add a reward to the running mean and variance, and give it on the new scale."""
        if not self._count:
            self._origin = reward
        self._unit = self._unit or abs(reward - self._origin)
        reward = round((reward - self._origin) / (self._unit or 1.0), _DECIMALS)

        self._count += 1
        weight, residual = max(1.0 / self._count, _RECENCY), reward - self._mean
        self._mean += weight * residual
        self._variance = (1.0 - weight) * (self._variance + weight * residual * residual)
        return reward

    @property
    def standard_deviation(self) -> float:
        """The standard deviation of recent rewards, kept above zero so that it can be a divisor."""
        return math.sqrt(self._variance) + 10.0**-_DECIMALS

    def z_score(self, reward: float) -> float:
        """Give how many standard deviations a normalised reward lies above the recent mean."""
        return (reward - self._mean) / self.standard_deviation

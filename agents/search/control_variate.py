"""A control variate, which removes from a reward the effect of the round's known inputs."""

import numpy as np

from agents.learning.strategy import Outlook
from agents.market.arrays import Floats

_OFFER_GROUPS = 12  # the most regressors that describe the agent's own offers
_REFIT_EVERY = 10  # rounds
_RIDGE = 5.0  # the prior that an input has no effect counts as this many rounds
_DISCOUNT = 0.995  # the share of its weight that an old round keeps at each update


class ControlVariate:
    """A ridge regression of the change in reward between rounds on the change in the outlook."""

    def __init__(self, first: Outlook) -> None:
        self._origin = _regressors(first)
        size = len(self._origin)
        self._products, self._moments = np.zeros((size, size)), np.zeros(size)
        self._slopes = np.zeros(size)
        self._count, self._weight = 0, 0.0
        self._last: tuple[Floats, float] | None = None

    def effect(self, outlook: Outlook) -> float:
        """Estimate how much a round's inputs add to its reward, compared with average inputs."""
        return float(self._slopes @ (_regressors(outlook) - self._origin))

    def learn(self, outlook: Outlook, reward: float) -> None:
        """Add a round of the incumbent offers to the regression, which is refitted at intervals."""
        regressors = _regressors(outlook)
        last, self._last = self._last, (regressors, reward)
        if last is None or not (change := regressors - last[0]).any():
            return
        self._products = _DISCOUNT * self._products + np.outer(change, change)
        self._moments = _DISCOUNT * self._moments + change * (reward - last[1])
        self._count, self._weight = self._count + 1, _DISCOUNT * self._weight + 1.0
        self._origin += (regressors - self._origin) / self._count
        if self._count % _REFIT_EVERY == 0:
            variances = self._products.diagonal() / self._weight
            ridge = np.diag(np.where(variances > 0, _RIDGE * variances, 1.0))
            self._slopes = np.linalg.solve(self._products + ridge, self._moments)


def _regressors(outlook: Outlook) -> Floats:
    """Give cost x capacity for each group of offers, and the totals of the two forecasts."""
    own = (outlook.cost * outlook.capacity).sum(axis=1)
    groups = np.arange(len(own)) * _OFFER_GROUPS // len(own)
    totals = outlook.load_forecast.sum(), outlook.capacity_forecast.sum()
    return np.append(np.bincount(groups, own, _OFFER_GROUPS), totals)

"""Takes out of a reward what the round's known inputs did to it: a control variate."""

import numpy as np

from agents.learning.strategy import Outlook
from agents.market.arrays import Floats

_MOST_OWN_FIGURES = 12
_REFIT_EVERY = 10  # rounds
_RIDGE = 5.0  # in rounds' worth of evidence that an input has no effect
_MEMORY = 0.995


class InputEffect:
    """Regresses the change in reward between rounds on the change in the outlook."""

    def __init__(self, first: Outlook) -> None:
        self._origin = _figures(first)
        size = len(self._origin)
        self._products, self._moments = np.zeros((size, size)), np.zeros(size)
        self._slopes = np.zeros(size)
        self._count, self._weight = 0, 0.0
        self._last: tuple[Floats, float] | None = None

    def of(self, outlook: Outlook) -> float:
        return float(self._slopes @ (_figures(outlook) - self._origin))

    def learn(self, outlook: Outlook, reward: float) -> None:
        figures = _figures(outlook)
        last, self._last = self._last, (figures, reward)
        if last is None or not (change := figures - last[0]).any():
            return
        self._products = _MEMORY * self._products + np.outer(change, change)
        self._moments = _MEMORY * self._moments + change * (reward - last[1])
        self._count, self._weight = self._count + 1, _MEMORY * self._weight + 1.0
        self._origin += (figures - self._origin) / self._count
        if self._count % _REFIT_EVERY == 0:
            variances = self._products.diagonal() / self._weight
            ridge = np.diag(np.where(variances > 0, _RIDGE * variances, 1.0))
            self._slopes = np.linalg.solve(self._products + ridge, self._moments)


def _figures(outlook: Outlook) -> Floats:
    own = (outlook.cost * outlook.capacity).sum(axis=1)
    groups = np.arange(len(own)) * _MOST_OWN_FIGURES // len(own)
    totals = outlook.load_forecast.sum(), outlook.capacity_forecast.sum()
    return np.append(np.bincount(groups, own, _MOST_OWN_FIGURES), totals)

"""Equilibria of a finite game, given as a (players, choices of each player...) array of profits."""

import numpy as np
from scipy.optimize import linprog

from agents.iso.errors import MarketError
from agents.market.arrays import Floats
from agents.search.climb import NO_GAIN

_CUTS_AT_ONCE = 50  # for each player


def pure_equilibria(profits: Floats) -> list[tuple[int, ...]]:
    """Every profile from which no player gains by changing alone."""
    content = [
        own >= own.max(axis=player, keepdims=True) - _noise(own)
        for player, own in enumerate(profits)
    ]
    return [tuple(profile) for profile in np.argwhere(np.all(content, axis=0)).tolist()]


def coarse_correlated_range(profits: Floats, welfare: Floats) -> tuple[float, float]:
    """The worst and best expected welfare over coarse correlated equilibria.

    These are the distributions over profiles against which no player gains by committing to one
    choice. Long lists make too many such conditions to write down, so each is added once broken.
    """
    conditions: dict[tuple[int, int], Floats] = {}
    worst, best = (
        float(np.vdot(_least(sign * (welfare - welfare.mean()), profits, conditions), welfare))
        for sign in (1, -1)
    )
    return worst, best


def _least(cost: Floats, profits: Floats, conditions: dict[tuple[int, int], Floats]) -> Floats:
    while True:
        gains = np.array(list(conditions.values())).reshape(-1, cost.size)
        result = linprog(cost.ravel(), gains, np.zeros(len(gains)), np.ones((1, cost.size)), [1.0])
        if not result.success:
            raise MarketError(f"No coarse correlated equilibrium was found: {result.message}")
        chances, known = result.x.reshape(cost.shape), len(conditions)
        for player, own in enumerate(profits):
            others = tuple(axis for axis in range(own.ndim) if axis != player)
            committed = (own * chances.sum(axis=player, keepdims=True)).sum(axis=others)
            gain = committed - np.vdot(own, chances)
            for choice in np.argsort(-gain)[: min(_CUTS_AT_ONCE, (gain > _noise(own)).sum())]:
                change = (own.take([choice], axis=player) - own).ravel()
                conditions[player, choice] = np.where(abs(change) > _noise(own), change, 0.0)
        if len(conditions) == known:
            return chances


def _noise(profits: Floats) -> float:
    return NO_GAIN + 1e-10 * float(abs(profits).max())

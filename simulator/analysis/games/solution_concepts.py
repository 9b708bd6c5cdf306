"""The pure Nash and the coarse correlated equilibria of a finite game.

A game is given as an array of profits. Its first axis is the player who earns the profit, and it
then has an axis for each player's choices.
"""

import numpy as np
from scipy.optimize import linprog

from agents.iso.errors import MarketError
from agents.market.arrays import Floats
from agents.search.local_search import NO_GAIN

_CUTS_AT_ONCE = 50  # for each player


def pure_equilibria(profits: Floats) -> list[tuple[int, ...]]:
    """Give every profile from which no player gains by changing its choice alone."""
    is_best = [
        own >= own.max(axis=player, keepdims=True) - _noise(own)
        for player, own in enumerate(profits)
    ]
    return [tuple(profile) for profile in np.argwhere(np.all(is_best, axis=0)).tolist()]


def coarse_correlated_range(profits: Floats, welfare: Floats) -> tuple[float, float]:
    """Give the worst and the best expected welfare over coarse correlated equilibria.

    These are the distributions over profiles against which no player gains by committing to one
    choice. Long lists make too many such constraints to write down, so each is added only when a
    solution violates it.
    """
    cuts: dict[tuple[int, int], Floats] = {}
    worst, best = (
        float(np.vdot(_cheapest(sign * (welfare - welfare.mean()), profits, cuts), welfare))
        for sign in (1, -1)
    )
    return worst, best


def _cheapest(cost: Floats, profits: Floats, cuts: dict[tuple[int, int], Floats]) -> Floats:
    """Give the coarse correlated equilibrium of least expected cost, by constraint generation.

    `cuts` holds the constraints found so far, by player and choice, and is added to.
    """
    while True:
        gains = np.array(list(cuts.values())).reshape(-1, cost.size)
        result = linprog(cost.ravel(), gains, np.zeros(len(gains)), np.ones((1, cost.size)), [1.0])
        if not result.success:
            raise MarketError(f"No coarse correlated equilibrium was found: {result.message}")
        chances, known = result.x.reshape(cost.shape), len(cuts)
        for player, own in enumerate(profits):
            others = tuple(axis for axis in range(own.ndim) if axis != player)
            committed = (own * chances.sum(axis=player, keepdims=True)).sum(axis=others)
            gain = committed - np.vdot(own, chances)
            for choice in np.argsort(-gain)[: min(_CUTS_AT_ONCE, (gain > _noise(own)).sum())]:
                change = (own.take([choice], axis=player) - own).ravel()
                cuts[player, choice] = np.where(abs(change) > _noise(own), change, 0.0)
        if len(cuts) == known:
            return chances


def _noise(profits: Floats) -> float:
    """Give the largest difference between these profits that may be only a solver's error."""
    return NO_GAIN + 1e-10 * float(abs(profits).max())

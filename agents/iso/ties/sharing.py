"""How rule 2 shares a further MW of load among offers that tie."""

import numpy as np
from scipy import linalg, sparse

from agents.iso.ties.polyhedron import NOISE, Polyhedron
from agents.iso.ties.rules import Optimum, rule_2_weights
from agents.market.arrays import Floats, Indices, Mask

_FURTHER_LOAD = 1e-3  # MW
_NO_MOVE = 1e-6

ProRataRule = tuple[Floats, Floats]
"""The arguments `serves` and `offered` of rule 2."""


class SharedLoad:
    """One independent set of tied variables, and the basic ones at `positions` that follow them."""

    def __init__(
        self, optimum: Optimum, tied: Indices, positions: Indices, rule: ProRataRule
    ) -> None:
        self._optimum, self._tied, self._rule = optimum, tied, rule
        self._following = optimum.basic[positions]
        self._members = np.concatenate([self._following, tied])
        self._rows = np.append(positions, len(optimum.basic) + np.arange(len(tied)))
        self._shared = self._by_rule(np.zeros(len(positions)))

    def responses(self, steps: Floats, rates: Floats) -> Floats:
        """Give what the rule adds to rates @ x after each step of the following variables.

        `steps` is (loads, positions), per MW. The answer is linear in the step as long as the same
        variables stay on their bounds. For any other step, the rule is applied again.
        """
        rates = rates[self._members]
        found = rates @ self._linear_moves(steps.T)
        for load in np.flatnonzero(np.isnan(found)):
            moves = self._by_rule(_FURTHER_LOAD * steps[load]) - self._shared
            found[load] = rates @ moves[self._members] / _FURTHER_LOAD
        return found

    def _by_rule(self, following: Floats) -> Floats:
        """Give how far the rule moves each variable, after the following ones take this step."""
        step = np.zeros(len(self._optimum.reduced_cost))
        step[self._following] = following
        moved = self._optimum.moved(step)
        shared = moved.pro_rata_dispatch(*self._rule, self._tied) - moved.vertex.x
        return np.append(shared, moved.matrix @ shared)

    def _linear_moves(self, steps: Floats) -> Floats:
        """Give the members' moves as (members, loads), with NaN where one would leave its bound."""
        members, at = self._members, self._optimum.moved(self._shared)
        serves, weight, x = (
            np.pad(by_column, (0, at.matrix.shape[0]))[members]
            for by_column in (self._rule[0], rule_2_weights(self._rule[1]), at.vertex.x)
        )
        directions = sparse.csr_array(at.primal_directions(self._tied))[self._rows].toarray()
        lower, upper = at.at_lower[members], at.at_upper[members]
        bound = lower | upper
        steps = np.pad(steps, ((0, len(self._tied)), (0, 0)))
        losses = np.array([-serves, weight**2 * x]) @ directions
        if _can_leave_freely(directions[bound], lower[bound], upper[bound], losses):
            return np.full(steps.shape, np.nan)
        moves = directions @ _least_squares(directions[bound], -steps[bound])
        free = directions @ linalg.null_space(directions[bound], rcond=NOISE)
        weighted = weight[:, None] * free, -weight[:, None] * (steps + moves)
        moves += free @ _least_squares(*weighted)
        return np.where((abs(steps + moves)[bound] > _NO_MOVE).any(axis=0), np.nan, moves)


def _can_leave_freely(rows: Floats, lower: Mask, upper: Mask, losses: Floats) -> bool:
    """Say whether a variable can leave its bound, at no first-order loss to the rule's two aims."""
    count = rows.shape[1]
    cone = Polyhedron(
        np.vstack([rows, losses, np.eye(count)]),
        np.concatenate([np.where(lower, 0.0, -np.inf), [-np.inf] * 2, -np.ones(count)]),
        np.concatenate([np.where(upper, 0.0, np.inf), [0.0] * 2, np.ones(count)]),
    )
    return cone.minimum((1.0 * upper - lower) @ rows) < -_NO_MOVE


def _least_squares(matrix: Floats, targets: Floats) -> Floats:
    return linalg.pinv(matrix, atol=NOISE) @ targets

"""The two tie rules, which make the outcome depend on the bids alone.

Both start from an optimal basis. Its basic variables that sit on a bound span the optimal duals,
and its nonbasic variables with zero reduced cost span the optimal dispatches. So each rule is a
small problem in those directions, and there is nothing to do when there are none.
"""

import numpy as np
from scipy import sparse

from agents.iso.linear_program import LinearProgram
from agents.iso.ties.basis import TIE_TOLERANCE, Basis
from agents.iso.ties.column_generation import ColumnGeneration
from agents.iso.ties.optimal_face import Matrix, OptimalFace, drop_noise
from agents.iso.ties.polyhedron import NOISE
from agents.market.arrays import Floats, Indices, Mask

_MANY_UNWEIGHTED_TIES = 200  # from this many, rule 2 uses column generation
_MANY_WEIGHTED_TIES = 200  # from this many, that number rises in proportion


def rule_2_weights(offered: Floats) -> Floats:
    """Give the weights for which rule 2 minimises the norm of weights x dispatch."""
    return (offered > TIE_TOLERANCE) / np.sqrt(np.maximum(offered, TIE_TOLERANCE))


class Optimum(Basis):
    """An optimal vertex, and the solutions that tie with it."""

    def nearest_duals(self, pricing: sparse.csr_array, tie_price: float) -> Floats:
        """Apply rule 1: give the optimal duals whose prices are nearest to the tie price.

        The prices are pricing @ duals, and the distance is Euclidean.
        """
        duals = self.vertex.duals
        positions = self.degenerate_positions()
        if not len(positions):
            return duals
        distance = pricing @ duals - tie_price
        # With many directions, it pays to test by one solve whether the vertex is already nearest.
        many = not self.is_small(len(positions), len(self.reduced_cost))
        if many and self._is_nearest(distance @ pricing, positions):
            return duals
        directions, face = self._dual_face(pricing, positions)
        return duals + directions @ face._replace(offset=distance).nearest_step()

    def price_ranges(self, pricing: sparse.csr_array) -> tuple[Floats, Floats]:
        """Give the lowest and the highest optimal value of each price in pricing @ duals."""
        positions = self.degenerate_positions()
        if not len(positions):
            return (pricing @ self.vertex.duals,) * 2
        return self._dual_face(pricing, positions)[1].ranges()

    def pro_rata_dispatch(self, serves: Floats, offered: Floats, tied: Indices) -> Floats:
        """Apply rule 2: give the optimal dispatch that serves most load and shares ties pro rata.

        Among the optima that are reached by moving the `tied` variables and that maximise
        serves @ x, it minimises the sum of x^2 / offered. A column with nothing offered carries no
        weight.
        """
        x, weight = self.vertex.x, rule_2_weights(offered)

        def best_along(chosen: Mask | slice) -> Floats:
            moving = np.append(self.basic, tied[chosen])
            directions, is_column = self.primal_directions(tied[chosen]), moving < len(x)
            value, scale, load = (
                each.take(moving, mode="clip") * is_column for each in (x, weight, serves)
            )
            outputs = drop_noise(directions * scale[:, None])
            face = OptimalFace(scale * value, outputs, directions, *self._room(moving))
            moves, step = directions @ face.nearest_step(gain=load @ directions), np.zeros(len(x))
            step[moving[is_column]] = moves[is_column]
            return step

        # Most weighted ties take part in the answer, so it pays only to spare the others.
        weighted = np.count_nonzero(weight[tied[tied < len(x)]])
        if len(tied) - weighted < _MANY_UNWEIGHTED_TIES * max(1.0, weighted / _MANY_WEIGHTED_TIES):
            return x + best_along(slice(None))
        may_move = self.vertex.basic.copy()
        may_move[tied] = True
        low, high = self._room(slice(None))
        lower, row_lower = np.split(np.where(may_move, low, 0.0), [len(x)])
        upper, row_upper = np.split(np.where(may_move, high, 0.0), [len(x)])
        face_lp = LinearProgram(self.matrix, -serves, lower, upper, row_lower, row_upper)
        search = ColumnGeneration(face_lp, self.vertex.basic, tied)
        search.restrict_to_maximisers(serves)
        return x + search.best_step(best_along, lambda step: weight**2 * (x + step))

    def _room(self, variables: Indices | slice) -> tuple[Floats, Floats]:
        """Give the lowest and the highest step that keeps each of these variables in its bounds."""
        low = np.where(self.at_lower[variables], 0.0, -self.slack_below[variables])
        return low, np.where(self.at_upper[variables], 0.0, self.slack_above[variables])

    def _is_nearest(self, gradient: Floats, positions: Indices) -> bool:
        """Say whether the distance is level or rising along every feasible direction."""
        slope = -self.factors.solve(gradient)[positions]
        variables = self.basic[positions]
        falls = self.at_lower[variables] & (slope < -NOISE)
        return not (falls | (self.at_upper[variables] & (slope > NOISE))).any()

    def _dual_face(
        self, pricing: sparse.csr_array, positions: Indices
    ) -> tuple[Matrix, OptimalFace]:
        """Give the directions in which the duals can move, and the face of optimal prices.

        Direction k gives the basic variable at positions[k] a reduced cost of one.
        """
        directions = self.dual_directions(positions)
        return directions, OptimalFace(
            pricing @ self.vertex.duals,
            drop_noise(pricing @ directions),
            drop_noise(-(self.equations.transposed @ directions)),
            np.where(self.at_upper, -np.inf, np.minimum(-self.reduced_cost, 0.0)),
            np.where(self.at_lower, np.inf, np.maximum(-self.reduced_cost, 0.0)),
        )

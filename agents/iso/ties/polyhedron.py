"""Small dense problems over a polyhedron that holds the origin."""

from typing import NamedTuple

import daqp
import numpy as np
from scipy import linalg, optimize, sparse

from agents.iso.errors import MarketError
from agents.iso.linear_program import LinearProgram, Vertex
from agents.iso.solvers.highs import HighsSolver, UnboundedError
from agents.market.arrays import Floats

NOISE = 1e-10
"""A coefficient below this is rounding error."""
_ACCURACY = 1e-7
_DAQP_INFINITY = 1e30
_DAQP_SETTINGS = {"eps_prox": 1e-5, "eta_prox": 1e-12, "primal_tol": 1e-9, "iter_limit": 20_000}


class Polyhedron(NamedTuple):
    """The steps t with low <= rows @ t <= high."""

    rows: Floats
    low: Floats
    high: Floats

    def minimise(self, cost: Floats) -> Vertex:
        free = np.full(len(cost), np.inf)
        lp = LinearProgram(sparse.csr_array(self.rows), cost, -free, free, self.low, self.high)
        return HighsSolver(lp).solve()

    def lowest(self, cost: Floats) -> float:
        try:
            return float(cost @ self.minimise(cost).x)
        except UnboundedError:
            return -np.inf

    def around(self, step: Floats) -> "Polyhedron":
        """The same set, seen from one of its points."""
        moved = self.rows @ step
        low, high = np.minimum(self.low - moved, 0.0), np.maximum(self.high - moved, 0.0)
        return Polyhedron(self.rows, low, high)


def nearest_step(start: Floats, moves: Floats, within: Polyhedron, gain: Floats | None) -> Floats:
    """Among the steps t of greatest gain @ t, one that minimises |start + moves @ t|."""
    step = np.zeros(moves.shape[1])
    pinned = within.high - within.low < NOISE
    if gain is not None and abs(gain).max() > NOISE:
        best = within.minimise(-gain)
        step, within = best.x, within.around(best.x)
        pinned |= abs(best.duals) > NOISE
    if not pinned.any():
        return step + _least_norm(start + moves @ step, moves, within)
    # DAQP fails on dependent equations, so they are eliminated.
    span = linalg.null_space(within.rows[pinned], rcond=NOISE)
    rows = within.rows @ span
    kept = (abs(rows) > NOISE).any(axis=1) & ~pinned
    narrowed = Polyhedron(rows[kept], within.low[kept], within.high[kept])
    return step + span @ _least_norm(start + moves @ step, moves @ span, narrowed)


def _least_norm(start: Floats, moves: Floats, within: Polyhedron) -> Floats:
    if not (abs(moves) > NOISE).any():
        return np.zeros(moves.shape[1])
    step = by_active_set(start, moves, within)
    return by_wolfe(start, moves, within) if step is None else step


def by_active_set(start: Floats, moves: Floats, within: Polyhedron) -> Floats | None:
    """Solve the QP with DAQP. None unless its answer meets the optimality conditions."""
    hessian, slope = moves.T @ moves, moves.T @ start
    rows, low, high = within
    bounds = np.minimum(high, _DAQP_INFINITY), np.maximum(low, -_DAQP_INFINITY)
    step, _, flag, info = daqp.solve(
        hessian, slope, np.ascontiguousarray(rows), *bounds, **_DAQP_SETTINGS
    )
    if flag != 1:
        return None
    reached, multipliers = rows @ step, info["lam"]
    room = np.where(multipliers > 0, high - reached, reached - low)[abs(multipliers) > NOISE]
    residual = hessian @ step + slope + multipliers @ rows
    errors = np.concatenate(
        [reached - high, low - reached, room, abs(residual) / (1 + abs(slope).max())]
    )
    return np.asarray(step) if errors.max() < _ACCURACY else None


def by_wolfe(start: Floats, moves: Floats, within: Polyhedron) -> Floats:
    """The slow and sure way: collect vertices by LP until their hull holds the nearest point."""
    radius = float(np.linalg.norm(start)) + 1.0  # a box that the answer lies in bounds every LP
    boxed = Polyhedron(
        np.vstack([within.rows, moves]),
        np.concatenate([within.low, -radius - start]),
        np.concatenate([within.high, radius - start]),
    )
    corners, step = np.zeros((1, moves.shape[1])), np.zeros(moves.shape[1])
    for _ in range(200 + 50 * len(step)):
        point = start + moves @ step
        slope = point @ moves
        corner = boxed.minimise(slope).x
        if slope @ (step - corner) <= 1e-14 * radius**2:
            return step
        corners = np.vstack([corners, corner])
        # The nearest point of a hull is a non-negative least-squares fit, rescaled to sum to one.
        points = np.vstack([(start + corners @ moves.T).T / radius, np.ones(len(corners))])
        weights, _ = optimize.nnls(points, np.eye(len(points))[-1], maxiter=100 * len(corners))
        if not weights[-1]:
            return step
        corners, weights = corners[weights > 0], weights[weights > 0]
        step = weights @ corners / weights.sum()
    raise MarketError("The tie rule did not converge. `market.ties: solver` does without it.")

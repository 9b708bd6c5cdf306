"""Solves small dense LPs and least-norm problems over a polyhedron that contains the origin."""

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
_MOST_ROWS_AT_ONCE = 1000
_DAQP_SETTINGS = {"eps_prox": 1e-5, "eta_prox": 1e-10, "primal_tol": 1e-9, "iter_limit": 20_000}


class Polyhedron(NamedTuple):
    """The steps t with low <= rows @ t <= high."""

    rows: Floats
    low: Floats
    high: Floats

    def minimise(self, cost: Floats) -> Vertex:
        """Give a vertex that minimises cost @ t. Raise UnboundedError if there is none."""
        free = np.full(len(cost), np.inf)
        lp = LinearProgram(sparse.csr_array(self.rows), cost, -free, free, self.low, self.high)
        return HighsSolver(lp).solve()

    def minimum(self, cost: Floats) -> float:
        """Give the least value of cost @ t, which may be -inf."""
        try:
            return float(cost @ self.minimise(cost).x)
        except UnboundedError:
            return -np.inf

    def centred_on(self, step: Floats) -> "Polyhedron":
        """Give the same polyhedron with its origin moved to `step`, which must lie in it."""
        moved = self.rows @ step
        low, high = np.minimum(self.low - moved, 0.0), np.maximum(self.high - moved, 0.0)
        return Polyhedron(self.rows, low, high)


def nearest_step(offset: Floats, matrix: Floats, region: Polyhedron, gain: Floats | None) -> Floats:
    """Give a step t that minimises |offset + matrix @ t|, among those that maximise gain @ t."""
    step = np.zeros(matrix.shape[1])
    active = region.high - region.low < NOISE
    if gain is not None and abs(gain).max() > NOISE:
        best = region.minimise(-gain)
        step, region = best.x, region.centred_on(best.x)
        active |= abs(best.duals) > NOISE
    if not active.any():
        return step + _least_norm(offset + matrix @ step, matrix, region)
    # DAQP fails on dependent equations, so they are eliminated.
    span = linalg.null_space(region.rows[active], rcond=NOISE)
    rows = region.rows @ span
    kept = (abs(rows) > NOISE).any(axis=1) & ~active
    narrowed = Polyhedron(rows[kept], region.low[kept], region.high[kept])
    return step + span @ _least_norm(offset + matrix @ step, matrix @ span, narrowed)


def _least_norm(offset: Floats, matrix: Floats, region: Polyhedron) -> Floats:
    if not (abs(matrix) > NOISE).any():
        return np.zeros(matrix.shape[1])
    step = by_active_set(offset, matrix, region)
    return by_wolfe(offset, matrix, region) if step is None else step


def by_active_set(offset: Floats, matrix: Floats, region: Polyhedron) -> Floats | None:
    """Minimise |offset + matrix @ t| with DAQP. Give None unless the KKT conditions hold."""
    hessian, gradient = matrix.T @ matrix, matrix.T @ offset
    # Of very many constraints, only those that are met on the way are given to DAQP.
    given = (len(region.rows) <= _MOST_ROWS_AT_ONCE) | (
        np.minimum(-region.low, region.high) < NOISE
    )
    while True:
        rows, low, high = (np.ascontiguousarray(each[given]) for each in region)
        bounds = np.minimum(high, _DAQP_INFINITY), np.maximum(low, -_DAQP_INFINITY)
        step, _, flag, info = daqp.solve(hessian, gradient, rows, *bounds, **_DAQP_SETTINGS)
        if flag != 1:
            return None
        reached = region.rows @ step
        if not (broken := ~given & ((reached < region.low) | (reached > region.high))).any():
            break
        given |= broken
    reached, multipliers = reached[given], info["lam"]
    slack = np.where(multipliers > 0, high - reached, reached - low)[abs(multipliers) > NOISE]
    residual = hessian @ step + gradient + multipliers @ rows
    stationarity = abs(residual) / (1 + abs(gradient).max())
    errors = np.concatenate([reached - high, low - reached, slack, stationarity])
    return np.asarray(step) if errors.max() < _ACCURACY else None


def by_wolfe(offset: Floats, matrix: Floats, region: Polyhedron) -> Floats:
    """Minimise |offset + matrix @ t| by Wolfe's method, which is slower than DAQP but reliable.

    It collects vertices by LP until their convex hull contains the nearest point.
    """
    radius = float(np.linalg.norm(offset)) + 1.0  # This box holds the answer, and bounds every LP.
    boxed = Polyhedron(
        np.vstack([region.rows, matrix]),
        np.concatenate([region.low, -radius - offset]),
        np.concatenate([region.high, radius - offset]),
    )
    vertices, step = np.zeros((1, matrix.shape[1])), np.zeros(matrix.shape[1])
    for _ in range(200 + 50 * len(step)):
        point = offset + matrix @ step
        gradient = point @ matrix
        vertex = boxed.minimise(gradient).x
        if gradient @ (step - vertex) <= 1e-14 * radius**2:
            return step
        vertices = np.vstack([vertices, vertex])
        # The nearest point of a hull is a non-negative least-squares fit, rescaled to sum to one.
        points = np.vstack([(offset + vertices @ matrix.T).T / radius, np.ones(len(vertices))])
        weights, _ = optimize.nnls(points, np.eye(len(points))[-1], maxiter=100 * len(vertices))
        if not weights[-1]:
            return step
        vertices, weights = vertices[weights > 0], weights[weights > 0]
        step = weights @ vertices / weights.sum()
    raise MarketError("The tie rule did not converge. Set `market.ties: solver` to turn it off.")

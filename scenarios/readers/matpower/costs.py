"""Turns a row of `gencost` into a generator's costs, or a dispatchable load's values."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenarios.readers.grid import UNLIMITED, Fragment
from scenarios.readers.matpower.matlab_arithmetic import Array

PIECEWISE, POLYNOMIAL = 1, 2
ROUNDED_SLOPE = 1e-3
"""The share by which a slope may fall and still count as convex, to allow for rounded points."""


class CostCurve(NamedTuple):
    """A piecewise linear cost, with one marginal cost in `slopes` between each two `edges`."""

    edges: list[float]
    """The breakpoints in MW, rising from min(0, Pmin)."""
    slopes: list[float]
    constant: float
    """The cost per hour at no output."""
    stepped: bool = False
    """Whether the steps approximate a smooth curve."""
    raised: bool = False
    """Whether the curve was not convex, and was replaced by its segments' upper envelope."""


def cost_curve(row: Array, lowest: float, highest: float, blocks: int, reach: float) -> CostCurve:
    """Give the cost curve of a `gencost` row between `lowest` and `highest` MW.

    A polynomial is cut into `blocks` steps. Where a limit is infinite, the steps end at `reach` MW
    and the last one is extended. A row that describes no valid curve raises `ValueError`.
    """
    model, count = row[0], row[3]
    needed = count * (2 if model == PIECEWISE else 1)
    if model not in (PIECEWISE, POLYNOMIAL):
        raise ValueError(f"has cost model {model:g}. Use 1 (piecewise) or 2 (polynomial)")
    if needed not in range(len(row) - 3):
        raise ValueError(f"has n = {count:g}, but {len(row) - 4} numbers follow. Correct n")
    terms = row[4 : 4 + int(needed)]
    if not np.isfinite(terms).all():
        raise ValueError("has a cost that is not a finite number")
    bottom, top = min(limited(lowest), 0), max(limited(highest), 0)
    if model == PIECEWISE:
        return _piecewise(terms.reshape(-1, 2), bottom, top)
    lowest = min(-reach, highest) if math.isinf(lowest) else lowest
    highest = max(reach, lowest) if math.isinf(highest) else highest
    curve = _polynomial(terms, lowest, highest, blocks)
    return curve._replace(edges=[bottom, *curve.edges[1:-1], top])


def limited(limit: float) -> float:
    """Give `limit`, with `UNLIMITED` of the same sign in place of infinity."""
    return math.copysign(UNLIMITED, limit) if math.isinf(limit) else limit


def as_keys(curve: CostCurve) -> Fragment:
    """Give a curve as a generator's `cost` or `blocks`. Raise `ValueError` if it is not convex."""
    if _falls(np.array(curve.slopes)):
        raise ValueError("has a marginal cost that falls as output rises. Make the cost convex")
    steepest = np.maximum.accumulate(curve.slopes)
    if len(steepest) == 1:
        return {"cost": float(steepest[0])}
    steps = zip(pairwise(curve.edges), steepest.tolist(), strict=True)
    return {"blocks": [{"capacity": high - low, "cost": cost} for (low, high), cost in steps]}


def as_demand(costs: Fragment, demand: float) -> Fragment:
    """Turn the `costs` of a unit with negative output into the demand and value of a load.

    The cost step nearest to zero output becomes the load's first block.
    """
    if "cost" in costs:
        return {"demand": demand, "value": costs["cost"]}
    steps = reversed(costs["blocks"])
    return {"blocks": [{"demand": step["capacity"], "value": step["cost"]} for step in steps]}


def _polynomial(terms: Array, lowest: float, highest: float, blocks: int) -> CostCurve:
    constant, linear = [*terms[::-1].tolist(), 0.0, 0.0][:2]
    # A break at zero and at each limit makes the cost exact there.
    edges = sorted({0.0, *np.linspace(lowest, highest, blocks + 1).tolist()})
    if not terms[:-2].any() or len(edges) == 1:
        return CostCurve([edges[0], edges[-1]], [linear], constant)
    return CostCurve(edges, _secants(terms, np.array(edges)).tolist(), constant, stepped=True)


def _secants(terms: Array, edges: Array) -> Array:
    """Give each step's slope, (f(high) - f(low)) / (high - low).

    Synthetic division keeps the result accurate however narrow the step is.
    """
    at_low = slopes = np.zeros(len(edges) - 1)
    for term in terms[:-1]:
        at_low = at_low * edges[:-1] + term
        slopes = slopes * edges[1:] + at_low
    return slopes


def _piecewise(points: Array, lowest: float, highest: float) -> CostCurve:
    """Give the curve through `points`. A repeated point, as in a padded row, counts once."""
    outputs, costs = np.unique(points, axis=0).T
    if len(repeated := outputs[1:][np.diff(outputs) == 0]):
        raise ValueError(f"has a piecewise cost with two values at {repeated[0]:g} MW. Keep one")
    if len(outputs) < 2:
        return CostCurve([lowest, highest], [0.0], float(costs.sum()))
    slopes = np.diff(costs) / np.diff(outputs)
    if _falls(slopes):
        # MATPOWER constrains the cost to lie above the line of every segment.
        intercepts = costs[:-1] - slopes * outputs[:-1]
        edges, rising = _upper_envelope(slopes, intercepts, lowest, highest)
        return CostCurve(edges, rising, float(intercepts.max()), raised=True)

    def segment(output: float) -> int:
        # Like MATPOWER, continue the first and last segments beyond their points.
        return int(np.searchsorted(outputs[1:-1], output, side="right"))

    edges = [lowest, *(x for x in outputs[1:-1].tolist() if lowest < x < highest), highest]
    constant = costs[segment(0)] - slopes[segment(0)] * outputs[segment(0)]
    return CostCurve(edges, [float(slopes[segment(edge)]) for edge in edges[:-1]], float(constant))


def _falls(slopes: Array) -> bool:
    steepest = np.maximum.accumulate(slopes)
    return bool(np.any(steepest - slopes > ROUNDED_SLOPE * np.abs(steepest)))


def _upper_envelope(
    slopes: Array, intercepts: Array, lowest: float, highest: float
) -> tuple[list[float], list[float]]:
    """Give the edges and slopes of the lines' upper envelope, from crossing to crossing."""
    line = int(np.lexsort([slopes, slopes * lowest + intercepts])[-1])
    edges, rising = [lowest], [float(slopes[line])]
    while len(steeper := np.flatnonzero(slopes > slopes[line])):
        crossings = (intercepts[line] - intercepts[steeper]) / (slopes[steeper] - slopes[line])
        if crossings.min() >= highest:
            break
        line = steeper[crossings.argmin()]
        edges.append(max(float(crossings.min()), edges[-1]))
        rising.append(float(slopes[line]))
    return [*edges, highest], rising

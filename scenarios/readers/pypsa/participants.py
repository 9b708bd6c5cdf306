"""Converts PyPSA's generators and loads into scenario keys."""

from itertools import pairwise

import numpy as np

from scenarios.readers.fuels import fuel_keys
from scenarios.readers.grid import Fragment, ImportOptions
from scenarios.readers.pypsa.assets import Asset, Numbers, as_written
from scenarios.readers.pypsa.commitment import commitment_keys, is_committed
from scenarios.schema.shorthand import GridImport


def dispatch_range(
    asset: Asset, rating: float, options: GridImport, committed: bool = False
) -> tuple[Numbers, Numbers]:
    """Give the lowest and highest dispatch of a generator, link or process.

    Both equal `p_set` wherever that is set. Unless the scenario sets `minimum_output`, a minimum is
    kept only for units that are not committable, since PyPSA always enforces theirs. A unit
    that is `committed` in the market always keeps its minimum.
    """
    lowest, highest = (rating * asset.series(limit) for limit in ("p_min_pu", "p_max_pu"))
    may_stop = bool(asset.static["committable"])
    if may_stop:  # A committable unit has to be off wherever its limits cross.
        lowest, highest = (np.where(lowest > highest, 0.0, limit) for limit in (lowest, highest))
    chosen = "minimum_output" in options.model_fields_set
    keeps_minimum = committed or (options.minimum_output if chosen else not may_stop)
    if not keeps_minimum and np.any((lowest > 0) | (may_stop & (highest < 0))):
        asset.note("minimum outputs are left out, unless minimum_output is true")
        lowest, highest = np.minimum(lowest, 0), np.maximum(highest, 0) if may_stop else highest
    fixed = asset.set_points("p_set")
    return np.where(np.isnan(fixed), lowest, fixed), np.where(np.isnan(fixed), highest, fixed)


def generator(asset: Asset, options: ImportOptions, co2: dict[str, float]) -> Fragment:
    """Give a generator's keys. `co2` holds each carrier's emissions per MWh of fuel."""
    rating, sign, snapshots = asset.rating("p_nom"), asset["sign"], asset.kind.snapshots
    if not sign:
        raise asset.error("has sign 0, so it injects nothing. Set it to 1, or remove it.")
    committed = is_committed(asset, options)
    lowest, highest = dispatch_range(asset, rating, options, committed)
    # PyPSA injects sign x dispatch, and prices the dispatch.
    lowest, highest = (sign * lowest, sign * highest)[:: 1 if sign > 0 else -1]
    unit = {"bus": asset["bus"], "capacity": as_written(highest), **fuel_keys(asset["carrier"])}
    if np.any(lowest):
        unit["minimum"] = as_written(lowest)
    if (ramp := _ramp_share(asset)) is not None:
        unit["ramp"] = ramp * rating * abs(sign) / snapshots.hours
        if asset.static["committable"] and not committed:
            asset.note("the ramp limits of committable units also hold as they start and stop")
    if committed:
        unit |= commitment_keys(asset, unit, rating * sign)
    asset.imported.add("efficiency")  # The efficiency affects only emissions.
    if per_fuel := co2.get(asset["carrier"]):
        if (efficiency := asset.constant("efficiency")) <= 0:
            raise asset.error("emits CO2 and has no positive efficiency. Give it one.")
        unit["emission_rate"] = per_fuel / efficiency / sign
        if snapshots.weighting_ratio("generators") != 1:
            asset.note('CO2 counts by the "objective" weighting, and not by "generators"')
    return unit | _cost(asset, rating, lowest, highest, options.cost_blocks)


def _ramp_share(asset: Asset) -> float | None:
    up, down = (asset.series(f"ramp_limit_{way}", gaps=True) for way in ("up", "down"))
    limits = np.nan_to_num(np.append(up, down), nan=np.inf)
    if limits.min() != limits.max():
        asset.note("ramp limits differ by direction or in time, and the loosest holds for all")
    return float(limits.max()) if np.isfinite(limits).all() else None


def _cost(asset: Asset, rating: float, lowest: Numbers, highest: Numbers, steps: int) -> Fragment:
    sign = asset["sign"]
    if (points := asset.curve("marginal_cost")) is not None:
        if sign != 1 or np.any(lowest < 0):
            raise asset.error("has a piecewise cost and may consume. Give it a plain cost.")
        # Each breakpoint prices the step that ends at it.
        widths, costs = rating * np.diff(points[:, 0]), points[1:, 1]
        if np.any(np.diff(costs) < 0):
            from scipy.optimize import isotonic_regression

            asset.note("where a piecewise cost falls, its steps are averaged until it is convex")
            widths, costs = widths[widths > 0], costs[widths > 0]
            costs = isotonic_regression(costs, weights=widths).x
    else:
        linear = asset.series("marginal_cost") / sign
        quadratic = asset.series("marginal_cost_quadratic") / sign**2
        if not np.any(quadratic):
            return {"cost": as_written(linear)}
        asset.note(f"quadratic costs become {steps} steps")
        edges = np.linspace(np.minimum(lowest, 0), np.maximum(highest, 0), steps + 1)
        widths = np.diff(edges, axis=0)
        costs = np.array([linear + quadratic * (low + high) for low, high in pairwise(edges)])
    if np.any(np.diff(costs, axis=0) < 0):
        raise asset.error("has a marginal cost that falls as output rises. Make the cost convex.")
    blocks = zip(map(as_written, widths), map(as_written, costs), strict=True)
    return {"blocks": [{"capacity": width, "cost": cost} for width, cost in blocks]}


def load(asset: Asset, options: GridImport) -> Fragment:
    """Give a load's keys. A load that is ever negative becomes a fixed load."""
    demand = -asset["sign"] * asset.series("p_set")
    keys = {"bus": asset["bus"], "demand": as_written(demand), "value": options.load_value}
    if np.any(demand < 0):
        asset.note("loads that are ever negative are fixed, and have no value")
        keys.update(fixed=True, value=0.0)
    return keys

"""Converts the attributes of PyPSA's committable generators into a `commitment` section."""

import math

import numpy as np

from scenarios.readers.grid import Fragment, ImportOptions
from scenarios.readers.pypsa.assets import ROUNDING, Asset

COSTS = {"start_cost": "start_up_cost", "stop_cost": "shut_down_cost"}
RAMPS = {"start_ramp": ("start_up", "up"), "stop_ramp": ("shut_down", "down")}


def is_committed(asset: Asset, options: ImportOptions) -> bool:
    """Tell whether the market turns this generator on and off. If it cannot, add a note."""
    if not asset.static["committable"]:
        return False
    if not options.commitment:
        asset.note("committable units are turned on and off only under market.commitment")
    elif asset["sign"] < 0 or np.any(asset.series("p_min_pu") < 0):
        asset.note("units that may consume are not committed")
    elif not np.isnan(asset.set_points("p_set")).all():
        # A unit that the market could turn off would not have to keep its set points.
        asset.note("units with a p_set are not committed")
    else:
        return bool(asset["committable"])
    return False


def commitment_keys(asset: Asset, unit: Fragment, rating: float) -> Fragment:
    """Give the keys that commit `unit`, whose `rating` is in MW at its bus."""
    section: Fragment = {"no_load_cost": asset.constant("stand_by_cost")}
    for key, attribute in COSTS.items():
        section[key] = asset.constant(attribute)
        if section[key] < 0:
            raise asset.error(f"has a negative {attribute}. Give it 0 or more.")
    section["min_up"] = max(_periods(asset, "min_up_time"), 1)
    section["min_down"] = max(_periods(asset, "min_down_time"), 1)
    up, down = _periods(asset, "up_time_before"), _periods(asset, "down_time_before")
    # In PyPSA, a time down takes precedence. A unit with neither time has always been off.
    section["initially_on"] = up > 0 and not down
    if down or up:
        section["initial_periods"] = down or up
    if np.any(asset.series("p_min_pu") > asset.series("p_max_pu")):
        asset.note("where p_min_pu exceeds p_max_pu a unit gives 0 MW, but need not stop")
    if asset.static.get("p_nom_mod", 0) > 0:
        asset.note("a unit's modules are committed together, as one unit")
    ramp, limits = _ramps(asset, unit, rating)
    return ramp | {"commitment": section | limits}


def _periods(asset: Asset, attribute: str) -> int:
    """Give a number of snapshots in periods, of which an uneven snapshot has several."""
    count, snapshots = asset[attribute], asset.kind.snapshots
    if not 0 <= count < math.inf:
        raise asset.error(f"has {attribute} {count:g}. Give it 0 or more snapshots.")
    if count > 1 and not snapshots.ends.all():
        asset.note(f"{attribute} counts snapshots of the mean length")
    return math.ceil(count * len(snapshots.ends) / snapshots.ends.sum())


def _ramps(asset: Asset, unit: Fragment, rating: float) -> tuple[Fragment, Fragment]:
    """Give the unit's `ramp`, and its limits at a start and a stop, unless it has none at all."""
    shares = {key: asset[f"ramp_limit_{event}"] for key, (event, _) in RAMPS.items()}
    if "ramp" not in unit and np.isnan(list(shares.values())).all():
        return {}, {}
    # PyPSA takes a limit that is not set to be the whole rating.
    whole, minimum = max(rating, float(np.max(unit["capacity"]))), unit.get("minimum", 0.0)
    limits = {key: whole if np.isnan(share) else share * rating for key, share in shares.items()}
    for key, (event, way) in RAMPS.items():
        if limits[key] < 0:
            raise asset.error(f"has a negative ramp_limit_{event}. Give it 0 or more.")
        if np.any(limits[key] < np.subtract(minimum, ROUNDING)):
            asset.note(f"a ramp_limit_{event} below p_min_pu is raised to it")
        # PyPSA has one row for a ramp and its start or stop. At the opposite event, that row
        # requires an output of at least the difference between the two limits.
        running = rating * asset.series(f"ramp_limit_{way}", gaps=True)
        if np.any(limits[key] - running > np.add(minimum, ROUNDING)):
            when = "before a stop" if way == "up" else "at a start"
            asset.note(
                f"PyPSA needs an output of at least ramp_limit_{event} - ramp_limit_{way} {when}, "
                "which is left out"
            )
    return {"ramp": unit.get("ramp", whole / asset.kind.snapshots.hours)}, limits

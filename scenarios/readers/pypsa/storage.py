"""Converts PyPSA's storage units and stores into scenario keys."""

import math
from typing import NamedTuple

import numpy as np

from scenarios.readers.grid import UNLIMITED, Fragment
from scenarios.readers.pypsa.assets import ROUNDING, Asset, Numbers, as_written


class _Reservoir(NamedTuple):
    """A component's stored energy, in PyPSA's own MWh."""

    floor: Numbers
    ceiling: Numbers
    set_points: Numbers
    initial: float | None  # None for a cyclic state of charge
    delivered: float  # MWh that reach the bus for each MWh stored
    awaits_sizing: bool


def storage_unit(asset: Asset, co2: dict[str, float]) -> Fragment:
    """Give a StorageUnit's keys. `co2` holds each carrier's emissions per MWh."""
    rating = asset.rating("p_nom")
    storing, dispatching = asset.constant("efficiency_store"), asset.constant("efficiency_dispatch")
    if dispatching <= 0 or storing < 0:
        raise asset.error("needs efficiency_dispatch above 0 and efficiency_store of at least 0.")
    if storing * dispatching > 1:
        asset.note("a round-trip efficiency above 1 is cut to 1")
    initial, hours = asset["state_of_charge_initial"], asset["max_hours"]
    if math.isinf(energy := rating and rating * hours):
        asset.note(f"infinite max_hours become {UNLIMITED:,.0f} MWh")
        energy = UNLIMITED + initial
    floor, ceiling = np.array(0.0), np.array(energy)
    set_points, unsized = asset.set_points("state_of_charge_set"), asset.awaits_sizing("p_nom")
    start = None if asset["cyclic_state_of_charge"] else initial
    reservoir = _Reservoir(floor, ceiling, set_points, start, dispatching, unsized)
    keys = _levels(asset, reservoir) | {
        "efficiency": min(storing * dispatching, 1.0) or 1.0,
        "cost": as_written(asset.series("marginal_cost")),
    }
    if np.any(inflow := asset.series("inflow")):
        keys["inflow"] = as_written(dispatching * inflow)
    charging = np.maximum(-rating * asset.series("p_min_pu"), 0) * bool(storing)
    keys |= _outputs(asset, rating * asset.series("p_max_pu"), charging, unsized)
    return keys | _emissions(asset, reservoir, co2.get(asset["carrier"]), keys)


def store(asset: Asset, co2: dict[str, float]) -> Fragment:
    """Give a Store's keys. `co2` holds each carrier's emissions per MWh."""
    if math.isinf(initial := asset["e_initial"]):
        asset.note(f"an infinite e_initial becomes {UNLIMITED:,.0f}")
        initial = UNLIMITED
    rating = asset.rating("e_nom", unlimited=UNLIMITED + abs(initial))
    floor, ceiling = rating * asset.series("e_min_pu"), rating * asset.series("e_max_pu")
    set_points, unsized = asset.set_points("e_set"), asset.awaits_sizing("e_nom")
    start = None if asset["e_cyclic"] else initial
    reservoir = _Reservoir(floor, ceiling, set_points, start, delivered=1.0, awaits_sizing=unsized)
    keys = _levels(asset, reservoir)
    if np.any(cost := asset.series("marginal_cost")):
        # PyPSA prices the signed output, so charging earns the cost back.
        keys.update(cost=as_written(cost), charge_cost=as_written(-cost))
    # A store has no power limit: it can fill or empty in one period.
    power = np.array(keys["energy"] / asset.kind.snapshots.hours)
    keys |= _outputs(asset, power, power, unsized)
    return keys | _emissions(asset, reservoir, co2.get(asset["carrier"]), keys)


def _energy_scale(asset: Asset) -> float:
    """Give the factor that restates stored energy in the hours of the objective's weighting.

    That weighting sets the length of a period, and the "stores" weighting may differ from it.
    """
    if (scale := asset.kind.snapshots.weighting_ratio("stores")) is None:
        asset.note('levels follow the "objective" weighting, and not the "stores" weighting')
    elif scale != 1:
        asset.note(f"energy is multiplied by {scale:g}, the ratio of the snapshot weightings")
    return scale or 1.0


def _levels(asset: Asset, reservoir: _Reservoir) -> Fragment:
    """Give the keys for the state of charge.

    A scenario's level is the energy that can be delivered to the bus. It is measured from zero, or
    from PyPSA's lowest level if that is negative.
    """
    floor, ceiling, set_points, initial, delivered, awaits_sizing = reservoir
    snapshots, scale = asset.kind.snapshots, _energy_scale(asset)
    loss = asset.constant("standing_loss")
    if not 0 <= loss < 1:
        raise asset.error(f"has standing_loss {loss:g}. Give a share from 0 to below 1.")
    if awaits_sizing and initial is not None and np.any(initial > ceiling):
        asset.note("storage that is not yet sized is enlarged to hold its initial level")
        ceiling = np.maximum(ceiling, initial)
    set_points = _within(asset, set_points, floor, ceiling, awaits_sizing)
    # PyPSA limits the level at the end of a snapshot.
    lowest, highest = (
        np.where(snapshots.ends, np.where(np.isnan(set_points), limit, set_points), loosest)
        for limit, loosest in ((floor, floor.min()), (ceiling, ceiling.max()))
    )
    # The market applies the first snapshot's standing loss to the initial level; PyPSA does not.
    first_hours = snapshots.hours * (snapshots.ends.argmax() + 1) / scale
    before_loss = (initial or 0.0) / (1 - loss) ** first_hours
    bottom, top = min(floor.min(), before_loss, 0.0), max(ceiling.max(), before_loss)
    if bottom and loss:
        asset.note("the standing loss is taken on the energy above the lowest level")
        before_loss = bottom + ((initial or 0.0) - bottom) / (1 - loss) ** first_hours
        top = max(top, before_loss)

    def level(energy: float | Numbers) -> float | list[float]:
        return as_written((energy - bottom) * delivered * scale)

    keys = {"bus": asset["bus"], "energy": level(top)}
    if loss:
        keys["standing_loss"] = 1 - (1 - loss) ** (1 / scale)
    if np.any(lowest > bottom):
        keys["min_level"] = level(lowest)
    if np.any(highest < top):
        keys["max_level"] = level(highest)
    if initial is not None:
        keys.update(initial=level(before_loss), final=0.0)
        asset.note("every round starts from the initial level and may end empty")
    return keys


def _outputs(asset: Asset, power: Numbers, charging: Numbers, awaits_sizing: bool) -> Fragment:
    """Give the keys for the power limits, narrowed by any set points."""
    net = _within(asset, asset.set_points("p_set"), -charging, power, awaits_sizing)
    dispatch, storing = (
        _within(asset, asset.set_points(attribute), np.array(0.0), limit, awaits_sizing)
        for attribute, limit in (("p_dispatch_set", power), ("p_store_set", charging))
    )
    power, charging = np.fmin(power, dispatch), np.fmin(charging, storing)
    keys = {"power": as_written(power), "charge_power": as_written(charging)}
    if np.any(((dispatch > 0) & (charging > 0)) | ((storing > 0) & (power > 0))):
        asset.note("p_dispatch_set and p_store_set do not force charging and discharging at once")
    lowest = np.where(np.isnan(net), np.nan_to_num(dispatch) - charging, net)
    highest = np.where(np.isnan(net), power - np.nan_to_num(storing), net)
    if np.any(lowest > -charging):
        keys["min_output"] = as_written(lowest)
    if np.any(highest < power):
        keys["max_output"] = as_written(highest)
    return keys


def _within(
    asset: Asset, set_points: Numbers, lowest: Numbers, highest: Numbers, awaits_sizing: bool
) -> Numbers:
    """Give the set points, clipped to the limits.

    One that lies clearly outside is an error. If the component is not yet sized, they are all
    dropped with a note instead.
    """
    beyond = (set_points < lowest - ROUNDING) | (set_points > highest + ROUNDING)
    if beyond.any():
        if not awaits_sizing:
            point = np.broadcast_to(set_points, beyond.shape)[beyond][0]
            raise asset.error(f"has a set point of {point:g}, beyond its limits. Correct it.")
        asset.note("set points that do not fit the rating, which is not yet sized, are left out")
        return np.array(np.nan)
    return np.clip(set_points, lowest, highest)


def _emissions(asset: Asset, reservoir: _Reservoir, co2: float | None, keys: Fragment) -> Fragment:
    """Give the emission rate, if there is one.

    PyPSA counts CO2 on the fall in level over all snapshots, so cyclic storage emits none.
    """
    if not co2 or reservoir.initial is None:
        return {}
    if "inflow" in keys or "standing_loss" in keys:
        asset.note("CO2 counts on discharge and charge, and not on inflow or standing loss")
    scale = asset.kind.snapshots.weighting_ratio("stores") or 1.0
    return {"emission_rate": co2 / reservoir.delivered / scale}

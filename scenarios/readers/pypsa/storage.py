"""PyPSA's storage units and stores as scenario keys."""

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
    initial: float | None  # None if it is cyclic
    delivered: float  # MWh that reach the bus for each MWh stored
    awaits_sizing: bool


def storage_unit(asset: Asset, co2: dict[str, float]) -> Fragment:
    rating = asset.rating("p_nom")
    storing, dispatching = asset.steady("efficiency_store"), asset.steady("efficiency_dispatch")
    if dispatching <= 0 or storing < 0:
        raise asset.error("has an efficiency of 0 or below. Correct its efficiencies.")
    if storing * dispatching > 1:
        asset.remark("a round-trip efficiency above 1 is cut to 1")
    initial, hours = asset["state_of_charge_initial"], asset["max_hours"]
    if math.isinf(energy := rating and rating * hours):
        asset.remark(f"infinite max_hours become {UNLIMITED:,.0f} MWh")
        energy = UNLIMITED + initial
    reservoir = _Reservoir(
        np.array(0.0),
        np.array(energy),
        asset.set_points("state_of_charge_set"),
        None if asset["cyclic_state_of_charge"] else initial,
        dispatching,
        asset.awaits_sizing("p_nom"),
    )
    keys = _levels(asset, reservoir) | {
        "efficiency": min(storing * dispatching, 1.0) or 1.0,
        "cost": as_written(asset.series("marginal_cost")),
    }
    if np.any(inflow := asset.series("inflow")):
        keys["inflow"] = as_written(dispatching * inflow)
    charging = np.maximum(-rating * asset.series("p_min_pu"), 0) * bool(storing)
    keys |= _outputs(asset, rating * asset.series("p_max_pu"), charging, reservoir.awaits_sizing)
    return keys | _emissions(asset, reservoir, co2.get(asset["carrier"]), keys)


def store(asset: Asset, co2: dict[str, float]) -> Fragment:
    if math.isinf(initial := asset["e_initial"]):
        asset.remark(f"an infinite e_initial becomes {UNLIMITED:,.0f}")
        initial = UNLIMITED
    rating = asset.rating("e_nom", unlimited=UNLIMITED + abs(initial))
    reservoir = _Reservoir(
        rating * asset.series("e_min_pu"),
        rating * asset.series("e_max_pu"),
        asset.set_points("e_set"),
        None if asset["e_cyclic"] else initial,
        1.0,
        asset.awaits_sizing("e_nom"),
    )
    keys = _levels(asset, reservoir)
    if np.any(cost := asset.series("marginal_cost")):
        # PyPSA prices the signed output, so charging earns the cost back.
        keys.update(cost=as_written(cost), charge_cost=as_written(-cost))
    # A store has no power limit: it can fill or empty in one period.
    power = np.array(keys["energy"] / asset.kind.snapshots.hours)
    keys |= _outputs(asset, power, power, reservoir.awaits_sizing)
    return keys | _emissions(asset, reservoir, co2.get(asset["carrier"]), keys)


def _stretch(asset: Asset) -> float:
    """A period lasts as long as its costs count, so levels are restated in such hours."""
    if (stretch := asset.kind.snapshots.stretch("stores")) is None:
        asset.remark('levels follow the "objective" weighting, and not the "stores" weighting')
    elif stretch != 1:
        asset.remark(f"energy is multiplied by {stretch:g}, the ratio of the snapshot weightings")
    return stretch or 1.0


def _levels(asset: Asset, reservoir: _Reservoir) -> Fragment:
    """Our level is what can be delivered. It counts from zero, or from the lowest if below that."""
    floor, ceiling, set_points, initial, delivered, awaits_sizing = reservoir
    snapshots, stretch = asset.kind.snapshots, _stretch(asset)
    loss = asset.steady("standing_loss")
    if not 0 <= loss < 1:
        raise asset.error(f"has standing_loss {loss:g}. Give a share from 0 to below 1.")
    if awaits_sizing and initial is not None and np.any(initial > ceiling):
        asset.remark("those not yet sized are given room for their initial level")
        ceiling = np.maximum(ceiling, initial)
    set_points = _within(asset, set_points, floor, ceiling, awaits_sizing)
    # PyPSA limits the level at the end of a snapshot.
    lowest, highest = (
        np.where(snapshots.ends, np.where(np.isnan(set_points), limit, set_points), loosest)
        for limit, loosest in ((floor, floor.min()), (ceiling, ceiling.max()))
    )
    # PyPSA spares the initial level the first snapshot's standing loss, and we do not.
    first_hours = snapshots.hours * (snapshots.ends.argmax() + 1) / stretch
    before_loss = (initial or 0.0) / (1 - loss) ** first_hours
    bottom, top = min(floor.min(), before_loss, 0.0), max(ceiling.max(), before_loss)
    if bottom and loss:
        asset.remark("the standing loss is taken on the energy above the lowest level")
        before_loss = bottom + ((initial or 0.0) - bottom) / (1 - loss) ** first_hours
        top = max(top, before_loss)

    def level(energy: float | Numbers) -> float | list[float]:
        return as_written((energy - bottom) * delivered * stretch)

    keys = {"bus": asset["bus"], "energy": level(top)}
    if loss:
        keys["standing_loss"] = 1 - (1 - loss) ** (1 / stretch)
    if np.any(lowest > bottom):
        keys["min_level"] = level(lowest)
    if np.any(highest < top):
        keys["max_level"] = level(highest)
    if initial is not None:
        keys.update(initial=level(before_loss), final=0.0)
        asset.remark("every round starts from the initial level and may end empty")
    return keys


def _outputs(asset: Asset, power: Numbers, charging: Numbers, awaits_sizing: bool) -> Fragment:
    """The limits on power, as the set points narrow them."""
    net = _within(asset, asset.set_points("p_set"), -charging, power, awaits_sizing)
    dispatch, storing = (
        _within(asset, asset.set_points(attribute), np.array(0.0), limit, awaits_sizing)
        for attribute, limit in (("p_dispatch_set", power), ("p_store_set", charging))
    )
    power, charging = np.fmin(power, dispatch), np.fmin(charging, storing)
    keys = {"power": as_written(power), "charge_power": as_written(charging)}
    if np.any(((dispatch > 0) & (charging > 0)) | ((storing > 0) & (power > 0))):
        asset.remark("p_dispatch_set and p_store_set do not force it to charge while it discharges")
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
    """The set points that the component's limits allow."""
    beyond = (set_points < lowest - ROUNDING) | (set_points > highest + ROUNDING)
    if beyond.any():
        if not awaits_sizing:
            point = np.broadcast_to(set_points, beyond.shape)[beyond][0]
            raise asset.error(f"has a set point of {point:g}, beyond its limits. Correct either.")
        asset.remark("set points that do not fit the rating, which is not yet sized, are left out")
        return np.array(np.nan)
    return np.clip(set_points, lowest, highest)


def _emissions(asset: Asset, reservoir: _Reservoir, co2: float | None, keys: Fragment) -> Fragment:
    """PyPSA counts the CO2 of the fall in level over all snapshots, which a cycle does not have."""
    if not co2 or reservoir.initial is None:
        return {}
    if "inflow" in keys or "standing_loss" in keys:
        asset.remark("CO2 counts on discharge and charge, and not on inflow or standing loss")
    stretch = asset.kind.snapshots.stretch("stores") or 1.0
    return {"emission_rate": co2 / reservoir.delivered / stretch}

"""Converts PyPSA's lines, transformers, links and processes into scenario keys."""

import math
import re
from collections import defaultdict
from typing import Any

import numpy as np

from scenarios.readers.grid import FULL_TURN, UNLIMITED, Fragment
from scenarios.readers.notes import ImportNotes
from scenarios.readers.pypsa.assets import Asset, as_written
from scenarios.readers.pypsa.participants import dispatch_range
from scenarios.schema.fields import as_name
from scenarios.schema.shorthand import GridImport

BASE_MVA = 100.0
_STIFFNESS = 1e5  # times the largest susceptance, for a line without impedance
_PORT = re.compile(r"bus(\d+)")


def line(asset: Asset, options: GridImport, buses: Any) -> Fragment | None:
    """Give the keys of a line or a transformer, or None if it joins a bus to itself.

    The susceptance is None if the line has no impedance.
    """
    keys = {"from": asset["bus0"], "to": asset["bus1"]}
    for bus in keys.values():
        if bus not in buses.index:
            raise asset.error(f'ends at bus "{bus}", which the network lacks. Add the bus.')
    if keys["from"] == keys["to"]:
        asset.note("branches from a bus to itself are left out")
        return None
    # In a meshed DC grid, resistance divides the flows.
    alternating = buses.at[asset["bus0"], "carrier"] == "AC"
    impedance = asset["x_pu_eff" if alternating else "r_pu_eff"]
    if not math.isfinite(impedance):
        raise asset.error("has no finite impedance. Check its x, its s_nom and its bus's v_nom.")
    # PyPSA's per-unit values are on a base of 1 MVA.
    keys["susceptance"] = 1 / (impedance * BASE_MVA) if impedance else None
    rating, share = asset.rating("s_nom", unlimited=math.inf), asset.series("s_max_pu")
    if rating != math.inf:
        keys["capacity"] = as_written(rating * share)
    if "phase_shift" in asset.static and (shift := asset.constant("phase_shift")):
        keys["phase_shift"] = shift
    angle = asset["v_ang_max"]
    has_angle = alternating and impedance and asset.static.get("carrier", "AC") == "AC"
    if has_angle and angle < FULL_TURN:
        if options.angle_limits is False:
            asset.note("angle limits are left out, since angle_limits is false")
        else:
            keys.update(min_angle=-angle, max_angle=angle)
    return keys


def link(asset: Asset, options: GridImport) -> Fragment | None:
    """Give a link or process as a DC line whose flow is PyPSA's `p`, or None if it has one bus."""
    gains = _gains(asset)
    origin, *others = gains
    if not others:
        asset.note("branches from a bus to itself are left out")
        return None
    destination = next((bus for bus in others if gains[bus] > 0), others[0])
    efficiency = gains[destination] if gains[destination] > 0 else 1.0
    lowest, highest = dispatch_range(asset, asset.rating("p_nom"), options)
    # PyPSA prices the signed flow, while a DC line here prices the flow's magnitude.
    cost = np.where((lowest < 0) & (highest <= 0), -1, 1) * asset.series("marginal_cost")
    if np.any(cost < 0):
        asset.note("a marginal_cost that rewards flow is left out")
    if np.any((cost > 0) & (lowest < 0) & (highest > 0)):
        asset.note("marginal_cost is charged in both directions, where PyPSA credits one")
    keys: Fragment = {
        "from": origin,
        "to": destination,
        "capacity": as_written(highest),
        "minimum": as_written(lowest),
        "efficiency": efficiency,
        "cost": as_written(np.maximum(cost, 0)),
    }
    gains[origin] += 1
    gains[destination] -= efficiency
    if further := {bus: gain for bus, gain in gains.items() if gain}:
        keys["other_buses"] = further
    return keys


def _gains(asset: Asset) -> dict[str, float]:
    """Give the power delivered to each bus for each MW of `p`, starting with `bus0`."""
    gains = defaultdict[str, float](float)
    ports = sorted(int(port[1]) for port in map(_PORT.fullmatch, asset.static) if port)
    for port in ports:
        if asset.kind.name == "Process":
            rate = f"rate{port}"
        else:
            rate = {0: "", 1: "efficiency"}.get(port, f"efficiency{port}")
        asset.imported.add(rate)
        bus = asset[f"bus{port}"]
        if bus == bus and bus not in ("", None):  # An unused port is empty or NaN.
            gains[as_name(bus)] += asset.constant(rate) if rate else -1.0
    if not gains:
        raise asset.error("has no bus. Give it bus0 and bus1.")
    return gains


def fix_zero_impedances(
    lines: list[Fragment], dc_lines: list[Fragment], notes: ImportNotes
) -> None:
    """Give each line without impedance a susceptance, or move it to `dc_lines`, in place.

    Impedances divide the flow only among lines that share a loop, so each mesh is treated alone.
    """
    if all(line["susceptance"] for line in lines):
        return
    import networkx as nx

    graph = nx.Graph((line["from"], line["to"]) for line in lines)
    meshes = nx.biconnected_component_edges(graph)
    mesh_of = {frozenset(ends): number for number, mesh in enumerate(meshes) for ends in mesh}
    members = defaultdict(list)
    for each in lines:
        members[mesh_of[frozenset((each["from"], each["to"]))]].append(each)
    for mesh in members.values():
        stiffest = max(abs(each["susceptance"] or 0.0) for each in mesh)
        for each in [each for each in mesh if each["susceptance"] is None]:
            if len(mesh) == 1:
                each["susceptance"] = 1.0
            elif stiffest:
                each["susceptance"] = _STIFFNESS * stiffest
                notes.add("Lines without impedance on a loop get a very small one", each["name"])
            else:
                lines.remove(each)
                ends = {key: each[key] for key in ("name", "from", "to")}
                dc_lines.append(ends | {"capacity": each.get("capacity", UNLIMITED)})
                note = "Lines on loops without any impedance become DC lines, whose flow is free"
                notes.add(note, each["name"])

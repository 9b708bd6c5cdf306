"""Replaces `network.case` by the grid that it names."""

import math
import re
from importlib import import_module
from os import PathLike
from typing import Any

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.loading.components import list_at
from scenarios.loading.import_options import import_options
from scenarios.readers.grid import ImportedGrid, ImportOptions
from scenarios.schema.market import MarketDesign
from scenarios.schema.network import Network
from scenarios.schema.scenario import Scenario
from scenarios.schema.series import aligned
from scenarios.schema.shorthand import GridImport
from scenarios.series.raw import DerivedSeries, RawSeries, read_series, series_keys
from scenarios.series.timing import timing_of
from scenarios.timeline import Timeline
from scenarios.tree import LocatedDict, Missing, Place, as_tree, error_at
from scenarios.validation.key_specs import key_specs, sections
from scenarios.validation.keys import validate

READERS = (
    "scenarios.readers.matpower.reader",
    "scenarios.readers.rts_gmlc.reader",
    "scenarios.readers.pypsa.reader",
)

_PREFIXED = re.compile(r"[\w-]{2,}:")
_PGLIB = re.compile(r"(pglib_opf_)?case\d\w*")


def import_grid(tree: LocatedDict) -> None:
    """If `tree` names a case, read it and put its network and participants into the tree."""
    network = tree.get("network")
    if not isinstance(network, LocatedDict):
        return
    if "start" in network:
        _move_start(network, tree)
    written = LocatedDict({key: network[key] for key in key_specs(GridImport) if key in network})
    if not written:
        return
    _check_replaces(network, tree, next(iter(written)))
    profile = read_series(written.pop("load_profile", 1.0), tree, ("network", "load_profile"))
    if profile.numbers.min() < 0:
        raise profile.error("cannot be negative.")
    options = import_options(validate(GridImport, written, tree, ("network",)), tree)
    place = network.at("case")
    grid = _read(options, place)
    _check_reserves(tree, grid, options)
    _adopt_timing(tree, grid, place)
    imported = _as_tree(grid, options, place)
    _apply_profile(imported, grid, profile)
    _join(tree, imported)
    tree["notes"] = [*timing_of(tree).notes, *grid.notes]


def refuse_missing(tree: LocatedDict) -> None:
    """Raise `ScenarioError` for a value that the imported grid lacks and nobody has supplied."""
    for node, _, _ in sections(tree, Scenario):
        for value in node.values():
            if isinstance(value, Missing):
                raise node.place.error(value.message)


def drop_stale_actuals(tree: LocatedDict) -> None:
    """Drop each imported actual series whose forecast the scenario has replaced by its own."""
    imported = RawSeries | DerivedSeries  # The scenario's own series are read later.
    for node, _, _ in sections(tree, Scenario):
        for key, actual in (("capacity", "actual_capacity"), ("demand", "actual_demand")):
            if isinstance(node.get(actual), imported) and node.at(key) != node.at(actual):
                del node[actual]


def _move_start(network: LocatedDict, tree: LocatedDict) -> None:
    """Move `network.start` to the top level. If both are written, an override wins."""
    start, place = network.pop("start"), network.at("start")
    if start is None or ("start" in tree and tree.at("start").override and not place.override):
        return
    if tree.get("start") not in (None, start) and not place.override:
        raise place.error("`network.start` differs from `start`, which means the same. Keep one.")
    tree.put("start", start, place)


def _check_replaces(network: LocatedDict, tree: LocatedDict, option: str) -> None:
    """Refuse import options without `case`, and `case` beside the keys that it supplies."""
    if "case" not in network:
        message = "applies to an imported grid. Add `case`, or remove it."
        raise error_at(tree, ("network", option), message)
    for key in ("buses", "lines", "base_mva"):
        if key in network:
            raise error_at(tree, ("network", key), "comes from `case`. Keep one of the two.")


def _read(options: ImportOptions, place: Place) -> ImportedGrid:
    case = options.case
    if isinstance(case, PathLike) or (isinstance(case, str) and not _PREFIXED.match(case)):
        try:
            case = place.find(str(case))
        except ScenarioError as error:
            hint = f" For a PGLib case, write pglib:{case}." if _PGLIB.fullmatch(str(case)) else ""
            raise ScenarioError(f"{error}{hint}") from None
    for reader in map(import_module, READERS):
        if reader.recognises(case):
            try:
                return reader.read(case, options)
            except ScenarioError as error:
                # An error in a file already names its place. One about a case's name does not.
                raise (error if isinstance(case, PathLike) else place.error(str(error))) from None
    kinds = GridImport.model_fields["case"].description
    raise place.error(f'network.case: "{options.case}" is not a known kind of grid. Give {kinds}')


def _check_reserves(tree: LocatedDict, grid: ImportedGrid, options: ImportOptions) -> None:
    """Refuse `reserves: true` for a case that has none, and note what the case does not give."""
    if options.reserves and not grid.reserves:
        message = (
            "the case has no reserve requirement to import. They come from the spinning reserve "
            "in RTS-GMLC's reserves.csv, or from MATPOWER's mpc.reserves. Remove this key, and "
            "list your own under `market.reserves`."
        )
        raise error_at(tree, ("network", "reserves"), message)
    if grid.reserves:
        grid.notes.append(
            "The case gives no cost for a shortfall of reserve, so `shortfall_cost` is "
            f"{options.shortfall_cost:g} per MW and hour unless the scenario changes it."
        )
    elif options.reserve_offers and not any("reserve" in unit for unit in grid.generators):
        grid.notes.append(
            "The case offers no reserve, so its units hold only what the scenario gives them "
            "under `reserve`."
        )


def _adopt_timing(tree: LocatedDict, grid: ImportedGrid, place: Place) -> None:
    if grid.periods and "periods" not in tree:
        tree.put("periods", grid.periods, place)
    if grid.period_hours:
        tree.setdefault("period_hours", grid.period_hours)
        if not math.isclose(timing_of(tree).period_hours, grid.period_hours, rel_tol=1e-3):
            message = f"the case's periods last {grid.period_hours:g} hours. Remove this key."
            raise error_at(tree, ("period_hours",), message)


def _as_tree(grid: ImportedGrid, options: GridImport, place: Place) -> LocatedDict:
    parts = {key: getattr(grid, key) for key in ("network", "generators", "loads", "storage")}
    imported = as_tree(parts | {"market": {"reserves": grid.reserves}}, place)
    if options.ramp_share is not None:
        for unit in imported["generators"]:
            unit["ramp"] = options.ramp_share * _largest_output(unit)
    timeline = Timeline.of(grid.times, "the case's times") if grid.times else None
    for node, key, key_path in series_keys(imported, Scenario):
        if isinstance(node[key], list):
            series = read_series(node[key], imported, key_path)
            node[key] = RawSeries(series.numbers, series.error, timeline, inline=False)
    return imported


def _largest_output(unit: LocatedDict) -> float:
    """Give the unit's largest output or intake in MW, as one that only consumes has no capacity."""
    capacity = unit.get("capacity")
    if capacity is None:
        blocks = aligned(*(block["capacity"] for block in unit["blocks"]))
        capacity = np.sum(blocks, axis=0)
    return float(max(np.max(capacity), -np.min(unit.get("minimum", 0.0))))


def _apply_profile(imported: LocatedDict, grid: ImportedGrid, profile: RawSeries) -> None:
    if profile.numbers.ndim == 0 and profile.numbers == 1:
        return
    for index, load in enumerate(imported["loads"]):
        if load["name"] not in grid.steady_loads:
            scaled = [(step, "demand") for step in load.get("blocks") or [load]]
            if "actual_demand" in load:
                scaled.append((load, "actual_demand"))
            for node, key in scaled:
                demand = read_series(node[key], imported, ("loads", index, key))
                node[key] = DerivedSeries(np.multiply, demand, profile)


def _join(tree: LocatedDict, imported: LocatedDict) -> None:
    """Put the scenario's own components after the grid's."""
    own, network = tree["network"], imported["network"]
    tree["network"] = network
    if "dc_lines" in own:
        extra = list_at(own, "dc_lines", key_specs(Network)["dc_lines"])
        network["dc_lines"] = _merged(network.get("dc_lines", []), extra, "from")
    for key in ("positions", "contingencies"):
        if key in own:
            network.put(key, own[key], own.at(key))
    for key in ("generators", "loads", "storage"):
        tree[key] = _merged(imported[key], list_at(tree, key, key_specs(Scenario)[key]), "bus")
    if reserves := imported["market"]["reserves"]:
        market = tree.section("market", imported.place)
        extra = list_at(market, "reserves", key_specs(MarketDesign)["reserves"])
        market["reserves"] = _merged(reserves, extra, "requirement", "shortfall_cost")


def _merged(imported: list[LocatedDict], own: list[Any], *required: str) -> list[Any]:
    """Give the imported components followed by the scenario's own.

    An entry that has the name of an imported component and lacks one of the `required` keys is not
    added. It changes that component instead.
    """
    by_name = {str(component["name"]): component for component in imported}
    added = []
    for entry in own:
        if (
            isinstance(entry, LocatedDict)
            and not entry.keys() >= set(required)
            and str(entry.get("name")) in by_name
        ):
            _change(by_name[str(entry["name"])], entry)
        else:
            added.append(entry)
    return imported + added


def _change(component: LocatedDict, changes: LocatedDict) -> None:
    """Set the keys of `changes`. An imported section keeps the keys that are not written."""
    for key, value in changes.items():
        old = component.get(key)
        if key in ("commitment", "reserve") and old and isinstance(value, LocatedDict):
            _change(old, value)
        else:
            component.put(key, value, changes.at(key))

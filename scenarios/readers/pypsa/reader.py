"""Imports a PyPSA network from a CSV folder, a netCDF file or a `Network` object."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.readers.grid import Fragment, ImportedGrid, ImportOptions
from scenarios.readers.notes import ImportNotes
from scenarios.readers.pypsa import branches, participants, storage
from scenarios.readers.pypsa.assets import Asset, AssetType
from scenarios.readers.pypsa.csv_folder import MARK
from scenarios.readers.pypsa.files import open_network, quiet_pypsa
from scenarios.readers.pypsa.snapshots import Snapshots
from scenarios.schema.fields import as_name
from scenarios.schema.strategy import GROUPS

BRANCHES = ("Line", "Transformer", "Link", "Process")
CARRIED = ("Bus", *BRANCHES, "Generator", "Load", "StorageUnit", "Store")
DESCRIPTIVE = ("Carrier", "LineType", "TransformerType", "Shape", "SubNetwork")


def recognises(case: Any) -> bool:
    """Tell whether `case` is a folder with buses.csv, a .nc file or a PyPSA `Network`."""
    if isinstance(case, Path):
        return (case / "buses.csv").is_file() or case.suffix.lower() == ".nc"
    # The class is recognised by its name, so that other cases need not import PyPSA.
    bases = type(case).__mro__
    return any(base.__name__ == "Network" and base.__module__.startswith("pypsa") for base in bases)


def read(case: Any, options: ImportOptions) -> ImportedGrid:
    """Import the network with the scenario's `options`. A faulty one raises `ScenarioError`."""
    with quiet_pypsa() as (pypsa, log):
        network, notes = open_network(pypsa, case) if isinstance(case, Path) else (case, [])
        warned = [each.getMessage().replace(MARK, "") for each in log if _concerns_contents(each)]
        try:
            if network.components["Bus"].static.empty:
                raise ScenarioError("has no buses. Export a network that has some.")
            network = _likeliest_scenario(network, notes)
            grid = _PypsaImport(network, _with_dependent_values(pypsa, network), options).grid()
        except ScenarioError as error:
            source = case if isinstance(case, Path) else "the PyPSA network"
            raise ScenarioError(f"{source}: {error}") from None
    grid.notes += notes + [f"PyPSA warned: {' '.join(message.split())}" for message in warned]
    return grid


def _concerns_contents(record: logging.LogRecord) -> bool:
    warns = record.name.startswith("pypsa") and record.levelno >= logging.WARNING
    return warns and "PyPSA version" not in record.getMessage()


def _likeliest_scenario(network: Any, notes: list[str]) -> Any:
    if not network.has_scenarios:
        return network
    name = network.scenario_weightings["weight"].idxmax()
    notes.append(
        f'The network is stochastic, and only its likeliest scenario, "{name}", is imported. '
        "For another, import n.get_scenario(NAME)."
    )
    return network.get_scenario(name)


def _with_dependent_values(pypsa: Any, network: Any) -> Any:
    """Give a copy of the network with the per-unit impedances and carriers that PyPSA derives.

    PyPSA fills these in place, and the user's network must not change.
    """
    copy = pypsa.Network(ignore_standard_types=True)
    for kind in ("Bus", "Line", "Transformer", "Store", "LineType", "TransformerType"):
        copy.components[kind].static = network.components[kind].static.copy()
    try:
        copy.calculate_dependent_values()
    except (KeyError, ValueError) as error:
        raise ScenarioError(f"PyPSA cannot work out its impedances: {error}") from None
    return copy


class _PypsaImport:
    """Converts the components of one network into the sections of a scenario."""

    def __init__(self, network: Any, completed: Any, options: ImportOptions) -> None:
        self.network, self.completed, self.options = network, completed, options
        self.buses = network.components["Bus"].static
        self.notes = ImportNotes()
        self.snapshots = Snapshots(network)
        self.agent_names, self.line_names = set(GROUPS), set[str]()

    def grid(self) -> ImportedGrid:
        """Convert the whole network, and give the result."""
        options, agents = self.options, self.agent_names
        co2 = self.network.components["Carrier"].static["co2_emissions"].fillna(0).to_dict()
        grid = ImportedGrid(
            network=self.network_section(),
            generators=self.each("Generator", agents, participants.generator, options, co2),
            loads=self.each("Load", agents, participants.load, options),
            storage=self.each("StorageUnit", agents, storage.storage_unit, co2)
            + self.each("Store", agents, storage.store, co2),
            periods=len(self.snapshots.rows),
            period_hours=self.snapshots.hours,
            times=self.snapshots.times,
        )
        for components in self.network.components.values():
            if components.name not in CARRIED + DESCRIPTIVE:
                self.notes.add(f"{components.name}: all are left out", *components.static.index)
        grid.notes = self.notes.sentences()
        if grid.loads:
            grid.notes.append(
                f"PyPSA serves load at any cost; here it is shed above {options.load_value:g} "
                "per MWh, the load_value."
            )
        grid.notes += self.snapshots.notes
        return grid

    def each(
        self, kind: str, taken: set[str], convert: Callable[..., Fragment | None], *context: Any
    ) -> list[Fragment]:
        """Convert each active component of one kind with `convert(asset, *context)`.

        Each result gets a name that is not yet in `taken`.
        """
        if kind not in self.network.all_components:  # Older versions of PyPSA have no Process.
            return []
        static = self.completed.components[kind].static
        assets = AssetType(self.network, kind, self.snapshots, self.notes, static)
        return [
            {"name": _free_name(asset, taken), **keys}
            for asset in assets
            if (keys := convert(asset, *context))
        ]

    def network_section(self) -> Fragment:
        """Give the scenario's `network` section: the buses, lines, DC lines and positions."""
        options, names = self.options, self.line_names
        lines = self.each("Line", names, branches.line, options, self.buses)
        lines += self.each("Transformer", names, branches.line, options, self.buses)
        dc_lines = self.each("Link", names, branches.link, options)
        dc_lines += self.each("Process", names, branches.link, options)
        branches.fix_zero_impedances(lines, dc_lines, self.notes)
        keys = {
            "buses": self.buses.index.tolist(),
            "base_mva": branches.BASE_MVA,
            "lines": lines,
            "dc_lines": dc_lines,
        }
        places = self.buses[["x", "y"]].dropna()
        if places.to_numpy().any():
            keys["positions"] = dict(zip(places.index, places.to_numpy().tolist(), strict=True))
        return keys


def _free_name(asset: Asset, taken: set[str]) -> str:
    """Give the asset a name that is not in `taken`, and add it there.

    PyPSA lets a load and a generator, or a line and a link, share a name, but a scenario does not.
    """
    name = as_name(asset.name)
    if name in taken:
        asset.note(f'"{asset.kind.name}" is appended to names that are already in use')
    while name in taken:
        name = f"{name} {asset.kind.name}"
    taken.add(name)
    return name

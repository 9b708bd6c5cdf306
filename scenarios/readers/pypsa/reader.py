"""PyPSA networks: a CSV folder, a netCDF file or a `Network` object."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.readers.grid import Fragment, ImportedGrid
from scenarios.readers.pypsa import branches, participants, storage
from scenarios.readers.pypsa.assets import Asset, Kind
from scenarios.readers.pypsa.csv_folder import MARK
from scenarios.readers.pypsa.files import open_network, quiet_pypsa
from scenarios.readers.pypsa.snapshots import Snapshots
from scenarios.readers.remarks import Remarks
from scenarios.schema.fields import as_name
from scenarios.schema.shorthand import GridImport
from scenarios.schema.strategy import GROUPS

BRANCHES = ("Line", "Transformer", "Link", "Process")
CARRIED = ("Bus", *BRANCHES, "Generator", "Load", "StorageUnit", "Store")
DESCRIPTIVE = ("Carrier", "LineType", "TransformerType", "Shape", "SubNetwork")


def recognises(case: Any) -> bool:
    if isinstance(case, Path):
        return (case / "buses.csv").is_file() or case.suffix.lower() == ".nc"
    # Told by name, so that other cases need not import PyPSA.
    return any(
        base.__name__ == "Network" and base.__module__.startswith("pypsa")
        for base in type(case).__mro__
    )


def read(case: Any, options: GridImport) -> ImportedGrid:
    with quiet_pypsa() as (pypsa, log):
        network, notes = open_network(pypsa, case) if isinstance(case, Path) else (case, [])
        warned = [
            record.getMessage().replace(MARK, "") for record in log if _concerns_contents(record)
        ]
        try:
            if network.components["Bus"].static.empty:
                raise ScenarioError("has no buses. Export a network that has some.")
            network = _likeliest_scenario(network, notes)
            grid = _Import(network, _with_dependent_values(pypsa, network), options).grid()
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
    """A copy with the per-unit impedances and the carriers that PyPSA fills in, in place."""
    copy = pypsa.Network(ignore_standard_types=True)
    for kind in ("Bus", "Line", "Transformer", "Store", "LineType", "TransformerType"):
        copy.components[kind].static = network.components[kind].static.copy()
    try:
        copy.calculate_dependent_values()
    except (KeyError, ValueError) as error:
        raise ScenarioError(f"PyPSA cannot work out its impedances: {error}") from None
    return copy


class _Import:
    def __init__(self, network: Any, completed: Any, options: GridImport) -> None:
        self.network, self.completed, self.options = network, completed, options
        self.buses = network.components["Bus"].static
        self.remarks = Remarks()
        self.snapshots = Snapshots(network)
        self.agent_names, self.line_names = set(GROUPS), set[str]()

    def grid(self) -> ImportedGrid:
        options, agents = self.options, self.agent_names
        co2 = self.network.components["Carrier"].static["co2_emissions"].fillna(0).to_dict()
        grid = ImportedGrid(
            network=self.wires(),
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
                for name in components.static.index:
                    self.remarks[f"{components.name}: all are left out"].append(name)
        grid.notes = self.remarks.notes()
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
        if kind not in self.network.all_components:  # Older versions of PyPSA have no Process.
            return []
        static = self.completed.components[kind].static
        assets = Kind(
            self.network, kind, self.snapshots, self.remarks, None if static.empty else static
        )
        return [
            {"name": _free_name(asset, taken), **keys}
            for asset in assets
            if (keys := convert(asset, *context))
        ]

    def wires(self) -> Fragment:
        options, names = self.options, self.line_names
        lines = self.each("Line", names, branches.line, options, self.buses)
        lines += self.each("Transformer", names, branches.line, options, self.buses)
        dc_lines = self.each("Link", names, branches.link, options)
        dc_lines += self.each("Process", names, branches.link, options)
        branches.settle_zero_impedances(lines, dc_lines, self.remarks)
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
    """PyPSA lets a load and a generator, or a line and a link, share a name."""
    name = as_name(asset.name)
    if name in taken:
        asset.remark(f'"{asset.kind.name}" is added to names that are taken')
    while name in taken:
        name = f"{name} {asset.kind.name}"
    taken.add(name)
    return name

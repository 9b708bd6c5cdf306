"""Imports the RTS-GMLC test system from its published layout, with its time series."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.readers.fuels import fuel_keys
from scenarios.readers.grid import Fragment, ImportedGrid, ImportOptions
from scenarios.readers.notes import ImportNotes
from scenarios.readers.rts_gmlc import commitment, heat_rates
from scenarios.readers.rts_gmlc.folder import RtsFolder, RtsRow, source_folder
from scenarios.readers.rts_gmlc.network import network_section
from scenarios.readers.rts_gmlc.real_time import RealTimeSeries
from scenarios.readers.rts_gmlc.reserves import RAMP, SpinningReserve

NOT_SET = "rts-gmlc:"
"""The prefix of the `case` in a scenario whose user must supply the folder."""
HOME = "https://github.com/GridMod/RTS-GMLC"

PUMP, ROUND_TRIP = "Pump Load MW", "Storage Roundtrip Efficiency"
UNIT_NUMBERS = ["PMax MW", "PMin MW", RAMP, PUMP, ROUND_TRIP, *heat_rates.COLUMNS]
# A unit that was not scheduled may have been off for days, so its start is a cold one.
START_TIME = "Start Time Cold Hr"
MOST_START_HOURS = 1


def recognises(case: Any) -> bool:
    """Tell whether `case` is an RTS-GMLC folder, or the placeholder for one."""
    if isinstance(case, Path):
        return source_folder(case) is not None
    return isinstance(case, str) and case.startswith(NOT_SET)


def read(case: Path | str, options: ImportOptions) -> ImportedGrid:
    """Import the folder with the scenario's `options`. The placeholder raises `ScenarioError`."""
    source = source_folder(case) if isinstance(case, Path) else None
    if source is None:
        raise ScenarioError(
            f"this scenario needs the RTS-GMLC data, which is not bundled. Download it from {HOME} "
            "and name the folder that holds SourceData: --set network.case=RTS-GMLC/RTS_Data"
        )
    return _RtsImport(RtsFolder(source), options).grid()


class _RtsImport:
    """Converts the tables of one RTS-GMLC folder into the sections of a scenario."""

    def __init__(self, folder: RtsFolder, options: ImportOptions) -> None:
        self.folder, self.options = folder, options
        self.notes = ImportNotes()
        self.stores: dict[str, list[RtsRow]] = defaultdict(list)
        volumes = ["Max Volume GWh", "Initial Volume GWh"]
        for store in folder.rows("storage.csv", "GEN UID", volumes, optional=True):
            self.stores[store.name("GEN UID")].append(store)

    def grid(self) -> ImportedGrid:
        """Convert the whole test system, and give the result."""
        buses = self.folder.rows("bus.csv", "Bus ID", ["MW Load", "MW Shunt G", "lat", "lng"])
        network = network_section(self.folder, buses, self.options, self.notes)
        grid = ImportedGrid(network, loads=self.loads(buses))
        numbers = UNIT_NUMBERS + (commitment.COLUMNS if self.options.commitment else [])
        if self.options.real_time:
            numbers.append(START_TIME)
        units = []
        for unit in self.folder.rows("gen.csv", "GEN UID", numbers):
            if unit.name("Unit Type").upper() == "STORAGE":
                grid.storage.append(self.battery(unit))
            elif unit.number("PMax MW"):
                grid.generators.append(self.generator(unit))
                units.append(unit)
            else:
                self.note("Units without real power are left out", unit)
        if self.options.reserve_offers:
            spinning = SpinningReserve(self.folder, buses, self.notes)
            spinning.add_offers(grid.generators, units)
            grid.reserves = spinning.requirements(self.options) if self.options.reserves else []
        self.notes.add("These day-ahead series are left out", *self.folder.unread())
        if self.options.real_time:
            self.add_real_time(grid, buses, units)
        grid.notes = _general_notes(self.options) + self.notes.sentences()
        grid.times, grid.period_hours = self.folder.times, self.folder.step_hours
        grid.periods = round(24 / (grid.period_hours or 1))
        return grid

    def note(self, note: str, unit: RtsRow) -> None:
        """Record an import note about a unit."""
        self.notes.add(note, unit.name("GEN UID"))

    def loads(self, buses: list[RtsRow]) -> list[Fragment]:
        """Give the loads, sharing each area's series among its buses by their `MW Load`."""
        area_loads = _area_loads(buses)
        for bus in buses:
            if bus.number("MW Shunt G", 0.0):
                self.notes.add("Shunts are left out, at buses", bus.name("Bus ID"))
        loads: list[Fragment] = []
        for bus in buses:
            if demand := bus.number("MW Load"):
                name, area = bus.name("Bus ID"), bus.name("Area")
                series = self.folder.series(area, "MW Load")
                if series is None:
                    self.notes.add("Loads without a series are constant", f"load{name}")
                load = bus.keys(name=f"load{name}", bus=name, value=self.options.load_value)
                load["demand"] = demand if series is None else series * demand / area_loads[area]
                loads.append(load)
        return loads

    def generator(self, unit: RtsRow) -> Fragment:
        """Give the generator for a row of gen.csv."""
        name, rating = unit.name("GEN UID"), unit.number("PMax MW")
        generator = unit.keys(name=name, bus=unit.name("Bus ID"), capacity=self.available(unit))
        if unit.has("Fuel"):
            generator.update(fuel_keys(unit.name("Fuel")))
        committed = self.options.commitment and heat_rates.burns_fuel(unit)
        hours = self.folder.step_hours or 1
        if committed:
            blocks, no_load_cost = heat_rates.committed_blocks(unit, self.notes)
            keys = commitment.commitment_keys(unit, no_load_cost, hours, self.notes)
            generator["commitment"] = keys
        else:
            blocks = heat_rates.averaged_blocks(unit, self.notes)
        if len(blocks) > 1:
            generator["blocks"] = blocks
        else:
            generator.update(cost=blocks[0]["cost"], emission_rate=blocks[0]["emission_rate"])
        # A ramp that spans the whole range within a period never binds.
        if 0 < (ramp := 60 * unit.number(RAMP, 0.0)) * hours < rating:
            generator["ramp"] = ramp
        series = self.folder.series(name, "PMin MW")
        minimum = unit.number("PMin MW", 0.0) if series is None else series
        if np.any(minimum) and (committed or self.options.minimum_output):
            generator["minimum"] = np.minimum(minimum, generator["capacity"])
        elif np.any(minimum):
            self.note("Minimum outputs are left out, unless minimum_output is true", unit)
        return generator

    def available(self, unit: RtsRow) -> Any:
        """Give a unit's available MW: its own series, else its inflow, else its rating."""
        name, rating = unit.name("GEN UID"), unit.number("PMax MW")
        stores = [store.name("Storage") for store in self.stores[name]]
        if stores:
            self.note("Reservoirs and heat stores are left out; output follows the series", unit)
        if (series := self.folder.series(name, "PMax MW")) is not None:
            return series
        for holder in (*stores, name):
            # The pointer names the unit's store, and the file's column names the unit.
            if (inflow := self.folder.series(holder, "Natural_Inflow", column=name)) is not None:
                self.note("Inflow is used as it comes, up to the unit's rating", unit)
                return np.minimum(inflow, rating)
        return rating

    def battery(self, unit: RtsRow) -> Fragment:
        """Give the storage for a row of gen.csv, with its volumes from storage.csv."""
        name, power = unit.name("GEN UID"), unit.number("PMax MW")
        # The data models a battery as pumped hydro: its charge is the head reservoir.
        heads = [store for store in self.stores[name] if store.name("position").lower() == "head"]
        if not heads:
            raise unit.error(f'storage.csv has no "head" row for {name}. Add one with its volume.')
        note = "Storage starts and ends each round at its initial volume"
        if self.options.carry_over:
            note = (
                "Storage starts the run at its initial volume, and must have that volume again "
                "at the end of each round's look-ahead"
            )
        self.note(note, unit)
        return unit.keys(
            name=name,
            bus=unit.name("Bus ID"),
            power=power,
            charge_power=unit.number(PUMP, power),
            energy=1000 * heads[0].number("Max Volume GWh"),
            initial=1000 * heads[0].number("Initial Volume GWh"),
            efficiency=unit.number(ROUND_TRIP) / 100,
            cost=unit.number("VOM", 0.0),
        )

    def add_real_time(self, grid: ImportedGrid, buses: list[RtsRow], units: list[RtsRow]) -> None:
        """Add the keys for a real-time market. `units` are the rows of the grid's generators."""
        actual, area_loads = RealTimeSeries(self.folder), _area_loads(buses)
        loaded = [bus for bus in buses if bus.number("MW Load")]
        for load, bus in zip(grid.loads, loaded, strict=True):
            area = bus.name("Area")
            if (series := actual.series(area, "MW Load")) is not None:
                load["actual_demand"] = series * bus.number("MW Load") / area_loads[area]
        for generator, unit in zip(grid.generators, units, strict=True):
            if (series := self.actually_available(unit, actual)) is not None:
                blocks = [block["capacity"] for block in generator.get("blocks", ())]
                generator["actual_capacity"] = np.minimum(series, sum(blocks) or np.inf)
            if not unit.has(START_TIME):
                self.note(f'Units without a "{START_TIME}" are taken to start at once', unit)
            elif unit.number(START_TIME) > MOST_START_HOURS:
                generator["real_time"] = False
                self.note("Units that need over an hour to start have `real_time: false`", unit)
        self.notes.add("Forecasts stand in for missing real-time series", *actual.missing())
        self.notes.add("These real-time series are not used", *actual.unread())

    def actually_available(self, unit: RtsRow, actual: RealTimeSeries) -> Any:
        """Give a unit's available MW in real time: its own series, else its inflow, else None."""
        name = unit.name("GEN UID")
        if (series := actual.series(name, "PMax MW")) is not None:
            return series
        if (name, "pmax_mw") in self.folder.day_ahead:
            return None  # Its forecast does not come from an inflow, so neither may this.
        for holder in (*(store.name("Storage") for store in self.stores[name]), name):
            if (inflow := actual.series(holder, "Natural_Inflow", column=name)) is not None:
                return np.minimum(inflow, unit.number("PMax MW"))
        return None


def _area_loads(buses: list[RtsRow]) -> dict[str, float]:
    """Give the sum of `MW Load` over the buses of each area."""
    area_loads: dict[str, float] = defaultdict(float)
    for bus in buses:
        area_loads[bus.name("Area")] += bus.number("MW Load")
    return area_loads


def _general_notes(options: ImportOptions) -> list[str]:
    """Give the notes on the data as a whole, which depend on what the market clears."""
    notes = ["RTS-GMLC is data of DOE/NREL/ALLIANCE, which asks for credit in publications."]
    if options.commitment:
        notes.append(
            "Only thermal units are committed. Every start costs what a cold one does, and the "
            "CO2 of its fuel is left out."
        )
    else:
        notes.append(
            "Start-up and shut-down costs, and minimum up and down times, are left out unless "
            "market.commitment is set."
        )
    if not options.reserves:
        notes.append(
            "The data's reserve requirements are left out, unless network.reserves is true."
        )
    if not options.contingencies:
        notes.append("Emergency ratings are left out, unless network.contingencies is set.")
    real_time = "" if options.real_time else ", real-time series"
    return [
        *notes,
        f"Outage rates{real_time} and emissions other than CO2 are left out.",
        "The DC model leaves out resistance, reactive power, voltage limits and the DC line's "
        "losses.",
    ]

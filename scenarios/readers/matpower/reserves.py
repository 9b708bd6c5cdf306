"""Reads `mpc.reserves`, the zonal reserve requirements of MATPOWER's `toggle_reserves`."""

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.readers.grid import Fragment, ImportOptions
from scenarios.readers.matpower.case import CaseFile
from scenarios.readers.matpower.matlab_arithmetic import Array
from scenarios.readers.matpower.script import COLUMNS
from scenarios.readers.notes import ImportNotes

ZONES, REQUIRED, COST, QUANTITY = (f"reserves.{name}" for name in ("zones", "req", "cost", "qty"))


class ZonalReserves:
    """The reserve data of a case. `units` are its imported generators, by row of `mpc.gen`."""

    def __init__(self, file: CaseFile, units: dict[int, Fragment], notes: ImportNotes) -> None:
        self._file, self._notes = file, notes
        self._rows = file.rows("gen")
        self.fields_read: set[str] = set()
        self._zones = self._matrix(ZONES) != 0
        if (columns := self._zones.shape[1]) != len(self._rows):
            cause = f"has {columns} columns for {len(self._rows)} generators"
            raise self._error(ZONES, f"{cause}. Give each generator a column.")
        listed = np.flatnonzero(self._zones.any(axis=0)).tolist()
        self._holders = {at: units[at + 1] for at in listed if at + 1 in units}
        self._all_units = len(units)
        note = "Dispatchable loads and generators that are left out hold no reserve"
        notes.add(note, *(f"gen{at + 1}" for at in listed if at not in self._holders))

    def add_offers(self) -> None:
        """Give each generator that is in a zone its `reserve`."""
        costs = self._by_generator(COST)
        if not np.isfinite(costs).all():
            raise self._error(COST, "has an infinite cost. Give it a number.")
        limits = np.full(len(costs), np.inf)
        if self._file.place_of(QUANTITY):
            limits = self._by_generator(QUANTITY)
        for at, unit in self._holders.items():
            row = self._rows[at]
            # MATPOWER also limits reserve to the ten-minute ramp, where that is not 0.
            ramp = row("RAMP_10") if len(row.values) >= COLUMNS["RAMP_10"] else 0.0
            span = unit["capacity"] - min(unit.get("minimum", 0.0), 0.0)
            capacity = min(float(limits[at]), ramp or np.inf, span)
            unit["reserve"] = {"capacity": capacity, "cost": float(costs[at])}

    def requirements(self, options: ImportOptions) -> list[Fragment]:
        """Give the entries of `market.reserves`. A zone is the buses of its generators."""
        required = self._matrix(REQUIRED).ravel().tolist()
        if len(required) != len(self._zones):
            cause = f"has {len(required)} entries for {len(self._zones)} zones"
            raise self._error(REQUIRED, f"{cause}. Give each row of mpc.{ZONES} one.")
        requirements = []
        for number, (zone, amount) in enumerate(zip(self._zones, required, strict=True), 1):
            name = f"reserve{number}"
            buses = [unit["bus"] for at, unit in self._holders.items() if zone[at]]
            if not buses:
                self._notes.add("Reserve zones without a generator in service are left out", name)
                continue
            keys = {"name": name, "requirement": amount, "shortfall_cost": options.shortfall_cost}
            if len(buses) < self._all_units:
                keys["buses"] = list(dict.fromkeys(buses))
            requirements.append(keys)
            for at, unit in self._holders.items():
                if unit["bus"] in buses and not zone[at]:
                    note = f"These share a bus with the zone of {name}, and so count towards it"
                    self._notes.add(note, unit["name"])
        return requirements

    def _by_generator(self, name: str) -> Array:
        """Give a vector by generator. MATPOWER lets it skip the generators that are in no zone."""
        values, listed = self._matrix(name).ravel(), self._zones.any(axis=0)
        if len(values) == len(listed):
            return values
        if len(values) != listed.sum():
            raise self._error(
                name,
                f"has {len(values)} entries. Give one for each of the {len(listed)} generators, "
                f"or for each of the {listed.sum()} that are in a zone.",
            )
        spread = np.zeros(len(listed))
        spread[listed] = values
        return spread

    def _matrix(self, name: str) -> Array:
        if not self._file.place_of(name):
            raise self._error(name, "is missing. Reserves need zones, req and cost.")
        values = self._file.matrix(name).values
        if np.isnan(values).any() or (name != COST and (values < 0).any()):
            raise self._error(name, "has an entry that is negative or NaN. Correct it.")
        self.fields_read.add(name)
        return values

    def _error(self, name: str, cause: str) -> ScenarioError:
        place = self._file.place_of(name)
        return ScenarioError(f"{place.label if place else self._file.path}: mpc.{name} {cause}")


def has_reserves(file: CaseFile) -> bool:
    """Tell whether the case sets any field of `mpc.reserves`."""
    return any(map(file.place_of, (ZONES, REQUIRED, COST, QUANTITY)))

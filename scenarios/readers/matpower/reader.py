"""Imports MATPOWER and PGLib cases, following MATPOWER's DC model."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.readers.fuels import fuel_keys
from scenarios.readers.grid import FULL_TURN, UNLIMITED, Fragment, ImportedGrid, ImportOptions
from scenarios.readers.matpower.case import PGLIB, CaseFile, CaseRow, pglib_path
from scenarios.readers.matpower.commitment import commitment_keys
from scenarios.readers.matpower.costs import as_demand, as_keys, cost_curve, limited
from scenarios.readers.matpower.notes import field_notes, shared_references
from scenarios.readers.matpower.reserves import ZonalReserves, has_reserves
from scenarios.readers.matpower.script import COLUMNS
from scenarios.readers.notes import ImportNotes
from scenarios.schema.network import Line
from scenarios.tree import LocatedDict, Missing

SMALL_ANGLES = "__sad"  # These PGLib cases differ from their base cases only in angle limits.
RAMPS = slice(COLUMNS["RAMP_AGC"] - 1, COLUMNS["RAMP_30"])
STARTS = slice(COLUMNS["STARTUP"] - 1, COLUMNS["SHUTDOWN"])
ANGLE_LIMITS = slice(COLUMNS["ANGMIN"] - 1, COLUMNS["ANGMAX"])
INFINITE = f"An infinite limit becomes {UNLIMITED:,.0f} MW"
DC_GRID = "a DC grid", "mpc.dcline and mpc.bus rows"
THREE_PHASE = "a three-phase grid", "mpc.bus, mpc.gen and mpc.branch rows"
# These matrices attach grids that carry power, so ignoring them would change the flows.
ATTACHED = {"dcconv": DC_GRID, "convdc": DC_GRID, "bus3p": THREE_PHASE}


def recognises(case: Any) -> bool:
    """Tell whether `case` is a .m file or a name that begins with `pglib:`."""
    if isinstance(case, Path):
        return case.suffix.lower() == ".m" and not case.is_dir()
    return isinstance(case, str) and case.startswith(PGLIB)


def read(case: Path | str, options: ImportOptions) -> ImportedGrid:
    """Import the case with the scenario's `options`. A faulty case raises `ScenarioError`."""
    file = CaseFile(case if isinstance(case, Path) else pglib_path(case))
    for name, (grid, rows) in ATTACHED.items():
        if place := file.place_of(name):
            raise place.error(
                f"mpc.{name} attaches {grid}, which cannot be imported. Describe it with "
                f"{rows}, or delete mpc.{name} to go without it."
            )
    return _MatpowerImport(file, options).grid()


class _MatpowerImport:
    """Converts the matrices of one case into the sections of a scenario."""

    def __init__(self, file: CaseFile, options: ImportOptions) -> None:
        self.file, self.options = file, options
        self.base_mva = file.base_mva()
        wanted = options.angle_limits
        self.limits_angles = file.path.stem.endswith(SMALL_ANGLES) if wanted is None else wanted
        self.buses: dict[str, CaseRow] = {}
        self.in_service: dict[str, bool] = {}
        self.loads: list[Fragment] = []
        self.steady_loads: set[str] = set()
        self.notes = ImportNotes()
        self.constant_cost = 0.0
        self.extension_fields: set[str] = set()

    def grid(self) -> ImportedGrid:
        """Convert the whole case, and give the result."""
        for row in self.file.rows("bus"):
            self.add_bus(row)
        if not any(self.in_service.values()):
            raise ScenarioError(f"{self.file.path}: mpc.bus has no bus in service. Add one.")
        lines = [line for row in self.file.rows("branch") if (line := self.line(row))]
        network = {
            "buses": [bus for bus, in_service in self.in_service.items() if in_service],
            "base_mva": self.base_mva,
            "lines": lines,
            "dc_lines": self.dc_lines(),
        }
        generators = self.generators()
        self.notes.add(
            "An island has several reference buses. MATPOWER fixes the angle of each, which "
            "restricts the flows; here the angles between them are free",
            *shared_references(self.buses, lines),
        )
        grid = ImportedGrid(network, list(generators.values()), self.loads)
        grid.reserves = self.reserves(generators)
        grid.notes, grid.steady_loads = self.all_notes(), frozenset(self.steady_loads)
        return grid

    def reserves(self, generators: dict[int, Fragment]) -> list[Fragment]:
        """Add the generators' reserve offers, and give the requirements, where each is wanted."""
        if not (self.options.reserve_offers and has_reserves(self.file)):
            return []
        zonal = ZonalReserves(self.file, generators, self.notes)
        zonal.add_offers()
        requirements = zonal.requirements(self.options) if self.options.reserves else []
        self.extension_fields |= zonal.fields_read
        return requirements

    @cached_property
    def total_load(self) -> float:
        """The total load in MW, and at least 1. No unit is likely to produce more than this."""
        loads = (abs(row("PD")) for bus, row in self.buses.items() if self.in_service[bus])
        return max(sum(loads), 1)

    def add_bus(self, row: CaseRow) -> None:
        """Record a row of `mpc.bus`, with its load and its shunt."""
        bus = row.bus("BUS_I")
        if bus in self.buses:
            if not np.array_equal(row.values, self.buses[bus].values, equal_nan=True):
                raise row.place.error(f"bus {bus} is listed twice. Give each bus its own number.")
            self.notes.add("Buses that are listed twice, with the same row, count once", bus)
            return
        self.buses[bus] = row
        self.in_service[bus] = row("BUS_TYPE") != COLUMNS["NONE"]
        if not self.in_service[bus]:
            self.notes.add("Isolated buses are left out, with all that they connect", bus)
            return
        load = LocatedDict({"name": f"load{bus}", "bus": bus, "demand": row("PD")}, row.place)
        if row("PD") > 0:
            load.update(value=self.options.load_value)
            self.loads.append(load)
        elif row("PD") < 0:
            load.update(value=0.0, fixed=True)
            self.loads.append(load)
            self.notes.add("Negative loads are fixed injections", load["name"])
        self.add_loss(f"shunt{bus}", bus, row("GS"), row)

    def add_loss(self, name: str, bus: str, demand: float, row: CaseRow) -> None:
        """Add a shunt or a constant loss of `demand` MW as a fixed load, unless it is zero."""
        if demand:
            keys = {"name": name, "bus": bus, "demand": demand, "value": 0.0, "fixed": True}
            self.loads.append(LocatedDict(keys, row.place))
            self.steady_loads.add(name)
            self.notes.add("Shunts and constant losses are fixed loads", name)

    def is_in_service(self, row: CaseRow, name: str, status: str, *columns: str) -> bool:
        """Tell whether a component and the buses in its `columns` are all in service."""
        # MATPOWER takes a branch with any status but 0 to be in service.
        if row(status) > 0 or (status == "BR_STATUS" and row(status) < 0):
            for bus in map(row.bus, columns):
                if bus not in self.in_service:
                    cause = f"{name} is at bus {bus}, which mpc.bus lacks"
                    raise row.place.error(f"{cause}. Add the bus.")
            if all(self.in_service[row.bus(column)] for column in columns):
                return True
        kind = "Generators" if status == "GEN_STATUS" else "Lines"
        self.notes.add(f"{kind} out of service are left out", name)
        return False

    def connection(self, row: CaseRow, name: str, status: str) -> LocatedDict | None:
        """Give the name and the ends of an AC or DC line, or None if it is left out."""
        if not self.is_in_service(row, name, status, "F_BUS", "T_BUS"):
            return None
        if row("F_BUS") == row("T_BUS"):
            self.notes.add("Lines from a bus to itself are left out", name)
            return None
        return LocatedDict(
            {"name": name, "from": row.bus("F_BUS"), "to": row.bus("T_BUS")}, row.place
        )

    def line(self, row: CaseRow) -> LocatedDict | None:
        """Give the line for a row of `mpc.branch`, or None if it is left out."""
        name = f"line{row.number}"
        if (line := self.connection(row, name, "BR_STATUS")) is None:
            return None
        # MATPOWER writes 0 for a line with no transformer, and for one with no limit.
        reactance = row("BR_X") * (row("TAP") or 1)
        rating = row("RATE_A") or math.inf
        if reactance:
            line["susceptance"] = 1 / reactance
        else:
            line["susceptance"] = Missing(
                f"{name} has zero reactance, for which the DC model has no flow. Give it a small "
                f"one, or set network.lines.{name}.susceptance to a large number."
            )
        if rating != math.inf:
            line["capacity"] = rating
        # A rateB of 0 is not given, and the market's default is then the normal rating.
        if self.options.contingencies and (emergency := row("RATE_B")) not in (0, rating):
            if emergency > rating:
                line["emergency_capacity"] = limited(emergency)
            else:
                self.notes.add("A rateB below rateA is left out, so rateA holds in outages", name)
        if row("SHIFT"):
            line["phase_shift"] = row("SHIFT")
        if self.limits_angles:
            line.update(_angle_limits(row))
        elif reactance and (angles := _angle_limits(row)):
            shift, susceptance = row("SHIFT"), line["susceptance"]
            limits = Line.model_construct(susceptance=susceptance, phase_shift=shift, **angles)
            lowest, highest = limits.flows_within_angles(self.base_mva)
            if lowest > -rating or highest < rating:
                note = "Angle limits that could bind are left out, unless angle_limits is true"
                self.notes.add(note, name)
        return line

    def dc_lines(self) -> list[LocatedDict]:
        """Give the lines of `mpc.dcline`, and add their constant losses to the loads."""
        if self.file.toggles.get("dcline") is False:
            return []
        costs = {row.number: row for row in self.file.rows("dclinecost", required=False)}
        lines = []
        for row in self.file.rows("dcline", required=False):
            if line := self.connection(row, f"dcline{row.number}", "DC_STATUS"):
                efficiency, loss = 1 - row("LOSS1"), row("LOSS0")
                if efficiency <= 0:
                    raise row.place.error("LOSS1 is the share of the flow lost. Set it below 1.")
                line["efficiency"] = efficiency
                # MATPOWER measures a negative limit at the `to` end.
                for key, limit in (("minimum", row("DC_PMIN")), ("capacity", row("DC_PMAX"))):
                    line[key] = limited(limit if limit >= 0 else (limit + loss) / efficiency)
                    if math.isinf(limit):
                        self.notes.add(INFINITE, line["name"])
                if "dcline" not in self.file.toggles:
                    note = "DC lines are used, which MATPOWER does only after toggle_dcline"
                    self.notes.add(note, line["name"])
                self.add_loss(f"{line['name']}_loss", line["to"], loss, row)
                if row.number in costs:
                    self.add_flow_cost(line, costs[row.number])
                lines.append(line)
        return lines

    def add_flow_cost(self, line: LocatedDict, row: CaseRow) -> None:
        """Set a DC line's cost from its row of `mpc.dclinecost`, if that is a one-way price."""
        cost = self.cost_keys(row, line["name"], line["minimum"], line["capacity"]).get("cost")
        if cost is not None and cost > 0 and line["minimum"] >= 0:
            line["cost"] = cost
        elif cost != 0:
            note = "DC line costs other than a price on one-way flow are left out"
            self.notes.add(note, line["name"])

    def generators(self) -> dict[int, Fragment]:
        """Give the generators of `mpc.gen` by row, and add its dispatchable loads to the loads."""
        rows, costs = self.file.rows("gen"), self.file.rows("gencost", required=False)
        extra = [f"row {row.number}" for row in costs[len(rows) :]]
        self.notes.add("Extra gencost rows, which price reactive power, are left out", *extra)
        fuels = self.file.fuels
        if fuels and len(fuels) != len(rows):
            self.notes.add("Fuels are left out, since they are not one for each row", "mpc.genfuel")
            fuels = []
        generators: dict[int, Fragment] = {}
        for row in rows:
            if not self.is_in_service(row, f"gen{row.number}", "GEN_STATUS", "GEN_BUS"):
                continue
            if 0 < len(costs) < row.number:
                cause = f"mpc.gencost has {len(costs)} rows for {len(rows)} generators"
                raise costs[0].place.error(f"{cause}. Give each a row.")
            cost = costs[row.number - 1] if costs else None
            if row("PMIN") < 0 and row("PMAX") == 0:
                self.loads.append(self.dispatchable_load(row, cost))
            else:
                unit = generators[row.number] = self.generator(row, cost)
                unit.update(fuel_keys(fuels[row.number - 1] if fuels else None))
        return generators

    def generator(self, row: CaseRow, cost: CaseRow | None) -> LocatedDict:
        """Give the generator for a row of `mpc.gen` and its row of `mpc.gencost`, if any."""
        name, lowest, highest = f"gen{row.number}", row("PMIN"), row("PMAX")
        committed = self.options.commitment and lowest >= 0
        if self.options.commitment and not committed:
            self.notes.add("Generators with a negative Pmin are not committed", name)
        if lowest > 0 and not (committed or self.options.minimum_output):
            self.notes.add("Minimum outputs are left out, unless minimum_output is true", name)
            lowest = 0.0
        if lowest > highest or math.inf in (lowest, -highest):
            raise row.place.error(f"{name} has Pmin above Pmax. Lower Pmin.")
        unit = self.unit(row)
        unit["capacity"] = limited(highest)
        if lowest:
            unit["minimum"] = limited(lowest)
        constant = 0.0
        if cost is None:
            unit["cost"] = Missing(
                f"{name} has no cost, since the case has no mpc.gencost. Add that matrix, or give "
                "each generator a cost in the scenario, as in --set 'generators.*.cost=20'."
            )
        elif committed:
            keys, constant = self.curve(cost, name, lowest, highest)
            unit.update(keys)
        else:
            unit.update(self.cost_keys(cost, name, lowest, highest))
        if committed:
            unit.update(commitment_keys(unit, cost, constant))
        return unit

    def dispatchable_load(self, row: CaseRow, cost: CaseRow | None) -> LocatedDict:
        """Give the load for a row of `mpc.gen` that can only consume."""
        load, lowest = self.unit(row), row("PMIN")
        name = load["name"]
        self.notes.add("Dispatchable loads (Pmin < 0 and Pmax = 0) are loads", name)
        if cost is None:
            note = "Dispatchable loads are worth load_value, since the case has no mpc.gencost"
            self.notes.add(note, name)
            costs = {"cost": self.options.load_value}
        else:
            costs = self.cost_keys(cost, name, lowest, 0.0)
        load.update(as_demand(costs, -limited(lowest)))
        return load

    def unit(self, row: CaseRow) -> LocatedDict:
        """Give the name and the bus of a generator or a dispatchable load."""
        name = f"gen{row.number}"
        if math.isinf(row("PMIN")) or math.isinf(row("PMAX")):
            self.notes.add(INFINITE, name)
        if row.values[RAMPS].any():
            self.notes.add("The case's ramp rates are left out; ramp_share sets ramps", name)
        return LocatedDict({"name": name, "bus": row.bus("GEN_BUS")}, row.place)

    def cost_keys(self, row: CaseRow, name: str, lowest: float, highest: float) -> Fragment:
        """Give the `cost` or `blocks` of what is not committed, and note the costs left out."""
        keys, constant = self.curve(row, name, lowest, highest)
        self.constant_cost += constant
        if row.values[STARTS].any():
            which = "of what is not committed " if self.options.commitment else ""
            hint = "" if self.options.commitment else " without market.commitment"
            self.notes.add(f"Start-up and shut-down costs {which}are left out{hint}", name)
        return keys

    def curve(
        self, row: CaseRow, name: str, lowest: float, highest: float
    ) -> tuple[Fragment, float]:
        """Give a row's `cost` or `blocks` from `lowest` to `highest` MW, and its constant term."""
        blocks = self.options.cost_blocks
        try:
            curve = cost_curve(row.values, lowest, highest, blocks, self.total_load)
            keys = as_keys(curve)
        except ValueError as error:
            raise ScenarioError(f"{row.place.label}: {name} {error}.") from None
        if curve.stepped:
            self.notes.add(f"Curved costs become {blocks} steps", name)
        if curve.raised:
            note = "Piecewise costs that are not convex are raised to convex ones, as in MATPOWER"
            self.notes.add(note, name)
        return keys, curve.constant

    def all_notes(self) -> list[str]:
        """Give every note of the import, including those on the fields that it does not read."""
        notes = ["The DC model leaves out resistance, reactive power and voltage limits."]
        notes += self.notes.sentences()
        if constant := round(self.constant_cost, 6):
            amount = f"{constant:,.2f}" if round(constant, 2) else f"{constant:g}"
            which = "of what is not committed " if self.options.commitment else ""
            notes.append(f"Constant cost terms {which}are left out: {amount} per hour.")
        return notes + field_notes(self.file, self.extension_fields)


def _angle_limits(row: CaseRow) -> Fragment:
    """Give a branch's `min_angle` and `max_angle`, where it has them.

    Two zeros mean no limit, and so does a full turn. A zero beside another number is a limit.
    """
    if len(limits := row.values[ANGLE_LIMITS].tolist()) < 2 or not any(limits):
        return {}
    keys = zip(("min_angle", "max_angle"), (-1, 1), limits, strict=True)
    return {key: angle for key, side, angle in keys if side * angle < FULL_TURN}

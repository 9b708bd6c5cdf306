"""Reads the spinning reserve of RTS-GMLC: its requirements, and what each unit can hold."""

from typing import NamedTuple

from scenarios.readers.grid import Fragment, ImportOptions
from scenarios.readers.notes import ImportNotes
from scenarios.readers.rts_gmlc.folder import RtsFolder, RtsRow
from scenarios.readers.tables.cells import as_key
from scenarios.schema.fields import as_name
from scenarios.tree import suggest

PRODUCT, TIMEFRAME, REQUIREMENT = "Reserve Product", "Timeframe (sec)", "Requirement (MW)"
REGIONS, CATEGORIES = "Eligible Regions", "Eligible Device SubCategories"
RAMP = "Ramp Rate MW/Min"


class _Product(NamedTuple):
    """A row of reserves.csv, with the buses and the categories of unit that may serve it."""

    row: RtsRow
    buses: list[str]
    categories: set[str]


class SpinningReserve:
    """The upward spinning products of reserves.csv. A folder without that file has none."""

    def __init__(self, folder: RtsFolder, buses: list[RtsRow], notes: ImportNotes) -> None:
        self._folder, self._notes = folder, notes
        self._products: list[_Product] = []
        for row in folder.rows("reserves.csv", PRODUCT, [TIMEFRAME, REQUIREMENT], optional=True):
            if as_key(row.name(PRODUCT)).startswith("spin") and _is_upward(row):
                categories = set(map(as_key, _listed(row, CATEGORIES)))
                self._products.append(_Product(row, _zone(row, buses), categories))
            else:
                note = "Reserve products other than upward spinning reserve are left out"
                notes.add(note, row.name(PRODUCT))

    def requirements(self, options: ImportOptions) -> list[Fragment]:
        """Give the entries of `market.reserves`."""
        requirements: list[Fragment] = []
        for row, buses, _ in self._products:
            name = row.name(PRODUCT)
            series = self._folder.series(name, "Requirement")
            if series is None:
                self._notes.add("Reserve requirements without a series are constant", name)
            elif options.real_time:
                self._notes.add("Real-time reserve requirements are not read", name)
            needed = row.amount(REQUIREMENT) if series is None else series
            cost = options.shortfall_cost
            requirements.append(
                row.keys(name=name, requirement=needed, shortfall_cost=cost, buses=buses)
            )
        return requirements

    def add_offers(self, generators: list[Fragment], units: list[RtsRow]) -> None:
        """Give each eligible generator its `reserve`. `units` are their rows of gen.csv."""
        for generator, unit in zip(generators, units, strict=True):
            local = [each for each in self._products if generator["bus"] in each.buses]
            eligible = [each for each in local if as_key(unit.name("Category")) in each.categories]
            if not eligible:
                continue
            if len(eligible) < len(local):
                note = "Units that may serve one reserve product at their bus count towards all"
                self._notes.add(note, generator["name"])
            minutes = min(each.row.amount(TIMEFRAME) for each in eligible) / 60
            # As for the unit's ramp limit, a rate of 0 means that none is given.
            rating, rate = unit.number("PMax MW"), unit.amount(RAMP, 0.0)
            generator["reserve"] = {"capacity": min(rate * minutes, rating) if rate else rating}
        known = {as_key(unit.name("Category")) for unit in units if unit.has("Category")}
        listed = (name for each in self._products for name in _listed(each.row, CATEGORIES))
        unknown = dict.fromkeys(name for name in listed if as_key(name) not in known)
        self._notes.add("No generator has these categories, which may hold reserve", *unknown)


def _is_upward(row: RtsRow) -> bool:
    direction = row.name("Direction")
    if as_key(direction) not in ("up", "down"):
        raise row.error(f'the Direction is "{direction}". Write Up or Down.')
    return as_key(direction) == "up"


def _listed(row: RtsRow, title: str) -> list[str]:
    """Give the entries of a cell such as `(Gas CT,Coal)`. One entry needs no brackets."""
    entries = row.name(title).strip("()[]").replace(";", ",").split(",")
    if not (names := [as_name(entry) for entry in entries if entry.strip()]):
        raise row.error(f'the cell in column "{title}" lists nothing. Fill it in.')
    return names


def _zone(row: RtsRow, buses: list[RtsRow]) -> list[str]:
    """Give the buses in a product's regions."""
    regions, areas = _listed(row, REGIONS), dict.fromkeys(bus.name("Area") for bus in buses)
    for region in regions:
        if region not in areas:
            hint = suggest(region, areas, "Its areas")
            raise row.error(f'the region "{region}" is not an Area of bus.csv. {hint}')
    return [bus.name("Bus ID") for bus in buses if bus.name("Area") in regions]

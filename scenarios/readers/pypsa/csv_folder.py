"""Writes a PyPSA folder again as plain CSV, since PyPSA misreads any other sort."""

import csv
import io
import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.readers.pypsa.assets import NO_EFFECT
from scenarios.readers.remarks import Remarks
from scenarios.readers.tables.cells import Table, as_key, as_text, read_table
from scenarios.readers.tables.numerals import Numerals
from scenarios.readers.tables.rows import refuse_totals
from scenarios.readers.text import read_text
from scenarios.readers.time_series.dates import is_date
from scenarios.readers.time_series.time_stamps import read_times
from scenarios.schema.fields import as_name

Columns = list[list[Any]]
"""Each begins with its title."""

MARK = "\N{INVISIBLE SEPARATOR}"
"""Goes before each name, since pandas would take 007 for the number 7, and NA for no name."""

_REFERENCE = re.compile(r"bus\d*|carrier")
_FURTHER_PORT = re.compile(r"(bus|efficiency|rate|delay|cyclic_delay)(\d+)")
_UNUSED_TABLES = ("shapes", "sub_networks")
_NOT_NUMBERS = ("string", "boolean", "geometry")
_WEIGHTINGS = ("objective", "stores", "generators", "weightings")
_SNAPSHOT_TITLES = ("snapshot", "name", *_WEIGHTINGS)
_NOT_FINITE = ("", "nan", "inf", "-inf")


def copy_clean(network: Any, folder: Path, clean: Path) -> list[str]:
    """Returns notes on what PyPSA will fill in or leave out."""
    paths = {
        path.stem: path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() == ".csv" and not path.name.startswith(".")
    }
    snapshots = _read(paths["snapshots"], _SNAPSHOT_TITLES) if "snapshots" in paths else None
    defaults = {
        kind: each.defaults
        for kind, each in network.components.items()
        if kind not in _UNUSED_TABLES
    }
    remarks, names = Remarks(), dict[str, list[str]]()
    for kind in filter(paths.__contains__, defaults):
        table = read_table(paths[kind], None, defaults[kind].index)
        columns = _component_columns(table, defaults[kind], remarks)
        names[kind] = columns[0][1:]
        for column in columns:
            is_name = column[0] == "name" and not kind.endswith("_types")
            if is_name or _REFERENCE.fullmatch(column[0]):
                column[1:] = map(_marked, column[1:])
        _write(clean / f"{kind}.csv", columns)
    for stem, path in paths.items():
        target = clean / f"{stem}.csv"
        kind, _, attribute = stem.partition("-")
        if snapshots and stem == "snapshots":
            _write(target, _snapshot_columns(snapshots))
        elif stem == "network":
            table = _read(path, ("name", "pypsa_version"))
            _write(target, [_column(table, at) for at in _name_first(table)])
        elif stem == "investment_periods":
            target.write_text(read_text(path), encoding="utf-8")
        elif kind in defaults and attribute.endswith("-pw"):
            _write(target, _curve_columns(path))
        elif kind in defaults and _is_used(
            attribute := _known(attribute, defaults[kind]), defaults[kind]
        ):
            # Where the default is NaN, an empty cell means "not set".
            gaps = _is_nan(defaults[kind].at[attribute, "default"])
            known = names.get(kind, [])
            columns, strays = _series_columns(_read(path, known), known, snapshots, gaps)
            _write(target, columns)
            for stray in strays:
                remarks[f"{path.name}: columns that {kind}.csv lacks are left out"].append(stray)
    return remarks.notes()


def remove_marks(network: Any) -> None:
    """Gives the components that were imported from a clean folder their own names again."""

    def unmarked(name: Any) -> Any:
        return name.removeprefix(MARK) if isinstance(name, str) else name

    for components in network.components.values():
        static = components.static
        static.rename(index=unmarked, inplace=True)
        for column in filter(_REFERENCE.fullmatch, static.columns):
            static[column] = static[column].map(unmarked)
        for frame in (*components.dynamic.values(), *getattr(components, "piecewise", {}).values()):
            frame.rename(columns=unmarked, inplace=True)


def _marked(name: str) -> str:
    return name and MARK + name


def _known(attribute: str, defaults: Any) -> str:
    """An attribute of a further port, such as `efficiency3`, is like that of the first."""
    if attribute not in defaults.index and (port := _FURTHER_PORT.fullmatch(attribute)):
        return f"{port[1]}1" if f"{port[1]}1" in defaults.index else port[1]
    return attribute


def _is_used(attribute: str, defaults: Any) -> bool:
    """Results, the user's own series and those for power flow are not."""
    return defaults["status"].get(attribute, "").startswith("Input") and attribute not in NO_EFFECT


def _read(path: Path, titles: Collection[str]) -> Table:
    """The header is the first row if that can be, since a row of numbers may look like names."""
    with suppress(ScenarioError):
        table = read_table(path, None, ())
        if {as_key(title) for title in titles}.intersection(table.keys):
            return table
    below = read_table(path, None, titles)
    return below if {*map(as_key, titles)}.intersection(below.keys) else read_table(path, None, ())


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _name_first(table: Table) -> list[int]:
    """PyPSA takes the first column for the names, whatever its title."""
    name = table.keys.index("name") if "name" in table.keys else 0
    return [name, *(at for at, key in enumerate(table.keys) if key and at != name)]


def _column(table: Table, column: int) -> list[str]:
    return [table.titles[column].lower(), *map(as_text, table.columns[column])]


def _component_columns(table: Table, defaults: Any, remarks: Remarks) -> Columns:
    """The names, and the attributes that PyPSA knows. The user's own columns are left out."""
    name, *others = _name_first(table)
    if table.keys[name] in defaults.index:
        table.find("name")
    required = [key for key in ("bus", "bus0") if "required" in defaults["status"].get(key, "")]
    buses = [table.find(key) for key in required if table.row_numbers]
    # A component may be called "total", but then it is at a bus.
    if not (buses and all(table.columns[column][-1] != "" for column in buses)):
        refuse_totals(table, [name])
    known = {at: _known(table.keys[at], defaults) for at in others}
    attributes = {at: defaults.loc[key] for at, key in known.items() if key in defaults.index}
    numeric = [at for at, attribute in attributes.items() if attribute["type"] not in _NOT_NUMBERS]
    numerals, names = Numerals(table, numeric), _names(table, name)
    columns = [["name", *names]]
    for column, attribute in attributes.items():
        key, default = table.keys[column], attribute["default"]
        cells: Sequence[Any] = [as_text(cell) for cell in table.columns[column]]
        if column in numeric:
            cells = _with_gaps(numerals, column)
            if attribute["status"] != "Output" and not _is_nan(default):
                remark = f"{Path(table.source).name}: an empty {key} is PyPSA's default, {default}"
                for owner, cell in zip(names, cells, strict=True):
                    if cell.lower() in ("", "nan"):
                        remarks[remark].append(owner)
        elif _REFERENCE.fullmatch(key):
            cells = _names(table, column, optional=column not in buses)
        elif attribute["type"] == "boolean":
            cells = [_as_flag(table, index, column) for index in range(len(cells))]
        columns.append([key, *cells])
    return columns


def _names(table: Table, column: int, optional: bool = False) -> list[str]:
    names = []
    for index, cell in enumerate(table.columns[column]):
        try:
            names.append("" if optional and cell == "" else as_name(cell))
        except ValueError as error:
            raise table.error(index, column, f"{error}. Correct the cell.") from None
    return names


def _as_flag(table: Table, index: int, column: int) -> str:
    """PyPSA takes any word that it does not know, such as a translated FALSE, for true."""
    text = as_text(table.columns[column][index])
    flags = {"": "", "true": "True", "1": "True", "false": "False", "0": "False"}
    if (flag := flags.get(text.lower().removesuffix(".0"))) is None:
        raise table.error(index, column, f'"{text}" is not True or False. Write one of those.')
    return flag


def _with_gaps(numerals: Numerals, column: int) -> list[str]:
    return [
        cell if cell.lower() in _NOT_FINITE else as_text(numerals.cell(index, column))
        for index, cell in enumerate(map(as_text, numerals.table.columns[column]))
    ]


def _curve_columns(path: Path) -> Columns:
    """Piecewise curves have two header rows, of which the first holds the names."""
    (corner, *names), *rows = filter(None, csv.reader(io.StringIO(read_text(path))))
    header = [corner, *(_marked(as_name(name)) for name in names)]
    return list(map(list, zip(header, *rows, strict=True)))


def _snapshot_columns(table: Table) -> Columns:
    weightings = [column for column, key in enumerate(table.keys) if key in _WEIGHTINGS]
    numerals = Numerals(table, weightings)
    numbers = [[table.keys[column], *numerals.column(column)] for column in weightings]
    labels = []
    for column, key in enumerate(table.keys):
        if column not in weightings:
            cells = list(map(as_text, table.columns[column]))
            times = _times(table, cells) if cells and is_date(cells[0]) else None
            if times and times[0].tzinfo and "period" not in table.keys:
                # PyPSA refuses a date with a time zone, but keeps an untitled column as text.
                return [["", *times], *numbers]
            labels.append([key, *(times or cells)])
    return labels + numbers  # PyPSA takes the first column for the labels.


def _times(table: Table, cells: list[str]) -> Sequence[datetime] | None:
    """PyPSA would guess that the month comes first, unless the year does."""
    with suppress(ValueError):
        return None if cells[0].isdigit() else list(map(datetime.fromisoformat, cells))
    stamps = read_times(table)
    return stamps.times if stamps else None


def _check_rows(series: Table, snapshots: Table | None) -> None:
    """PyPSA takes the rows of a series in order, whatever their labels say."""
    labels = series.columns[0]
    seen = set()
    for index, label in enumerate(labels):
        if label in seen:
            raise series.error(index, None, f"snapshot {label} is repeated. Keep one row for each.")
        seen.add(label)
    for expected in snapshots.columns[:2] if snapshots else ():
        if seen <= set(expected):
            for index, (label, wanted) in enumerate(zip(labels, expected, strict=False)):
                if label != wanted:
                    cause = f"snapshot {wanted} belongs here, and not {label}"
                    raise series.error(index, None, f"{cause}. Follow the rows of snapshots.csv.")
    if len(labels) != (count := len(snapshots.row_numbers) if snapshots else 1):
        raise ScenarioError(
            f"{series.source}: has {len(labels):,} rows, but the network has {count:,} snapshots. "
            "Give it and snapshots.csv a row for each."
        )


def _series_columns(
    table: Table, names: list[str], snapshots: Table | None, gaps: bool
) -> tuple[Columns, list[str]]:
    """The columns of the components in `names`, and the titles of the others."""
    exact, loose = set(names), {as_key(name): name for name in names}
    if table.titles[0] in exact and table.keys[0] not in _SNAPSHOT_TITLES:
        raise ScenarioError(
            f"{table.source}, row {table.header_row}: PyPSA takes the first column for the "
            f'snapshots, but it is "{table.titles[0]}". Put the snapshots before it.'
        )
    _check_rows(table, snapshots)
    numerals = Numerals(table, range(1, len(table.keys)))
    columns: Columns = [[table.titles[0], *table.columns[0]]]
    strays = []
    for column, title in enumerate(table.titles):
        if column and title:
            name = as_name(title)
            if known := name if name in exact else loose.get(as_key(name)):
                numbers = _with_gaps(numerals, column) if gaps else numerals.column(column)
                columns.append([_marked(known), *numbers])
            else:
                strays.append(title)
    return columns, strays


def _write(path: Path, columns: Columns) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(zip(*columns, strict=True))

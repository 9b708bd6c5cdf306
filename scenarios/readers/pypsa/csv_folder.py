"""Rewrites a PyPSA folder as plain CSV, since PyPSA misreads other dialects and encodings."""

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
from scenarios.readers.notes import ImportNotes
from scenarios.readers.pypsa.assets import NO_EFFECT
from scenarios.readers.tables.cells import CellTable, as_key, as_text, read_table
from scenarios.readers.tables.numerals import NumberParser
from scenarios.readers.tables.rows import refuse_totals
from scenarios.readers.text import read_text
from scenarios.readers.time_series.dates import is_date
from scenarios.readers.time_series.time_stamps import read_times
from scenarios.schema.fields import as_name

Columns = list[list[Any]]
"""The columns of a CSV file, each beginning with its title."""

MARK = "\N{INVISIBLE SEPARATOR}"
"""A prefix for every name, without which pandas would read 007 as 7 and NA as missing."""

_REFERENCE = re.compile(r"bus\d*|carrier")
_FURTHER_PORT = re.compile(r"(bus|efficiency|rate|delay|cyclic_delay)(\d+)")
_UNUSED_TABLES = ("shapes", "sub_networks")
_NOT_NUMBERS = ("string", "boolean", "geometry")
_WEIGHTINGS = ("objective", "stores", "generators", "weightings")
_SNAPSHOT_TITLES = ("snapshot", "name", *_WEIGHTINGS)
_NOT_FINITE = ("", "nan", "inf", "-inf")


def copy_clean(network: Any, folder: Path, clean: Path) -> list[str]:
    """Copy the tables of `folder` into `clean`, in a form that PyPSA reads correctly.

    `network` supplies the attributes and their defaults. The result is a list of notes on what
    PyPSA will fill in or leave out.
    """
    visible = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".")]
    paths = {path.stem: path for path in visible if path.suffix.lower() == ".csv"}
    snapshots = _read(paths["snapshots"], _SNAPSHOT_TITLES) if "snapshots" in paths else None
    components = network.components.items()
    defaults = {kind: each.defaults for kind, each in components if kind not in _UNUSED_TABLES}
    notes, names = ImportNotes(), dict[str, list[str]]()
    for kind in filter(paths.__contains__, defaults):
        table = read_table(paths[kind], None, defaults[kind].index)
        columns = _component_columns(table, defaults[kind], notes)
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
        elif kind in defaults and _is_used(attribute, defaults[kind]):
            # Where the default is NaN, an empty cell means "not set".
            gaps = _is_nan(defaults[kind].at[_base_name(attribute, defaults[kind]), "default"])
            known = names.get(kind, [])
            columns, unknown = _series_columns(_read(path, known), known, snapshots, gaps)
            _write(target, columns)
            notes.add(f"{path.name}: columns that {kind}.csv lacks are left out", *unknown)
    return notes.sentences()


def remove_marks(network: Any) -> None:
    """Remove `MARK` from the names in a network that was imported from a clean folder."""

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


def _base_name(attribute: str, defaults: Any) -> str:
    """Give the attribute whose definition applies: `efficiency3` follows `efficiency`."""
    if attribute not in defaults.index and (port := _FURTHER_PORT.fullmatch(attribute)):
        return f"{port[1]}1" if f"{port[1]}1" in defaults.index else port[1]
    return attribute


def _is_used(attribute: str, defaults: Any) -> bool:
    """Tell whether the import needs a series: it skips results, custom and power flow series."""
    attribute = _base_name(attribute, defaults)
    return defaults["status"].get(attribute, "").startswith("Input") and attribute not in NO_EFFECT


def _read(path: Path, titles: Collection[str]) -> CellTable:
    """Read a table whose header has one of `titles`.

    The first row is tried first, since a later row of numbers may look like component names.
    """
    with suppress(ScenarioError):
        table = read_table(path, None, ())
        if {as_key(title) for title in titles}.intersection(table.keys):
            return table
    below = read_table(path, None, titles)
    return below if {*map(as_key, titles)}.intersection(below.keys) else read_table(path, None, ())


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _name_first(table: CellTable) -> list[int]:
    """Give the columns with the names first, since PyPSA takes the first column for the names."""
    name = table.keys.index("name") if "name" in table.keys else 0
    return [name, *(at for at, key in enumerate(table.keys) if key and at != name)]


def _column(table: CellTable, column: int) -> list[str]:
    return [table.titles[column].lower(), *map(as_text, table.columns[column])]


def _component_columns(table: CellTable, defaults: Any, notes: ImportNotes) -> Columns:
    """Give the names and the attributes that PyPSA knows, without the user's own columns."""
    name, *others = _name_first(table)
    if table.keys[name] in defaults.index:
        table.find("name")
    required = [key for key in ("bus", "bus0") if "required" in defaults["status"].get(key, "")]
    buses = [table.find(key) for key in required if table.row_numbers]
    # A last row called "total" is a real component if it names a bus.
    if not (buses and all(table.columns[column][-1] != "" for column in buses)):
        refuse_totals(table, [name])
    known = {at: _base_name(table.keys[at], defaults) for at in others}
    attributes = {at: defaults.loc[key] for at, key in known.items() if key in defaults.index}
    numeric = [at for at, attribute in attributes.items() if attribute["type"] not in _NOT_NUMBERS]
    parser, names = NumberParser(table, numeric), _names(table, name)
    columns = [["name", *names]]
    for column, attribute in attributes.items():
        key, default = table.keys[column], attribute["default"]
        cells: Sequence[Any] = [as_text(cell) for cell in table.columns[column]]
        if column in numeric:
            cells = _with_gaps(parser, column)
            if attribute["status"] != "Output" and not _is_nan(default):
                note = f"{Path(table.source).name}: an empty {key} is PyPSA's default, {default}"
                for owner, cell in zip(names, cells, strict=True):
                    if cell.lower() in ("", "nan"):
                        notes.add(note, owner)
        elif _REFERENCE.fullmatch(key):
            cells = _names(table, column, optional=column not in buses)
        elif attribute["type"] == "boolean":
            cells = [_as_flag(table, index, column) for index in range(len(cells))]
        columns.append([key, *cells])
    return columns


def _names(table: CellTable, column: int, optional: bool = False) -> list[str]:
    names = []
    for index, cell in enumerate(table.columns[column]):
        try:
            names.append("" if optional and cell == "" else as_name(cell))
        except ValueError as error:
            raise table.error(index, column, f"{error}. Correct the cell.") from None
    return names


def _as_flag(table: CellTable, index: int, column: int) -> str:
    """Give a cell as "True", "False" or empty, and refuse anything else.

    PyPSA would take any word that it does not know, such as a translated FALSE, for true.
    """
    text = as_text(table.columns[column][index])
    flags = {"": "", "true": "True", "1": "True", "false": "False", "0": "False"}
    if (flag := flags.get(text.lower().removesuffix(".0"))) is None:
        raise table.error(index, column, f'"{text}" is not True or False. Write one of those.')
    return flag


def _with_gaps(parser: NumberParser, column: int) -> list[str]:
    return [
        cell if cell.lower() in _NOT_FINITE else as_text(parser.cell(index, column))
        for index, cell in enumerate(map(as_text, parser.table.columns[column]))
    ]


def _curve_columns(path: Path) -> Columns:
    """Give the columns of a piecewise curve's file, whose first of two header rows has names."""
    (corner, *names), *rows = filter(None, csv.reader(io.StringIO(read_text(path))))
    header = [corner, *(_marked(as_name(name)) for name in names)]
    return list(map(list, zip(header, *rows, strict=True)))


def _snapshot_columns(table: CellTable) -> Columns:
    weightings = [column for column, key in enumerate(table.keys) if key in _WEIGHTINGS]
    parser = NumberParser(table, weightings)
    numbers = [[table.keys[column], *parser.column(column)] for column in weightings]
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


def _times(table: CellTable, cells: list[str]) -> Sequence[datetime] | None:
    """Parse the snapshots' dates here, since PyPSA assumes that the month precedes the day."""
    with suppress(ValueError):
        return None if cells[0].isdigit() else list(map(datetime.fromisoformat, cells))
    stamps = read_times(table)
    return stamps.times if stamps else None


def _check_rows(series: CellTable, snapshots: CellTable | None) -> None:
    """Check that a series' rows match the snapshots, since PyPSA ignores the rows' labels."""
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
    table: CellTable, names: list[str], snapshots: CellTable | None, gaps: bool
) -> tuple[Columns, list[str]]:
    """Give the columns of the components in `names`, and the titles of the other columns."""
    exact, loose = set(names), {as_key(name): name for name in names}
    if table.titles[0] in exact and table.keys[0] not in _SNAPSHOT_TITLES:
        cause = f'PyPSA takes the first column for the snapshots, but it is "{table.titles[0]}"'
        raise table.header_error(f"{cause}. Put the snapshots before it.")
    _check_rows(table, snapshots)
    parser = NumberParser(table, range(1, len(table.keys)))
    columns: Columns = [[table.titles[0], *table.columns[0]]]
    unknown = []
    for column, title in enumerate(table.titles):
        if column and title:
            name = as_name(title)
            if known := name if name in exact else loose.get(as_key(name)):
                numbers = _with_gaps(parser, column) if gaps else parser.column(column)
                columns.append([_marked(known), *numbers])
            else:
                unknown.append(title)
    return columns, unknown


def _write(path: Path, columns: Columns) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(zip(*columns, strict=True))

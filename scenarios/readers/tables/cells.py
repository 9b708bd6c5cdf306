"""A table's cells under their header, found in a CSV file or a sheet of a workbook."""

import csv
import difflib
import io
import re
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path

from scenarios.errors import ScenarioError
from scenarios.readers.tables.workbook import Cell, read_sheet
from scenarios.readers.text import read_text

Record = tuple[int, list[Cell]]
"""A row that is not empty, after its number as an editor or a spreadsheet shows it."""

MOST_TITLE_ROWS = 50
EVERY_SHEET = "*"
# In order of precedence: a comma may also be a decimal mark, or part of a title.
_SEPARATORS = "\t;,|"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_WORDS = re.compile(r"[^\W\d]\D*")
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|average|mean):?", re.IGNORECASE)
_WORKBOOKS = (".xlsx", ".xlsm")
_OTHER_FORMATS = (".xls", ".xlsb", ".ods", ".numbers", ".parquet")
_CLOCK_TICK = 0.05


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    """The file, and the sheet if it has sheets."""
    titles: list[str]
    """The header as it is written."""
    keys: list[str]
    """The header as `as_key` spells it."""
    header_row: int
    row_numbers: list[int]
    columns: list[tuple[Cell, ...]]
    separator: str
    """Empty for a workbook, and for a file with one column."""
    other_sheets: bool = False
    row_sources: Sequence[str] = ()
    """The `source` of each row, if several sheets are joined."""

    def error(self, index: int, column: int | None, cause: str) -> ScenarioError:
        where = "" if column is None else f', column "{self.titles[column] or column + 1}"'
        return ScenarioError(f"{self.place(index)}{where}: {cause}")

    def place(self, index: int) -> str:
        source = self.row_sources[index] if self.row_sources else self.source
        return f"{source}, row {self.row_numbers[index]}"

    def ends_in_totals(self, columns: Iterable[int]) -> bool:
        last = [as_text(self.columns[column][-1]) for column in columns if self.row_numbers[1:]]
        return any(map(_TOTAL.fullmatch, last))

    def select(self, rows: Sequence[int]) -> "Table":
        return replace(
            self,
            row_numbers=[self.row_numbers[row] for row in rows],
            columns=[tuple(cells[row] for row in rows) for cells in self.columns],
            row_sources=[self.row_sources[row] for row in rows if self.row_sources],
        )

    def find(self, title: str) -> int:
        """The position of a column. An exact title beats one in another case or spacing."""
        found = [at for at, written in enumerate(self.titles) if written == title]
        found = found or [at for at, key in enumerate(self.keys) if key == as_key(title)]
        if len(found) == 1:
            return found[0]
        where = f"{self.source}, row {self.header_row}"
        if found:
            raise ScenarioError(f'{where}: {len(found)} columns are named "{title}". Rename one.')
        titles = [written for written in self.titles if written]
        close = difflib.get_close_matches(title, titles, n=1)
        hint = f' Did you mean "{close[0]}"?' if close else ""
        listed = ", ".join(titles[:20]) + (", ..." if titles[20:] else "")
        raise ScenarioError(f'{where}: there is no column "{title}".{hint} Its columns: {listed}.')


def as_key(title: str) -> str:
    """Spell a title as a scenario key: ` Emission Rate` is `emission_rate`."""
    return re.sub(r"[\s_-]+", "_", title.strip().casefold())


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def read_table(path: Path | str, sheet: str | None, expected: Collection[str]) -> Table:
    """The table whose header has the most of the `expected` titles; with none, the first row."""
    sheet = None if sheet is None else str(sheet)
    keys, version = {*map(as_key, expected)}, _version(Path(path))
    joined = sheet == EVERY_SHEET and Path(path).suffix.lower() in _WORKBOOKS
    first = _open(Path(path), None if joined else sheet, version)
    # A workbook may open with a sheet of notes.
    others = (_open(Path(path), name, version) for name in first.others if joined or sheet is None)
    tables = (each.table(keys) for each in chain([first], others) if each.mentions(keys))
    found = tuple(tables if joined else islice(tables, 1)) or (first.table(keys),)
    return _join(str(path), found) if found[1:] else found[0]


@lru_cache(maxsize=4)
def _join(source: str, tables: tuple[Table, ...]) -> Table:
    """The rows of several sheets, such as the twelve months of ERCOT's yearly prices."""
    first = tables[0]
    for table in tables:
        if table.keys != first.keys:
            raise ScenarioError(
                f"{table.source}: has other columns than {first.source}, so the two cannot be "
                "joined. Give all sheets one header, or name one sheet."
            )
    by_column = zip(*(table.columns for table in tables), strict=True)
    return replace(
        first,
        source=source,
        row_numbers=[number for table in tables for number in table.row_numbers],
        columns=[tuple(chain(*parts)) for parts in by_column],
        row_sources=[table.source for table in tables for _ in table.row_numbers],
    )


def _version(path: Path) -> object:
    """Differs whenever the file may have changed."""
    try:
        status = path.stat()
    except OSError:
        return object()
    # A file written just now can be written again without its time moving on.
    if abs(time.time() - status.st_mtime) < _CLOCK_TICK:
        return object()
    return path.resolve(), status.st_mtime_ns, status.st_ctime_ns, status.st_size


class _Sheet:
    """A file's rows, before it is known which one is the header."""

    def __init__(self, path: Path, sheet: str | None) -> None:
        self.source, self.text, self.records = str(path), "", list[Record]()
        self.others: list[str] = []
        self.across: dict[int, list[range]] = {}
        suffix = path.suffix.lower()
        if suffix in _OTHER_FORMATS:
            raise ScenarioError(f"{path}: cannot read {suffix} files. Save it as .xlsx or .csv.")
        if suffix in _WORKBOOKS:
            name, rows, self.across, self.others = read_sheet(path, sheet)
            self.source = f'{path}, sheet "{name}"'
            self.records = list(_filled(enumerate(rows, start=1)))
            separators: Iterable[str] = [""]
        elif sheet is not None:
            raise ScenarioError(f"{path}: only an .xlsx file has sheets. Remove `sheet`.")
        else:
            self.text, separators = read_text(path), _SEPARATORS
            if declared := _SEPARATOR_LINE.match(self.text):
                self.text, separators = self.text[declared.end() - 1 :], declared[1]
        self.openings = {
            separator: [
                [as_key(as_text(cell)) for cell in cells]
                for _, cells in islice(self._split(separator), MOST_TITLE_ROWS + 1)
            ]
            for separator in separators
        }
        self.tables: dict[tuple[str, int], Table] = {}

    def mentions(self, expected: set[str]) -> bool:
        return any(expected.intersection(keys) for rows in self.openings.values() for keys in rows)

    def table(self, expected: set[str]) -> Table:
        fits = {
            (separator, at): _fit(keys, expected) if expected else (-at, len(keys))
            for separator, opening in self.openings.items()
            for at, keys in enumerate(opening)
        }
        if not fits:
            raise ScenarioError(f"{self.source}: is empty. It needs a header and rows below it.")
        separator, at = best = max(fits, key=fits.__getitem__)
        if best not in self.tables:
            header, *body = islice(self._split(separator), at, None)
            if self.across:
                body = [(row, self._spread(row, cells, len(header[1]))) for row, cells in body]
            table = _tabulate(self.source, separator, header, body)
            self.tables[best] = replace(table, other_sheets=bool(self.others))
        return self.tables[best]

    def _spread(self, row: int, cells: list[Cell], width: int) -> list[Cell]:
        """A cell that is merged across stands in each of its columns, unless it is a footnote."""
        spread = cells + [""] * (width - len(cells))
        for columns in self.across.get(row, ()) if cells.count("") < len(cells) - 1 else ():
            for column in range(columns.start, min(columns.stop, width)):
                spread[column] = cells[columns.start]
        return spread

    def _split(self, separator: str) -> Iterator[Record]:
        if not separator:
            yield from self.records
            return
        reader = csv.reader(io.StringIO(self.text), delimiter=separator, skipinitialspace=True)
        try:
            yield from _filled((reader.line_num, list(map(str.strip, row))) for row in reader)
        except csv.Error as error:
            raise ScenarioError(
                f"{self.source}, row {reader.line_num}: is not CSV ({error}). "
                "Look above it for a quotation mark that is never closed."
            ) from None


_open = lru_cache(maxsize=16)(lambda path, sheet, version: _Sheet(path, sheet))


def _filled(records: Iterable[Record]) -> Iterator[Record]:
    return ((number, cells) for number, cells in records if cells.count("") < len(cells))


def _fit(keys: list[str], expected: set[str]) -> tuple[int, int]:
    """How much a row looks like the header: its expected titles, then its words."""
    words = sum(bool(re.match(r"[^\W\d]", key)) for key in keys)
    return len(expected.intersection(keys)), words


def _tabulate(source: str, separator: str, header: Record, body: list[Record]) -> Table:
    titles = [as_text(cell) for cell in header[1]]
    while not titles[-1]:
        titles.pop()
    width = len(titles)
    # Under a header of several levels, pandas writes the index's name on a row of its own.
    named = {at: as_text(cell) for at, cell in enumerate(body[0][1]) if cell != ""} if body else {}
    if named and all(at < width and not titles[at] and _WORDS.fullmatch(named[at]) for at in named):
        titles, body = [named.get(at, title) for at, title in enumerate(titles)], body[1:]
    for number, cells in body:
        # In a workbook, cells beside the table are remarks; in text, they have shifted the rest.
        if separator and any(cells[width:]):
            raise ScenarioError(
                f"{source}, row {number}: has more cells than the {width} of the header in row "
                f'{header[0]}. Put quotation marks around any cell with a "{separator}" in it.'
            )
    rows = [cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in body]
    return Table(
        source=source,
        titles=titles,
        keys=[as_key(title) for title in titles],
        header_row=header[0],
        row_numbers=[number for number, _ in body],
        columns=list(zip(*rows, strict=True)) or [()] * width,
        separator=separator if width > 1 else "",
    )

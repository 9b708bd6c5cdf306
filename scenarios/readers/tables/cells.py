"""Finds the header and the cells of a table in a CSV file or in a sheet of a workbook."""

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
"""The number of a non-empty row, as an editor or a spreadsheet shows it, and the row's cells."""

MOST_TITLE_ROWS = 50
EVERY_SHEET = "*"
# These are in order of precedence, since a comma may also be a decimal mark or part of a title.
_SEPARATORS = "\t;,|"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_WORDS = re.compile(r"[^\W\d]\D*")
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|average|mean):?", re.IGNORECASE)
_WORKBOOKS = (".xlsx", ".xlsm")
_OTHER_FORMATS = (".xls", ".xlsb", ".ods", ".numbers", ".parquet")
_CLOCK_TICK = 0.05


@dataclass(frozen=True, eq=False)
class CellTable:
    """The cells below a header, stored by column, with each row's number in the file."""

    source: str
    """The file, and the sheet if it has sheets."""
    titles: list[str]
    """The header as it is written."""
    keys: list[str]
    """The header in the form that `as_key` gives."""
    header_row: int
    row_numbers: list[int]
    columns: list[tuple[Cell, ...]]
    separator: str
    """The character between cells. It is empty for a workbook and for a file with one column."""
    other_sheets: bool = False
    row_sources: Sequence[str] = ()
    """The `source` of each row, if several sheets are joined."""

    def error(self, index: int, column: int | None, cause: str) -> ScenarioError:
        """Give an error that names the row at `index` and, unless it is None, the column."""
        where = "" if column is None else f', column "{self.titles[column] or column + 1}"'
        return ScenarioError(f"{self.place(index)}{where}: {cause}")

    def header_error(self, cause: str) -> ScenarioError:
        """Give an error that names the header's row."""
        return ScenarioError(f"{self.source}, row {self.header_row}: {cause}")

    def place(self, index: int) -> str:
        """Give the file, the sheet and the row number of the row at `index`."""
        source = self.row_sources[index] if self.row_sources else self.source
        return f"{source}, row {self.row_numbers[index]}"

    def ends_in_totals(self, columns: Iterable[int]) -> bool:
        """Tell whether the last row has a word such as "Total" in one of `columns`."""
        last = [as_text(self.columns[column][-1]) for column in columns if self.row_numbers[1:]]
        return any(map(_TOTAL.fullmatch, last))

    def select(self, rows: Sequence[int]) -> "CellTable":
        """Give a table with only the rows at these indices."""
        return replace(
            self,
            row_numbers=[self.row_numbers[row] for row in rows],
            columns=[tuple(cells[row] for row in rows) for cells in self.columns],
            row_sources=[self.row_sources[row] for row in rows if self.row_sources],
        )

    def find(self, title: str) -> int:
        """Give the position of the one column with this title, or raise `ScenarioError`.

        An exact match is preferred to one that differs in letter case or spacing.
        """
        found = [at for at, written in enumerate(self.titles) if written == title]
        found = found or [at for at, key in enumerate(self.keys) if key == as_key(title)]
        if len(found) == 1:
            return found[0]
        if found:
            raise self.header_error(f'{len(found)} columns are named "{title}". Rename one.')
        titles = [written for written in self.titles if written]
        close = difflib.get_close_matches(title, titles, n=1)
        hint = f' Did you mean "{close[0]}"?' if close else ""
        listed = ", ".join(titles[:20]) + (", ..." if titles[20:] else "")
        raise self.header_error(f'there is no column "{title}".{hint} Its columns: {listed}.')


def as_key(title: str) -> str:
    """Give a title in the form of a scenario key: ` Emission Rate` becomes `emission_rate`."""
    return re.sub(r"[\s_-]+", "_", title.strip().casefold())


def as_text(cell: Cell) -> str:
    """Give a cell as text. A whole number is written without its `.0`."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def read_table(path: Path | str, sheet: str | None, expected: Collection[str]) -> CellTable:
    """Read the table whose header row has the most of the `expected` titles.

    If no titles are expected, the first row is the header. Without a `sheet`, the first sheet that
    has an expected title is read. The sheet `*` joins all the sheets that have one.
    """
    sheet = None if sheet is None else str(sheet)
    keys, version = {*map(as_key, expected)}, _version(Path(path))
    joined = sheet == EVERY_SHEET and Path(path).suffix.lower() in _WORKBOOKS
    first = _open(Path(path), None if joined else sheet, version)
    # The first sheet may hold only notes, so the other sheets are searched too.
    others = (_open(Path(path), name, version) for name in first.others if joined or sheet is None)
    tables = (each.table(keys) for each in chain([first], others) if each.mentions(keys))
    found = tuple(tables if joined else islice(tables, 1)) or (first.table(keys),)
    return _join(str(path), found) if found[1:] else found[0]


@lru_cache(maxsize=4)
def _join(source: str, tables: tuple[CellTable, ...]) -> CellTable:
    """Join the rows of several sheets, such as the twelve months of ERCOT's yearly prices."""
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
    """Give a cache key that differs whenever the file may have changed."""
    try:
        status = path.stat()
    except OSError:
        return object()
    # A file that was written just now can change again and keep the same modification time.
    if abs(time.time() - status.st_mtime) < _CLOCK_TICK:
        return object()
    return path.resolve(), status.st_mtime_ns, status.st_ctime_ns, status.st_size


class _RawRows:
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
            self.records = list(_non_empty(enumerate(rows, start=1)))
            separators: Iterable[str] = [""]
        elif sheet is not None:
            raise ScenarioError(f"{path}: only an .xlsx file has sheets. Remove `sheet`.")
        else:
            self.text, separators = read_text(path), _SEPARATORS
            if declared := _SEPARATOR_LINE.match(self.text):
                self.text, separators = self.text[declared.end() - 1 :], declared[1]
        self.first_rows = {
            separator: [
                [as_key(as_text(cell)) for cell in cells]
                for _, cells in islice(self._split(separator), MOST_TITLE_ROWS + 1)
            ]
            for separator in separators
        }
        self.tables: dict[tuple[str, int], CellTable] = {}

    def mentions(self, expected: set[str]) -> bool:
        """Tell whether one of the first rows has an expected title."""
        return any(
            expected.intersection(keys) for rows in self.first_rows.values() for keys in rows
        )

    def table(self, expected: set[str]) -> CellTable:
        """Give the table under the separator and the header row that fit `expected` best."""
        fits = {
            (separator, at): _header_score(keys, expected) if expected else (-at, len(keys))
            for separator, rows in self.first_rows.items()
            for at, keys in enumerate(rows)
        }
        if not fits:
            raise ScenarioError(f"{self.source}: is empty. It needs a header and rows below it.")
        separator, at = best = max(fits, key=fits.__getitem__)
        if best not in self.tables:
            header, *body = islice(self._split(separator), at, None)
            if self.across:
                body = [
                    (row, self._repeat_merged(row, cells, len(header[1]))) for row, cells in body
                ]
            table = _tabulate(self.source, separator, header, body)
            self.tables[best] = replace(table, other_sheets=bool(self.others))
        return self.tables[best]

    def _repeat_merged(self, row: int, cells: list[Cell], width: int) -> list[Cell]:
        """Repeat each cell that is merged across columns, unless it is a footnote on its own."""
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
            yield from _non_empty((reader.line_num, list(map(str.strip, row))) for row in reader)
        except csv.Error as error:
            raise ScenarioError(
                f"{self.source}, row {reader.line_num}: is not CSV ({error}). "
                "Look above it for a quotation mark that is never closed."
            ) from None


_open = lru_cache(maxsize=16)(lambda path, sheet, version: _RawRows(path, sheet))


def _non_empty(records: Iterable[Record]) -> Iterator[Record]:
    return ((number, cells) for number, cells in records if cells.count("") < len(cells))


def _header_score(keys: list[str], expected: set[str]) -> tuple[int, int]:
    """Score a row as a header: first by its expected titles, then by its number of words."""
    words = sum(bool(re.match(r"[^\W\d]", key)) for key in keys)
    return len(expected.intersection(keys)), words


def _tabulate(source: str, separator: str, header: Record, body: list[Record]) -> CellTable:
    titles = [as_text(cell) for cell in header[1]]
    while not titles[-1]:
        titles.pop()
    width = len(titles)
    # Under a header of several levels, pandas writes the index's name on a row of its own.
    named = {at: as_text(cell) for at, cell in enumerate(body[0][1]) if cell != ""} if body else {}
    if named and all(at < width and not titles[at] and _WORDS.fullmatch(named[at]) for at in named):
        titles, body = [named.get(at, title) for at, title in enumerate(titles)], body[1:]
    for number, cells in body:
        # Extra cells in a workbook are comments. In a CSV file they show that columns have shifted.
        if separator and any(cells[width:]):
            raise ScenarioError(
                f"{source}, row {number}: has more cells than the {width} of the header in row "
                f'{header[0]}. Put quotation marks around any cell with a "{separator}" in it.'
            )
    rows = [cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in body]
    return CellTable(
        source=source,
        titles=titles,
        keys=[as_key(title) for title in titles],
        header_row=header[0],
        row_numbers=[number for number, _ in body],
        columns=list(zip(*rows, strict=True)) or [()] * width,
        separator=separator if width > 1 else "",
    )

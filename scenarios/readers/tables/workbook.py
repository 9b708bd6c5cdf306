"""Reads the cells of one sheet of an .xlsx workbook, as Excel shows them."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.errors import ScenarioError
from scenarios.readers.text import check_size, read_bytes
from scenarios.timeline import DAY

Cell = str | float
"""Text without spaces around it, or a number that a workbook stores as one."""

# A program that cannot calculate stores 0 for a formula, and asks Excel to calculate on opening.
_NOT_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false)""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z$\d:]+)""")
_ESCAPED = re.compile(r"_x(00[01][0-9A-F])_")
_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"


class Uncalculated(str):
    """A formula whose result the file does not hold."""


class SheetCells(NamedTuple):
    """The contents of one sheet of a workbook."""

    name: str
    rows: list[list[Cell]]
    """The cells of each row. A cell that is merged downwards is repeated in each of its rows."""
    across: dict[int, list[range]]
    """The columns of each cell that is merged across, by row number."""
    others: list[str]
    """The workbook's other visible sheets."""


def read_sheet(path: Path, sheet: str | None) -> SheetCells:
    """Read the sheet with this name, or the first visible sheet if `sheet` is None."""
    content = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content) as archive, warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would drop on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            check_size(path, sum(member.file_size for member in archive.infolist()))
            return _read(path, content, archive, sheet)
    except ScenarioError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parser raise.
        raise ScenarioError(
            f"{path}: is not a readable workbook ({error}). "
            "Save it again as .xlsx, without a password."
        ) from None


def _read(
    path: Path, content: io.BytesIO, archive: zipfile.ZipFile, sheet: str | None
) -> SheetCells:
    import openpyxl

    # openpyxl reports its own default where these settings are absent, so they are read here.
    parts = [name for name in archive.namelist() if re.search(r"/workbook\d*\.xml$", name)]
    settings = b"".join(map(archive.read, parts))
    if _STRICT in settings:
        raise ScenarioError(
            f"{path}: is in Strict Open XML. Save it as an ordinary Excel workbook."
        )
    workbook = openpyxl.load_workbook(content, read_only=True)
    worksheet = _pick(path, workbook.worksheets, sheet)
    stored = _stored_cells(worksheet)
    formulas = dict(_formulas(stored))
    if formulas:
        results = openpyxl.load_workbook(content, read_only=True, data_only=True)
        stored = _stored_cells(results[worksheet.title])
    values = [[_value(cell, workbook.epoch) for cell in row] for row in stored]
    rows = _with_times_as_text(values)
    placeholders = bool(_NOT_CALCULATED.search(settings))
    for (row, column), formula in formulas.items():
        result = stored[row][column] if column < len(stored[row]) else None
        if _lacks_result(result, placeholders, workbook.epoch):
            _put(rows[row], column, Uncalculated(formula))
    # A worksheet that is read row by row has no list of its merged cells.
    merged = _MERGED.findall(archive.read(worksheet._worksheet_path))
    across = _merge(rows, [area.decode() for area in merged])
    shown = [other.title for other in workbook.worksheets if other.sheet_state == "visible"]
    return SheetCells(
        worksheet.title, rows, across, [name for name in shown if name != worksheet.title]
    )


def _pick(path: Path, worksheets: list[Any], sheet: str | None) -> Any:
    if sheet is None:
        return min(worksheets, key=lambda worksheet: worksheet.sheet_state != "visible")
    for worksheet in worksheets:
        if worksheet.title.strip().casefold() == sheet.strip().casefold():
            return worksheet
    names = ", ".join(worksheet.title for worksheet in worksheets)
    raise ScenarioError(f'{path}: there is no sheet "{sheet}". Its sheets: {names}.')


def _stored_cells(worksheet: Any) -> list[tuple[Any, ...]]:
    worksheet.reset_dimensions()  # Some programs declare a wrong size, which would cut rows off.
    return list(worksheet.iter_rows())


def _area(reference: str, height: int) -> tuple[range, range]:
    """Give the rows and the columns of a range such as `A2:B4`, counted from 0."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    return range(top - 1, min(bottom, height)), range(left - 1, right)


def _formulas(stored: list[tuple[Any, ...]]) -> Iterator[tuple[tuple[int, int], str]]:
    """Yield the position and the text of each formula.

    An array formula is stored only in its first cell, but is yielded for its whole range.
    """
    for cell in (cell for row in stored for cell in row if cell.data_type == "f"):
        formula = cell.value
        text = formula if isinstance(formula, str) else getattr(formula, "text", "=TABLE()")
        for place in product(*_area(getattr(formula, "ref", cell.coordinate), len(stored))):
            yield place, text


def _lacks_result(cell: Any, placeholders: bool, epoch: datetime) -> bool:
    """Tell whether a formula's cell has no result, or only a placeholder such as 0."""
    if cell is None or cell.value is None:
        # A formula that gave an empty text has been calculated.
        return placeholders or cell is None or cell.data_type == "n"
    return placeholders and (cell.value is False or _value(cell, epoch) in (0, timedelta()))


def _value(cell: Any, epoch: datetime) -> Cell | timedelta:
    """Give a cell's value. A time of day is given as the time since midnight."""
    match cell.value:
        case None:
            return ""
        case bool(flag):
            return str(flag).lower()
        case int(number) if number > 0 and re.fullmatch("00+", cell.number_format):
            return str(number).zfill(len(cell.number_format))
        case int(number) | float(number):
            return float(number)
        case datetime() as moment if moment.year > epoch.year + 2:
            # Hours made by adding 1/24 fall a few milliseconds short.
            return (moment + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        case datetime() | time() | timedelta() as clock:
            from openpyxl.utils.datetime import to_excel

            return timedelta(minutes=round(to_excel(clock, epoch) * 24 * 60))
        case text:
            return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), str(text)).strip()


def _with_times_as_text(rows: list[list[Cell | timedelta]]) -> list[list[Cell]]:
    """Write each time of day as text, such as `13:00`.

    A whole day is written as 24:00. If a column's times run past 24:00, they restart at 00:00 each
    day instead.
    """
    running = {
        column
        for row in rows
        for column, cell in enumerate(row)
        if isinstance(cell, timedelta) and cell > DAY
    }

    def format_time(column: int, span: timedelta) -> str:
        hours, rest = divmod((span % DAY if column in running else span).total_seconds(), 3600)
        return f"{hours:02.0f}:{rest / 60:02.0f}"

    return [
        [
            format_time(at, cell) if isinstance(cell, timedelta) else cell
            for at, cell in enumerate(row)
        ]
        for row in rows
    ]


def _merge(rows: list[list[Cell]], areas: list[str]) -> dict[int, list[range]]:
    """Repeat each merged cell down its non-empty rows, and give the cells merged across."""
    spans = [_area(area, len(rows)) for area in areas]
    for down, along in spans:  # LibreOffice keeps hidden values under a merged cell.
        for row in down:
            for column in range(along.start + (row == down.start), min(along.stop, len(rows[row]))):
                rows[row][column] = ""
    filled = [number for number, row in enumerate(rows) if row.count("") < len(row)]
    across: dict[int, list[range]] = {}
    for down, along in spans:
        if down and along.start < len(rows[down.start]):
            for row in filled[bisect_left(filled, down.start) : bisect_right(filled, down[-1])]:
                _put(rows[row], along.start, rows[down.start][along.start])
                if len(along) > 1:
                    across.setdefault(row + 1, []).append(along)
    return across


def _put(row: list[Cell], column: int, cell: Cell) -> None:
    row.extend([""] * (column + 1 - len(row)))
    row[column] = cell

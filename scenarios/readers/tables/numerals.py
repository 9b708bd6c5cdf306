"""Parses numbers as people write them: `1234.5`, `1.234,5`, `1 234,5`, `(12)`, `$12`."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.readers.tables.cells import CellTable
from scenarios.readers.tables.workbook import Cell, Uncalculated

_SIGNED = re.compile(r"\((?P<bracketed>[\d.,].*)\)|(?P<trailed>[\d.,].*)-")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}((?P=gap)\d{{3}})*)"
        rf"([{mark}]\d*)?(e[+-]?\d+)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'")
_CURRENCY = re.compile(r"^[$€£] ?|(?<=^[-(])[$€£] ?| ?[$€£]$")
_TWELVE_HOURS = re.compile(r"\d ?[ap]\.?m\b", re.IGNORECASE)
_THREE_DECIMALS = re.compile(r"^[+-]?[1-9]\d{0,2}\.\d{3}$", re.MULTILINE)


class NumberParser:
    """Reads the numbers of a table.

    A cell such as `1,234` has two meanings. The decimal mark of the other cells in `columns`
    decides between them.
    """

    def __init__(self, table: CellTable, columns: Iterable[int]) -> None:
        self.table = table
        self.columns = list(columns)

    def column(self, column: int) -> tuple[float, ...]:
        """Give all the numbers of a column. Raise `ScenarioError` at a cell that has none."""
        cells = self.table.columns[column]
        try:
            numbers = tuple(map(float, cells))
            if math.isfinite(sum(numbers)) and not self._points_may_group(cells):
                return numbers
        except ValueError:
            pass
        return tuple(self.cell(index, column) for index in range(len(cells)))

    def column_with_gaps(self, column: int) -> np.ndarray:
        """Give the numbers of a column, with NaN for each cell that is unreadable or ambiguous."""
        with suppress(ScenarioError):
            return np.array(self.column(column))
        return np.array([self._number(cell) for cell in self.table.columns[column]], float)

    def cell(self, index: int, column: int) -> float:
        """Give the number in one cell. Raise `ScenarioError` if it is unreadable or ambiguous."""
        number = self._number(self.table.columns[column][index])
        if number is None:
            raise self.refusal(index, column)
        return number

    def refusal(self, index: int, column: int) -> ScenarioError:
        """Give the error that says why a cell is not a number, or is ambiguous."""
        cell = self.table.columns[column][index]
        if not (readings := _readings(str(cell))):
            return self.table.error(index, column, why_unreadable(cell, "a number"))
        small, large = sorted(readings.values(), key=abs)
        cause = (
            f'"{cell}" is ambiguous: it may be {large:g} or {small:g}, and the other numbers do '
            "not show whether the mark is a decimal or a thousands separator."
        )
        return self.table.error(index, column, f"{cause} Write {large:g} or {small:.4f}.")

    def _number(self, cell: Cell) -> float | None:
        if isinstance(cell, float):
            return cell
        readings = _readings(cell)
        if len(set(readings.values())) <= 1:
            return next(iter(readings.values()), None)
        if len(self._shown_marks) == 1:
            return readings[next(iter(self._shown_marks))]
        if "." in cell and self.table.separator in ("", ",") and not self._shown_marks:
            return readings["."]
        return None

    def _points_may_group(self, cells: tuple[Cell, ...]) -> bool:
        """Tell whether a point in these cells could be a thousands separator."""
        text = "\n".join(cell for cell in cells if isinstance(cell, str))
        if self.table.separator in ("", ",") and not self._has_commas:
            return False
        return bool(_THREE_DECIMALS.search(text))

    @cached_property
    def _texts(self) -> set[str]:
        cells = set().union(*(self.table.columns[column] for column in self.columns))
        return {cell for cell in cells if isinstance(cell, str)}

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in text for text in self._texts)

    @cached_property
    def _shown_marks(self) -> set[str]:
        """The decimal marks of the numbers that can be read in only one way."""
        readings = map(_readings, self._texts)
        shown = {mark for reading in readings if len(reading) == 1 for mark in reading}
        # A file with times such as 1:00 PM and commas between its cells uses a decimal point.
        english = self.table.separator == "," and any(map(_TWELVE_HOURS.search, self._texts))
        return shown or ({"."} if english else shown)


def why_unreadable(cell: Cell, wanted: str) -> str:
    """Give the cause and the advice for a cell that does not hold `wanted`, such as "a number"."""
    if isinstance(cell, Uncalculated):
        return (
            f"the formula {cell} has not been calculated. "
            "Open the workbook in a spreadsheet program, recalculate all of it and save it."
        )
    if cell == "":
        return f"the cell is empty. Fill in {wanted}."
    if wanted == "a number" and re.fullmatch(r"[\d.,]+ ?%", str(cell)):
        return f'"{cell}" is not a number. Where a share is meant, write 25% as 0.25.'
    return (
        f'"{str(cell)[:60]}" is not {wanted}. '
        "Correct it, or delete the row if it holds units, totals or remarks."
    )


def _readings(text: str) -> dict[str, float]:
    """Give the value of `text` under each decimal mark with which it is a valid number."""
    text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    text = _CURRENCY.sub("", text, count=1)
    if signed := _SIGNED.fullmatch(text):
        text = "-" + (signed["bracketed"] or signed["trailed"])
    readings = {}
    for mark, spelling in _SPELLINGS.items():
        if spelled := spelling.fullmatch(text):
            ungrouped = text.replace(spelled["gap"], "") if spelled["gap"] else text
            if math.isfinite(number := float(ungrouped.replace(mark, "."))):
                readings[mark] = number
    return readings

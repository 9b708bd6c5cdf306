"""Reads a series from a column of a table.

A faulty row is an error only if it lies in the span of periods that the scenario uses.
"""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.errors import ScenarioError
from scenarios.readers.tables.cells import CellTable, as_text, read_table
from scenarios.readers.tables.numerals import NumberParser
from scenarios.readers.time_series.periods import RowPeriods, dated_periods, undated_periods
from scenarios.readers.time_series.time_stamps import TimeSettings, read_times
from scenarios.readers.time_series.time_titles import names_a_date
from scenarios.timeline import HOUR, Timeline
from scenarios.tree import suggest

_NO_NUMBER = re.compile(r"|-+|\N{EN DASH}|#?n/?a|n/e|nan|null|none|\?", re.IGNORECASE)
_FILLED = {"linear": "by linear interpolation", "previous": "with the number before them"}

Where = tuple[tuple[str, str], ...]


class SeriesColumn:
    """The column `title` of a file, as one number for each period.

    `reading` holds the scenario's settings for the times. `where` keeps only the rows with the
    given text in the given columns. `fill` closes gaps, and is "linear", "previous" or a number.
    The file and its times are parsed once, however many of its columns are read.
    """

    def __init__(
        self,
        path: Path | str,
        title: str,
        sheet: str | None = None,
        reading: TimeSettings = TimeSettings(),  # noqa: B008
        where: Mapping[str, str] | None = None,
        fill: str | float | None = None,
    ) -> None:
        table = read_table(path, sheet, [title])
        self._name = table.source.replace(str(Path(path)), Path(path).name, 1)
        self._title, self._column, self._fill = title, table.find(title), fill
        self._ignores_sheets = table.other_sheets and sheet is None
        periods, self._parser = _assign_periods(table, tuple((where or {}).items()), reading)
        self._periods = periods

        values, self._blank = _read_numbers(self._parser, self._column)
        rows = self._rows = _rows_that_count(periods, self._blank)
        first = int(periods.slots[rows].min()) if periods.stamps else 0
        slots = self._slots = periods.slots[rows] - first
        misread = np.isin(rows, [*periods.faults]) | (np.isnan(values) & ~self._blank)[rows]
        faulty = np.bincount(slots) > 1
        faulty[slots[misread]] = True
        numbers = np.full(len(faulty), np.nan)
        numbers[slots] = values[rows]
        numbers[faulty] = np.nan
        self._gaps = np.isnan(numbers) & ~faulty

        self.numbers = np.where(self._gaps, _filled(numbers, fill), numbers)
        """One number for each period from the first row to the last, or NaN for a fault."""
        self.timeline = _timeline(periods, first, len(numbers))
        self.has_footer = periods.timeless.issuperset(rows[slots == slots.max()].tolist())
        """Whether the last of `numbers` stands for rows below the series, such as totals."""

    def check(self, span: slice = slice(0, None)) -> None:
        """Raise `ScenarioError` for the first period in `span` that has no number."""
        missing = np.flatnonzero(np.isnan(self.numbers[span]))
        if len(missing):
            raise self._fault(span.start + int(missing[0]))

    def notes(self, span: slice) -> Iterator[str]:
        """Yield notes on how the file was read, the gaps filled in `span`, and faults outside."""
        name, table, fill = self._name, self._periods.table, self._fill
        if stamps := self._periods.stamps:
            yield f"{name}: {stamps}"
            if self._ignores_sheets:
                yield f'{name}: only this sheet is read. `sheet: "*"` joins all that are alike.'
        elif dated := next(filter(names_a_date, table.titles), None):
            yield f'{name}: "{dated}" holds no dates, so the rows are taken in their order.'
        if filled := int(self._gaps[span].sum()):
            how = _FILLED[fill] if isinstance(fill, str) else f"with {fill:g}"
            yield f'{name}: gaps in "{self._title}" are filled {how}, in {filled:,} of its periods.'
        if len(passed := np.flatnonzero(np.isnan(self.numbers))):
            fault = str(self._fault(int(passed[0]))).removeprefix(f"{table.source}, ")
            first = fault.split(". ")[0].removesuffix(".")
            yield f"{name} has faults outside the span that is used. The first is in {first}."

    def _fault(self, slot: int) -> ScenarioError:
        """Give the error that says why a period has no number."""
        periods, rows = self._periods, self._rows[self._slots == slot].tolist()
        for row in rows:
            if row in periods.faults:
                return periods.faults[row]()
        if len(rows) > 1:
            return periods.repeated(rows[0], rows[1], self._column)
        if rows:
            return self._no_number(rows[0])
        if periods.stamps is None:
            return ScenarioError(
                f"{periods.table.source}, row {periods.table.header_row + 1 + slot}, column "
                f'"{self._title}": the cell is empty. '
                "Fill in a number, or delete the row if no period is missing."
            )
        order = np.argsort(self._slots, kind="stable")
        after = np.searchsorted(self._slots[order], slot)
        return periods.gap(self._rows[order[after - 1]], self._rows[order[after]])

    def _no_number(self, row: int) -> ScenarioError:
        refusal = self._parser.refusal(row, self._column)
        if not self._blank[row]:
            return refusal
        hint = "Or set the series' `fill`, or leave the row out with `start` and `rounds`."
        if self._fill is not None:
            hint = f"`fill: {self._fill}` does not reach past the first or last number."
        return ScenarioError(f"{refusal} {hint}")


@lru_cache(maxsize=64)
def _assign_periods(
    table: CellTable, where: Where, reading: TimeSettings
) -> tuple[RowPeriods, NumberParser]:
    """Select the rows that match `where`, and assign each to a period."""
    if not table.row_numbers:
        raise table.header_error("there are no rows below the header. Add one for each period.")
    for title, wanted in where:
        table = _rows_with(table, title, wanted)
    parser = NumberParser(table, range(len(table.keys)))
    if stamps := read_times(table, reading):
        return dated_periods(table, stamps), parser
    if reading.zone or reading.ends is not None:
        raise ScenarioError(
            f"{table.source}: has no column of dates, so `timezone` and `stamps` mean nothing. "
            "Name its column of dates with `time_column`, or remove them."
        )
    counter = None if reading.time_column is None else table.find(reading.time_column)
    return undated_periods(table, counter), parser


_timeline = lru_cache(maxsize=64)(RowPeriods.timeline)


def _rows_with(table: CellTable, title: str, wanted: str) -> CellTable:
    """Keep the rows with `wanted` in a column. Letter case is ignored if none matches exactly."""
    texts = [as_text(cell) for cell in table.columns[table.find(title)]]
    rows = [row for row, text in enumerate(texts) if text in (wanted, f"{wanted}.0")]
    rows = rows or [row for row, text in enumerate(texts) if text.casefold() == wanted.casefold()]
    if not rows:
        hint = suggest(wanted, dict.fromkeys(filter(None, texts)), "It holds")
        raise ScenarioError(
            f'{table.source}: no row has "{wanted}" in the column "{title}". {hint}'
        )
    return table.select(rows)


def _read_numbers(parser: NumberParser, column: int) -> tuple[np.ndarray, np.ndarray]:
    """Give each row's number or NaN, and which rows are empty or hold a word such as N/A."""
    values, cells = parser.column_with_gaps(column), parser.table.columns[column]
    blank = np.isnan(values)
    blank[blank] = [bool(_NO_NUMBER.fullmatch(as_text(cells[at]))) for at in np.flatnonzero(blank)]
    return values, blank


def _rows_that_count(periods: RowPeriods, blank: np.ndarray) -> np.ndarray:
    """Give the rows to use, leaving out blank ones that have no period of their own.

    An example is the empty row that ENTSO-E writes for the hour that the clocks skip.
    """
    if not blank.any():
        return np.arange(len(blank))
    spare = np.isin(np.arange(len(blank)), [*periods.timeless])
    if periods.stamps and periods.stamps.has_zone:
        spare |= np.isin(periods.slots, periods.slots[~blank & ~spare])
    return np.flatnonzero(~(blank & spare))


def _filled(numbers: np.ndarray, fill: str | float | None) -> np.ndarray | pd.Series:
    if fill is None:
        return numbers
    series = pd.Series(numbers)
    if fill == "linear":
        return series.interpolate(limit_area="inside")
    return series.ffill() if fill == "previous" else series.fillna(fill)


class CompleteSeries(NamedTuple):
    """A series that has a number in every period."""

    numbers: tuple[float, ...]
    times: tuple[datetime, ...] | None
    """The clock time at which each number begins, if the table has dates."""
    step_hours: float | None
    """The even step of `times`, if there are two or more."""


def read_column(path: Path | str, column: str, sheet: str | None = None) -> CompleteSeries:
    """Read a whole column as a series. A fault in any row raises `ScenarioError`."""
    series = SeriesColumn(path, str(column), sheet)
    series.check()
    numbers, line = tuple(series.numbers.tolist()), series.timeline
    if line is None:
        return CompleteSeries(numbers, None, None)
    return CompleteSeries(numbers, _clock_times(line), line.step / HOUR if line.step else None)


@lru_cache(maxsize=16)
def _clock_times(line: Timeline) -> tuple[datetime, ...]:
    return tuple(line.clock.tolist())

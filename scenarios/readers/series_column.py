"""A series from a column of a table. Its faults count only in the span that is used."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.errors import ScenarioError
from scenarios.readers.cells import Table, as_text, read_table
from scenarios.readers.numerals import Numerals
from scenarios.readers.periods import Periods, dated_periods, undated_periods
from scenarios.readers.time_stamps import Reading, read_times
from scenarios.readers.time_titles import names_a_date
from scenarios.timeline import Timeline
from scenarios.tree import suggest

__all__ = ["SeriesColumn", "read_series_column"]

_NO_NUMBER = re.compile(r"|-+|\N{EN DASH}|#?n/?a|n/e|nan|null|none|\?", re.IGNORECASE)
_FILLED = {"linear": "by linear interpolation", "previous": "with the number before them"}

Where = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class SeriesColumn:
    numbers: np.ndarray
    """One for each period from the first row to the last, with NaN where there is a fault."""
    timeline: Timeline | None
    fault: Callable[[int], ScenarioError]
    """Says why a period has no number."""
    notes: Callable[[slice], list[str]]
    """Says how the file was read, and what was filled in or passed over for this span."""

    def check(self, span: slice = slice(0, None)) -> None:
        missing = np.flatnonzero(np.isnan(self.numbers[span]))
        if len(missing):
            raise self.fault(span.start + int(missing[0]))


def read_series_column(
    path: Path | str,
    title: str,
    sheet: str | None = None,
    *,
    reading: Reading = Reading(),  # noqa: B008
    where: Mapping[str, str] | None = None,
    fill: str | float | None = None,
) -> SeriesColumn:
    """The file and its times are parsed once, however many of its columns are read."""
    table = read_table(path, sheet, [title])
    column = table.find(title)
    periods, numerals = _lay_out(table, tuple((where or {}).items()), reading)
    values, blank = _read_numbers(numerals, column)
    rows = _rows_that_count(periods, blank)
    first = periods.slots[rows].min()
    if len(table.keys) == 1:
        first = table.header_row + 1
    slots = periods.slots[rows] - first
    count = int(slots.max()) + 1

    numbers = np.full(count, np.nan)
    numbers[slots] = values[rows]
    unsound = np.bincount(slots, minlength=count) > 1
    unsound[slots[np.isin(rows, [*periods.faults]) | (np.isnan(values) & ~blank)[rows]]] = True
    numbers[unsound] = np.nan
    gaps = np.isnan(numbers) & ~unsound
    if fill is not None:
        numbers = np.where(gaps, _filled(numbers, fill), numbers)

    def fault(slot: int) -> ScenarioError:
        here = rows[slots == slot].tolist()
        for row in here:
            if row in periods.faults:
                return periods.faults[row]()
        if len(here) > 1:
            return periods.repeated(here[0], here[1], column)
        if here:
            return _no_number(numerals, here[0], column, blank[here[0]], fill)
        if periods.stamps is None:
            return ScenarioError(
                f'{table.source}, row {first + slot}, column "{title}": the cell is empty. '
                "Fill in a number, or delete the row if no period is missing."
            )
        order = np.argsort(slots, kind="stable")
        at = np.searchsorted(slots[order], slot)
        return periods.gap(rows[order[at - 1]], rows[order[at]])

    def notes(span: slice) -> list[str]:
        name = table.source.replace(str(Path(path)), Path(path).name, 1)
        found = [f"{name}: {periods.stamps}"] if periods.stamps else []
        for dated in filter(names_a_date, () if periods.stamps else table.titles):
            found.append(f'{name}: "{dated}" holds no dates, so the rows are taken in their order.')
        if table.other_sheets and sheet is None and periods.stamps:
            found.append(f'{name}: only this sheet is read. `sheet: "*"` joins all that are alike.')
        if filled := int(gaps[span].sum()):
            how = _FILLED[fill] if isinstance(fill, str) else f"with {fill:g}"
            found.append(
                f'{name}: gaps in "{title}" are filled {how}, in {filled:,} of its periods.'
            )
        if len(passed := np.flatnonzero(np.isnan(numbers))):
            cause = str(fault(int(passed[0]))).removeprefix(table.source).split(". ")[0]
            found.append(
                f"{name} has faults outside the span that is used. The first is in{cause[1:]}."
            )
        return found

    return SeriesColumn(numbers, _timeline(periods, int(first), count), fault, notes)


@lru_cache(maxsize=64)
def _lay_out(table: Table, where: Where, reading: Reading) -> tuple[Periods, Numerals]:
    if not table.row_numbers:
        raise ScenarioError(
            f"{table.source}, row {table.header_row}: there are no rows below the header. "
            "Add one for each period."
        )
    for title, wanted in where:
        table = _rows_with(table, title, wanted)
    numerals = Numerals(table, range(len(table.keys)))
    if stamps := read_times(table, reading):
        return dated_periods(table, stamps), numerals
    if reading.zone or reading.ends is not None:
        raise ScenarioError(
            f"{table.source}: has no column of dates, so `timezone` and `stamps` mean nothing. "
            "Name its column of dates with `time_column`, or remove them."
        )
    counter = None if reading.time_column is None else table.find(reading.time_column)
    return undated_periods(table, counter), numerals


_timeline = lru_cache(maxsize=64)(Periods.timeline)


def _rows_with(table: Table, title: str, wanted: str) -> Table:
    """An exact spelling beats one in another letter case."""
    texts = [as_text(cell) for cell in table.columns[table.find(title)]]
    rows = [row for row, text in enumerate(texts) if text in (wanted, f"{wanted}.0")]
    rows = rows or [row for row, text in enumerate(texts) if text.casefold() == wanted.casefold()]
    if not rows:
        hint = suggest(wanted, dict.fromkeys(filter(None, texts)), "It holds")
        raise ScenarioError(
            f'{table.source}: no row has "{wanted}" in the column "{title}". {hint}'
        )
    return table.select(rows)


def _read_numbers(numerals: Numerals, column: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row's number or NaN, and which rows say that they have none."""
    values, cells = numerals.column_with_gaps(column), numerals.table.columns[column]
    blank = np.isnan(values)
    blank[blank] = [bool(_NO_NUMBER.fullmatch(as_text(cells[at]))) for at in np.flatnonzero(blank)]
    return values, blank


def _rows_that_count(periods: Periods, blank: np.ndarray) -> np.ndarray:
    """Leaves out rows with no number and no period of their own, such as ENTSO-E's skipped hour."""
    if not blank.any():
        return np.arange(len(blank))
    spare = np.isin(np.arange(len(blank)), [*periods.timeless])
    if periods.stamps and periods.stamps.placed:
        spare |= np.isin(periods.slots, periods.slots[~blank & ~spare])
    return np.flatnonzero(~(blank & spare))


def _filled(numbers: np.ndarray, fill: str | float) -> pd.Series:
    series = pd.Series(numbers)
    if fill == "linear":
        return series.interpolate(limit_area="inside")
    return series.ffill() if fill == "previous" else series.fillna(fill)


def _no_number(
    numerals: Numerals, row: int, column: int, blank: bool, fill: str | float | None
) -> ScenarioError:
    hint = ""
    if blank and fill is None:
        hint = " Or set the series' `fill`, or leave the row out with `start` and `rounds`."
    elif blank:
        hint = f" `fill: {fill}` does not reach beyond the series' own numbers."
    try:
        numerals.cell(row, column)
    except ScenarioError as error:
        return ScenarioError(f"{error}{hint}")
    raise AssertionError("the cell holds a number")

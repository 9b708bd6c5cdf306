"""Finds the columns of a table that say when its rows are, and reads them as clock times."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from scenarios.errors import ScenarioError
from scenarios.readers.tables.cells import Cell, CellTable, as_text
from scenarios.readers.tables.numerals import NumberParser, why_unreadable
from scenarios.readers.tables.workbook import Uncalculated
from scenarios.readers.time_series import dates
from scenarios.readers.time_series import time_titles as titles
from scenarios.timeline import DAY, HOUR

_MARKED_COUNT = re.compile(r"(\d\d?)\s*(\*|X|DST)", re.IGNORECASE)
_MOST_PERIODS_IN_A_DAY = 25 * 60
_MOST_INTERVALS_IN_AN_HOUR = 12
_DATE_PARTS = ("year", "month", "day")


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """A column of stamps, or a column of dates with those that give the time of day."""

    table: CellTable
    columns: tuple[int, ...]
    days: pd.DatetimeIndex
    clocks: pd.TimedeltaIndex
    labels: Sequence[str]
    ends: bool | None = None
    """Whether a stamp is the end of its period, if the title or the stamps show it."""
    intervals: bool = False
    """Whether each row names a whole period, so that the scenario cannot override `ends`."""
    counted: timedelta | None = None
    """The length of a period, if the file numbers the periods of each day."""

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The clock time of each row as it is written; NaT where it cannot be read."""
        return self.days + self.clocks

    @property
    def title(self) -> str:
        """The titles of the columns, joined by spaces."""
        return " ".join(self.table.titles[column] for column in self.columns)

    @property
    def name(self) -> str:
        """The columns as a message names them, such as `"Date" with "Hour"`."""
        date, *clock = (f'"{self.table.titles[at] or at + 1}"' for at in self.columns)
        return f"{date} with {' and '.join(clock)}" if clock else date

    def unreadable(self, row: int) -> ScenarioError:
        """Give the error for a row whose date or time of day cannot be read."""
        if pd.isna(self.days[row]) or len(self.columns) == 1:
            return _not_a_date(self.table, row, self.columns[0])
        cell = self.table.columns[self.columns[1]][row]
        return self.table.error(row, self.columns[1], why_unreadable(cell, "a time of day"))


def find_time_columns(table: CellTable, named: int | None = None) -> list[TimeColumn]:
    """Give each column, or group of columns, that holds the times of the table's rows.

    If `named` is the position of a column, give only those that include it.
    """
    if named is not None and table.keys[named] in ("year", "month") and "day" in table.keys:
        named = table.keys.index("day")
    dated = _date_texts(table, named)
    for column, title in enumerate(table.titles) if not dated else ():
        formula = isinstance(table.columns[column][0], Uncalculated)
        if table.keys[column] == "date" or (formula and titles.names_a_date(title)):
            raise _not_a_date(table, 0, column)
    stamps = {column: list(map(dates.split_stamp, texts)) for column, texts in dated.items()}
    days = [column for column in stamps if not any(stamp.clock for stamp in stamps[column])]
    others = [column for column in range(len(table.keys)) if column not in stamps]
    clocks = _clock_columns(table, others, named) if days else []
    if clocks and len(days) != len(clocks):
        days = [named if named is not None and named in days else days[0]] * len(clocks)
    groups = [(column,) for column in stamps if not (clocks and column in days)]
    found = []
    for group in sorted([*groups, *((date, *at) for date, at in zip(days, clocks, strict=False))]):
        if named is None or named in group:
            try:
                found.append(_read(table, group, stamps[group[0]]))
            except ScenarioError:
                if not found:
                    raise
    if named is not None and not found and (dated or counts_of(table, named) is None):
        raise _not_a_date(table, 0, named)
    return found


def counts_of(table: CellTable, column: int) -> np.ndarray | None:
    """Give a column's hour or period numbers, with NaN for other cells.

    Give None if none of its first three cells is a number.
    """
    counts = NumberParser(table, [column]).column_with_gaps(column)
    for row in np.flatnonzero(np.isnan(counts)):
        if marked := _MARKED_COUNT.fullmatch(as_text(table.columns[column][row])):
            counts[row] = int(marked[1])
    return None if np.isnan(counts[:3]).all() else counts


def holds_clocks(table: CellTable, column: int) -> bool:
    """Tell whether a column begins with times of day that have no date."""
    first_cells = [dates.split_stamp(as_text(cell)) for cell in table.columns[column][:3]]
    return any(stamp.clock is not None and not stamp.day for stamp in first_cells)


def _date_texts(table: CellTable, named: int | None) -> dict[int, list[str]]:
    """Give the texts of each date column, or else dates built from year, month and day columns."""
    written, serial = [], []
    for column, title in enumerate(table.titles):
        titled = titles.names_a_date(title) or column == named
        first_cells = [as_text(cell) for cell in table.columns[column][:3]]
        if any(dates.is_date(text) for text in first_cells if titled or not text.isdigit()):
            written.append(column)
        elif titled and any(dates.is_date(dates.serial_to_text(text)) for text in first_cells):
            serial.append(column)
    # A load of 45,000 MW looks like a spreadsheet's date, so such numbers are a last resort.
    found = [*written, named] if named in serial else written or serial[:1]
    if of_periods := [at for at in found if not titles.names_a_publication(table.titles[at])]:
        found = [at for at in found if at == named or at in of_periods]
    if found or not (parts := _date_parts(table)):
        return {
            at: [dates.serial_to_text(as_text(cell)) for cell in table.columns[at]] for at in found
        }
    rows = zip(*(table.columns[at] for at in parts), strict=True)
    return {parts[-1]: list(map(_joined, rows))}


def _date_parts(table: CellTable) -> list[int]:
    """Give the columns of the year, the month and the day, if the table has all three."""
    return list(map(table.keys.index, _DATE_PARTS)) if {*_DATE_PARTS} <= {*table.keys} else []


def _joined(parts: Iterable[Cell]) -> str:
    return "-".join(as_text(part).removesuffix(".0") for part in parts)


def _clock_columns(
    table: CellTable, columns: list[int], named: int | None
) -> list[tuple[int, ...]]:
    """Give the groups of columns that hold the time of day.

    A group is a column of times such as `13:00`, or a column of hour or period numbers together
    with any column of minutes or intervals that subdivides them.
    """
    clocks: list[tuple[int, ...]] = [(at,) for at in columns if holds_clocks(table, at)]
    if clocks and (named not in columns or (named,) in clocks):
        return clocks
    titled = [at for at in columns if at == named or titles.names_a_counter(table.titles[at])]
    counts = {at: found for at in titled if (found := counts_of(table, at)) is not None}
    hours = [at for at in counts if titles.names_hours(table.titles[at])]
    others = [at for at in counts if at not in hours]
    finer = [at for at in others if np.nanmax(counts[at]) <= _MOST_INTERVALS_IN_AN_HOUR]
    if hours and finer and "interval" in table.keys[finer[0]]:
        return [(hours[0], finer[0])]
    minutes = [at for at in columns if table.keys[at] == "minute"]
    first = sorted(counts, key=lambda column: column != named)[:1]
    return [(column, *minutes) for column in first]


def _read(table: CellTable, group: tuple[int, ...], dated: list[dates.Stamp]) -> TimeColumn:
    days = _read_days(table, group[0], dated, hourly=len(group) > 1)
    if len(group) > 1 and not holds_clocks(table, group[1]):
        return _read_counts(table, group, days)
    stamps = dated
    clocks: list[timedelta | None] = [stamp.clock or timedelta() for stamp in stamps]
    if len(group) > 1:
        stamps = [dates.split_stamp(as_text(cell)) for cell in table.columns[group[1]]]
        clocks = [None if stamp.day else stamp.clock for stamp in stamps]
    # In "00:00 - 01:00 (UTC)" the label is for both ends, unless it differs from row to row.
    closing = {stamp.end_label for stamp in stamps if stamp.clock is not None}
    shared = closing.pop() if len(closing) == 1 else None
    labels = [own.label or shared or date.label for own, date in zip(stamps, dated, strict=True)]
    column = TimeColumn(table, group, days, pd.to_timedelta(clocks), labels)
    if any(stamp.end_label is not None for stamp in stamps):
        return replace(column, ends=False, intervals=True)
    if DAY in clocks:  # Only stamps that mark the end of their period reach 24:00.
        return replace(column, ends=True)
    ends = titles.says_end(column.title) if any(clocks) else None
    # A spreadsheet shows 24:00, the end of a day's last period, as 00:00 of the same date.
    wrapped = pd.Series(column.times).diff().between(-DAY, -23 * HOUR, "right").to_numpy()
    return replace(column, ends=ends, clocks=column.clocks.where(~(wrapped & bool(ends)), DAY))


def _read_counts(table: CellTable, group: tuple[int, ...], days: pd.DatetimeIndex) -> TimeColumn:
    """Read numbered hours or periods of the day. Number 1 ends one period after midnight."""
    counts, *finer = (counts_of(table, column) for column in group[1:])
    assert counts is not None
    # A row without a date, such as one of totals, says nothing of how many periods a day has.
    counts[(counts < 0) | (counts > _MOST_PERIODS_IN_A_DAY) | days.isna()] = np.nan
    if np.isnan(counts).all():
        raise table.error(0, group[1], "this is not a period of a day. Correct it.")
    title, lowest, highest = table.titles[group[1]], np.nanmin(counts), np.nanmax(counts)
    hourly = titles.names_hours(title)
    ends = titles.says_end(title)
    if lowest >= 1 and (highest >= 24 or (ends is None and counts[0] == 1)):
        ends = True
    per_day = int(highest) + (not ends)
    length = HOUR
    if per_day > 25 and not hourly:  # A day on which the clocks change has 46 or 50 half-hours.
        length *= next((day for day in (24, 25, 23) if day * 60 % per_day == 0), 24) / per_day
    matches = (_MARKED_COUNT.fullmatch(as_text(cell)) for cell in table.columns[group[1]])
    labels = [match[2] if match else "" for match in matches]
    whole = bool(ends) and not hourly
    clocks = pd.to_timedelta(np.round(counts * length.total_seconds()), "s")
    if finer and finer[0] is not None:
        by_minute = table.keys[group[2]] == "minute"
        length = HOUR / 60 if by_minute else HOUR / max(np.nanmax(finer[0]), 1)
        steps = finer[0] % 60 if by_minute else finer[0] - min(np.nanmin(finer[0]), 1)
        clocks += pd.to_timedelta(np.round(steps * length.total_seconds()), "s") - HOUR * bool(ends)
        ends, whole = False, bool(ends) or not by_minute
    return TimeColumn(table, group, days, clocks, labels, ends, whole, counted=length)


def _read_days(
    table: CellTable, column: int, stamps: list[dates.Stamp], hourly: bool
) -> pd.DatetimeIndex:
    """Read the dates with the day first or the month first, whichever fits more rows.

    If both fit, and the rows have times of day, take the order that gives consecutive days.
    """
    texts = dict.fromkeys(stamp.day for stamp in stamps)
    readings = {tuple(dates.parse_day(text, order) for text in texts) for order in dates.ORDERS}
    fewest = min(reading.count(None) for reading in readings)
    best = [reading for reading in readings if reading.count(None) == fewest]
    if len(best) > 1 and (hourly or any(stamp.clock for stamp in stamps)):
        best = list(filter(_follow_each_other, best))
    if len(best) != 1:
        raise _ambiguous(table, column, stamps)
    day_of = dict(zip(texts, best[0], strict=True))
    return pd.DatetimeIndex([day_of[stamp.day] for stamp in stamps])


def _follow_each_other(days: Sequence[datetime | None]) -> bool:
    return all(after - before == DAY for before, after in pairwise(sorted({*filter(None, days)})))


def _not_a_date(table: CellTable, row: int, column: int) -> ScenarioError:
    wanted, parts = "a date like the others, such as 2024-01-31 13:00", _date_parts(table)
    if column in parts and not any(dates.is_date(as_text(c)) for c in table.columns[column][:3]):
        year, month, _ = (table.columns[at][row] for at in parts)
        if not dates.is_date(_joined([year, "1", "1"])):
            column, wanted = parts[0], "a year, such as 2024"
        elif not dates.is_date(_joined([year, month, "1"])):
            column, wanted = parts[1], "a month, from 1 to 12"
        else:
            column, wanted = parts[2], f"a day of the month {_joined([year, month])}"
    return table.error(row, column, why_unreadable(table.columns[column][row], wanted))


def _ambiguous(table: CellTable, column: int, stamps: list[dates.Stamp]) -> ScenarioError:
    readings = [[dates.parse_day(stamp.day, order) for order in dates.ORDERS] for stamp in stamps]
    row = next(row for row, (one, other) in enumerate(readings) if one != other)
    one, other = (f"{day:%Y-%m-%d}" if day else "no date" for day in readings[row])
    choice = f"it may have the day first ({one}) or the month first ({other})"
    cause = f'"{stamps[row].day}" is ambiguous: {choice}. Write the dates as year-month-day.'
    return table.error(row, column, cause)

"""Gives each row of a table its period, and says what is wrong with rows that do not fit."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.errors import ScenarioError
from scenarios.limits import MOST_SERIES_NUMBERS
from scenarios.readers.tables.cells import CellTable, as_text
from scenarios.readers.time_series import time_titles as titles
from scenarios.readers.time_series.dates import split_stamp
from scenarios.readers.time_series.time_columns import counts_of, holds_clocks
from scenarios.readers.time_series.time_stamps import RowTimes
from scenarios.timeline import HOUR, Timeline, format_time

DeferredError = Callable[[], ScenarioError]
"""Makes the error for a row, once the row turns out to lie in the span that the scenario uses."""


@dataclass(frozen=True, eq=False)
class RowPeriods:
    """The period that each row of a table belongs to, and the faults found in the rows."""

    table: CellTable
    slots: np.ndarray
    """The period of each row. A row without a time takes the period after that of the row above."""
    faults: dict[int, DeferredError] = field(default_factory=dict)
    """The error of each faulty row, by the row's index."""
    timeless: frozenset[int] = frozenset()
    """The rows without a time, such as totals. They do no harm if they hold no number either."""
    stamps: RowTimes | None = None

    def timeline(self, first: int, count: int) -> Timeline | None:
        """Give the timeline of `count` periods from the period `first`, or None without dates."""
        stamps = self.stamps
        if stamps is None:
            return None
        step = stamps.step or HOUR
        rows = [row for row in range(len(self.slots)) if row not in self.faults] or [0]
        origin = stamps.starts[rows[0]] + (first - self.slots[rows[0]]) * step
        starts = pd.date_range(origin, periods=count, freq=step)
        if stamps.zone:
            clock = starts.tz_localize("UTC").tz_convert(stamps.zone).tz_localize(None)
        elif stamps.has_zone:  # A period without a row keeps the offset of the one before it.
            offsets = pd.Series(stamps.labels.offsets[rows], self.slots[rows] - first)
            clock = starts + offsets.groupby(level=0).first().reindex(range(count)).ffill().bfill()
        else:
            clock = starts
        return Timeline(
            first=origin.to_pydatetime(),
            step=stamps.step,
            clock=np.asarray(clock, "datetime64[s]"),
            source=f"{stamps.column.name} of {Path(self.table.source).name}",
            has_zone=stamps.has_zone,
            unclear_zone=stamps.unclear_zone.name if stamps.unclear_zone else "",
            other_clocks=stamps.unused if stamps.two_clocks else (),
        )

    def repeated(self, earlier: int, row: int, column: int) -> ScenarioError:
        """Give the error for two rows in one period. `column` holds the series itself."""
        return _repeated(self.table, earlier, row, self.time_of(row), self.stamps, column)

    def gap(self, before: int, after: int) -> ScenarioError:
        """Give the error for the periods that are missing between the rows `before` and `after`."""
        cause = f"there is a gap between {self.time_of(before)} and {self.time_of(after)}."
        advice = f"Add the missing rows, or set the series' `fill`.{_zone_hint(self.stamps)}"
        return self.table.error(after, None, f"{cause} {advice}")

    def time_of(self, row: int) -> str:
        """Give a row's time on the file's own clock, so that the user can find it there."""
        if self.stamps and not pd.isna(time := self.stamps.column.times[row]):
            return format_time(time)
        return f"row {self.table.row_numbers[row]}"


def dated_periods(table: CellTable, stamps: RowTimes) -> RowPeriods:
    """Assign the rows to periods by their times, and record the rows that do not fit."""
    timed = np.flatnonzero(stamps.starts.notna())
    if not len(timed):
        raise _timeless(table, stamps, 0)
    step = int((stamps.step or HOUR).total_seconds())
    seconds = stamps.starts[timed].as_unit("s").asi8
    whole, rest = np.divmod(seconds - pd.Series(seconds % step).mode().min(), step)
    if np.ptp(whole) > MOST_SERIES_NUMBERS:
        row = int(timed[int(np.abs(whole - np.median(whole)).argmax())])
        raise table.error(row, None, "this time lies far from all the others. Correct it.")
    # A row without a time takes the period after the row above it, or else that before the first.
    slots = pd.Series(whole, timed).reindex(range(len(stamps.starts)))
    slots = slots.fillna(slots.ffill() + 1).fillna(whole[0] - 1).to_numpy(int)
    timeless = np.flatnonzero(stamps.starts.isna()).tolist()
    faults: dict[int, DeferredError] = {
        row: partial(_timeless, table, stamps, row) for row in timeless
    }
    periods = RowPeriods(table, slots, faults, frozenset(timeless), stamps)

    def misfit(row: int, above: int, cause: str) -> ScenarioError:
        order = f"{periods.time_of(row)} follows {periods.time_of(above)}"
        return table.error(row, None, order + cause)

    for at in np.flatnonzero(rest).tolist():
        cause = f", which does not fit a step of {step / 3600:g} h. Space the rows evenly."
        faults[timed[at]] = partial(misfit, timed[at], timed[max(at - 1, 0)], cause)
    # Unambiguous instants may come in any order. Other times out of order were probably misread.
    if not (stamps.has_zone and (len(stamps.column.columns) == 1 or stamps.labels.repeats.any())):
        direction = -1 if stamps.has_zone and seconds[0] > seconds[-1] else 1
        cause = ", so it is out of order. Sort oldest first."
        goes_back = direction * np.diff(seconds) < 0
        if len(timed) > 1 and goes_back.all():
            raise misfit(timed[1], timed[0], cause)
        first_of_its_time = ~pd.Index(seconds).duplicated()
        for at in (np.flatnonzero(goes_back & first_of_its_time[1:]) + 1).tolist():
            fault = partial(misfit, timed[at], timed[at - 1], cause)
            faults |= {timed[at - 1]: fault, timed[at]: fault}
    return periods


def undated_periods(table: CellTable, counter: int | None) -> RowPeriods:
    """Assign the rows to periods in their order, for a table without dates.

    A stray or missing row would shift every later number. So the rows are checked against the
    column at `counter`, or else against a column whose title says that it numbers the periods.
    """
    rows = len(table.row_numbers)
    faults: dict[int, DeferredError] = {}
    if table.ends_in_totals(range(len(table.keys))):
        faults[rows - 1] = partial(table.error, -1, None, "this row holds totals. Delete it.")
    totals = frozenset(faults)
    if len(table.keys) == 1 and not table.row_sources:
        # In a file with one column, an empty row is a period with an empty cell.
        return RowPeriods(table, np.array(table.row_numbers) - table.header_row - 1, faults, totals)
    titled = (at for at, title in enumerate(table.titles) if titles.names_a_counter(title))
    counter = next(titled, None) if counter is None else counter
    if counter is not None and (found := _miscount(table, counter)):
        faults = dict.fromkeys(range(found[0], rows), found[1]) | faults
    return RowPeriods(table, np.arange(rows), faults, totals)


def _miscount(table: CellTable, column: int) -> tuple[int, DeferredError] | None:
    """Give the first row at which the hours or periods do not count up evenly, and its error.

    The count may start again, as it does on a new day.
    """
    texts = [as_text(cell) for cell in table.columns[column]]
    counts = counts_of(table, column)
    if holds_clocks(table, column):
        counts = pd.to_timedelta([split_stamp(text).clock for text in texts]).to_numpy() / HOUR
    if counts is None:
        return None  # Labels such as "peak" have no order to check.
    steps = np.diff(counts).round(2)
    usual = pd.Series(steps[steps > 0]).mode().min()
    new_day = (counts[:-1] == np.nanmax(counts)) & (counts[1:] == np.nanmin(counts))
    wrong = np.flatnonzero((steps == 0) | ~((abs(steps - usual) <= 0.011) | new_day))
    if not len(wrong):
        return None
    row, step = int(wrong[0]) + 1, steps[wrong[0]]
    above, below = texts[row - 1], texts[row]
    if step == 0:
        return row - 1, partial(_repeated, table, row - 1, row, below, None, column)
    cause = f"{below} follows {above}, so it is out of step. Correct or sort the rows."
    if step > usual:
        cause = f"there is a gap between {above} and {below}. Add the missing rows."
    return row, partial(table.error, row, None, cause)


def _zone_hint(stamps: RowTimes | None) -> str:
    return "" if stamps and stamps.has_zone else " If the clocks changed here, set `timezone`."


def _timeless(table: CellTable, stamps: RowTimes, row: int) -> ScenarioError:
    """Give the error for a row whose time is unreadable, lacks an offset or was skipped."""
    time = stamps.column.times[row]
    if pd.isna(time):
        return stamps.column.unreadable(row)
    cause = f"{format_time(time)} has no offset from UTC, unlike others. Add it, or set `timezone`."
    if stamps.zone:
        cause = (
            f"{format_time(time)} does not exist in {stamps.zone}, since the clocks skipped it. "
            "If the file keeps standard time all year, give the series a fixed `timezone`, such "
            "as Etc/GMT+5 for UTC-5."
        )
    return table.error(row, stamps.column.columns[0], cause)


def _repeated(
    table: CellTable, earlier: int, row: int, time: str, stamps: RowTimes | None, series: int
) -> ScenarioError:
    """Give the error for a repeated time.

    If a column with few values tells the two rows apart, such as a node's name, the error suggests
    selecting by it.
    """
    times = stamps.column.columns if stamps else ()
    keys = [
        (isinstance(cells[row], float) or not any(map(str.isalpha, as_text(cells[row]))), at)
        for at, (title, cells) in enumerate(zip(table.titles, table.columns, strict=True))
        if at not in (series, *times)
        and cells[earlier] != cells[row]
        and 2 * len(set(cells)) <= len(cells)
        and 10 * cells.count(cells[row]) * len(set(cells)) >= len(cells)
        and not (titles.names_a_repeat_flag(title) or titles.names_a_zone(title))
    ]
    if not keys:
        hint = _zone_hint(stamps)
        return table.error(row, None, f"{time} is repeated. Keep one row for each period.{hint}")
    column = min(keys)[1]
    title, cells = table.titles[column], table.columns[column]
    one, other = as_text(cells[earlier]), as_text(cells[row])
    cause = f'{time} is repeated, with {one} and {other} in the column "{title}".'
    advice = f'Pick the rows of one with `where: {{"{title}": "{one}"}}`.'
    return table.error(row, None, f"{cause} {advice}")

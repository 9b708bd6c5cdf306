"""Chooses a table's time column and its time zone, and says how they were read."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from scenarios.errors import ScenarioError
from scenarios.readers.tables.cells import CellTable
from scenarios.readers.time_series.instants import ZoneLabels, period_starts, read_labels
from scenarios.readers.time_series.time_columns import TimeColumn, find_time_columns
from scenarios.readers.time_series.zones import StatedZone, stated_zone
from scenarios.timeline import DAY, HOUR


class TimeSettings(NamedTuple):
    """The scenario's settings for reading a table's times."""

    time_column: str | None = None
    ends: bool | None = None
    zone: ZoneInfo | None = None
    """The series' own time zone, which must agree with any that the column's title states."""
    default_zone: ZoneInfo | None = None
    """The scenario's time zone, which applies to stamps that state none."""
    step: timedelta | None = None


@dataclass(frozen=True, eq=False)
class RowTimes:
    """The start of each row's period, and how it was found. `str` gives a note for the user."""

    column: TimeColumn
    starts: pd.DatetimeIndex
    """When each row's period begins: in UTC if `has_zone`, and otherwise on the file's clock."""
    step: timedelta | None
    ends: bool
    labels: ZoneLabels
    zone: tzinfo | None = None
    basis: str = ""
    """Where the zone or the offsets come from. It is empty if nothing gives them."""
    in_file: bool = False
    """Whether the file itself says which instants it means."""
    unclear_zone: StatedZone | None = None
    """A zone that the file states, but not clearly enough to place its stamps."""
    unused: tuple[str, ...] = ()
    """The table's other time columns."""
    two_clocks: bool = False
    """Whether one of the unused columns shows different clock times from the chosen one."""

    @property
    def has_zone(self) -> bool:
        """Whether a time zone or offsets are known, so that `starts` is in UTC."""
        return bool(self.basis)

    @property
    def times(self) -> tuple[datetime, ...]:
        """The starts as datetimes, in UTC if `has_zone`. A row without one raises an error."""
        if self.starts.hasnans:
            raise self.column.unreadable(int(self.starts.isna().argmax()))
        starts = self.starts.tz_localize("UTC") if self.has_zone else self.starts
        return tuple(starts.to_pydatetime())

    def __str__(self) -> str:
        stated = f"stated only as {self.unclear_zone.name}" if self.unclear_zone else "not stated"
        zone = self.basis or f"on a clock whose time zone is {stated}"
        side = "end" if self.ends else "start"
        unused = f" Not used: {', '.join(self.unused)}." if self.unused else ""
        return f"the times are from {self.column.name}, as each period's {side}, {zone}.{unused}"


def read_times(table: CellTable, reading: TimeSettings = TimeSettings()) -> RowTimes | None:  # noqa: B008
    """Give the start of each row's period, or None if the table has no dates."""
    named = None if reading.time_column is None else table.find(reading.time_column)
    columns = find_time_columns(table, named)
    if not columns:
        return None
    # A column with far fewer distinct times than another does not give the rows' own times.
    most = max(column.times.nunique() for column in columns)
    columns = _share_ends([each for each in columns if 2 * each.times.nunique() >= most])
    if reading.ends is not None:  # A table may have both start and end columns.
        columns = [each for each in columns if each.ends in (None, reading.ends)] or columns
    found, conflicts = [], []
    for column in columns:
        try:
            found.append(_localise(column, reading))
        except ScenarioError as conflict:
            # With a UTC column beside a local one, the series' zone is that of the local one.
            conflicts.append(conflict)
            found.append(replace(_localise(column, reading._replace(zone=None)), zone=reading.zone))
    if len(conflicts) == len(columns):
        raise conflicts[0]
    return _choose(found, reading)


def _share_ends(columns: list[TimeColumn]) -> list[TimeColumn]:
    """Mark undecided columns as period ends if one of them matches a column of period ends."""
    silent = [column for column in columns if column.ends is None]
    ending = [each for each in columns if each.ends and (not each.counted or DAY in each.clocks)]
    if any(_alike(one.times, other.times) for one in silent for other in ending):
        return [replace(each, ends=True) if each in silent else each for each in columns]
    return columns


def _choose(found: list[RowTimes], reading: TimeSettings) -> RowTimes:
    """Choose the most reliable column. Any other that is as reliable must agree with it."""
    best = max(found, key=_reliability)
    others = [each for each in found if each is not best]
    for other in others:
        rival = other.in_file == best.in_file and other.has_zone == best.has_zone
        if rival and not _alike(other.starts, best.starts):
            raise best.column.table.header_error(
                f"the time columns {best.column.name} and {other.column.name} give different "
                "times. Choose one with `time_column`."
            )
    clocks = [each.column.times - (each.step or HOUR) * each.ends for each in (best, *others)]
    two_clocks = not reading.zone and not all(_alike(clocks[0], clock) for clock in clocks)
    return replace(best, unused=tuple(each.column.name for each in others), two_clocks=two_clocks)


def _reliability(stamps: RowTimes) -> tuple[bool, int, bool]:
    return stamps.in_file, stamps.starts.nunique(), not stamps.column.times.has_duplicates


def _alike(one: pd.DatetimeIndex, other: pd.DatetimeIndex) -> bool:
    """Tell whether the times agree in most rows. A change of the clocks may upset a few."""
    return bool(np.mean((one == other) | (one.isna() & other.isna())) > 0.75)


def _localise(column: TimeColumn, reading: TimeSettings) -> RowTimes:
    """Turn a column's clock times into period starts, in the time zone that applies to it."""
    ends = column.ends if column.intervals or reading.ends is None else reading.ends
    labels = read_labels(column, reading.zone or reading.default_zone)
    step = _usual_step(column.times, reading.step)
    lead = (column.counted or step or reading.step or HOUR) if ends else timedelta()
    bare = RowTimes(column, column.times - lead, step, bool(ends), labels)

    def in_zone(zone: tzinfo | None, basis: str, in_file: bool = True) -> RowTimes:
        starts = _oldest_first(column, labels, zone, lead)
        step = _usual_step(starts, reading.step)
        return replace(bare, starts=starts, step=step, zone=zone, basis=basis, in_file=in_file)

    stated = stated_zone(column.title, reading.zone or reading.default_zone) or labels.zone
    daily = not (column.clocks.any() or any(column.labels)) and len(column.columns) == 1
    if daily and not (stated and [*map(type, stated.zones)] == [timezone]):
        return bare  # Calendar days follow each other whatever their length.
    if labels.offsets[column.times.notna()].notna().all():
        return replace(in_zone(None, "with the offsets from UTC that it gives"), zone=reading.zone)
    zones = stated.zones if stated else ()
    meanings = [in_zone(zone, f"in {zone}, as the file says") for zone in zones]
    if reading.zone:
        own = in_zone(reading.zone, f"in {reading.zone}, the series' timezone", bool(meanings))
        if stated and meanings and not any(own.starts.equals(each.starts) for each in meanings):
            cause = (
                f"the file gives these times in {stated.name}, but the series' `timezone` is "
                f"{reading.zone}. Remove that key, or choose another column with `time_column`."
            )
            raise column.table.error(0, column.columns[-1], cause)
        return own
    if stated:
        # A skipped or repeated hour shows whether CET means standard time all year.
        fewest = min(map(_irregular_steps, meanings), default=0)
        meanings = [each for each in meanings if _irregular_steps(each) == fewest]
        if meanings and meanings[0].starts.equals(meanings[-1].starts):
            return meanings[-1]
        return replace(bare, unclear_zone=stated)
    if reading.default_zone:
        zone = reading.default_zone
        return in_zone(zone, f"in {zone}, the scenario's timezone", in_file=False)
    if labels.offsets.notna().any():
        return in_zone(None, "with the offsets from UTC that it gives")
    return bare


def _oldest_first(
    column: TimeColumn, labels: ZoneLabels, zone: tzinfo | None, lead: timedelta
) -> pd.DatetimeIndex:
    """Give the period starts, working through the rows from the oldest to the newest.

    Only the order of the rows tells the two occurrences of a repeated hour apart, so a file with
    the newest row first is reversed for the purpose.
    """
    known = column.times.dropna()
    if known.empty or known[0] <= known[-1]:
        return period_starts(column, labels, zone, lead)
    column = replace(column, days=column.days[::-1], clocks=column.clocks[::-1])
    labels = replace(labels, offsets=labels.offsets[::-1], repeats=labels.repeats[::-1])
    return period_starts(column, labels, zone, lead)[::-1]


def _irregular_steps(stamps: RowTimes) -> int:
    """Count the steps between rows that differ from the usual step."""
    return int(np.sum(abs(stamps.starts[1:] - stamps.starts[:-1]) != (stamps.step or HOUR)))


def _usual_step(times: pd.DatetimeIndex, wanted: timedelta | None) -> timedelta | None:
    """Give the commonest step between the times, or `wanted` if that occurs twice in a row.

    The second case serves files that change from hours to quarter-hours part of the way through.
    """
    steps = times.dropna().unique().sort_values().to_series().diff().dropna()
    if wanted and ((steps == wanted) & (steps.shift() == wanted)).any():
        return wanted
    return None if steps.empty else steps.mode().min().to_pytimedelta()

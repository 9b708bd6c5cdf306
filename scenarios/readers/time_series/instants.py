"""Turns the clock times of a column into the instants at which its periods begin."""

import re
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from scenarios.readers.tables.cells import as_text
from scenarios.readers.time_series import time_titles as titles
from scenarios.readers.time_series.time_columns import TimeColumn
from scenarios.readers.time_series.zones import Stated, stated_zone
from scenarios.timeline import DAY

_REPEAT_MARK = re.compile(r"\(?(DST|\*|X)\)?", re.IGNORECASE)
_YES = ("y", "yes", "true", "1")


@dataclass(frozen=True, eq=False)
class Labels:
    """What the rows themselves say of their time zone."""

    offsets: pd.TimedeltaIndex
    """From UTC, with NaT for a row that gives none."""
    zone: Stated | None
    """What they show of the zone of rows without an offset."""
    repeats: np.ndarray
    """Which rows are marked as the second pass through an hour."""


def read_labels(column: TimeColumn, likely: ZoneInfo | None) -> Labels:
    table, labels = column.table, list(column.labels)
    repeats = np.array([bool(_REPEAT_MARK.fullmatch(label)) for label in labels])
    labels = ["" if marked else label for label, marked in zip(labels, repeats, strict=True)]
    for title, cells in zip(table.titles, table.columns, strict=True):
        if titles.names_a_repeat_flag(title):
            repeats |= [as_text(cell).lower() in _YES for cell in cells]
        elif titles.names_a_zone(title) and not (any(labels) or stated_zone(column.title)):
            labels = [re.sub(r"^(?=\d)", "+", as_text(cell)) for cell in cells]
    stated = {
        label: stated_zone(label, likely) or Stated(label, ())
        for label in filter(None, set(labels))
    }
    fixed = {
        label: each.zones[0].utcoffset(None)
        for label, each in stated.items()
        if each.zones and isinstance(each.zones[0], timezone)
    }
    unknown = sorted(each.name for each in stated.values() if not each.zones)
    regions = {each.zones[-1] for each in stated.values() if each.zones}
    zone = None
    # CET on some rows shows the zone of the others, but +01:00 does not show their offset.
    if len(regions) == 1 and not unknown and isinstance(region := regions.pop(), ZoneInfo):
        zone = Stated(str(region), (region,))
    elif len(fixed) < len(stated):
        zone = Stated("/".join(unknown or sorted(stated)), ())
    return Labels(pd.to_timedelta([fixed.get(label) for label in labels]), zone, repeats)


def period_starts(
    column: TimeColumn, labels: Labels, zone: tzinfo | None, lead: timedelta
) -> pd.DatetimeIndex:
    """When each row's period begins, in UTC. Each stamp lies `lead` after that.

    NaT stands for a time that the clocks skipped, and for one that has no offset and no zone.
    """
    by_offset = column.times - labels.offsets - lead
    if zone is None or not labels.offsets.hasnans:
        return by_offset
    # The hour from 01:00 to a change of the clocks at 02:00 ends at 02:00 in ERCOT's files, and at
    # the changed time in EIA's. So a stamp is tried as the start's clock and as the end's.
    options = pd.DataFrame(
        {
            (before, summer): in_utc(column.times - before, zone, summer) - (lead - before)
            for before in {lead, timedelta()}
            for summer in (True, False)
        }
    )
    earliest, latest = (
        by_offset.where(by_offset.notna(), end.to_numpy())
        for end in (options.min(axis=1), options.max(axis=1))
    )
    starts = _resolve_repeats(earliest.to_numpy(copy=True), latest.to_numpy(), labels.repeats)
    for rows in _days_counted_through(column, zone, lead):
        starts[rows] = in_utc(column.days[rows], zone) + column.clocks[rows] - lead
    return pd.DatetimeIndex(starts)


def in_utc(clock: pd.DatetimeIndex, zone: tzinfo, summer: bool = True) -> pd.DatetimeIndex:
    local = clock.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
    return local.tz_convert(None)


def _resolve_repeats(starts: np.ndarray, latest: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """A time that comes twice is the later one if it is marked so, or if the earlier has passed."""
    twice = starts < latest
    # A flag that is set all summer says nothing of repeats.
    if marked.any() and twice[marked].all():
        taken = set(latest[marked])
        later = marked | [start in taken for start in starts]
        return np.where(twice & later, latest, starts)
    for row in np.flatnonzero(twice):
        if row and starts[row] <= starts[row - 1]:
            starts[row] = latest[row]
    return starts


def _days_counted_through(column: TimeColumn, zone: tzinfo, lead: timedelta) -> list[np.ndarray]:
    """The rows of days whose periods are numbered as they pass: 1 to 23, or 1 to 25."""
    if column.counted is None:
        return []
    days = column.days.dropna().unique()
    lengths = in_utc(days + DAY, zone) - in_utc(days, zone)
    found = []
    for day, length in zip(days[lengths != DAY], lengths[lengths != DAY], strict=True):
        rows = np.flatnonzero(column.days == day)
        clocks = column.clocks[rows] - lead
        steps = (clocks[1:] - clocks[:-1]).unique()
        if len(steps) == 1 and clocks[0] < steps[0]:
            end = clocks[-1] + steps[0]
            if end <= length < DAY or DAY < end <= length:
                found.append(rows)
    return found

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
from scenarios.readers.time_series.zones import StatedZone, stated_zone
from scenarios.timeline import DAY

_REPEAT_MARK = re.compile(r"\(?(DST|\*|X)\)?", re.IGNORECASE)
_YES = ("y", "yes", "true", "1")


@dataclass(frozen=True, eq=False)
class ZoneLabels:
    """The time zone information that the rows themselves carry."""

    offsets: pd.TimedeltaIndex
    """Each row's offset from UTC, or NaT for a row that gives none."""
    zone: StatedZone | None
    """The zone that the labels imply for rows without an offset."""
    repeats: np.ndarray
    """Which rows are marked as the second occurrence of an hour when the clocks go back."""


def read_labels(column: TimeColumn, likely: ZoneInfo | None) -> ZoneLabels:
    """Read each row's offset and repeat flag. Abbreviations are looked up in `likely` first."""
    table, labels = column.table, list(column.labels)
    repeats = np.array([bool(_REPEAT_MARK.fullmatch(label)) for label in labels])
    labels = ["" if marked else label for label, marked in zip(labels, repeats, strict=True)]
    for title, cells in zip(table.titles, table.columns, strict=True):
        if titles.names_a_repeat_flag(title):
            repeats |= [as_text(cell).lower() in _YES for cell in cells]
        elif titles.names_a_zone(title) and not (any(labels) or stated_zone(column.title)):
            labels = [re.sub(r"^(?=\d)", "+", as_text(cell)) for cell in cells]
    distinct = filter(None, set(labels))
    stated = {label: stated_zone(label, likely) or StatedZone(label, ()) for label in distinct}
    fixed = {
        label: each.zones[0].utcoffset(None)
        for label, each in stated.items()
        if each.zones and isinstance(each.zones[0], timezone)
    }
    unknown = sorted(each.name for each in stated.values() if not each.zones)
    regions = {each.zones[-1] for each in stated.values() if each.zones}
    zone = None
    # A zone such as CET also applies to unlabelled rows. A fixed offset such as +01:00 does not.
    if len(regions) == 1 and not unknown and isinstance(region := regions.pop(), ZoneInfo):
        zone = StatedZone(str(region), (region,))
    elif len(fixed) < len(stated):
        zone = StatedZone("/".join(unknown or sorted(stated)), ())
    return ZoneLabels(pd.to_timedelta([fixed.get(label) for label in labels]), zone, repeats)


def period_starts(
    column: TimeColumn, labels: ZoneLabels, zone: tzinfo | None, lead: timedelta
) -> pd.DatetimeIndex:
    """Give the start of each row's period in UTC. Each stamp lies `lead` after its start.

    NaT stands for a time that the clocks skipped, and for one that has no offset and no zone.
    """
    by_offset = column.times - labels.offsets - lead
    if zone is None or not labels.offsets.hasnans:
        return by_offset
    # The hour from 01:00 to a change of the clocks at 02:00 ends at 02:00 in ERCOT's files, and at
    # the changed time in EIA's. So each stamp is tried with its period's first and last offset.
    candidates = {
        (before, summer): in_utc(column.times - before, zone, summer) - (lead - before)
        for before in {lead, timedelta()}
        for summer in (True, False)
    }
    by_zone = pd.DataFrame(candidates)
    earliest = by_offset.where(by_offset.notna(), by_zone.min(axis=1).to_numpy())
    latest = by_offset.where(by_offset.notna(), by_zone.max(axis=1).to_numpy())
    starts = _resolve_repeats(earliest.to_numpy(copy=True), latest.to_numpy(), labels.repeats)
    for rows in _days_numbered_in_sequence(column, zone, lead):
        starts[rows] = in_utc(column.days[rows], zone) + column.clocks[rows] - lead
    return pd.DatetimeIndex(starts)


def in_utc(clock: pd.DatetimeIndex, zone: tzinfo, summer: bool = True) -> pd.DatetimeIndex:
    """Convert clock times in `zone` to UTC. `summer` picks the first of a repeated hour."""
    local = clock.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
    return local.tz_convert(None)


def _resolve_repeats(starts: np.ndarray, latest: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """Choose between the two instants of each clock time that occurs twice.

    The later one is taken if the row is marked as a repeat, or if the earlier one has passed.
    """
    twice = starts < latest
    # Some files set the DST flag all summer, and then it does not mark the repeated hour.
    if marked.any() and twice[marked].all():
        taken = set(latest[marked])
        later = marked | [start in taken for start in starts]
        return np.where(twice & later, latest, starts)
    for row in np.flatnonzero(twice):
        if row and starts[row] <= starts[row - 1]:
            starts[row] = latest[row]
    return starts


def _days_numbered_in_sequence(
    column: TimeColumn, zone: tzinfo, lead: timedelta
) -> list[np.ndarray]:
    """Give the rows of each clock-change day whose hours run straight from 1 to 23 or to 25."""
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

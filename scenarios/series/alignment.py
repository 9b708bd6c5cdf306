"""Lines series up with each other and with `start`, and refuses any that are ambiguous."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta, timezone
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.series.raw import RawSeries
from scenarios.timeline import DAY, Timeline, as_utc, format_time, instants_of, on_clock
from scenarios.tree import LocatedDict, error_at


class Alignment:
    """The position in each long series at which the simulated span begins.

    Times are compared in UTC if any series or `start` has a zone. Otherwise all the series are
    taken to be on the same clock.
    """

    def __init__(
        self, series: Sequence[RawSeries], tree: LocatedDict, zone: ZoneInfo | None
    ) -> None:
        self._zone, self._start = zone, read_start(tree)
        self._stamped = {each: each.timeline for each in series if each.timeline}
        zoned = (each.has_zone or (zone and each.unclear_zone) for each in self._stamped.values())
        self._in_utc = any(zoned) or getattr(self._start, "tzinfo", None) is not None
        self._error = partial(start_error, tree)
        self._check_one_clock()
        self.offsets = self._stamped_offsets() or {series[0]: self._skipped()}
        """How many numbers each series skips before the span begins."""
        self._match_by_length(series)

    def describe_start(self) -> str:
        """Give the start of the span for a note: its local time, or else its position."""
        if not self._stamped:
            return f"number {max(self.offsets.values()) + 1:,}"
        return format_time(self._clock(1)[0].item())

    def first_time(self) -> datetime | None:
        """Give the local time at which the span begins, or None if no series has time stamps.

        It has its offset from UTC, where that is known.
        """
        if not self._stamped:
            return None
        local: datetime = self._clock(1)[0].item()
        for series, timeline in self._stamped.items():
            if timeline.has_zone:
                return local.replace(tzinfo=timezone(local - timeline.at(self.offsets[series])))
        return local

    def clock_changes(self, length: int) -> list[date]:
        """Give the days on which the clocks change, in a span of `length` periods."""
        step = next((timeline.step for timeline in self._stamped.values()), None)
        if not step or step >= DAY:
            return []
        clock = self._clock(length)
        days = [clock[at].item().date() for at in np.flatnonzero(np.diff(clock) != step)]
        for series, timeline in self._stamped.items():
            if days and self._in_utc and not timeline.has_zone:
                raise series.error(
                    f"the clocks of {self._zone} change on {days[0]}, but {timeline.source} do "
                    "not. Give the scenario the fixed `timezone` that they keep, such as UTC, or "
                    "Etc/GMT+5 for UTC-5, and each other series its own."
                )
        return days

    def _clock(self, length: int) -> np.ndarray:
        """Give the local time at the start of each period of the span."""
        series, timeline = max(self._stamped.items(), key=lambda entry: entry[1].has_zone)
        at = self.offsets[series]
        if not (self._zone and timeline.has_zone):
            return timeline.clock[at : at + length]
        times = [on_clock(timeline.at(index), self._zone) for index in range(at, at + length)]
        return np.array(times, "datetime64[s]")

    def _check_one_clock(self) -> None:
        """Refuse a series of unknown zone that would have to be compared with another zone."""
        unclear_first = sorted(self._stamped.items(), key=lambda entry: not entry[1].unclear_zone)
        for series, timeline in unclear_first:
            if timeline.has_zone or (self._zone and not timeline.unclear_zone):
                continue
            for other in self._stamped.values():
                if other.has_zone or other.unclear_zone != timeline.unclear_zone:
                    raise series.error(_unknown_zone_message(timeline, other))
            if self._in_utc:
                raise series.error(_unknown_zone_message(timeline, None))

    def _skipped(self) -> int:
        if isinstance(self._start, datetime):
            message = "is a date, but no long series has time stamps. Give the periods to skip."
            raise self._error(message)
        return self._start

    def _stamped_offsets(self) -> dict[RawSeries, int]:
        if not self._stamped:
            return {}
        if isinstance(self._start, datetime):
            moment, skipped = self._moment_of(self._start), 0
        else:
            moment, skipped = max(map(self._first, self._stamped.values())), self._start
        return {series: self._position(series, moment) + skipped for series in self._stamped}

    def _first(self, timeline: Timeline) -> datetime:
        borrows_zone = self._in_utc and not timeline.has_zone
        return as_utc(timeline.first.replace(tzinfo=self._zone)) if borrows_zone else timeline.first

    def _position(self, series: RawSeries, moment: datetime) -> int:
        timeline = self._stamped[series]
        if self._zone and self._in_utc and not timeline.has_zone:
            moment = on_clock(moment, self._zone)
        if (index := timeline.index(moment)) is None:
            last = timeline.at(len(series) - 1)
            raise _no_such_period(series, timeline.first, last, moment, timeline.has_zone)
        return index

    def _moment_of(self, start: datetime) -> datetime:
        """Give `start` in the form in which times are compared.

        Without an offset from UTC, it is in the scenario's zone, or else on the series' own clock.
        """
        if start.tzinfo or not self._in_utc:
            return as_utc(start) if start.tzinfo else start
        if self._zone:
            return self._single_instant(instants_of(start, self._zone), start)
        moments = {}
        for series, timeline in self._stamped.items():
            if timeline.other_clocks:
                raise self._error(
                    f"may be on the clock of {timeline.source} or on that of "
                    f"{', '.join(timeline.other_clocks)}. Give the scenario a `timezone`, add an "
                    "offset such as -05:00, or choose the series' `time_column`."
                )
            found = np.flatnonzero(timeline.clock == np.datetime64(start)).tolist()
            if not found:
                first, last = timeline.clock[0].item(), timeline.clock[-1].item()
                raise _no_such_period(series, first, last, start)
            moments[self._single_instant(list(map(timeline.at, found)), start)] = timeline.source
        if len(moments) > 1:
            raise self._error(
                f"is one instant by {' and another by '.join(list(moments.values())[:2])}. "
                "Give the scenario a `timezone`, or add an offset such as -05:00."
            )
        return next(iter(moments))

    def _single_instant(self, instants: list[datetime], start: datetime) -> datetime:
        if len(instants) == 1:
            return instants[0]
        twice = "comes twice, since the clocks go back. Add its offset from UTC."
        never = f"does not exist in {self._zone}, since the clocks skipped it."
        raise self._error(f"{format_time(start)} {twice if instants else never}")

    def _match_by_length(self, long: Sequence[RawSeries]) -> None:
        """Give each series without time stamps the offset of another series of equal length.

        Only an equal length shows that the two cover the same time.
        """
        by_length = {(len(series), offset) for series, offset in self.offsets.items()}
        for series in long:
            if series not in self.offsets:
                matches = [offset for length, offset in by_length if length == len(series)]
                if len(matches) != 1:
                    raise series.error(
                        f"has {len(series):,} numbers and no time stamps, so it cannot be lined up "
                        f"with another long series of {max(by_length)[0]:,}. Give all long series "
                        "one length, or read them from files with a time column."
                    )
                self.offsets[series] = matches[0]


def compare_first_periods(timeline: Timeline, at: int, short: Sequence[RawSeries]) -> Iterator[str]:
    """Yield a note for each one-round series in `short` that may begin at the wrong time of day.

    The round begins at period `at` of `timeline`. A series that is known to be out of step, because
    it is in another zone, raises `ScenarioError`.
    """
    begin, first = timeline.clock[at].item(), timeline.at(at)
    for series in short:
        if not (own := series.timeline):
            continue
        clock = own.clock[0].item()
        zones_differ = own.has_zone and timeline.has_zone and clock - own.first != begin - first
        if zones_differ and timedelta() < abs(own.first - first) < DAY:
            raise series.error(
                f"holds one round, from {format_time(own.first)} UTC, but the round begins at "
                f"{format_time(first)} UTC by {timeline.source}. Give both the same periods."
            )
        if own.has_zone != timeline.has_zone:
            yield (
                f"{own.source} holds one round, and is used from the round's first period. Only "
                f"one of it and {timeline.source} has a time zone, so they may be hours apart."
            )
        elif clock.time() != begin.time() and (own.first - first) % DAY:
            yield (
                f"{own.source} holds one round and begins at {clock:%H:%M}. It is used from the "
                f"round's first period, which begins at {begin:%H:%M}."
            )


def read_start(tree: LocatedDict) -> int | datetime:
    """Give the `start` of a scenario as the number of periods to skip, or as a time."""
    start = tree.get("start")
    if start is None or (type(start) is int and start >= 0):
        return start or 0
    try:
        text = start.isoformat() if isinstance(start, date) else start
        return datetime.fromisoformat(re.sub(" ?UTC$", "Z", text))
    except (TypeError, ValueError):
        forms = "the periods to skip, or a time such as 2020-07-15 06:00 or 2020-07-15 06:00-05:00"
        raise start_error(tree, f"expected {forms}, not {start!r}.") from None


def start_error(tree: LocatedDict, message: str) -> ScenarioError:
    """Give an error about the key `start`."""
    return error_at(tree, ("start",), message)


def _unknown_zone_message(timeline: Timeline, other: Timeline | None) -> str:
    source, zone = timeline.source, timeline.unclear_zone
    fault = f"the time zone of {source} is not stated"
    mend = "Set `timezone` for the scenario or for this series"
    if zone:
        fault = f"{source} is in {zone}, which may or may not follow summer time"
        mend = "Give this series a `timezone`, such as Europe/Berlin, or Etc/GMT-1 for UTC+1"
    if other and other.other_clocks:
        mend += f", or choose {' or '.join(other.other_clocks)} there with `time_column`"
    elif other and other.unclear_zone:
        mend += f", and one for the other series, which is in {other.unclear_zone}"
    partner = other.source if other else "`start` or the scenario's `timezone`"
    return f"{fault}, so it cannot be lined up for sure with {partner}. {mend}."


def _no_such_period(
    series: RawSeries, first: datetime, last: datetime, moment: datetime, in_utc: bool = False
) -> ScenarioError:
    zone = " UTC" if in_utc else ""
    return series.error(
        f"runs from {format_time(first)} to {format_time(last)}{zone} and has no period that "
        f"begins at {format_time(moment)}{zone}. The long series must overlap, and `start` must be "
        "a time that they all have."
    )

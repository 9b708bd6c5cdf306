"""Lines series up with each other and with `start`, or refuses where that is not sure."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.series.written import Written
from scenarios.timeline import DAY, Timeline, as_utc, instants_of, on_clock, spelled
from scenarios.tree import Keys, error_at


class Alignment:
    """Where the span begins in each of the series.

    Moments are instants in UTC if any series has a zone, and otherwise times on their one clock.
    """

    def __init__(self, series: Sequence[Written], tree: Keys, zone: ZoneInfo | None) -> None:
        self._tree, self._zone, self._start = tree, zone, read_start(tree)
        self._stamped = {each: each.timeline for each in series if each.timeline}
        lines = self._stamped.values()
        self._by_instant = any(line.has_zone or (zone and line.unclear_zone) for line in lines) or (
            isinstance(self._start, datetime) and self._start.tzinfo is not None
        )
        self._check_one_clock()
        self.offsets = self._stamped_offsets() or {series[0]: self._skipped()}
        """How many numbers each series skips."""
        self._match_by_length(series)

    def begin(self) -> str:
        """The start of the span, in words."""
        if not self._stamped:
            return f"number {max(self.offsets.values()) + 1:,}"
        return spelled(self._clock(1)[0].item())

    def clock_changes(self, length: int) -> list[date]:
        """The days in a span of `length` periods on which the clocks change."""
        step = next((line.step for line in self._stamped.values()), None)
        if not step or step >= DAY:
            return []
        clock = self._clock(length)
        days = [clock[at].item().date() for at in np.flatnonzero(np.diff(clock) != step)]
        for series, line in self._stamped.items():
            if days and self._by_instant and not line.has_zone:
                raise series.error(
                    f"the clocks of {self._zone} change on {days[0]}, but {line.source} do not. "
                    "Give the scenario the fixed `timezone` that they keep, such as UTC, or "
                    "Etc/GMT+5 for UTC-5, and each other series its own."
                )
        return days

    def _clock(self, length: int) -> np.ndarray:
        """Local time at the start of each period of the span."""
        series, line = max(self._stamped.items(), key=lambda entry: entry[1].has_zone)
        at = self.offsets[series]
        if not (self._zone and line.has_zone):
            return line.clock[at : at + length]
        times = [on_clock(line.at(index), self._zone) for index in range(at, at + length)]
        return np.array(times, "datetime64[s]")

    def _check_one_clock(self) -> None:
        for series, line in sorted(
            self._stamped.items(), key=lambda entry: not entry[1].unclear_zone
        ):
            if line.has_zone or (self._zone and not line.unclear_zone):
                continue
            others = (
                each
                for each in self._stamped.values()
                if each.has_zone or each.unclear_zone != line.unclear_zone
            )
            other = next(others, None)
            if other or self._by_instant:
                raise series.error(_why_unsure(line, other))

    def _skipped(self) -> int:
        if isinstance(self._start, datetime):
            raise self._error(
                "is a date, but no long series has time stamps. Give the periods to skip."
            )
        return self._start

    def _stamped_offsets(self) -> dict[Written, int]:
        if not self._stamped:
            return {}
        if isinstance(self._start, datetime):
            moment, skipped = self._moment_of(self._start), 0
        else:
            moment, skipped = max(map(self._first, self._stamped.values())), self._start
        return {series: self._position(series, moment) + skipped for series in self._stamped}

    def _first(self, line: Timeline) -> datetime:
        borrows_zone = self._by_instant and not line.has_zone
        return as_utc(line.first.replace(tzinfo=self._zone)) if borrows_zone else line.first

    def _position(self, series: Written, moment: datetime) -> int:
        line = self._stamped[series]
        if self._zone and self._by_instant and not line.has_zone:
            moment = on_clock(moment, self._zone)
        index = line.index(moment)
        if index is None:
            raise _no_such_period(
                series, line.first, line.at(len(series) - 1), moment, line.has_zone
            )
        return index

    def _moment_of(self, start: datetime) -> datetime:
        """Without an offset, `start` is in the scenario's zone, or else on the series' clock."""
        if start.tzinfo or not self._by_instant:
            return as_utc(start) if start.tzinfo else start
        if self._zone:
            return self._only(instants_of(start, self._zone), start)
        moments = {}
        for series, line in self._stamped.items():
            if line.other_clocks:
                raise self._error(
                    f"may be on the clock of {line.source} or on that of "
                    f"{', '.join(line.other_clocks)}. Give the scenario a `timezone`, add an "
                    "offset such as -05:00, or choose the series' `time_column`."
                )
            found = np.flatnonzero(line.clock == np.datetime64(start)).tolist()
            if not found:
                raise _no_such_period(series, line.clock[0].item(), line.clock[-1].item(), start)
            moments[self._only(list(map(line.at, found)), start)] = line.source
        if len(moments) > 1:
            raise self._error(
                f"is one instant by {' and another by '.join(list(moments.values())[:2])}. "
                "Give the scenario a `timezone`, or add an offset such as -05:00."
            )
        return next(iter(moments))

    def _only(self, instants: list[datetime], start: datetime) -> datetime:
        if len(instants) == 1:
            return instants[0]
        raise self._error(
            f"{spelled(start)} comes twice, since the clocks go back. Add its offset from UTC."
            if instants
            else f"{spelled(start)} does not exist in {self._zone}, since the clocks skipped it."
        )

    def _match_by_length(self, long: Sequence[Written]) -> None:
        """Without time stamps, only an equal length shows that two series cover the same time."""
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

    def _error(self, message: str) -> ScenarioError:
        return error_at(self._tree, ("start",), message)


def compare_first_periods(line: Timeline, at: int, short: Sequence[Written]) -> Iterator[str]:
    """Notes on series of one round that begin at another time of day than period `at` of `line`."""
    begin = line.clock[at].item()
    for series in short:
        if not (own := series.timeline):
            continue
        clock = own.clock[0].item()
        zones_differ = own.has_zone and line.has_zone and clock - own.first != begin - line.at(at)
        if zones_differ and timedelta() < abs(own.first - line.at(at)) < DAY:
            raise series.error(
                f"holds one round, from {spelled(own.first)} UTC, but the round begins at "
                f"{spelled(line.at(at))} UTC by {line.source}. Give both the same periods."
            )
        if own.has_zone != line.has_zone:
            yield (
                f"{own.source} holds one round, and is used from the round's first period. Only "
                f"one of it and {line.source} has a time zone, so they may be hours apart."
            )
        elif clock.time() != begin.time() and (own.first - line.at(at)) % DAY:
            yield (
                f"{own.source} holds one round and begins at {clock:%H:%M}. It is used from the "
                f"round's first period, which begins at {begin:%H:%M}."
            )


def read_start(tree: Keys) -> int | datetime:
    start = tree.get("start")
    if start is None or (type(start) is int and start >= 0):
        return start or 0
    try:
        text = start.isoformat() if isinstance(start, date) else start
        return datetime.fromisoformat(re.sub(" ?UTC$", "Z", text))
    except (TypeError, ValueError):
        raise error_at(
            tree,
            ("start",),
            "expected the periods to skip, or a time such as 2020-07-15 06:00 or "
            f"2020-07-15 06:00-05:00, not {start!r}.",
        ) from None


def _why_unsure(line: Timeline, other: Timeline | None) -> str:
    fault = f"the time zone of {line.source} is not stated"
    mend = "Set `timezone` for the scenario or for this series"
    if line.unclear_zone:
        fault = f"{line.source} is in {line.unclear_zone}, which may or may not follow summer time"
        mend = "Give this series a `timezone`, such as Europe/Berlin, or Etc/GMT-1 for UTC+1"
    if other and other.other_clocks:
        mend += f", or choose {' or '.join(other.other_clocks)} there with `time_column`"
    elif other and other.unclear_zone:
        mend += f", and one for that, which is in {other.unclear_zone}"
    partner = other.source if other else "`start` or the scenario's `timezone`"
    return f"{fault}, so it cannot be lined up for sure with {partner}. {mend}."


def _no_such_period(
    series: Written, first: datetime, last: datetime, moment: datetime, in_utc: bool = False
) -> ScenarioError:
    zone = " UTC" if in_utc else ""
    return series.error(
        f"runs from {spelled(first)} to {spelled(last)}{zone} and has no period that begins at "
        f"{spelled(moment)}{zone}. The long series must overlap, and `start` must be a time that "
        "they all have."
    )

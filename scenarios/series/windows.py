"""Cuts long series to one span: a whole number of windows, one for each round."""

import math
from collections.abc import Iterator
from zoneinfo import ZoneInfo

from scenarios.errors import ScenarioError
from scenarios.limits import MOST_SERIES_NUMBERS
from scenarios.schema.scenario import Scenario
from scenarios.schema.series import Numbers, aligned
from scenarios.series.alignment import Alignment, compare_first_periods, read_start, start_error
from scenarios.series.raw import DerivedSeries, RawSeries, read_series, series_keys
from scenarios.series.spans import expand_spans, written_windows
from scenarios.series.timing import timing_of
from scenarios.timeline import HOUR
from scenarios.tree import LocatedDict, error_at


class AllSeries:
    """All the series of a scenario, read and lined up in time.

    Building it removes `start` from the tree, and sets `rounds` and `series_start` if long series
    imply them.
    """

    def __init__(self, tree: LocatedDict) -> None:
        self._tree = tree
        timing = self._timing = timing_of(tree)
        self._training_windows = written_windows(tree)
        self._found = _read_all(tree)
        self._lists = list(dict.fromkeys(part for *_, each in self._found for part in _parts(each)))
        for written in self._lists:
            _check_fits_a_round(written, timing)
        self._long = [series for series in self._lists if _is_long(series, timing.periods)]
        self._zone = ZoneInfo(timing.timezone) if timing.timezone else None
        self._alignment = Alignment(self._long, tree, self._zone) if self._long else None
        self._offsets = self._alignment.offsets if self._alignment else {}
        self.windows = self.used_windows = 1
        """How many windows the series hold, and how many of them the rounds reach."""
        if self._alignment:
            self.windows = self._count_windows()
            _set_rounds(tree, timing, self.windows)
            reach = self.windows if timing.windows == "sample" else timing_of(tree).rounds
            self.used_windows = min(reach, self.windows)
            skipped = max(self._offsets.values())
            if first := self._alignment.first_time() or timing.time_at(skipped):
                tree["series_start"] = first.isoformat(" ", "minutes")
        else:
            self._check_starts_at_first()
        tree.pop("start", None)

    def cut(self, windows: int) -> None:
        """Write each series into the tree as plain numbers, with long ones cut to `windows`.

        Spans of training days become plain numbers too.
        """
        if self._training_windows:
            expand_spans(self._tree, self._training_windows, timing_of(self._tree), windows)
        periods = self._timing.periods
        spans = dict.fromkeys(self._lists, slice(0, periods))
        for series, offset in self._offsets.items():
            spans[series] = slice(offset, offset + windows * periods)
        notes: list[str] = []
        for series, span in spans.items():
            if series.column:
                series.column.check(span)
                notes += series.column.notes(span)
        if notes := [*notes, *self._notes(windows)]:
            self._tree["notes"] = list(dict.fromkeys([*self._timing.notes, *notes]))

        def cut(series: RawSeries) -> Numbers:
            return series.numbers[spans[series]] if series in spans else series.numbers

        for node, key, each in self._found:
            if isinstance(each, DerivedSeries):
                node[key] = each.operation(*aligned(cut(each.left), cut(each.right))).tolist()
            else:
                node[key] = cut(each).tolist()

    def _count_windows(self) -> int:
        periods = self._timing.periods
        available = min(len(series) - offset for series, offset in self._offsets.items())
        windows, spare = divmod(available, periods)
        if windows < 1:
            cause = f"the long series have {max(available, 0):,} periods in common from the start"
            mend = "Start earlier, or extend the series."
            raise start_error(self._tree, f"{cause}, and a round needs {periods:,}. {mend}")
        typed = [series for series in self._long if series.inline]
        if windows == 1 and spare and typed and "start" not in self._tree:
            raise _wrong_length(typed[0], periods)  # This is a typo, not a long series.
        return windows

    def _check_starts_at_first(self) -> None:
        """Check that `start` names the first period, as it must when no series is long."""
        start, refusal = read_start(self._tree), None
        if start == 0:
            return
        for series in self._lists:
            if series.timeline and not isinstance(start, int):
                try:
                    if not Alignment([series], self._tree, self._zone).offsets[series]:
                        return
                except ScenarioError as error:
                    refusal = error
        message = "no series is longer than a round, so none can start later. Remove it."
        raise refusal or start_error(self._tree, message)

    def _notes(self, windows: int) -> Iterator[str]:
        """Yield notes on where the series begin, what the cut leaves out and clock changes."""
        periods, alignment, offsets = self._timing.periods, self._alignment, self._offsets
        short = [each for each in self._lists if each not in offsets]
        first = next((each for each in (*offsets, *short) if each.timeline), None)
        if first and first.timeline:
            yield from compare_first_periods(first.timeline, offsets.get(first, 0), short)
        if not alignment:
            return
        length = windows * periods
        if any(len(series) > length for series in self._long):
            spare = max(len(series) - offset for series, offset in offsets.items()) - length
            end = f", which leaves out the last {spare:,}" if spare else ""
            span = f"{windows:,} windows of {periods:,} periods"
            yield f"Long series are cut to {span} from {alignment.describe_start()}{end}."
        if (days := alignment.clock_changes(length)) and periods > 1:
            yield (
                f"The clocks change on {', '.join(map(str, days))}. Every window keeps its "
                f"{periods:,} periods, so the local time at which windows begin moves with them."
            )


def _read_all(tree: LocatedDict) -> list[tuple[LocatedDict, str, RawSeries | DerivedSeries]]:
    found, total = [], 0
    for node, key, key_path in series_keys(tree, Scenario):
        series = node[key]
        if not isinstance(series, float | int):
            if not isinstance(series, DerivedSeries):
                series = read_series(series, tree, key_path)
            found.append((node, key, series))
            total += max(map(len, _parts(series)), default=1)
            if total > MOST_SERIES_NUMBERS:
                cause = f"the series hold more than {MOST_SERIES_NUMBERS:,} numbers, the limit."
                raise tree.place.error(f"{cause} Use shorter series, or fewer of them.")
    return found


def _parts(series: RawSeries | DerivedSeries) -> list[RawSeries]:
    """Give the lists that a series is made of, leaving out single numbers."""
    parts = (series.left, series.right) if isinstance(series, DerivedSeries) else (series,)
    return [part for part in parts if part.numbers.ndim]


def _is_long(series: RawSeries, periods: int) -> bool:
    """Tell whether a series is longer than a round, not counting a last row of totals."""
    return len(series) > periods + bool(series.column and series.column.has_footer)


def _check_fits_a_round(series: RawSeries, timing: Scenario) -> None:
    step = series.timeline.step / HOUR if series.timeline and series.timeline.step else None
    if step and not math.isclose(step, timing.period_hours, rel_tol=1e-3):
        raise series.error(
            f"its time stamps are {step:g} h apart, but period_hours is "
            f"{timing.period_hours:g}. Set period_hours: {step:g}, or resample the series."
        )
    if len(series) < timing.periods:
        if series.column:
            series.column.check()
        raise _wrong_length(series, timing.periods)


def _wrong_length(series: RawSeries, periods: int) -> Exception:
    return series.error(
        f"has {len(series):,} numbers, but a round has {periods:,} periods. "
        "Give one number, one for each period, or whole rounds of them."
    )


def _set_rounds(tree: LocatedDict, timing: Scenario, windows: int) -> None:
    if "rounds" not in tree:
        tree["rounds"] = windows
    elif timing.rounds > windows and timing.windows == "walk":
        cause = f"the long series hold {windows:,} windows of {timing.periods:,} periods"
        mend = "Lower it, or set `windows: repeat` or `windows: sample`."
        raise error_at(tree, ("rounds",), f"is {timing.rounds:,}, but {cause}. {mend}")

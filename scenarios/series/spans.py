"""Turns each span in `training.windows`, such as {to: 2020-06-30}, into the windows' numbers."""

from bisect import bisect_left, bisect_right
from contextlib import suppress
from datetime import date
from typing import Any

from scenarios.schema.scenario import Scenario
from scenarios.tree import LocatedDict, error_at
from scenarios.validation.keys import unknown_key

_PLACE = ("training", "windows")
_ENDS = ("from", "to")


def written_windows(tree: LocatedDict) -> list[Any]:
    """Give the entries of `training.windows` if a span is among them, and otherwise none."""
    training = tree.get("training")
    written = training.get("windows") if isinstance(training, dict) else None
    entries = written if isinstance(written, list) else [written]
    return entries if any(isinstance(entry, dict) for entry in entries) else []


def expand_spans(tree: LocatedDict, entries: list[Any], timing: Scenario, windows: int) -> None:
    """Write the `entries` into the tree as plain numbers. The series hold so many `windows`."""
    numbers: list[Any] = []
    for entry in entries:
        try:
            numbers += _numbers(entry, timing, windows) if isinstance(entry, dict) else [entry]
        except ValueError as error:
            raise error_at(tree, _PLACE, str(error)) from None
    tree["training"]["windows"] = numbers


def _numbers(span: dict[str, Any], timing: Scenario, windows: int) -> list[int]:
    """Give the windows of a span, which includes both of its ends."""
    for name in span:
        if name not in _ENDS:
            raise ValueError(unknown_key(name, _ENDS))
    first, last = 1, windows
    if (end := span.get("from")) is not None:
        first = _window(end, timing, windows, last=False)
    if (end := span.get("to")) is not None:
        last = _window(end, timing, windows, last=True)
    if first > last:
        written = " ".join(f"{name} {span[name]}" for name in _ENDS if span.get(name))
        raise ValueError(f"the span {written} holds no window. Widen it, or swap its ends.")
    return list(range(first, last + 1))


def _window(end: Any, timing: Scenario, windows: int, last: bool) -> int:
    """Give the window that an end names. For a date, it is the first or the `last` of that day."""
    if type(end) is int:
        if not 1 <= end <= windows:
            raise ValueError(f"there is no window {end}: the series hold windows 1 to {windows}.")
        return end
    day = _as_date(end)
    begins, ends = _date(timing, 0), _date(timing, windows * timing.periods - 1)
    if not begins <= day <= ends:
        raise ValueError(f"{day} is outside the series, which run from {begins} to {ends}.")
    # A window has the date of its middle, which a change of the clocks does not move.
    days = [_date(timing, at * timing.periods + timing.periods // 2) for at in range(windows)]
    return bisect_right(days, day) if last else bisect_left(days, day) + 1


def _as_date(end: Any) -> date:
    with suppress(ValueError):
        return date.fromisoformat(str(end))
    raise ValueError(f'expected the number of a window, or a date such as 2020-06-30, not "{end}".')


def _date(timing: Scenario, period: int) -> date:
    if time := timing.time_at(period):
        return time.date()
    mend = "Give the numbers of the windows, or set `series_start`."
    raise ValueError(f"the series have no time stamps, so a date names no window. {mend}")

"""Reads each series of a scenario at its full length, before it is aligned or cut."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.schema.fields import as_series
from scenarios.schema.scenario import Scenario
from scenarios.schema.series import Numbers
from scenarios.schema.shorthand import SeriesFile
from scenarios.schema.strategy import StrategyChoice
from scenarios.series.timing import timing_of
from scenarios.timeline import Timeline
from scenarios.tree import KeyPath, LocatedDict, error_at
from scenarios.validation.key_specs import Model, key_specs, sections
from scenarios.validation.keys import number_hint, validate

if TYPE_CHECKING:
    from scenarios.readers.time_series.series_column import SeriesColumn


@dataclass(frozen=True, eq=False)
class RawSeries:
    """A series at the length at which it was written."""

    numbers: Numbers
    error: Callable[[str], ScenarioError]
    """Makes an error that says where the series is."""
    timeline: Timeline | None = None
    inline: bool = True
    """Whether the numbers were typed in the scenario, and did not come from a file or a grid."""
    column: "SeriesColumn | None" = None
    """The column of a file that it was read from. A bad cell there is NaN in `numbers`."""

    def __len__(self) -> int:
        return self.numbers.size


@dataclass(frozen=True, eq=False)
class DerivedSeries:
    """The result of an operation on two series, computed once both are cut to the same span."""

    operation: Callable[[Numbers, Numbers], Numbers]
    left: RawSeries
    right: RawSeries


def series_keys(tree: LocatedDict, model: Model) -> Iterator[tuple[LocatedDict, str, KeyPath]]:
    """Yield the section, the key and the key path of each series that is written in `tree`."""
    for node, section, key_path in sections(tree, model):
        # A strategy's lists hold its actions, and not a value for each period.
        if section is not StrategyChoice:
            known = key_specs(section)
            for key, value in node.items():
                if key in known and known[key].form == "series" and value is not None:
                    yield node, key, (*key_path, key)


def read_series(value: Any, tree: LocatedDict, key_path: KeyPath) -> RawSeries:
    """Read a number, a list or the column of a file. Errors name its `key_path` in `tree`."""
    if isinstance(value, RawSeries):
        return value

    def error(message: str) -> ScenarioError:
        return error_at(tree, key_path, message)

    if isinstance(value, LocatedDict):
        source = validate(SeriesFile, value, tree, key_path)
        column = _read_file(value.at("file").find(source.file), source, timing_of(tree))
        return RawSeries(column.numbers * source.scale, error, column.timeline, False, column)
    try:
        return RawSeries(np.array(as_series(value)), error)
    except ValueError as problem:
        hint = number_hint(value)
        if isinstance(value, str) and value.lower().endswith((".csv", ".xlsx")):
            hint = f" For a column of a file, write {{file: {value}, column: HEADER}}."
        raise error(f"{problem}.{hint}") from None


def _read_file(path: Path, source: SeriesFile, timing: Scenario) -> "SeriesColumn":
    from scenarios.readers.time_series.series_column import SeriesColumn
    from scenarios.readers.time_series.time_stamps import TimeSettings

    reading = TimeSettings(
        time_column=source.time_column,
        ends=source.stamps == "end" if source.stamps else None,
        zone=ZoneInfo(source.timezone) if source.timezone else None,
        default_zone=ZoneInfo(timing.timezone) if timing.timezone else None,
        step=timedelta(minutes=round(60 * min(timing.period_hours, 1e6))),
    )
    return SeriesColumn(path, source.column, source.sheet, reading, source.where, source.fill)

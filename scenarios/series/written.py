"""Reads each series of a scenario, as it was written."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.limits import MOST_SERIES_NUMBERS
from scenarios.schema.fields import as_series
from scenarios.schema.scenario import Scenario
from scenarios.schema.series import Numbers
from scenarios.schema.shorthand import SeriesFile
from scenarios.schema.strategy import StrategyChoice
from scenarios.series.timing import timing_of
from scenarios.timeline import Timeline
from scenarios.tree import Keys, Trail, error_at
from scenarios.validation.keys import number_hint, validate
from scenarios.validation.slots import Model, sections, slots

if TYPE_CHECKING:
    from scenarios.readers.time_series.series_column import SeriesColumn


@dataclass(frozen=True, eq=False)
class Written:
    """A series at the length at which it was written."""

    numbers: Numbers
    error: Callable[[str], ScenarioError]
    """Makes an error that says where the series is."""
    timeline: Timeline | None = None
    inline: bool = True
    column: "SeriesColumn | None" = None
    """The column of a file that it was read from. Where that has a fault, `numbers` has NaN."""

    def __len__(self) -> int:
        return self.numbers.size


@dataclass(frozen=True, eq=False)
class Combined:
    """Arithmetic on two series, which has to wait until they are cut to the same span."""

    operation: Callable[[Numbers, Numbers], Numbers]
    left: Written
    right: Written


def series_keys(tree: Keys, model: Model) -> Iterator[tuple[Keys, str, Trail]]:
    for node, section, trail in sections(tree, model):
        # A strategy's lists hold choices, and not periods.
        if section is not StrategyChoice:
            known = slots(section)
            for key, value in node.items():
                if key in known and known[key].form == "series" and value is not None:
                    yield node, key, (*trail, key)


def read_series(value: Any, tree: Keys, trail: Trail) -> Written:
    """The series at the end of a trail: a number, a list or the column of a file."""
    if isinstance(value, Written):
        return value

    def error(message: str) -> ScenarioError:
        return error_at(tree, trail, message)

    if isinstance(value, Keys):
        source = validate(SeriesFile, value, tree, trail)
        column = _read_file(value.at("file").find(source.file), source, timing_of(tree))
        return Written(column.numbers * source.scale, error, column.timeline, False, column)
    try:
        return Written(np.array(as_series(value)), error)
    except ValueError as problem:
        hint = number_hint(value)
        if isinstance(value, str) and value.lower().endswith((".csv", ".xlsx")):
            hint = f" For a column of a file, write {{file: {value}, column: HEADER}}."
        raise error(f"{problem}.{hint}") from None


def _read_file(path: Path, source: SeriesFile, timing: Scenario) -> "SeriesColumn":
    from scenarios.readers.time_series.series_column import SeriesColumn
    from scenarios.readers.time_series.time_stamps import Reading

    reading = Reading(
        time_column=source.time_column,
        ends=source.stamps == "end" if source.stamps else None,
        zone=ZoneInfo(source.timezone) if source.timezone else None,
        default_zone=ZoneInfo(timing.timezone) if timing.timezone else None,
        step=timedelta(minutes=round(60 * min(timing.period_hours, 1e6))),
    )
    return SeriesColumn(path, source.column, source.sheet, reading, source.where, source.fill)


def check_total(numbers: int, tree: Keys) -> None:
    if numbers > MOST_SERIES_NUMBERS:
        raise tree.place.error(
            f"the series hold more than {MOST_SERIES_NUMBERS:,} numbers, which is the limit. "
            "Use shorter series, or fewer of them."
        )

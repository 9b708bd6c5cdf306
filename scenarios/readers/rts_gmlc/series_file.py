"""Reads a file of real-time series, of which a full download has some nine million numbers."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import ScenarioError
from scenarios.readers.text import read_text
from scenarios.readers.time_series.series_column import read_column
from scenarios.timeline import DAY, HOUR

TIME_TITLES = ["Year", "Month", "Day", "Period"]


class EvenSeries(NamedTuple):
    """Numbers for periods of the length `step`, of which the first begins at `first`."""

    numbers: NDArray[np.float64]
    first: datetime
    step: timedelta


class RtsSeriesFile:
    """A file with a column for each series.

    A flawless file in the published layout is parsed at once by NumPy. Any other goes to the far
    slower reader of time series, which accepts other spellings and names the row of a fault.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._published = _read_published(read_text(path))

    def column(self, title: str) -> EvenSeries:
        """Give the series in one column. A fault in any of its rows raises `ScenarioError`."""
        if title in self._published:
            return self._published[title]
        series = read_column(self.path, title)
        if series.times is None:
            raise ScenarioError(
                f"{self.path}: has no dates. Add columns Year, Month, Day and Period."
            )
        return EvenSeries(
            np.array(series.numbers), series.times[0], (series.step_hours or 1) * HOUR
        )


def _read_published(text: str) -> dict[str, EvenSeries]:
    """Give every series by its title, if the text has plain numbers for whole days in order."""
    header, *rows = text.strip().split("\n")
    titles = header.split(",")
    if titles[:4] != TIME_TITLES or len(set(titles)) < len(titles) or not rows:
        return {}
    try:
        table = np.loadtxt(rows, delimiter=",", comments=None, ndmin=2)
        if table.shape[1] != len(titles) or not np.isfinite(table).all():
            return {}
        first = datetime(int(table[0, 0]), int(table[0, 1]), int(table[0, 2]))
        per_day = int(table[-1, 3])
        if per_day < 24 or DAY.total_seconds() % per_day or len(table) % per_day:
            return {}
        days = [(first + day * DAY).timetuple()[:3] for day in range(len(table) // per_day)]
    except (ValueError, OverflowError):
        return {}
    periods = np.tile(np.arange(1, per_day + 1), len(days))
    if not np.array_equal(table[:, :4], np.column_stack([np.repeat(days, per_day, 0), periods])):
        return {}
    columns = zip(titles[4:], table.T[4:], strict=True)
    return {title: EvenSeries(numbers, first, DAY / per_day) for title, numbers in columns}

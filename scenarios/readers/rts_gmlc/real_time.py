"""The real-time series of an RTS-GMLC folder, averaged over its day-ahead periods."""

from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import ScenarioError
from scenarios.readers.rts_gmlc.folder import RtsFolder
from scenarios.readers.rts_gmlc.series_file import EvenSeries, RtsSeriesFile
from scenarios.readers.tables.cells import as_key
from scenarios.timeline import HOUR, format_time

MINUTE = timedelta(minutes=1)


class RealTimeSeries:
    """The real-time series of a folder whose day-ahead series have been read."""

    def __init__(self, folder: RtsFolder) -> None:
        self._folder = folder
        self._pointers = folder.pointers("real_time")
        # The market clips a minimum to the actual capacity, so it needs no series of its own.
        self._unread = {key: at for key, at in self._pointers.items() if key[1] != "pmin_mw"}
        self._missing: list[str] = []
        self._open = cache(RtsSeriesFile)

    def series(self, holder: str, parameter: str, column: str = "") -> NDArray[np.float64] | None:
        """Give the mean of a real-time series in each day-ahead period, or None if there is none.

        The arguments are those of `RtsFolder.series`.
        """
        folder, key, title = self._folder, (holder, as_key(parameter)), column or holder
        if (pointer := self._pointers.get(key)) is None:
            if key in folder.day_ahead:
                self._missing.append(f"{parameter} of {holder}")
            return None
        if folder.times is None:
            return None
        self._unread.pop(key, None)
        if not (path := folder.data_file(pointer)).exists():
            self._missing.append(path.name)
            return None
        series = self._open(path).column(title)
        period = (folder.step_hours or 1) * HOUR
        series = _cut(series, path, folder.times[0], period, len(folder.times))
        _refuse_negative(series, path, title)
        return series.numbers.reshape(len(folder.times), -1).mean(axis=1)

    def missing(self) -> list[str]:
        """Give the files that were pointed to but absent, and the series that have no pointer."""
        return list(dict.fromkeys(self._missing))

    def unread(self) -> list[str]:
        """Give the names of the real-time series that have not been read."""
        return [f"{entry.name('Parameter')} of {key[0]}" for key, entry in self._unread.items()]


def _cut(
    series: EvenSeries, path: Path, first: datetime, period: timedelta, periods: int
) -> EvenSeries:
    """Give the part of a series that fills so many day-ahead `periods` from the time `first`."""
    step, end = series.step, first + periods * period
    own_end = series.first + len(series.numbers) * step
    if series.first > first or own_end < end:
        raise ScenarioError(
            f"{path}: covers {format_time(series.first)} to {format_time(own_end)}, but the "
            f"day-ahead series cover {format_time(first)} to {format_time(end)}. Add the missing "
            "rows, or remove the file so that the forecast stands in for it."
        )
    skipped, offset = divmod(first - series.first, step)
    if offset or period % step:
        raise ScenarioError(
            f"{path}: its periods of {step / MINUTE:g} minutes do not fit into the day-ahead "
            f"periods of {period / MINUTE:g} minutes. Resample it so that they do."
        )
    return EvenSeries(series.numbers[skipped : skipped + (end - first) // step], first, step)


def _refuse_negative(series: EvenSeries, path: Path, title: str) -> None:
    """Refuse a negative number, such as a code for a missing value, which a mean would hide."""
    if len(negative := np.flatnonzero(series.numbers < 0)):
        at = int(negative[0])
        raise ScenarioError(
            f'{path}, column "{title}": the period from '
            f"{format_time(series.first + at * series.step)} has {series.numbers[at]:g} MW, "
            "which is negative. Correct it."
        )

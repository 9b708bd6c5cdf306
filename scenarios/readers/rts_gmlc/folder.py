"""Reads an RTS-GMLC folder: its source tables and the series that they point to."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import ScenarioError
from scenarios.readers.tables.cells import as_key
from scenarios.readers.tables.rows import Row, read_rows
from scenarios.readers.time_series.series_column import read_column
from scenarios.schema.fields import as_name
from scenarios.tree import LocatedDict, Place


def source_folder(case: Path) -> Path | None:
    """Find SourceData from itself, its parent or a clone of the repository, or give None."""
    for route in ("SourceData", "RTS_Data/SourceData"):
        if (folder := _follow(case, route)).is_dir():
            return folder
    return case if _follow(case, "timeseries_pointers.csv").is_file() else None


def _follow(folder: Path, route: str) -> Path:
    """Follow a path in any letter case: the pointers say HYDRO where the folder is Hydro."""
    for part in PureWindowsPath(route).parts:
        entries = [] if (folder / part).exists() else folder.glob("*")
        folder = next((at for at in entries if at.name.lower() == part.lower()), folder / part)
    return folder


class RtsRow:
    """A row of a source table, whose cells are looked up by their published column titles."""

    def __init__(self, row: Row) -> None:
        self.cells, self.place = row.cells, Place(row.place)

    def has(self, title: str) -> bool:
        """Tell whether the cell in this column is filled in."""
        return as_key(title) in self.cells

    def name(self, title: str) -> str:
        """Give the cell in this column as a name. An empty cell is an error."""
        cell = self._cell(title)
        try:
            return as_name(cell)
        except ValueError as error:
            raise self.error(f'in column "{title}", {error}. Correct it.') from None

    def number(self, title: str, default: float | None = None) -> float:
        """Give the number in this column. An empty cell gives `default`, or else an error."""
        return float(self._cell(title)) if default is None or self.has(title) else default

    def amount(self, title: str, default: float | None = None) -> float:
        """Give the number in this column as `number` does. A negative one is an error."""
        if (number := self.number(title, default)) < 0:
            raise self.error(f'the cell in column "{title}" is {number:g}. Give it 0 or more.')
        return number

    def keys(self, **keys: Any) -> LocatedDict:
        """Give `keys` as a section of a scenario whose errors point to this row."""
        return LocatedDict(keys, self.place)

    def error(self, cause: str) -> ScenarioError:
        """Give an error that names this row."""
        return self.place.error(cause)

    def _cell(self, title: str) -> str | float:
        if not self.has(title):
            raise self.error(f'the cell in column "{title}" is empty or missing. Fill it in.')
        return self.cells[as_key(title)]


class RtsFolder:
    """The SourceData folder of RTS-GMLC. The first series that is read sets its `times`."""

    def __init__(self, source: Path) -> None:
        self.source = source
        self.times: tuple[datetime, ...] | None = None
        self.step_hours: float | None = None
        self._timed_by: Path | None = None
        self.day_ahead = self.pointers("day_ahead")
        self._unread = dict(self.day_ahead)
        self.day_ahead |= self.pointers("day_ahead", reserves=True)

    def pointers(self, simulation: str, reserves: bool = False) -> dict[tuple[str, str], RtsRow]:
        """Give the pointers to `day_ahead` or `real_time` series, by object and parameter.

        They are those of the reserve products if `reserves` is true, and otherwise all the others.
        """
        return {
            (pointer.name("Object"), as_key(pointer.name("Parameter"))): pointer
            for pointer in self.rows("timeseries_pointers.csv", "Simulation")
            if as_key(pointer.name("Simulation")) == simulation
            and (as_key(pointer.name("Category")) == "reserve") == reserves
        }

    def data_file(self, pointer: RtsRow) -> Path:
        """Give the file that a pointer names, which may not exist."""
        return _follow(self.source, pointer.name("Data File"))

    def rows(
        self, file: str, title: str, numbers: Sequence[str] = (), optional: bool = False
    ) -> list[RtsRow]:
        """Give the rows of a source table, each of which is named in the column `title`.

        The columns in `numbers` are read as numbers. An `optional` file may be missing or empty.
        """
        path = _follow(self.source, file)
        if optional and not path.exists():
            return []
        rows = read_rows(path, numbers=numbers, required=[title], blanks=["na"])
        if not (rows or optional):
            raise ScenarioError(f"{path}: has no rows below its header. Restore them.")
        return [RtsRow(row) for row in rows]

    def series(self, holder: str, parameter: str, column: str = "") -> NDArray[np.float64] | None:
        """Give the day-ahead series of one parameter of `holder`, or None if it has none.

        `column` is its title in the data file, if that is not `holder`. The files are in MW
        already, so `Scaling Factor` is not applied.
        """
        key = (holder, as_key(parameter))
        if (pointer := self.day_ahead.get(key)) is None:
            return None
        self._unread.pop(key, None)
        path = self.data_file(pointer)
        if not path.exists():
            raise pointer.error(
                f"points to {path}, which does not exist. "
                "Put the folder timeseries_data_files beside SourceData."
            )
        series = read_column(path, column or holder)
        if series.times is None:
            raise ScenarioError(f"{path}: has no dates. Add columns Year, Month, Day and Period.")
        if self._timed_by is None:
            self._timed_by, self.times, self.step_hours = path, series.times, series.step_hours
        elif series.times != self.times:
            raise ScenarioError(
                f"{path}: covers other periods than {self._timed_by}. Give all the same rows."
            )
        return np.array(series.numbers)

    def unread(self) -> list[str]:
        """Give the names of the day-ahead series that have not been read, reserves apart."""
        return [f"{entry.name('Parameter')} of {key[0]}" for key, entry in self._unread.items()]

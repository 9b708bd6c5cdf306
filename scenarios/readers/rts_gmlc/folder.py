"""The files of an RTS-GMLC folder: its source tables and the series that they point to."""

from collections.abc import Sequence
from dataclasses import dataclass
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
from scenarios.tree import Keys, Place


def source_folder(case: Path) -> Path | None:
    """SourceData, given itself, the folder that holds it, or a clone of the whole repository."""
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


@dataclass(frozen=True)
class Entry:
    """A row of a source table, read by the published titles."""

    row: Row

    def has(self, title: str) -> bool:
        return as_key(title) in self.row.cells

    def name(self, title: str) -> str:
        return as_name(self._cell(title))

    def number(self, title: str, default: float | None = None) -> float:
        return float(self._cell(title)) if default is None or self.has(title) else default

    def keys(self, **keys: Any) -> Keys:
        return Keys(keys, Place(self.row.place))

    def error(self, cause: str) -> ScenarioError:
        return Place(self.row.place).error(cause)

    def _cell(self, title: str) -> str | float:
        if not self.has(title):
            raise self.error(f'the cell in column "{title}" is empty or missing. Fill it in.')
        return self.row.cells[as_key(title)]


class Folder:
    def __init__(self, source: Path) -> None:
        self.source = source
        self.times: tuple[datetime, ...] | None = None
        self.step_hours: float | None = None
        self._timed_by: Path | None = None
        self._pointers = {
            (pointer.name("Object"), as_key(pointer.name("Parameter"))): pointer
            for pointer in self.entries("timeseries_pointers.csv", "Simulation")
            if as_key(pointer.name("Simulation")) == "day_ahead"
            and as_key(pointer.name("Category")) != "reserve"
        }
        self._unread = dict(self._pointers)

    def entries(
        self, file: str, title: str, numbers: Sequence[str] = (), optional: bool = False
    ) -> list[Entry]:
        """The rows of a source table, each of which is named in the column `title`."""
        path = _follow(self.source, file)
        if optional and not path.exists():
            return []
        rows = read_rows(path, numbers=numbers, required=[title], blanks=["na"])
        if not (rows or optional):
            raise ScenarioError(f"{path}: has no rows below its header. Restore them.")
        return [Entry(row) for row in rows]

    def series(self, holder: str, parameter: str, column: str = "") -> NDArray[np.float64] | None:
        """A day-ahead series. The files are in MW already, so `Scaling Factor` is not applied."""
        key = (holder, as_key(parameter))
        if (pointer := self._pointers.get(key)) is None:
            return None
        self._unread.pop(key, None)
        path = _follow(self.source, pointer.name("Data File"))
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
        return [f"{entry.name('Parameter')} of {key[0]}" for key, entry in self._unread.items()]

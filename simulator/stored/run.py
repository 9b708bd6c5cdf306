"""Reads a stored run: its summary, its scenario and its tables."""

import json
from collections.abc import Iterator
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios import Scenario, ScenarioError
from simulator.stored.csv_exports import is_export
from simulator.stored.run_folder import (
    BY_FUEL,
    COMMITMENTS,
    FINAL_ROUNDS,
    FORMAT,
    MANIFEST,
    RESERVES,
    SCENARIO,
    STATES,
    TABLES,
    Files,
    RunFolder,
    is_manifest,
    stored_tables,
)
from simulator.system.files import remove_temporary_files, replacing_all
from simulator.system.locking import FolderLock
from simulator.system.own_files import foreign_among, refuse_foreign

_IDENTITY = ("name", "seed", "planned_rounds", "scenario_sha256")


class StoredRun:
    """The record of one run, in a folder or in memory. Each table is read when it is first used."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self.folder = files.path if isinstance(files, RunFolder) else None
        self.info: dict[str, Any] = self._read_json(MANIFEST)
        """The contents of run.json."""
        if not is_manifest(self.info):
            raise self._error(f"its {MANIFEST} is not that of a shiftbid run.")
        if self.info["format"] != FORMAT:
            raise self._error(
                f"it has format {self.info['format']}, and this shiftbid reads format {FORMAT}. "
                "Install a newer shiftbid."
            )
        self.status: str = self.info["status"]
        self.summary: dict[str, Any] = self.info.get("summary") or {}
        """Means over the final rounds. Empty if the run was killed or finished no round."""

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
        """Open the run in `folder`, which may also be given as the path of its run.json."""
        path = Path(folder)
        if not path.exists():
            raise ScenarioError(f"{path}: there is no such folder.")
        return cls(RunFolder(path.parent if path.name == MANIFEST else path))

    def __repr__(self) -> str:
        return f"<Run of {self.info['name']}: {self.status}, {self.info['rounds']} rounds>"

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario that was played. Raises `ScenarioError` if scenario.json is damaged."""
        # Only the schema is checked, so that the run's strategies need not be installed here.
        content = self._read_json(SCENARIO)
        try:
            return Scenario.model_validate(content)
        except ValueError as error:
            raise self._error(f"its {SCENARIO} cannot be used. {error}") from error

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """Each round's welfare, profits by group and other totals."""
        return self.table("rounds")

    @cached_property
    def agents(self) -> pd.DataFrame:
        """Each agent's profit and mean action in each round."""
        return self.table("agents")

    @cached_property
    def actions(self) -> pd.DataFrame:
        """The action for each part of a strategic agent's portfolio in each round."""
        return self.table("actions")

    @cached_property
    def prices(self) -> pd.DataFrame:
        """The price at each bus in each period of each round."""
        return self.table("prices")

    @cached_property
    def output_by_fuel(self) -> pd.DataFrame:
        """Each fuel's output in each round. It is empty if no generator names its fuel."""
        return self.table(BY_FUEL)

    @cached_property
    def offers(self) -> pd.DataFrame:
        """Each offer's true cost, bid and accepted quantity in each period of the final rounds."""
        return self.table("offers")

    @cached_property
    def flows(self) -> pd.DataFrame:
        """Each line's flow and capacity in each period of the final rounds."""
        return self.table("flows")

    @cached_property
    def states(self) -> pd.DataFrame:
        """The state from which each final round started. It is empty without carry-over."""
        return self.table(STATES)

    @cached_property
    def reserves(self) -> pd.DataFrame:
        """Each reserve requirement's price in each period of each round, if the market has any."""
        return self.table(RESERVES)

    @cached_property
    def commitments(self) -> pd.DataFrame:
        """Which units were on in the final rounds. It is empty without commitment."""
        return self.table(COMMITMENTS)

    def table(self, name: str) -> pd.DataFrame:
        """Read the whole of the table `name`. The names and errors are those of `chunks`."""
        chunks = list(self.chunks(name))
        return pd.concat(chunks, ignore_index=True) if chunks else pd.DataFrame({"round": []})

    def chunks(self, name: str) -> Iterator[pd.DataFrame]:
        """Give the table `name` as DataFrames of a few rounds each, for a run too large for memory.

        `name` is that of one of the properties above, such as "rounds". Raises
        `ScenarioError` for any other name, or if a part of the table is lost or damaged.
        """
        if name not in TABLES:
            raise ScenarioError(f'a run has no table "{name}". Its tables: {", ".join(TABLES)}.')
        if name not in stored_tables(self.info):
            return
        last = self.info["rounds"]
        absent = name in FINAL_ROUNDS and not self.summary
        expected = last + 1 - self.summary.get("final_rounds", 0) if name in FINAL_ROUNDS else 1
        for part in sorted(part for part in self.files if part.startswith(f"{name}.parquet/")):
            if absent or expected > last:
                return  # a killed run may have written more rounds than run.json counts
            try:
                chunk = pq.ParquetFile(pa.BufferReader(self.files[part])).read().to_pandas()
            except MemoryError:
                raise
            except (pa.ArrowException, OSError) as error:
                raise self._error(f"{part} is damaged ({error}).") from error
            if "round" not in chunk:
                raise self._error(f"{part} is not a table of a run.")
            if chunk.empty:
                yield chunk
                return
            if chunk["round"].iloc[0] != expected:
                break
            expected = chunk["round"].iloc[-1] + 1
            yield chunk
        if expected <= last:
            raise self._error(f"{name}.parquet has lost its rows from round {expected}.")

    def save(self, out: str | PathLike[str], *, force: bool = False) -> Self:
        """Store a copy of the run in the folder `out`, and give the copy.

        A failed or unfinished run there is replaced, and a finished one only with `force`. Raises
        `ScenarioError` if such a run or a user's file is in the way, or if another command is
        writing to `out` or has replaced this run.
        """
        folder = RunFolder(Path(out))
        if self.folder and self.folder.resolve() == folder.path.resolve():
            return self
        with folder.lock.held():
            folder.check_free(force, "learners_sha256" in self.info)
            folder.warn_of_stale_exports()
            folder.store(self.files, self._check_not_replaced)
            return type(self)(folder)

    def export(self, out: str | PathLike[str], *, force: bool = False) -> list[Path]:
        """Write every table as a CSV file in the folder `out`, and give the paths.

        If one write fails, no file changes. An earlier export is always replaced and any other file
        never is, so `force` has no effect. Raises `ScenarioError` if a user's file is in the way,
        or if another command is writing to `out` or has replaced this run.
        """
        folder = Path(out)
        paths = [folder / f"{name}.csv" for name in stored_tables(self.info)]
        with FolderLock(folder).held():
            refuse_foreign(folder, foreign_among(dict.fromkeys(paths, is_export)))
            remove_temporary_files(paths)
            with replacing_all((path, self.chunks(path.stem)) for path in paths):
                self._check_not_replaced()
        return paths

    def covers_only_last(self) -> str | None:
        """Say which rounds the summary covers, if it leaves out rounds with other windows."""
        final, rounds = self.summary["final_rounds"], self.info["rounds"]
        windows = pd.concat([part["window"] for part in self.chunks("rounds")])
        partial = windows.tail(final).nunique() < windows.nunique()
        return f"the last {final:,} of {rounds:,} rounds" if partial else None

    def as_recorded(self, scenario: Scenario) -> Scenario:
        """Give `scenario` with only what this run could record, for comparing it with the run's.

        Imports now give fuels and a date that release 0.1.0 left out, and that change no outcome.
        """
        if "fuels" in self.info:
            return scenario
        unlabelled = {"fuel": None, "renewable": False}
        units = tuple(unit.model_copy(update=unlabelled) for unit in scenario.generators)
        return scenario.model_copy(update={"generators": units, "series_start": None})

    def _check_not_replaced(self) -> None:
        """Raise if the folder now holds another run, whose tables would be read by mistake."""
        now = self._read_json(MANIFEST)
        is_another = any(now.get(key) != self.info.get(key) for key in _IDENTITY)
        if now.get("rounds", -1) < self.info["rounds"] or is_another:
            raise self._error("another command has replaced it since it was opened. Try again.")

    def _read_json(self, name: str) -> Any:
        try:
            return json.loads(self.files[name])
        except KeyError:
            raise self._error(f"it has no {name}. Give the folder of a run.") from None
        except ValueError as error:
            raise self._error(f"its {name} is damaged ({error}).") from error

    def _error(self, cause: str) -> ScenarioError:
        return ScenarioError(f"{self.folder} cannot be read as a run: {cause}")

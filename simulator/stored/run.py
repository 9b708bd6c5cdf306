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
        """The path of the run's folder, or None for a run in memory."""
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
        """One of "finished", "unfinished" and "failed"."""
        self.summary: dict[str, Any] = self.info.get("summary") or {}
        """Means over the final rounds, by name. Empty if it was killed or finished no round."""

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
        """Open a stored run, as `load_run` does.

        Args:
            folder: The run's folder, or the path of its run.json.

        Returns:
            The run, finished or not.

        Raises:
            ScenarioError: The folder holds no run, or one that is damaged.
        """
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
        """A row for each round, with its welfare and profits by group in $, and other totals."""
        return self.table("rounds")

    @cached_property
    def agents(self) -> pd.DataFrame:
        """A row for each round and agent, with its profit in $ and its mean action."""
        return self.table("agents")

    @cached_property
    def actions(self) -> pd.DataFrame:
        """A row for each round and each part of a strategic agent, with the action for it."""
        return self.table("actions")

    @cached_property
    def prices(self) -> pd.DataFrame:
        """A row for each round, period and bus, with the price in $/MWh."""
        return self.table("prices")

    @cached_property
    def output_by_fuel(self) -> pd.DataFrame:
        """Each fuel's output in each round, in MWh. It is empty if no generator names its fuel."""
        return self.table(BY_FUEL)

    @cached_property
    def offers(self) -> pd.DataFrame:
        """Each offer's cost and bid in $/MWh and its MW accepted, by final round and period."""
        return self.table("offers")

    @cached_property
    def flows(self) -> pd.DataFrame:
        """A row for each final round, period and line, with its flow and capacity in MW."""
        return self.table("flows")

    @cached_property
    def states(self) -> pd.DataFrame:
        """The state from which each final round started. It is empty without carry-over."""
        return self.table(STATES)

    @cached_property
    def reserves(self) -> pd.DataFrame:
        """Each reserve requirement's price in $/MW-hour, by round and period, if there are any."""
        return self.table(RESERVES)

    @cached_property
    def commitments(self) -> pd.DataFrame:
        """Which units were on in the final rounds. It is empty without commitment."""
        return self.table(COMMITMENTS)

    def table(self, name: str) -> pd.DataFrame:
        """Read the whole of one table.

        Args:
            name: The name of the attribute that holds the table, such as "rounds" or "prices".

        Returns:
            The table, which is empty if the run stores none of that name.

        Raises:
            ScenarioError: No run has such a table, or a part of it is lost or damaged.
        """
        chunks = list(self.chunks(name))
        return pd.concat(chunks, ignore_index=True) if chunks else pd.DataFrame({"round": []})

    def chunks(self, name: str) -> Iterator[pd.DataFrame]:
        """Read one table a part at a time, for a run that is too large for memory.

        Args:
            name: The name of the attribute that holds the table, such as "rounds" or "prices".

        Yields:
            DataFrames of a few rounds each, in order.

        Raises:
            ScenarioError: No run has such a table, or a part of it is lost or damaged.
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
        """Store a copy of the run.

        Args:
            out: The folder for the copy. A failed or unfinished run there is replaced.
            force: Whether to replace a finished run there too.

        Returns:
            The copy.

        Raises:
            ScenarioError: A finished run or a user's file is in the way, or another command is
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
        """Write every table as a CSV file. If one write fails, no file changes.

        Args:
            out: The folder for the files.
            force: It has no effect, since an earlier export is always replaced and any other file
                never is.

        Returns:
            The paths of the files.

        Raises:
            ScenarioError: A user's file is in the way, or another command is writing to `out` or
                has replaced this run.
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
        """Say which rounds the summary covers, if it leaves out rounds with other windows.

        Returns:
            Words such as "the last 10 of 100 rounds", or None if it covers every window played.
        """
        final, rounds = self.summary["final_rounds"], self.info["rounds"]
        windows = pd.concat([part["window"] for part in self.chunks("rounds")])
        partial = windows.tail(final).nunique() < windows.nunique()
        return f"the last {final:,} of {rounds:,} rounds" if partial else None

    def as_recorded(self, scenario: Scenario) -> Scenario:
        """Remove from a scenario what this run could not record, to compare it with the run's.

        Imports now give fuels and a date that release 0.1.0 left out, and that change no outcome.

        Args:
            scenario: The scenario to compare.

        Returns:
            The scenario, without those if the run was stored without them.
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

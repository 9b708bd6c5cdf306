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
from simulator.stored.exports import is_export
from simulator.stored.run_folder import (
    FINAL_ROUNDS,
    FORMAT,
    MANIFEST,
    SCENARIO,
    TABLES,
    Files,
    RunFolder,
    is_manifest,
)
from simulator.system.files import remove_drafts, replacing_all
from simulator.system.locking import FolderLock
from simulator.system.ownership import foreign_among, refuse_foreign

_IDENTITY = ("name", "seed", "planned_rounds", "scenario_sha256")


class StoredRun:
    """The record of an experiment. Each table is read when it is first used."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self.folder = files.path if isinstance(files, RunFolder) else None
        self.info: dict[str, Any] = self._read_json(MANIFEST)
        """All that run.json holds."""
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
        """Read the run in a folder, which may also be given by the path of its run.json."""
        path = Path(folder)
        if not path.exists():
            raise ScenarioError(f"{path}: there is no such folder.")
        return cls(RunFolder(path.parent if path.name == MANIFEST else path))

    def __repr__(self) -> str:
        return f"<Run of {self.info['name']}: {self.status}, {self.info['rounds']} rounds>"

    @cached_property
    def scenario(self) -> Scenario:
        # It was checked before the run, and its strategies need not be installed here.
        content = self._read_json(SCENARIO)
        try:
            return Scenario.model_validate(content)
        except ValueError as error:
            raise self._error(f"its {SCENARIO} cannot be used. {error}") from error

    @cached_property
    def rounds(self) -> pd.DataFrame:
        return self.table("rounds")

    @cached_property
    def agents(self) -> pd.DataFrame:
        return self.table("agents")

    @cached_property
    def actions(self) -> pd.DataFrame:
        return self.table("actions")

    @cached_property
    def prices(self) -> pd.DataFrame:
        return self.table("prices")

    @cached_property
    def offers(self) -> pd.DataFrame:
        return self.table("offers")

    @cached_property
    def flows(self) -> pd.DataFrame:
        return self.table("flows")

    def table(self, name: str) -> pd.DataFrame:
        chunks = list(self.chunks(name))
        return pd.concat(chunks, ignore_index=True) if chunks else pd.DataFrame({"round": []})

    def chunks(self, name: str) -> Iterator[pd.DataFrame]:
        """A table, a few rounds at a time."""
        if name not in TABLES:
            raise ScenarioError(f'a run has no table "{name}". Its tables: {", ".join(TABLES)}.')
        last = self.info["rounds"]
        absent = name in FINAL_ROUNDS and not self.summary
        expected = last + 1 - self.summary.get("final_rounds", 0) if name in FINAL_ROUNDS else 1
        for part in sorted(part for part in self.files if part.startswith(f"{name}.parquet/")):
            if absent or expected > last:
                return  # a killed run may have written more than run.json vouches for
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
        """Store a copy in the folder `out`. `force` replaces a finished run."""
        folder = RunFolder(Path(out))
        if self.folder and self.folder.resolve() == folder.path.resolve():
            return self
        with folder.lock.held():
            folder.check_free(force)
            folder.note_stale_exports()
            folder.store(self.files, self._check_not_replaced)
            return type(self)(folder)

    def export(self, out: str | PathLike[str], *, force: bool = False) -> list[Path]:
        """Write every table as CSV into the folder `out`, or none if one of them fails.

        It replaces an earlier export and no other file, with `force` or without.
        """
        folder = Path(out)
        paths = [folder / f"{name}.csv" for name in TABLES]
        with FolderLock(folder).held():
            refuse_foreign(folder, foreign_among(dict.fromkeys(paths, is_export)))
            remove_drafts(paths)
            with replacing_all((path, self.chunks(path.stem)) for path in paths):
                self._check_not_replaced()
        return paths

    def _check_not_replaced(self) -> None:
        """Tables are read when they are used, and by then may be those of another run."""
        now = self._read_json(MANIFEST)
        if now.get("rounds", -1) < self.info["rounds"] or any(
            now.get(k) != self.info.get(k) for k in _IDENTITY
        ):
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

"""A study's folder. Runs are filed by what they depend on, so an old one is never taken for new."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios import ScenarioError
from simulator.stored.provenance import Versions
from simulator.stored.run_folder import REPORT, Files, RunFolder, folder_name
from simulator.system.files import csv_text, remove_drafts, replacing_all, to_json, write_file
from simulator.system.locking import FolderLock
from simulator.system.ownership import (
    Test,
    csv_header,
    foreign_among,
    is_page,
    read_json,
    refuse_foreign,
)

FORMAT = 1
PLAN, TABLE, RUNS, FIGURES, TABLES = "batch.json", "runs.csv", "runs", "figures", "tables"

Contents = dict[str, bytes | str | pd.DataFrame]
"""Files by relative path. A DataFrame is written as CSV."""

_RECEIPT, _DRAWN = "receipt.json", ".drawn.json"
_DIGEST_LETTERS, _LABEL_LETTERS = 12, 40
_DRAWN_NAME = re.compile(rf"{re.escape(REPORT)}|({FIGURES}|{TABLES})/[\w.-]+\.\w+")
_USUAL_FIGURES = ("welfare", "differences", "gains")
_USUAL_TABLES = (
    *("ranking", "flexibility", "grid", "audit", "printed"),
    *("gains-over-baseline", "gains-over-no-shifting"),
)
_USUALLY_DRAWN = (
    REPORT,
    *(f"{FIGURES}/{name}.{kind}" for name in _USUAL_FIGURES for kind in ("svg", "pdf")),
    *(f"{TABLES}/{name}.{kind}" for name in _USUAL_TABLES for kind in ("csv", "tex")),
)


class StudyFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().absolute()
        self.lock = FolderLock(self.path)
        self._folders: dict[str, str] | None = None

    @contextmanager
    def claimed(self, force: bool = False) -> Iterator[None]:
        """One batch at a time, in a folder where none of the user's files is in its way."""
        with self.lock.held(wait=True):
            self._refuse_foreign(
                _USUALLY_DRAWN, {PLAN: lambda _: bool(self.plan()), TABLE: _is_table}
            )
            taken = [name for name in (TABLE, REPORT) if (self.path / name).exists()]
            if taken and not force and self.plan() is None:
                raise ScenarioError(
                    f"{self.path} holds no study, but a {taken[0]} that shiftbid wrote. "
                    "Choose another folder, or replace it with --force."
                )
            yield

    def plan(self) -> dict[str, Any] | None:
        """What the latest batch set out to do."""
        plan = read_json(self.path / PLAN)
        return plan if isinstance(plan, dict) and {"format", "variants"} <= plan.keys() else None

    def begin(self, plan: dict[str, Any]) -> None:
        """Take down the table and the report, which are of the study as it was."""
        remove_drafts(self.path / name for name in (PLAN, TABLE))
        with replacing_all([(self.path / PLAN, to_json({"format": FORMAT, **plan}))]):
            self.replace_report({})
            (self.path / TABLE).unlink(missing_ok=True)

    def write_plan(self, plan: dict[str, Any]) -> None:
        write_file(self.path / PLAN, to_json({"format": FORMAT, **plan}))

    def folder_for(self, digest: str, label: str) -> str:
        """The label is only for the reader: a variant that is renamed keeps its runs."""
        if self._folders is None:
            names = sorted(path.name for path in self.path.glob(f"{RUNS}/*-*"))
            self._folders = {name.rpartition("-")[2]: name for name in names}
        short = digest[:_DIGEST_LETTERS]
        name = self._folders.setdefault(short, f"{folder_name(label)[:_LABEL_LETTERS]}-{short}")
        return f"{RUNS}/{name}"

    def keep(
        self, folder: str, digest: str, seed: int, files: Files, receipt: dict[str, Any]
    ) -> None:
        """The receipt is written last, so it vouches for the rest.

        The folder is named for this run, so the files with a run's names are its own, damaged or
        not. Any other file is left alone.
        """
        run = RunFolder(self.path / run_folder(folder, seed))
        sizes = {name: len(content) for name, content in files.items()}
        receipt = receipt | {"digest": digest, "seed": seed, "sizes": sizes}
        with run.lock.held(wait=True):
            (run.path / _RECEIPT).unlink(missing_ok=True)
            if files:
                run.store(files)
            write_file(run.path / _RECEIPT, to_json(receipt))

    def row(self, folder: str, digest: str, seed: int) -> dict[str, Any]:
        """A kept run's columns."""
        if receipt := self._receipt(folder, digest, seed):
            return receipt["row"] | {"folder": run_folder(folder, seed)}
        return {"status": "missing"}

    def versions(self, folder: str, digest: str, seed: int) -> Versions | None:
        """Those of the libraries that played the job, if it is kept and finished."""
        receipt = self._receipt(folder, digest, seed)
        return receipt.get("versions") if receipt else None

    def replace_report(self, files: Contents) -> None:
        """Replace all of the last report's files by these, or none if a write fails."""
        contents = {name: _as_bytes(content) for name, content in files.items()}
        self._refuse_foreign(contents, {})
        old = [
            name for name in dict.fromkeys([REPORT, *self._drawn()]) if (self.path / name).exists()
        ]
        # A kill may leave some old files and some new, so the record is of both.
        record = {name: [_digest((self.path / name).read_bytes())] for name in old}
        for name, content in contents.items():
            record.setdefault(name, []).append(_digest(content))
        remove_drafts(self.path / name for name in (_DRAWN, *_USUALLY_DRAWN, *record))
        with replacing_all((self.path / name, content) for name, content in contents.items()):
            write_file(self.path / _DRAWN, to_json(record))
            for name in old:
                (self.path / name).unlink()

    def _receipt(self, folder: str, digest: str, seed: int) -> dict[str, Any] | None:
        """A run that has lost a file, or part of one, has none."""
        path = self.path / run_folder(folder, seed)
        receipt = read_json(path / _RECEIPT)
        with suppress(OSError, KeyError, TypeError):
            sizes = {name: (path / name).stat().st_size for name in receipt["sizes"]}
            same = (receipt["digest"], receipt["seed"], receipt["sizes"]) == (digest, seed, sizes)
            if same and isinstance(receipt["row"], dict):
                return receipt
        return None

    def _drawn(self) -> dict[str, list[str] | None]:
        """The last report's files, with their digests. Release 0.1.0 kept only their names."""
        record = read_json(self.path / _DRAWN)
        if isinstance(record, list):
            record = dict.fromkeys(map(str, record))
        drawn = record if isinstance(record, dict) else {}
        return {name: digests for name, digests in drawn.items() if _DRAWN_NAME.fullmatch(name)}

    def _refuse_foreign(self, to_draw: Iterable[str], others: dict[str, Test]) -> None:
        drawn = self._drawn()

        def was_drawn(path: Path) -> bool:
            digests = drawn.get(path.relative_to(self.path).as_posix(), [])
            return digests is None or _digest(path.read_bytes()) in digests

        tests = dict.fromkeys([*to_draw, *drawn], was_drawn) | {REPORT: is_page} | others
        folders = [self.path / name for name in (RUNS, FIGURES, TABLES)]
        files = [path for path in folders if path.is_file()]
        foreign = foreign_among({self.path / name: test for name, test in tests.items()})
        refuse_foreign(self.path, [*files, *foreign])


def run_folder(folder: str, seed: int) -> str:
    return f"{folder}/seed-{seed}"


def _is_table(path: Path) -> bool:
    header = csv_header(path)
    return header[:1] == ["variant"] and header[-2:] == ["solver", "folder"] and "seed" in header


def _as_bytes(content: bytes | str | pd.DataFrame) -> bytes:
    text = csv_text(content) if isinstance(content, pd.DataFrame) else content
    return text.encode() if isinstance(text, str) else text


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

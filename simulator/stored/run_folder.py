"""The layout of a run's folder, and the writing of it in steps that are safe to interrupt.

run.json, the manifest, says how many rounds are stored. It is written after the files that it
counts, and readers ignore any later rounds.
"""

import hashlib
import json
import logging
import os
import re
from collections.abc import Callable, Iterator, MutableMapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from scenarios import ScenarioError
from scenarios.schema.sequence import LEARNERS
from simulator.stored.report_files import REPORT, ReportFiles
from simulator.system.files import replacing_all, temporary_files_in, to_json, write_file
from simulator.system.locking import FolderLock, remove_if_empty
from simulator.system.own_files import is_ours, is_report_page, read_json, refuse_foreign

FORMAT = 1
RESULTS = Path("results")
MANIFEST, SCENARIO = "run.json", "scenario.json"
CHECKPOINT = ".checkpoint"
BY_FUEL, RESERVES, STATES, COMMITMENTS = "output_by_fuel", "reserves", "states", "commitments"
EVERY_ROUND = ("rounds", "agents", "actions", "prices", BY_FUEL, RESERVES)
FINAL_ROUNDS = ("offers", "flows", STATES, COMMITMENTS)
TABLES = EVERY_ROUND + FINAL_ROUNDS
NOT_BEGUN = {"status": "unfinished", "error": None, "rounds": 0, "summary": None}
"""The entries of run.json for a run that has no stored rounds yet."""

_log = logging.getLogger("shiftbid")
_SUBFOLDERS = (CHECKPOINT, *(f"{table}.parquet" for table in TABLES))
_OWN_NAME = re.compile(
    r"run\.json|scenario\.json|learners\.json|report\.html"
    rf"|({'|'.join(TABLES)})\.parquet/part-\d{{9}}\.parquet"
    r"|\.checkpoint/(origin\.json|(state|actions|final)-\d{9}\.snapshot)"
)
_MANIFEST_KEYS = {"format": int, "name": str, "status": str, "rounds": int}

Files = MutableMapping[str, bytes]
"""The contents of a run's files, by relative path. A plain dict keeps a run in memory."""


class RunFolder(Files):
    """A run's files on the disk, as a mapping from relative path to contents.

    It lists only the run's own files, since users keep theirs beside them. A writer must hold its
    `lock`.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.lock = FolderLock(self.path)
        self.report = ReportFiles(self.path)

    def __getitem__(self, name: str) -> bytes:
        try:
            return (self.path / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            raise KeyError(name) from None

    def __setitem__(self, name: str, content: bytes) -> None:
        write_file(self.path / name, content)

    def __delitem__(self, name: str) -> None:
        (self.path / name).unlink()

    def __iter__(self) -> Iterator[str]:
        return filter(_OWN_NAME.fullmatch, map(self._name, self._entries()))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def names_in(self, subfolder: str) -> list[str]:
        """Give the sorted names of the run's files in a subfolder, or none if that is a link.

        Writers use this, so that they never follow a link.
        """
        folder = self.path / subfolder
        names = map(self._name, () if folder.is_symlink() else folder.glob("*"))
        return sorted(filter(_OWN_NAME.fullmatch, names))

    def manifest(self) -> dict[str, Any] | None:
        """Give the contents of run.json, or None if it is missing or shiftbid did not write it."""
        content = read_json(self.path / MANIFEST)
        versions = content.get("versions") if is_manifest(content) else None
        return content if isinstance(versions, dict) and "shiftbid" in versions else None

    def check_free(self, force: bool, with_learners: bool = False) -> None:
        """Raise `ScenarioError` unless a new run may be written here.

        A user's file is never replaced. A finished run or a report is replaced only with `force`.
        """
        refuse_foreign(self.path, self._in_the_way())
        if with_learners and os.path.lexists(self.path / LEARNERS) and not self._has_learners():
            refuse_foreign(self.path, [self.path / LEARNERS])
        manifest = self.manifest()
        if force or (manifest and manifest["status"] in ("unfinished", "failed")):
            return
        if manifest or (self.path / REPORT).exists():
            raise ScenarioError(
                f"{self.path} already holds {'a finished run' if manifest else 'a report'}. "
                "Choose another folder, or replace it with --force."
            )

    def begin(self, manifest: dict[str, Any]) -> None:
        """Remove the run that is here, and write `manifest` as a run that has no rounds yet.

        At every moment there is a run.json that shows the other files to be shiftbid's, and that
        counts no round whose files are gone.
        """
        if earlier := self.manifest():
            self[MANIFEST] = to_json(earlier | NOT_BEGUN).encode()
        self.truncate(0)
        for name in (*self.names_in(CHECKPOINT), SCENARIO, *[LEARNERS] * self._has_learners()):
            (self.path / name).unlink(missing_ok=True)
        self[MANIFEST] = to_json(manifest | NOT_BEGUN).encode()

    def truncate(self, rounds: int) -> None:
        """Remove the rounds after `rounds`, and the final tables and report that describe them."""
        for table in TABLES:
            for name in self.names_in(f"{table}.parquet"):
                if table in FINAL_ROUNDS or round_in(name) > rounds:
                    del self[name]
        self.report.replace({})

    def drop_checkpoint(self) -> None:
        """Remove the checkpoint's files, which a finished run no longer needs."""
        for name in self.names_in(CHECKPOINT):
            del self[name]
        self.clean_up()

    def store(self, files: Files, check: Callable[[], None] = lambda: None) -> None:
        """Replace the run that is here by a copy of the run in `files`.

        `check` is called once all of `files` has been read. If it raises, or if a write fails, the
        old run stays.
        """
        manifest = files[MANIFEST]  # Read first, since the source run may still be in progress.

        def contents() -> Iterator[tuple[Path, bytes]]:
            yield self.path / MANIFEST, manifest
            for name in list(files):
                if name != MANIFEST and (content := files.get(name)) is not None:
                    yield self.path / name, content

        self.clean_up()
        try:
            with replacing_all(contents()):
                check()
                self.begin(json.loads(manifest))
        finally:
            self.clean_up()

    def overwrite_manifest(self, content: bytes) -> None:
        """Write run.json in place, which needs no new block and so works on a full disk."""
        before = self[MANIFEST]
        with (self.path / MANIFEST).open("r+b", buffering=0) as file:
            # JSON may end in spaces, so the file need not be truncated.
            if file.write(content.ljust(len(before))) < len(content):
                file.seek(0)
                file.write(before)
                file.truncate()

    def clean_up(self) -> None:
        """Remove the temporary files that a killed writer left, and the empty subfolders."""
        subfolders = [self.path / name for name in _SUBFOLDERS]
        for folder in (self.path, *subfolders):
            for temporary, path in temporary_files_in(folder):
                if _OWN_NAME.fullmatch(self._name(path)):
                    temporary.unlink()
        for folder in subfolders:
            remove_if_empty(folder)

    def warn_of_stale_exports(self) -> None:
        """Warn if the folder holds CSV files that were exported from an earlier run.

        They are left alone, since they may be all that the user means to keep of that run.
        """
        from simulator.stored.csv_exports import exports_in

        if names := [path.name for path in exports_in(self.path)]:
            _log.warning(
                f"The earlier export of {', '.join(names)} in {self.path} is kept, but will not "
                "describe this run. `shiftbid export` writes this run's tables there."
            )

    def _in_the_way(self) -> Iterator[Path]:
        """Give the user's files that a run would replace, or that would be read as part of it."""
        manifest = self.manifest()

        def is_of_this_run(path: Path) -> bool:
            name = self._name(path)
            if name == REPORT:
                return is_report_page(path)
            if manifest is None or not _OWN_NAME.fullmatch(name):
                return False
            return name != SCENARIO or _is_scenario_of(manifest, path.read_bytes())

        for path in (self.path / name for name in _SUBFOLDERS):
            if path.is_symlink() or (path.exists() and not path.is_dir()):
                yield path
        for path in self._entries():
            # Readers of a Parquet folder skip hidden files, such as a file manager's.
            harmless = path.name.startswith(".") or (
                path.parent == self.path / CHECKPOINT and not _OWN_NAME.fullmatch(self._name(path))
            )
            if not harmless and not is_ours(path, is_of_this_run):
                yield path

    def _entries(self) -> Iterator[Path]:
        for name in (MANIFEST, SCENARIO, REPORT):
            if os.path.lexists(self.path / name):
                yield self.path / name
        if self._has_learners():
            yield self.path / LEARNERS
        for name in _SUBFOLDERS:
            yield from (self.path / name).glob("*")

    def _has_learners(self) -> bool:
        """Tell whether the run here saved learners. A file of that name may also be the user's."""
        if not (self.path / LEARNERS).is_file():
            return False
        digest = hashlib.sha256(self[LEARNERS]).hexdigest()
        return digest == (self.manifest() or {}).get("learners_sha256")

    def _name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()


def is_manifest(content: Any) -> bool:
    """Tell whether `content` is the run.json of a run, in any format."""
    return isinstance(content, dict) and all(
        isinstance(content.get(key), kind) for key, kind in _MANIFEST_KEYS.items()
    )


def stored_tables(manifest: dict[str, Any], among: tuple[str, ...] = TABLES) -> list[str]:
    """Give the tables that a run stores. Some need a feature, which run.json records."""
    needs = {
        BY_FUEL: "fuels",
        STATES: "carry_over",
        RESERVES: "reserves",
        COMMITMENTS: "commitment",
    }
    return [name for name in among if name not in needs or manifest.get(needs[name])]


def _is_scenario_of(manifest: dict[str, Any], content: bytes) -> bool:
    if "scenario_sha256" in manifest:
        return hashlib.sha256(content).hexdigest() == manifest["scenario_sha256"]
    try:  # Release 0.1.0 stored no digest, and wrote the scenario in exactly this layout.
        scenario = json.loads(content)
        return json.dumps(scenario).encode() == content and "network" in scenario
    except (ValueError, TypeError, RecursionError):
        return False


def round_in(name: str) -> int:
    """Give the round number in the file name of a part of a table or of a checkpoint."""
    return int(Path(name).stem.rpartition("-")[2])


def folder_name(name: str) -> str:
    """Turn a name that the user chose into one that is safe as the name of a single folder."""
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[:80] or "run"


def fresh_folder(name: str, reuse: bool = False) -> Path:
    """Give results/NAME, or the first free one of NAME-2, NAME-3 and so on if that is taken.

    With `reuse`, always give results/NAME.
    """
    return next(path for path in _default_folders(name) if reuse or not path.exists())


@contextmanager
def claimed_folder(name: str) -> Iterator[Path]:
    """Make and give a new folder for `name` in results/, and remove it afterwards if it is empty.

    It is made at once, so that runs that start together never share one.
    """
    RESULTS.mkdir(exist_ok=True)
    for path in _default_folders(name):
        with suppress(FileExistsError):
            path.mkdir()
            break
    try:
        yield path
    finally:
        remove_if_empty(path)


def _default_folders(name: str) -> Iterator[Path]:
    stem = folder_name(name)
    return (RESULTS / (stem if n == 1 else f"{stem}-{n}") for n in count(1))

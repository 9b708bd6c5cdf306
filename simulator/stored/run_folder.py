"""Where the files of a run are kept: in a folder, or in memory."""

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
from simulator.system.files import drafts_in, replacing_all, to_json, write_file
from simulator.system.locking import FolderLock, remove_if_empty
from simulator.system.ownership import is_ours, is_page, read_json, refuse_foreign

FORMAT = 1
RESULTS = Path("results")
MANIFEST, SCENARIO, REPORT = "run.json", "scenario.json", "report.html"
CHECKPOINT = ".checkpoint"
EVERY_ROUND = ("rounds", "agents", "actions", "prices")
FINAL_ROUNDS = ("offers", "flows")
TABLES = EVERY_ROUND + FINAL_ROUNDS
NOT_BEGUN = {"status": "unfinished", "error": None, "rounds": 0, "summary": None}
"""What run.json says while it vouches for no round."""

_log = logging.getLogger("shiftbid")
_SUBFOLDERS = (CHECKPOINT, *(f"{table}.parquet" for table in TABLES))
_OWN_NAME = re.compile(
    r"run\.json|scenario\.json|report\.html"
    rf"|({'|'.join(TABLES)})\.parquet/part-\d{{9}}\.parquet"
    r"|\.checkpoint/(origin\.json|(state|actions|final)-\d{9}\.snapshot)"
)
_MANIFEST_KEYS = {"format": int, "name": str, "status": str, "rounds": int}

Files = MutableMapping[str, bytes]
"""Contents by relative path. A dict keeps a run in memory."""


class RunFolder(Files):
    """Lists only a run's own files, since users keep theirs beside them.

    Whoever writes to it holds its `lock`.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.lock = FolderLock(self.path)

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
        """The run's files there, for a writer, which never follows a link."""
        folder = self.path / subfolder
        names = map(self._name, () if folder.is_symlink() else folder.glob("*"))
        return sorted(filter(_OWN_NAME.fullmatch, names))

    def manifest(self) -> dict[str, Any] | None:
        """What run.json holds, if shiftbid wrote it."""
        content = read_json(self.path / MANIFEST)
        versions = content.get("versions") if is_manifest(content) else None
        return content if isinstance(versions, dict) and "shiftbid" in versions else None

    def check_free(self, force: bool) -> None:
        """Refuse if a user's file is in the way. Only an unfinished run gives way without force."""
        refuse_foreign(self.path, self._in_the_way())
        manifest = self.manifest()
        if force or (manifest and manifest["status"] in ("unfinished", "failed")):
            return
        if manifest or (self.path / REPORT).exists():
            raise ScenarioError(
                f"{self.path} already holds {'a finished run' if manifest else 'a report'}. "
                "Choose another folder, or replace it with --force."
            )

    def begin(self, manifest: dict[str, Any]) -> None:
        """Remove the run that is here, and write the run.json of one that has no rounds yet.

        At every moment there is a run.json that shows the other files to be shiftbid's, and that
        vouches for none that is gone.
        """
        if earlier := self.manifest():
            self[MANIFEST] = to_json(earlier | NOT_BEGUN).encode()
        self.cut_back(0)
        for name in (*self.names_in(CHECKPOINT), SCENARIO):
            (self.path / name).unlink(missing_ok=True)
        self[MANIFEST] = to_json(manifest | NOT_BEGUN).encode()

    def cut_back(self, rounds: int) -> None:
        """Remove the later rounds, and the final tables and the report, which describe them."""
        for table in TABLES:
            for name in self.names_in(f"{table}.parquet"):
                if table in FINAL_ROUNDS or round_in(name) > rounds:
                    del self[name]
        if is_ours(self.path / REPORT, is_page):
            del self[REPORT]

    def drop_checkpoint(self) -> None:
        for name in self.names_in(CHECKPOINT):
            del self[name]
        self.tidy()

    def store(self, files: Files, check: Callable[[], None] = lambda: None) -> None:
        """Replace the run that is here by a copy of another.

        It stays if a write fails, or if `check` raises once all of the other has been read.
        """
        manifest = files[MANIFEST]  # read first, since the other run may still be going on

        def contents() -> Iterator[tuple[Path, bytes]]:
            yield self.path / MANIFEST, manifest
            for name in list(files):
                if name != MANIFEST and (content := files.get(name)) is not None:
                    yield self.path / name, content

        self.tidy()
        try:
            with replacing_all(contents()):
                check()
                self.begin(json.loads(manifest))
        finally:
            self.tidy()

    def overwrite_manifest(self, content: bytes) -> None:
        """For a full disk: write into the block that run.json has, and ask for no new one."""
        before = self[MANIFEST]
        with (self.path / MANIFEST).open("r+b", buffering=0) as file:
            # JSON may end in spaces, so the file need not be cut.
            if file.write(content.ljust(len(before))) < len(content):
                file.seek(0)
                file.write(before)
                file.truncate()

    def tidy(self) -> None:
        """Remove the drafts that a killed writer left, and the subfolders that are empty."""
        subfolders = [self.path / name for name in _SUBFOLDERS]
        for folder in (self.path, *subfolders):
            for draft, path in drafts_in(folder):
                if _OWN_NAME.fullmatch(self._name(path)):
                    draft.unlink()
        for folder in subfolders:
            remove_if_empty(folder)

    def note_stale_exports(self) -> None:
        """They are left alone, since they may be all that the user means to keep of their run."""
        from simulator.stored.exports import exports_in

        if names := [path.name for path in exports_in(self.path)]:
            _log.warning(
                "%s in %s will not describe this run, and %s left as exported. "
                "`shiftbid export` writes this run's tables there.",
                *(", ".join(names), self.path, "are" if len(names) > 1 else "is"),
            )

    def _in_the_way(self) -> Iterator[Path]:
        manifest = self.manifest()

        def is_of_this_run(path: Path) -> bool:
            name = self._name(path)
            if name == REPORT:
                return is_page(path)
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
        for name in _SUBFOLDERS:
            yield from (self.path / name).glob("*")

    def _name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()


def is_manifest(content: Any) -> bool:
    """Whether this is the run.json of a run, in any format."""
    return isinstance(content, dict) and all(
        isinstance(content.get(key), kind) for key, kind in _MANIFEST_KEYS.items()
    )


def _is_scenario_of(manifest: dict[str, Any], content: bytes) -> bool:
    if "scenario_sha256" in manifest:
        return hashlib.sha256(content).hexdigest() == manifest["scenario_sha256"]
    try:  # Release 0.1.0 stored no digest, and wrote the scenario in just this way.
        scenario = json.loads(content)
        return json.dumps(scenario).encode() == content and "network" in scenario
    except (ValueError, TypeError, RecursionError):
        return False


def round_in(name: str) -> int:
    """The round in the name of a table's part, or of a checkpoint's."""
    return int(Path(name).stem.rpartition("-")[2])


def folder_name(name: str) -> str:
    """A user's name, made safe as the name of one folder."""
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[:80] or "run"


def fresh_folder(name: str, reuse: bool = False) -> Path:
    """results/NAME; if that is taken and not to be reused, NAME-2, NAME-3 and so on."""
    return next(path for path in _default_folders(name) if reuse or not path.exists())


@contextmanager
def claimed_folder(name: str) -> Iterator[Path]:
    """A fresh folder, made at once so that runs started together never share one."""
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

"""The layout of a study's folder: its plan, its table, its runs and its report.

Each run is filed under a digest of everything that its outcome depends on, so an outdated run is
never reused. Beside it lies receipt.json, which marks it as complete and holds its row of runs.csv.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from scenarios import ScenarioError
from scenarios.schema.measures import is_optional
from simulator.stored.provenance import Versions
from simulator.stored.report_files import FIGURES, REPORT, TABLES, Contents, ReportFiles
from simulator.stored.run_folder import Files, RunFolder, folder_name
from simulator.system import own_files
from simulator.system.files import remove_temporary_files, replacing_all, to_json, write_file
from simulator.system.locking import FolderLock

FORMAT = 1
PLAN, TABLE, RUNS = "batch.json", "runs.csv", "runs"

_RECEIPT = "receipt.json"
_DIGEST_LENGTH, _LABEL_LENGTH = 12, 40
_USUAL_FIGURES = ("welfare", "differences", "gains")
_USUAL_TABLES = (
    *("ranking", "flexibility", "grid", "audit", "printed"),
    *("gains-over-baseline", "gains-over-no-shifting"),
)
_USUAL_REPORT_FILES = (
    REPORT,
    *(f"{FIGURES}/{name}.{kind}" for name in _USUAL_FIGURES for kind in ("svg", "pdf")),
    *(f"{TABLES}/{name}.{kind}" for name in _USUAL_TABLES for kind in ("csv", "tex")),
)


class StudyFolder:
    """A study's files on the disk. A writer must hold its `lock`."""

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().absolute()
        self.lock = FolderLock(self.path)
        self._report = ReportFiles(self.path)
        self._folders: dict[str, str] | None = None

    @contextmanager
    def claimed(self, force: bool = False) -> Iterator[None]:
        """Wait for the folder's lock, and hold it for the length of a block.

        Raises `ScenarioError` if a user's file is in the way. A table or report that shiftbid
        wrote, but that belongs to no study, is replaced only with `force`.
        """
        with self.lock.held(wait=True):
            tests = {PLAN: lambda _: bool(self.plan()), TABLE: _is_table}
            self._refuse_foreign(_USUAL_REPORT_FILES, tests)
            taken = [name for name in (TABLE, REPORT) if (self.path / name).exists()]
            if taken and not force and self.plan() is None:
                raise ScenarioError(
                    f"{self.path} holds a {taken[0]} that shiftbid wrote, but no study. "
                    "Choose another folder, or replace it with --force."
                )
            yield

    def plan(self) -> dict[str, Any] | None:
        """Give the contents of batch.json, which lists the variants and seeds, or None."""
        plan = own_files.read_json(self.path / PLAN)
        return plan if isinstance(plan, dict) and {"format", "variants"} <= plan.keys() else None

    def begin(self, plan: dict[str, Any]) -> None:
        """Write the new plan, and remove the table and the report, which describe the old one."""
        remove_temporary_files(self.path / name for name in (PLAN, TABLE))
        with replacing_all([(self.path / PLAN, to_json({"format": FORMAT, **plan}))]):
            self.replace_report({})
            (self.path / TABLE).unlink(missing_ok=True)

    def write_plan(self, plan: dict[str, Any]) -> None:
        """Replace batch.json by `plan`, and leave the other files as they are."""
        write_file(self.path / PLAN, to_json({"format": FORMAT, **plan}))

    def folder_for(self, digest: str, label: str) -> str:
        """Give the relative path of the folder for the runs of the variant with this digest.

        The label only makes the name readable: a variant that is renamed keeps its runs.
        """
        if self._folders is None:
            names = sorted(path.name for path in self.path.glob(f"{RUNS}/*-*"))
            self._folders = {name.rpartition("-")[2]: name for name in names}
        short = digest[:_DIGEST_LENGTH]
        name = self._folders.setdefault(short, f"{folder_name(label)[:_LABEL_LENGTH]}-{short}")
        return f"{RUNS}/{name}"

    def store_run(
        self, folder: str, digest: str, seed: int, files: Files, receipt: dict[str, Any]
    ) -> None:
        """Store one run's files, and then the receipt that marks them as complete.

        The folder is named for this run, so any file there with the name of a run's file is
        replaced, damaged or not. Any other file is left alone.
        """
        run = RunFolder(self.path / _seed_folder(folder, seed))
        sizes = {name: len(content) for name, content in files.items()}
        receipt = receipt | {"digest": digest, "seed": seed, "sizes": sizes}
        with run.lock.held(wait=True):
            (run.path / _RECEIPT).unlink(missing_ok=True)
            if files:
                run.store(files)
            write_file(run.path / _RECEIPT, to_json(receipt))

    def row(self, folder: str, digest: str, seed: int) -> dict[str, Any]:
        """Give a stored run's columns of runs.csv, or only the status "missing"."""
        if receipt := self._receipt(folder, digest, seed):
            return receipt["row"] | {"folder": _seed_folder(folder, seed)}
        return {"status": "missing"}

    def versions(self, folder: str, digest: str, seed: int) -> Versions | None:
        """Give the library versions that played a run, or None unless it is stored and finished."""
        receipt = self._receipt(folder, digest, seed)
        return receipt.get("versions") if receipt else None

    def replace_report(self, files: Contents) -> None:
        """Replace all of the last report's files by these, or none if a write fails."""
        self._refuse_foreign(files.keys() & _USUAL_REPORT_FILES, {})
        self._report.replace(files)

    def _receipt(self, folder: str, digest: str, seed: int) -> dict[str, Any] | None:
        """Give a run's receipt, or None if it is missing or a file is lost or cut short."""
        path = self.path / _seed_folder(folder, seed)
        receipt = own_files.read_json(path / _RECEIPT)
        with suppress(OSError, KeyError, TypeError):
            sizes = {name: (path / name).stat().st_size for name in receipt["sizes"]}
            same = (receipt["digest"], receipt["seed"], receipt["sizes"]) == (digest, seed, sizes)
            if same and isinstance(receipt["row"], dict):
                return receipt
        return None

    def _refuse_foreign(
        self, to_draw: Iterable[str], others: dict[str, own_files.ContentCheck]
    ) -> None:
        """Raise if a user's file is in the way of the report, or fails its test in `others`."""
        foreign = own_files.foreign_among({self.path / name: test for name, test in others.items()})
        foreign += [self.path / RUNS] * (self.path / RUNS).is_file()
        foreign += self._report.foreign({*to_draw, *self._report.recorded()})
        own_files.refuse_foreign(self.path, foreign)


def _seed_folder(folder: str, seed: int) -> str:
    return f"{folder}/seed-{seed}"


def _is_table(path: Path) -> bool:
    header = [column for column in own_files.csv_header(path) if not is_optional(column)]
    return header[:1] == ["variant"] and header[-2:] == ["solver", "folder"] and "seed" in header

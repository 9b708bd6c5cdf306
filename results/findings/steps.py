"""Keeps the result of each slow step on disk, with the processor time that it took.

A step is made again only if its arguments or shiftbid's code have changed.
"""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scenarios.studies import load_study
from simulator import Batch, run_study
from simulator.cli.terminal import progress_bar
from simulator.stored.provenance import LOADED_CODE
from simulator.system.files import to_json, write_file

Step = Callable[..., dict[str, Any]]
"""A function of a folder of its own and of any arguments, whose result can be written as JSON."""


def processor_seconds() -> float:
    """Give the user and system time of this process and of its children that have ended."""
    return sum(os.times()[:4])


@dataclass
class Steps:
    """Makes steps under `folder`, or reads them from there."""

    folder: Path
    jobs: int | None = None
    scheduler: str | None = None
    seeds: int | None = None  # in place of each study's own, for a trial
    saved_seconds: float = 0.0  # the processor time of the steps that were read and not made
    _counted: set[Path] = field(default_factory=set)

    def study(self, name: str, seeds: int) -> Batch:
        """Play the runs of a bundled study that are missing."""
        study = load_study(name, {"seeds": min(seeds, self.seeds or seeds)})
        folder, count = self.folder / name, len(study.variants) * len(study.seeds)
        workers = {"jobs": self.jobs, "scheduler": self.scheduler}
        start = processor_seconds()
        with progress_bar(name, count) as progress:
            batch = run_study(study, folder, report=False, progress=progress, **workers)
        record = folder / "processor-seconds.txt"
        earlier = float(record.read_text()) if batch.played < count and record.exists() else 0.0
        self.saved_seconds += earlier
        if batch.played:
            write_file(record, f"{earlier + processor_seconds() - start}\n")
        if batch.causes():
            raise SystemExit(f"Some runs of {name} went wrong. See {folder / 'runs.csv'}.")
        return batch

    def each(self, step: Step, calls: Sequence[tuple[Any, ...]]) -> list[dict[str, Any]]:
        """Give the step's result for each tuple of arguments."""
        paths = [self._path(step, arguments) for arguments in calls]
        missing = {path: call for path, call in zip(paths, calls, strict=True) if not path.exists()}
        with ProcessPoolExecutor(self.jobs) as workers:
            made = [workers.submit(_make, step, path, call) for path, call in missing.items()]
            with progress_bar(step.__name__, len(made)) as progress:
                for done, future in enumerate(made, 1):
                    future.result()
                    progress(done)
        self._counted.update(missing)
        return [self._read(path) for path in paths]

    def _path(self, step: Step, arguments: tuple[Any, ...]) -> Path:
        key = hashlib.sha256(repr((LOADED_CODE, arguments)).encode()).hexdigest()[:16]
        return self.folder / "findings-steps" / step.__name__ / key / "result.json"

    def _read(self, path: Path) -> dict[str, Any]:
        stored = json.loads(path.read_text())
        if path not in self._counted:
            self._counted.add(path)
            self.saved_seconds += stored["seconds"]
        return stored["result"]


def _make(step: Step, path: Path, arguments: tuple[Any, ...]) -> None:
    start = processor_seconds()
    result = step(path.parent, *arguments)
    write_file(path, to_json({"result": result, "seconds": processor_seconds() - start}))

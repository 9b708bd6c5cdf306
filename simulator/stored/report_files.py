"""The files of a report in a run's or a study's folder: its page, `figures/` and `tables/`.

A hidden record keeps their digests, by which a file that the user wrote or edited is told apart.
"""

import hashlib
import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from simulator.system import own_files
from simulator.system.files import (
    csv_text,
    replacing_all,
    temporary_files_in,
    to_json,
    write_file,
)

if TYPE_CHECKING:
    import pandas as pd

REPORT, FIGURES, TABLES = "report.html", "figures", "tables"

Contents: TypeAlias = "dict[str, bytes | str | pd.DataFrame]"
"""The contents of a report's files, by relative path. A DataFrame is written as CSV."""

_log = logging.getLogger("shiftbid")
_RECORD = ".drawn.json"
_FILE_NAME = re.compile(rf"{re.escape(REPORT)}|({FIGURES}|{TABLES})/[\w.-]+\.(svg|pdf|csv|tex)")


class ReportFiles:
    """The report in the folder `path`. A writer must hold that folder's lock."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def foreign(self, names: Iterable[str]) -> list[Path]:
        """Give the user's files that are in the way of these files of a report."""
        recorded = self.recorded()

        def was_drawn(path: Path) -> bool:
            name = path.relative_to(self.path).as_posix()
            if name == REPORT:
                return own_files.is_report_page(path)
            digests = recorded.get(name, [])
            return digests is None or _digest(path.read_bytes()) in digests

        paths = [self.path / name for name in names]
        files = {path.parent for path in paths if _is_no_folder(path.parent)}
        return [*files, *own_files.foreign_among(dict.fromkeys(paths, was_drawn))]

    def replace(self, files: Contents) -> None:
        """Replace all of the last report's files by these, or none if a write fails.

        A user's file is neither removed nor replaced. One that is in the way gets a warning.
        """
        earlier = dict.fromkeys([REPORT, *self.recorded()])
        in_the_way = self.foreign(files)
        kept = {*in_the_way, *self.foreign(earlier)}
        old = [n for n in earlier if (self.path / n).exists() and self.path / n not in kept]
        contents = {
            name: _as_bytes(content)
            for name, content in files.items()
            if kept.isdisjoint((self.path / name, (self.path / name).parent))
        }
        # A kill may leave some old files and some new, so the record has the digests of both.
        record = {name: [_digest((self.path / name).read_bytes())] for name in old}
        for name, content in contents.items():
            record.setdefault(name, []).append(_digest(content))
        self._remove_temporary_files()
        with replacing_all((self.path / name, content) for name, content in contents.items()):
            if contents:
                write_file(self.path / _RECORD, to_json(record))
            for name in old:
                (self.path / name).unlink()
            if not contents:
                (self.path / _RECORD).unlink(missing_ok=True)
        if names := sorted(path.relative_to(self.path).as_posix() for path in in_the_way):
            _log.warning(
                f"{self.path} holds files that shiftbid did not write, or that have been changed "
                f"since: {', '.join(names)}. They are kept, and the report's files of those names "
                "are not written."
            )

    def recorded(self) -> dict[str, list[str] | None]:
        """Give the digests of the last report's files. Release 0.1.0 recorded only their names."""
        record = own_files.read_json(self.path / _RECORD)
        if isinstance(record, list):
            record = dict.fromkeys(map(str, record))
        drawn = record if isinstance(record, dict) else {}
        return {name: digests for name, digests in drawn.items() if _FILE_NAME.fullmatch(name)}

    def _remove_temporary_files(self) -> None:
        for folder in (self.path, self.path / FIGURES, self.path / TABLES):
            for temporary, path in temporary_files_in(folder):
                name = path.relative_to(self.path).as_posix()
                if name == _RECORD or _FILE_NAME.fullmatch(name):
                    temporary.unlink()


def _is_no_folder(path: Path) -> bool:
    return os.path.lexists(path) and not path.is_dir()


def _as_bytes(content: "bytes | str | pd.DataFrame") -> bytes:
    text = content if isinstance(content, bytes | str) else csv_text(content)
    return text.encode() if isinstance(text, str) else text


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

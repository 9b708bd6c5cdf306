"""Files that appear whole or not at all, and spreadsheets whose text stays text."""

import json
import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from simulator.system.interrupts import deferred_interrupts

if TYPE_CHECKING:
    import pandas as pd

Content: TypeAlias = "bytes | str | Iterable[pd.DataFrame]"
"""DataFrames are the chunks of one table, which is written as CSV."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_DRAFT = re.compile(r"\.(.+)\.[\d-]+\.tmp")
_draft_numbers = count()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a hidden name to write to, and renames it to `path` if all goes well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}-{next(_draft_numbers)}.tmp")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        # A failed write names no file, and the name of the draft would mean nothing to the user.
        if error.errno and str(error.filename or draft) == str(draft):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def replacing_all(files: Iterable[tuple[Path, Content]]) -> Iterator[None]:
    """Write every file as a draft, run the block, and only then rename them, the first one last.

    If a write fails, no file has changed. Ctrl-C waits for the block and the renaming.
    """
    with ExitStack() as drafts:
        for path, content in files:
            _write(drafts.enter_context(replacing(path)), content)
        with deferred_interrupts() as stop_if_asked:
            yield
            drafts.close()
        stop_if_asked()


def write_files(files: Iterable[tuple[Path, Content]]) -> None:
    """Write all of the files, or none."""
    with replacing_all(files):
        pass


def write_file(path: Path, content: Content) -> None:
    with replacing(path) as draft:
        _write(draft, content)


def drafts_in(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Each draft that a killed process left in the folder, with the file that it was to become."""
    for draft in folder.glob(".*.tmp"):
        if match := _DRAFT.fullmatch(draft.name):
            yield draft, folder / match[1]


def remove_drafts(paths: Iterable[Path]) -> None:
    """Remove what killed writers of these files left. The caller holds their folder's lock."""
    wanted = set(paths)
    for folder in {path.parent for path in wanted}:
        for draft, path in drafts_in(folder):
            if path in wanted:
                draft.unlink()


def csv_text(chunk: "pd.DataFrame", header: bool = True) -> str:
    """A text that would start a formula gets an apostrophe."""
    safe = chunk.copy()
    for column in chunk.select_dtypes(exclude=["number", "bool"]):
        safe[column] = chunk[column].map(_as_text)
    return safe.rename(columns=_as_text).to_csv(index=False, header=header)


def _write(path: Path, content: Content) -> None:
    if isinstance(content, bytes | str):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, chunk in enumerate(content):
            file.write(csv_text(chunk, header=number == 0))


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def to_json(value: Any) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    return json.dumps(_finite(value), indent=2, allow_nan=False, default=os.fspath)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

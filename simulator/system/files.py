"""Atomic writes, by which a file appears whole or not at all, and safe CSV and JSON text."""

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
"""What a file is to hold. DataFrames are the chunks of one table, which is written as CSV."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_TEMPORARY_NAME = re.compile(r"\.(.+)\.[\d-]+\.tmp")
_temporary_numbers = count()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a hidden temporary path to write to, and rename it to `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}-{next(_temporary_numbers)}.tmp")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        # A failed write names no file, or the temporary one, which would mean nothing to the user.
        if error.errno and str(error.filename or temporary) == str(temporary):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def replacing_all(files: Iterable[tuple[Path, Content]]) -> Iterator[None]:
    """Write each file under a temporary name, run the block, and then rename them all.

    The first file is renamed last. If a write fails, no file has changed. Ctrl-C is deferred until
    the block and the renaming are done.
    """
    with ExitStack() as renames:
        for path, content in files:
            _write(renames.enter_context(replacing(path)), content)
        with deferred_interrupts() as stop_if_asked:
            yield
            renames.close()
        stop_if_asked()


def write_files(files: Iterable[tuple[Path, Content]]) -> None:
    """Write each path with its content, so that either all of the files are replaced or none is."""
    with replacing_all(files):
        pass


def write_file(path: Path, content: Content) -> None:
    """Write `content` to `path` atomically, and make its folder if that is missing."""
    with replacing(path) as temporary:
        _write(temporary, content)


def temporary_files_in(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Give each temporary file that a killed process left in `folder`, with its intended path."""
    for temporary in folder.glob(".*.tmp"):
        if match := _TEMPORARY_NAME.fullmatch(temporary.name):
            yield temporary, folder / match[1]


def remove_temporary_files(paths: Iterable[Path]) -> None:
    """Remove the temporary files that killed writers of these paths left behind.

    The caller must hold the lock on their folder.
    """
    wanted = set(paths)
    for folder in {path.parent for path in wanted}:
        for temporary, path in temporary_files_in(folder):
            if path in wanted:
                temporary.unlink()


def csv_text(chunk: "pd.DataFrame", header: bool = True) -> str:
    """Give a table as CSV, with an apostrophe before any text that would start a formula."""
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
    """Give `value` as strict JSON, in which a number that is not finite becomes null."""
    return json.dumps(_finite(value), indent=2, allow_nan=False, default=os.fspath)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

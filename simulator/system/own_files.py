"""Tells the files that shiftbid wrote from a user's own, which no command removes or replaces.

A file is recognised by its contents, so that this also works for the files of earlier releases.
"""

import csv
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from scenarios import ScenarioError

ContentCheck = Callable[[Path], bool]
"""A function that tells whether a file holds what shiftbid writes under that name."""

_HEAD_BYTES = 2**16
_HEADER_BYTES = 2**24  # A study has a column for each agent.
_MOST_LISTED = 100
_PAGE = re.compile(r'<!DOCTYPE html>.*· shiftbid</title>.*<p class="kind">shiftbid · ', re.DOTALL)


def is_ours(path: Path, test: ContentCheck) -> bool:
    """Tell whether `path` is a plain file that passes `test`. shiftbid never writes a link."""
    return path.is_file() and not path.is_symlink() and test(path)


def foreign_among(tests: Mapping[Path, ContentCheck]) -> list[Path]:
    """Give the paths that exist but fail their test, and so were not written by shiftbid."""
    return [path for path in tests if os.path.lexists(path) and not is_ours(path, tests[path])]


def refuse_foreign(folder: Path, paths: Iterable[Path]) -> None:
    """Raise a `ScenarioError` that lists `paths`, the user's files in `folder`, if any."""
    names = sorted(path.relative_to(folder).as_posix() for path in paths)
    if not names:
        return
    more = f", and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)
    raise ScenarioError(
        f"{folder.absolute()} holds files that shiftbid did not write, or that have been changed "
        f"since: {', '.join(names[:_MOST_LISTED])}{more}. They are in the way, and not even "
        "--force replaces them. Move them, or choose another folder."
    )


def is_report_page(path: Path) -> bool:
    """Tell whether the file was made from the HTML template that all reports share."""
    return bool(_PAGE.match(head(path)))


def head(path: Path) -> str:
    """Give the first 64 KiB of a file as text."""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES).decode(errors="replace")


def csv_header(path: Path) -> list[str]:
    """Give the column names in the first line of a file, or none if the file is empty."""
    with path.open("rb") as file:
        line = file.readline(_HEADER_BYTES).decode(errors="replace").replace("\0", " ")
    with suppress(csv.Error):  # A field that is too long is no title of ours.
        return next(csv.reader(line.splitlines()[:1]), [])
    return []


def read_json(path: Path) -> Any:
    """Give the contents of a JSON file, or None if it is missing or is not JSON."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None

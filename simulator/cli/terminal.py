"""Prints the commands' output: results on standard output, and all else on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from simulator.system.files import to_json

_UNWRAPPED = 10_000  # columns; so wide that a table sent to a pipe is never wrapped
MOST_ROWS = 30
_kept_for_json: list[TextIO] = []


@contextmanager
def only_json() -> Iterator[None]:
    """Keep standard output for `print_json`.

    Anything else that is printed, such as by a user's strategy, goes to standard error.
    """
    _kept_for_json.append(sys.stdout)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _kept_for_json.pop()


def print_json(result: dict[str, Any]) -> None:
    """Print a result as JSON on standard output, even inside `only_json`."""
    print(to_json(result), file=_kept_for_json[0] if _kept_for_json else sys.stdout, flush=True)


def print_result(as_json: bool, result: dict[str, Any], *lines: object) -> None:
    """Print `result` under --json, and otherwise the lines."""
    if as_json:
        print_json(result)
    else:
        print(*lines, sep="\n")


def remark(text: str) -> None:
    """Print a note or an error on standard error."""
    print(text, file=sys.stderr)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Print a table, with its first `text_columns` aligned left and the others aligned right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, title in enumerate(header):
        is_text = index < text_columns
        table.add_column(Text(title), justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else _UNWRAPPED).print(table)


def print_head(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """Print the first `MOST_ROWS` rows of a table, and say how many more there are."""
    rest = [(f"{len(rows) - MOST_ROWS:,} more in --json",)] if len(rows) > MOST_ROWS else []
    print_table(header, [*rows[:MOST_ROWS], *rest], text_columns)


@contextmanager
def progress_bar(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a progress bar, on a terminal only, and yield a function that takes the count done."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    counts = [] if total is None else [MofNCompleteColumn()]
    columns = *Progress.get_default_columns(), *counts
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def percent_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Show a progress bar in per cent, and yield a function that takes the share done, 0 to 1."""
    with progress_bar(label, 100) as progress:
        yield lambda share: progress(int(100 * share))

"""What the commands print. Results go to standard output, and all else to standard error."""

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

_UNWRAPPED = 10_000  # columns
_kept_for_json: list[TextIO] = []


@contextmanager
def only_json() -> Iterator[None]:
    """Send whatever else is printed, as by a user's strategy, to standard error."""
    _kept_for_json.append(sys.stdout)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _kept_for_json.pop()


def print_json(result: dict[str, Any]) -> None:
    print(to_json(result), file=_kept_for_json[0] if _kept_for_json else sys.stdout, flush=True)


def remark(text: str) -> None:
    print(text, file=sys.stderr)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """The first `text_columns` are set left, and the numbers after them right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(
            Text(title), justify="left" if index < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else _UNWRAPPED).print(table)


@contextmanager
def progress_bar(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Gives a function to tell how much is done. The bar shows on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    counts = [] if total is None else [MofNCompleteColumn()]
    columns = *Progress.get_default_columns(), *counts
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)

"""Defers Ctrl-C until the round in progress is recorded or a set of files is complete."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def deferred_interrupts() -> Iterator[Callable[[], None]]:
    """Defer SIGINT and SIGTERM, and give a function that raises KeyboardInterrupt if one came.

    A second signal raises at once. A signal that the program handles in its own way, or ignores, is
    left alone.
    """
    received: list[int] = []

    def on_signal(number: int, frame: FrameType | None) -> None:
        received.append(number)
        if len(received) > 1:
            raise KeyboardInterrupt

    def raise_if_due() -> None:
        if received:
            raise KeyboardInterrupt

    usual = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    in_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in usual if in_main and signal.getsignal(number) == usual[number]]
    for number in taken:
        signal.signal(number, on_signal)
    try:
        yield raise_if_due
    finally:
        for number in taken:
            signal.signal(number, usual[number])  # type: ignore[arg-type]

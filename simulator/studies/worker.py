"""A local worker's process. It reads jobs from standard input and writes results to its output."""

import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import BinaryIO


def main() -> None:
    """Play the jobs that the parent sends, one at a time, until the parent ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A strategy that prints or reads must not disturb the pipes to the parent.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr

    jobs: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    from simulator.studies.play import play

    while True:
        pickle.dump(play(pickle.loads(jobs.get())), replies)
        replies.flush()


def _listen(requests: BinaryIO, jobs: SimpleQueue[bytes]) -> None:
    """Queue incoming jobs, and exit at once when the pipe closes, as it does if the parent dies."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            jobs.put(pickle.load(requests))
    os._exit(0)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, BrokenPipeError):
        main()
    os._exit(1)

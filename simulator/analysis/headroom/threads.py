"""Does a search's independent jobs side by side. HiGHS lets other threads run while it solves."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Lock
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

_SECONDS_BETWEEN_REPORTS = 0.1


class _StoppedError(Exception):
    """Another job has failed, or the user has interrupted."""


class JobRunner:
    """Runs jobs on some `threads`, and reports the share of `steps` done from the caller's own."""

    def __init__(self, threads: int, steps: int, progress: Callable[[float], None]) -> None:
        self._threads, self._steps, self._progress = threads, steps, progress
        self._done, self._lock, self._stopped = 0, Lock(), False

    def advance(self, steps: int = 1) -> None:
        """Count the steps that a job has done. A job calls this often, so it can be stopped."""
        if self._stopped:
            raise _StoppedError
        with self._lock:
            self._done += steps
        if self._threads == 1:
            self._report()

    def map(self, function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        """Give the result of each job, in order."""
        if self._threads == 1:
            return list(map(function, jobs))
        pool = ThreadPoolExecutor(self._threads)
        try:
            futures = [pool.submit(function, job) for job in jobs]
            for future in futures:
                while wait([future], _SECONDS_BETWEEN_REPORTS).not_done:
                    self._report()
                future.result()
            return [future.result() for future in futures]
        except BaseException:
            self._stopped = True
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def _report(self) -> None:
        self._progress(self._done / (self._steps + 1))

"""Plays a study's jobs on workers on this machine.

The workers are plain subprocesses. The standard pools would run the user's script again in each
worker, lose every pending run when one worker dies, and outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from queue import SimpleQueue

from simulator.studies.jobs import Job, JobResult

MOST_ATTEMPTS = 3

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def play_locally(jobs: Sequence[Job], count: int) -> Generator[tuple[Job, JobResult]]:
    """Play the jobs on up to `count` workers, and give each with its result as it finishes.

    Closing the generator stops the workers.
    """
    workers = [_Worker() for _ in range(min(count, len(jobs)))]
    idle: SimpleQueue[_Worker] = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def play(job: Job) -> tuple[Job, JobResult]:
        worker = idle.get()
        try:
            return job, worker.play(job)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(count)
    try:
        for future in as_completed(threads.submit(play, job) for job in jobs):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.stop()
        threads.shutdown()
        for worker in workers:
            worker.reap()


class _Worker:
    """A process that is started on first use, and again whenever it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False
        self._starting = threading.Lock()

    def play(self, job: Job) -> JobResult:
        """Send a job to the process and give its result. If the process dies, try a new one."""
        for _ in range(MOST_ATTEMPTS):
            with self._starting:
                if self._stopped:
                    return JobResult.failure("the study was stopped.")
                process = self._process = self._process or _start()
            assert process.stdin and process.stdout
            try:
                # Wrapped as bytes, so that the worker's listener imports nothing to read it.
                pickle.dump(pickle.dumps(job), process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self.reap()
        status = process.returncode
        end = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        return JobResult.failure(
            f"its worker died {MOST_ATTEMPTS} times; the last {end}. "
            "It may have run out of memory, or a strategy may have crashed it."
        )

    def stop(self) -> None:
        """Kill the process, and never start another."""
        with self._starting:
            self._stopped = True
            if self._process:
                self._process.kill()

    def reap(self) -> None:
        """Close the pipes of a process that has died or been killed, and wait for it to exit."""
        with self._starting:
            process, self._process = self._process, None
        if process:
            with suppress(OSError), process:  # closes the pipes, and waits
                pass


def _start() -> subprocess.Popen[bytes]:
    # The worker finds the modules that this process finds, and no others.
    paths = os.pathsep.join(os.fspath(path) or os.curdir for path in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "simulator.studies.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | dict.fromkeys(_THREADS, "1") | {"PYTHONPATH": paths},
    )

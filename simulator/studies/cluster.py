"""Plays a study's jobs on a Dask cluster, whose workers share no folder with the user."""

import logging
import pickle
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from scenarios.errors import ScenarioError, missing_extra
from simulator.stored.provenance import Versions, code_digest
from simulator.studies.jobs import Job, JobResult

_log = logging.getLogger("shiftbid")
_CONNECT_SECONDS = 10
_QUEUED_PER_THREAD = 2


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """Give a Dask client for an address or a cluster. A user's own client is used and left open."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("cluster", "A study on a Dask scheduler") from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        if not scheduler:  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ScenarioError(
            f'no Dask scheduler answers at "{scheduler}" ({error}). '
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        yield client


def worker_versions(client: Any) -> list[Versions]:
    """Give the library versions of each worker that can import shiftbid."""

    # Nested, so that the scheduler needs no shiftbid to pass it on.
    def shiftbid_versions() -> dict[str, str] | None:
        try:
            from simulator.stored.provenance import package_versions

            return package_versions()
        except ImportError:
            return None  # This worker's first job will stop the study and give the cause.

    with _reporting_lost_scheduler():
        found = list(client.run(shiftbid_versions, on_error="ignore").values())
        if not found:  # A task waits for a worker, and makes an adaptive cluster start one.
            _log.warning("The cluster has no workers yet. Waiting for one.")
            found = [client.submit(shiftbid_versions, pure=False).result()]
    return [versions for versions in found if versions]


def play_on_cluster(jobs: Sequence[Job], client: Any) -> Generator[tuple[Job, JobResult]]:
    """Play the jobs through a Dask client, and give each with its result as it finishes."""
    # When a run kills its workers, Dask also blames the runs that were queued behind it.
    suspects = []
    with _reporting_lost_scheduler():
        for job, result in _play(jobs, client):
            if result is None:
                suspects.append(job)
            else:
                yield job, result
        for suspect in suspects:
            for job, result in _play([suspect], client):
                yield job, result or JobResult.failure("every worker that tried this run died.")


@contextmanager
def _reporting_lost_scheduler() -> Iterator[None]:
    try:
        yield
    except (CancelledError, OSError) as error:
        raise ConnectionError(
            f"Lost the Dask scheduler ({error}). The finished runs are kept: run the study again."
        ) from None


def _play(jobs: Sequence[Job], client: Any) -> Iterator[tuple[Job, JobResult | None]]:
    """Give each job as it finishes, with its result, or with None if its workers died."""
    from distributed import KilledWorker, as_completed

    code = code_digest()

    # Nested, and with bytes for arguments, so that the scheduler needs no shiftbid to pass it on.
    def shiftbid_run(job: bytes) -> bytes | str:
        from distributed import get_worker

        try:
            from simulator.stored.provenance import LOADED_CODE
            from simulator.studies.play import play
        except ImportError as error:
            return f"{get_worker().address} cannot import shiftbid ({error})"
        if code != LOADED_CODE:
            return f"{get_worker().address} runs another version of shiftbid"
        return pickle.dumps(play(pickle.loads(job)))

    waiting, finishing = deque(jobs), as_completed(loop=client.loop)
    sent: dict[Any, Job] = {}
    try:
        while waiting or sent:
            room = _QUEUED_PER_THREAD * max(sum(client.nthreads().values()), 1)
            while waiting and len(sent) < room:
                future = client.submit(shiftbid_run, pickle.dumps(waiting[0]), pure=False)
                sent[future] = waiting.popleft()
                finishing.add(future)
            future = next(finishing)
            try:
                reply = future.result()
            except KilledWorker:
                reply = None
            except Exception as error:
                if future.status != "error":
                    raise
                reply = pickle.dumps(JobResult.failure(f"{type(error).__name__}: {error}"))
            if isinstance(reply, str):
                raise ScenarioError(
                    f"the worker at {reply}. Install this version on each worker, and restart it."
                )
            future.release()
            yield sent.pop(future), reply and pickle.loads(reply)
    finally:
        for future in sent:
            future.release()

"""The job that a study sends to a worker, and the result that comes back."""

from typing import Any, NamedTuple

from agents.learning.serialisation import SerialisedStrategy

Strategies = dict[str, SerialisedStrategy]
"""The user's own strategies, by kind."""


class Job(NamedTuple):
    """One run, with all that a worker needs to play it."""

    digest: str  # a hash of everything that the outcome depends on, except the seed
    seed: int
    scenario: bytes  # the variant's scenario, which `unpack` reads
    strategies: Strategies
    audit: bool
    folder: str = ""  # where the study stores this variant's runs; workers do not use it


class JobResult(NamedTuple):
    """A worker's answer to a job: the run's figures and files, whether or not it finished."""

    row: dict[str, Any]  # its columns of runs.csv
    files: dict[str, bytes]
    log_messages: tuple[str, ...] = ()
    solver_refused: bool = False  # it would not start, perhaps because its licence was in use
    versions: dict[str, str] | None = None  # the library versions that played the run

    @classmethod
    def failure(cls, cause: str) -> "JobResult":
        """Give the result of a job that failed for this cause and left no files."""
        return cls({"status": "failed", "error": cause}, {})

"""What is sent to a worker, and what comes back."""

from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from agents.learning.serialisation import SerialisedStrategy


class Job(NamedTuple):
    """One run, with all that a worker needs to play it."""

    digest: str  # of everything but the seed that the outcome depends on
    seed: int
    scenario: bytes  # packed
    strategies: "dict[str, SerialisedStrategy]"
    audit: bool


class Result(NamedTuple):
    row: dict[str, Any]  # its columns of runs.csv
    files: dict[str, bytes]
    remarks: tuple[str, ...] = ()
    refused: bool = False  # the solver would not start, perhaps for want of a second licence
    versions: dict[str, str] | None = None  # of the libraries that played it

    @classmethod
    def failure(cls, cause: str) -> "Result":
        return cls({"status": "failed", "error": cause}, {})

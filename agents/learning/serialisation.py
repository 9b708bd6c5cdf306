"""Serialises a user's strategy for a worker process, and detects changes to its source."""

import hashlib
import inspect
import pickle
import sys
import uuid
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from agents.learning.strategy import Strategy
from scenarios.errors import ScenarioError

_INSTALLED = {"site-packages", "dist-packages"}


class SerialisedStrategy(NamedTuple):
    """A strategy's class, pickled with its code for a process that cannot import it."""

    digest: str  # of its source; results with another digest are out of date
    pickled: bytes

    @classmethod
    def of(cls, kind: str, strategy: type[Strategy], digest: str) -> "SerialisedStrategy":
        """Serialise the class registered as `kind`. Raise ScenarioError if it cannot be pickled."""
        import cloudpickle

        modules = [m for m in source_modules(strategy) if not _INSTALLED & set(_file(m).parts)]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cls(digest, cloudpickle.dumps(strategy))
        except (pickle.PicklingError, TypeError) as error:
            raise ScenarioError(
                f'strategy "{kind}" cannot be sent to a worker: {error}. '
                "Open any files or connections in its __init__, not at the top of its file."
            ) from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    def load(self) -> type[Strategy]:
        """Unpickle the strategy's class."""
        return pickle.loads(self.pickled)


def source_digest(strategy: type[Strategy]) -> str:
    """Give a hash of the class's name and of the files of its `source_modules`.

    A class defined at a prompt or in a notebook has no file to show that it is unchanged, so it
    gets a new digest every time.
    """
    if not _file(sys.modules.get(strategy.__module__)).is_file():
        return uuid.uuid4().hex
    sources = sorted(_file(module).read_bytes() for module in source_modules(strategy))
    return hashlib.sha256(b"\0".join([strategy.__qualname__.encode(), *sources])).hexdigest()


def source_modules(strategy: type[Strategy]) -> list[ModuleType]:
    """Give the user's modules that define the class, and those they import from the same folder."""
    lineage = [base for base in strategy.__mro__ if issubclass(base, Strategy)]
    names = [base.__module__ for base in lineage if not base.__module__.startswith("agents.")]
    modules = [sys.modules[name] for name in dict.fromkeys(names) if name in sys.modules]
    modules = [module for module in modules if _file(module).is_file()]
    for module in modules:  # The list grows as imports are found.
        for value in list(vars(module).values()):
            used = inspect.getmodule(value) if callable(value) or inspect.ismodule(value) else None
            file = _file(used)
            beside = file.suffix == ".py" and file.parent == _file(module).parent
            if used and beside and used not in modules:
                modules.append(used)
    return modules


def _file(module: ModuleType | None) -> Path:
    return Path(getattr(module, "__file__", None) or "")

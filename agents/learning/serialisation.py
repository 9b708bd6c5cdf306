"""Carries a user's strategy to a process that cannot import it, and tells when it has changed."""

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
    digest: str  # of its source; results with another digest are out of date
    pickled: bytes

    @classmethod
    def of(cls, kind: str, strategy: type[Strategy], digest: str) -> "SerialisedStrategy":
        import cloudpickle

        modules = [m for m in source_modules(strategy) if not _INSTALLED & set(_file(m).parts)]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cls(digest, cloudpickle.dumps(strategy))
        except (pickle.PicklingError, TypeError) as error:
            raise ScenarioError(
                f'strategy "{kind}" cannot be sent to a worker: {error}. '
                "Open files and the like in its __init__, not at the top of its file."
            ) from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    def open(self) -> type[Strategy]:
        return pickle.loads(self.pickled)


def source_digest(strategy: type[Strategy]) -> str:
    """Covers the files that define the class, and the files beside them that they import."""
    if not _file(sys.modules.get(strategy.__module__)).is_file():
        return uuid.uuid4().hex  # typed at a prompt or in a notebook: nothing shows it unchanged
    sources = sorted(_file(module).read_bytes() for module in source_modules(strategy))
    return hashlib.sha256(b"\0".join([strategy.__qualname__.encode(), *sources])).hexdigest()


def source_modules(strategy: type[Strategy]) -> list[ModuleType]:
    """The user's files that define the class, and those beside them that they import."""
    lineage = [base for base in strategy.__mro__ if issubclass(base, Strategy)]
    names = [base.__module__ for base in lineage if not base.__module__.startswith("agents.")]
    modules = [sys.modules[name] for name in dict.fromkeys(names) if name in sys.modules]
    modules = [module for module in modules if _file(module).is_file()]
    for module in modules:  # grows as imports are found
        for value in list(vars(module).values()):
            used = inspect.getmodule(value) if callable(value) or inspect.ismodule(value) else None
            file = _file(used)
            beside = file.suffix == ".py" and file.parent == _file(module).parent
            if used and beside and used not in modules:
                modules.append(used)
    return modules


def _file(module: ModuleType | None) -> Path:
    return Path(getattr(module, "__file__", None) or "")

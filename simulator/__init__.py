"""What runs the agents: the Mesa model, stored runs, studies, analysis and reports.

Each name is imported on first use, so that the command line starts without Mesa or a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.iso.errors import MarketError
    from simulator.analysis.audit.run_audit import audit
    from simulator.analysis.best_response.response import best_response
    from simulator.clearing import clear
    from simulator.environment import MarketEnv as MarketEnv
    from simulator.games import equilibria
    from simulator.model import MarketModel
    from simulator.runs.experiment import run
    from simulator.runs.run import Run, load_run
    from simulator.siting import headroom
    from simulator.studies.batch import Batch, load_batch
    from simulator.studies.runner import run_study

__all__ = [
    "Batch",
    "MarketError",
    "MarketModel",
    "Run",
    "audit",
    "best_response",
    "clear",
    "equilibria",
    "headroom",
    "load_batch",
    "load_run",
    "run",
    "run_study",
]

_HOMES = {
    "Batch": "simulator.studies.batch",
    "MarketEnv": "simulator.environment",  # Not in __all__: `import *` must need no extra.
    "MarketError": "agents.iso.errors",
    "MarketModel": "simulator.model",
    "Run": "simulator.runs.run",
    "audit": "simulator.analysis.audit.run_audit",
    "best_response": "simulator.analysis.best_response.response",
    "clear": "simulator.clearing",
    "equilibria": "simulator.games",
    "headroom": "simulator.siting",
    "load_batch": "simulator.studies.batch",
    "load_run": "simulator.runs.run",
    "run": "simulator.runs.experiment",
    "run_study": "simulator.studies.runner",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

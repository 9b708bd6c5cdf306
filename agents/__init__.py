"""Who acts: the traders, their strategies and the ISO.

The names here are all that a strategy of your own needs. They load neither Mesa nor a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.learning.strategy import Feedback, Outlook, Setup, Strategy
    from agents.market.actions import Action
    from agents.strategies.registry import load_plugin, register_strategy

__all__ = ["Action", "Feedback", "Outlook", "Setup", "Strategy", "load_plugin", "register_strategy"]

_HOMES = ("agents.market.actions", "agents.learning.strategy", "agents.strategies.registry")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return next(getattr(home, name) for home in map(import_module, _HOMES) if hasattr(home, name))

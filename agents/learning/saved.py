"""Turns what a strategy has learned into JSON data, and back. Reading it runs no code."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.learning.strategy import Setup, Strategy
from agents.market.actions import Action
from scenarios.errors import ScenarioError
from scenarios.schema.sequence import SavedLearner
from scenarios.schema.strategy_kinds import options_class

_MADE_AFRESH = ("setup", "actions", "options", "rng")
_SEQUENCES: dict[str, type] = {"tuple": tuple, "set": set, "deque": deque}


def save_learner(
    kind: str, strategies: Sequence[Strategy], setups: Sequence[Setup], windows: Sequence[int]
) -> dict[str, Any]:
    """Give one agent's `SavedLearner` as data, or the reason why it has none."""
    saved = {"kind": kind, "windows": list(windows), "layout": _layout_of(kind, setups)}
    try:
        return saved | {"learned": list(map(_learned_by, strategies))}
    except ValueError as error:
        return saved | {"unsavable": str(error)}


def load_learner(
    saved: SavedLearner, strategies: Sequence[Strategy], setups: Sequence[Setup]
) -> None:
    """Give an agent's new strategies what was saved. Raise `ScenarioError` if it does not fit."""
    layout = _layout_of(saved.kind, setups)
    try:
        if other := [name for name in layout if saved.layout.get(name) != layout[name]]:
            raise ValueError(f"it was trained with other {' and '.join(other)}")
        if len(saved.learned) != len(strategies):
            raise ValueError("some of its parts are missing")
        for strategy, learned in zip(strategies, saved.learned, strict=True):
            _restore(strategy, learned)
    except ValueError as error:
        cause = f'the saved learner of agent "{setups[0].agent}" does not fit this scenario'
        raise ScenarioError(f"training.learners: {cause}: {error}.") from None


def _layout_of(kind: str, setups: Sequence[Setup]) -> dict[str, Any]:
    """Give what must be the same in another run, for what was learned to mean the same there."""
    return {
        "parts": [setup.part for setup in setups],
        "offers": [f"{o.kind} {o.name} {o.step}".strip() for each in setups for o in each.offers],
        "periods": len({period for setup in setups for period in setup.periods}),
        "actions": [[list(map(float, action)) for action in each.actions] for each in setups],
        "ranges": {field: list(ends) for field, ends in setups[0].ranges.items()},
        # A search has offers of its own for each market, and a listed action holds in any.
        "markets": 1 + setups[0].real_time if options_class(kind).by_offer else None,
    }


def _learned_by(strategy: Strategy) -> dict[str, Any]:
    """Give the strategy's `saved_attributes` as data. Raise `ValueError` if one is not data."""
    names = strategy.saved_attributes
    if names is None:
        names = tuple(name for name in vars(strategy) if name not in _MADE_AFRESH)
    learned = {}
    for name in names:
        try:
            learned[name] = _encoded(getattr(strategy, name))
        except (TypeError, AttributeError, RecursionError) as error:
            raise ValueError(f'its attribute "{name}" cannot be saved: {error}') from None
    return learned


def _restore(strategy: Strategy, learned: dict[str, Any]) -> None:
    """Give a new strategy what `_learned_by` saved. Raise `ValueError` if that does not fit."""
    names = strategy.saved_attributes
    if names is not None and set(names) != set(learned):
        raise ValueError(f"it holds {', '.join(learned) or 'nothing'}, not {', '.join(names)}")
    for name, saved in learned.items():
        if name in _MADE_AFRESH or name.startswith("__") or callable(getattr(strategy, name, 0)):
            raise ValueError(f'"{name}" is not something that a strategy learns')
        try:
            value, fresh = _decoded(saved), getattr(strategy, name, None)
        except (TypeError, ValueError, RecursionError):
            raise ValueError(f'its "{name}" is damaged') from None
        if names and isinstance(fresh, np.ndarray | list) and len(fresh):
            _check_shape(name, value, fresh)
        if isinstance(fresh, defaultdict) and isinstance(value, dict):
            value = defaultdict(fresh.default_factory, value)
        elif isinstance(fresh, deque) and isinstance(value, deque):
            value = deque(value, fresh.maxlen)
        setattr(strategy, name, value)


def _check_shape(name: str, value: Any, fresh: Any) -> None:
    found, needed = (np.array(each, object).shape for each in (value, fresh))
    if found != needed:
        raise ValueError(f'its "{name}" has the shape {found}, and this strategy needs {needed}')


def _encoded(value: Any) -> Any:
    """Plain values and lists stay as they are. Anything else is {its type: its contents}."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "bif":
        return {"array": _encoded(value.tolist())}
    if isinstance(value, dict):
        return {"dict": [[_encoded(key), _encoded(item)] for key, item in value.items()]}
    if type(value) is list:
        return list(map(_encoded, value))
    if type(value) in (Action, *_SEQUENCES.values()):
        return {type(value).__name__: list(map(_encoded, value))}
    raise TypeError(f"it holds an object of the type {type(value).__name__}")


def _decoded(node: Any) -> Any:
    if isinstance(node, list):
        return list(map(_decoded, node))
    if not isinstance(node, dict):
        return node
    ((kind, contents),) = node.items()
    contents = _decoded(contents)
    if kind == "array" and (array := np.array(contents)).dtype.kind in "bif":
        return array
    if kind == "Action":
        return Action(*contents)
    if make := {"float": float, "dict": dict, **_SEQUENCES}.get(kind):
        return make(contents)
    raise ValueError(kind)

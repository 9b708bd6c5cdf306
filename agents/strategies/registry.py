"""Finds the class behind a strategy's name: built in, registered, or from an entry point."""

import hashlib
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, overload

from pydantic import BaseModel

from agents.learning.serialisation import SerialisedStrategy, source_digest
from agents.learning.strategy import Strategy, Traits
from scenarios.errors import ScenarioError
from scenarios.schema.strategy import StrategyChoice
from scenarios.schema.strategy_kinds import BUILT_IN_KINDS, ENTRY_POINT_GROUP, STRATEGY_KINDS
from scenarios.validation.keys import validate

UserClass = TypeVar("UserClass", bound=type[Strategy])

_registered: dict[str, tuple[type[Strategy], str]] = {}
"""Users' strategies by kind, each with the digest of its source when it was registered."""


@overload
def register_strategy(kind: str) -> Callable[[UserClass], UserClass]: ...
@overload
def register_strategy(kind: str, strategy: UserClass) -> UserClass: ...
def register_strategy(kind: str, strategy: Any = None) -> Any:
    """Register a strategy's class, so that scenarios can name it as a `kind`.

    Registering a kind again replaces it, as when a notebook's cell is run twice.

    Args:
        kind: The name that scenarios use for the strategy.
        strategy: A class that extends `Strategy`. Leave it out to use this as a decorator.

    Returns:
        The class, unchanged. If none was given, a decorator that registers a class.

    Raises:
        ScenarioError: If `kind` is not a string or is a built-in name, if the class does not extend
            `Strategy`, or if its `Options` do not extend `Strategy.Options` or reuse a key that
            every strategy has.
    """
    if not isinstance(kind, str):
        raise ScenarioError('a strategy needs a name: write @register_strategy("my_kind").')
    if strategy is None:
        return lambda strategy: register_strategy(kind, strategy)
    _check(kind, strategy)
    _register(kind, strategy, source_digest(strategy))
    return strategy


def load_plugin(path: str | Path) -> list[str]:
    """Run a Python file that registers strategies, as `--plugin` does.

    Args:
        path: The file. It may import other files from its own folder.

    Returns:
        The kinds that the file registered.

    Raises:
        ScenarioError: If the file cannot be read, raises an error, or registers no strategy.
    """
    file = Path(path).expanduser().resolve()
    try:
        source = file.read_bytes()
    except OSError as error:
        raise ScenarioError(f"{path}: cannot read this plug-in: {error.strerror}.") from None
    # The name comes from the whole path, so that a plug-in called random.py hides no other module.
    module = ModuleType(f"shiftbid_plugin_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    before = dict(_registered)
    sys.path.append(str(file.parent))  # It may import the files beside it.
    try:
        exec(compile(decode_source(source), file, "exec"), vars(module))
    except Exception as error:
        raise ScenarioError(f"{path}: this plug-in failed: {describe_error(error)}") from error
    finally:
        sys.path.remove(str(file.parent))
    kinds = [kind for kind, entry in _registered.items() if entry is not before.get(kind)]
    if not kinds:
        raise ScenarioError(
            f"{path}: this plug-in registers no strategy. "
            'Write @register_strategy("my_kind") above its class.'
        )
    return kinds


def registered_strategies(kinds: Iterable[str] | None = None) -> dict[str, SerialisedStrategy]:
    """Serialise the users' strategies among `kinds`, or by default all that are registered.

    The result can be pickled, and handed to `install_strategies` in another process.
    """
    own = sorted(set(_registered if kinds is None else kinds) - set(BUILT_IN_KINDS))
    return {
        kind: SerialisedStrategy.of(kind, strategy_class(kind), _registered[kind][1])
        for kind in own
    }


def source_digests(kinds: Iterable[str]) -> dict[str, str]:
    """Give the digest of the source of each user's strategy among `kinds`."""
    return {kind: _registered[kind][1] for kind in kinds if kind in _registered}


def install_strategies(serialised_strategies: Mapping[str, SerialisedStrategy]) -> None:
    """Register the strategies that `registered_strategies` serialised in another process."""
    for kind, serialised in serialised_strategies.items():
        _register(kind, serialised.load(), serialised.digest)


def strategy_class(kind: str) -> type[Strategy]:
    """Give the class of a kind of strategy. Raise ScenarioError if there is none."""
    if kind in BUILT_IN_KINDS:
        module = import_module(f"agents.strategies.{kind}")
        return getattr(module, kind.title().replace("_", ""))
    if kind not in _registered:
        _load_entry_point(kind)
    return _registered[kind][0]


def traits_of(choice: StrategyChoice, stored: Mapping[str, Any] | None = None) -> Traits:
    """Give the traits of a strategy's class, or those that a run has `stored` for its kind.

    A run can be read without its plug-ins. If it also stored no traits, such a strategy counts as a
    learner that keeps to its action set.
    """
    if not choice.chooses:
        return Traits(learns=False)
    traits = (stored or {}).get(choice.kind, {})
    if not traits:
        with suppress(ScenarioError):
            traits = {name: getattr(strategy_class(choice.kind), name) for name in Traits._fields}
    return Traits(**{name: bool(traits[name]) for name in Traits._fields if name in traits})


def options_of(choice: StrategyChoice) -> Any:
    """Give a scenario entry's options, validated by its kind, or raise ScenarioError."""
    if choice.kind not in STRATEGY_KINDS:
        _load_entry_point(choice.kind)
    try:
        return validate(STRATEGY_KINDS[choice.kind], choice.options)
    except ScenarioError as error:
        raise ScenarioError(f'the options of strategy "{choice.kind}": {error}') from None


def describe_error(error: Exception) -> str:
    """Describe an error in a user's code, with the last line of theirs that it passed through."""
    cause = f"{type(error).__name__}: {error}"
    own = Path(__file__).parents[1]
    frames = traceback.extract_tb(error.__traceback__)
    frames[:] = [frame for frame in frames if not Path(frame.filename).is_relative_to(own)]
    if not frames:
        return cause
    last = [frame for frame in frames if frame.filename == frames[0].filename][-1]
    return f"{cause} ({Path(last.filename).name}, line {last.lineno})"


def _register(kind: str, strategy: type[Strategy], digest: str) -> None:
    _registered[kind] = strategy, digest
    STRATEGY_KINDS[kind] = strategy.Options


def _check(kind: str, strategy: Any) -> None:
    if kind in BUILT_IN_KINDS:
        raise ScenarioError(f'"{kind}" is a built-in strategy. Give yours another name.')
    if not (isinstance(strategy, type) and issubclass(strategy, Strategy)):
        raise ScenarioError(f'strategy "{kind}" must be a class that extends agents.Strategy.')
    if not (isinstance(strategy.Options, type) and issubclass(strategy.Options, BaseModel)):
        raise ScenarioError(f'the Options of strategy "{kind}" must extend Strategy.Options.')
    for name in strategy.Options.model_fields.keys() & StrategyChoice.model_fields.keys():
        raise ScenarioError(
            f'strategy "{kind}" has the option "{name}", a key of every strategy. Rename it.'
        )


def _load_entry_point(kind: str) -> None:
    entry = next(iter(entry_points(group=ENTRY_POINT_GROUP, name=kind)), None)
    if entry is None:
        raise ScenarioError(
            f'the strategy "{kind}" is not registered. Name its file with --plugin FILE, '
            "or call register_strategy."
        )
    try:
        strategy = entry.load()
    except Exception as error:
        cause = describe_error(error)
        raise ScenarioError(f'strategy "{kind}" ({entry.value}) failed to load: {cause}') from error
    register_strategy(kind, strategy)

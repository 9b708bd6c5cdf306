"""Checkpoints, from which a stopped run continues exactly as an uninterrupted one would.

That needs the agents' state and also the solver's, because a warm start affects the last digits of
a solution. A solver cannot be saved, so every run restarts it at fixed rounds. A checkpoint holds
the agents' state at the last restart and at the last stored round, and the actions between the two.
Clearing their bids again brings the solver back to where it was.
"""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from inspect import getmembers, isfunction
from itertools import chain
from logging import Logger
from pathlib import PurePath
from time import monotonic
from types import ModuleType, SimpleNamespace
from typing import Any

from agents.iso.settlement.settle import Settlement
from agents.iso.stages.stage import Clearing
from agents.learning.serialisation import source_modules
from agents.learning.strategy import Setup, Strategy
from agents.rounds import Outcome
from agents.search.moves import Moves
from agents.search.targets import Targets
from agents.strategies.registry import source_digests
from agents.trader import Hindsight
from scenarios.cost_curves import Kind
from scenarios.schema.market import Rules
from scenarios.validation.size import size_of
from simulator.model import MarketModel
from simulator.round_result import Actions, RoundResult
from simulator.runs import snapshot
from simulator.stored.provenance import LOADED_CODE, package_versions
from simulator.stored.run_folder import CHECKPOINT, RunFolder, round_in

_ORIGIN = f"{CHECKPOINT}/origin.json"
_MOST_BYTES_AT_ONCE = 16 * 2**20
_SLOW_SECONDS, _MOST_SHARE_SAVING = 0.3, 0.1
_SAVED_MODULES = (
    "agents.market.",
    *(f"agents.learning.{name}" for name in ("strategy", "draws", "rewards")),
    "agents.policy.",
    "agents.search.",
    "agents.strategies.offer_search",
)
_SAVED_CLASSES = (Clearing, Hindsight, Kind, Outcome, RoundResult, Rules, Settlement)
"""These and the classes of `_SAVED_MODULES` are safe to load: they only hold data and compute."""
_SEARCH_STEPS = [
    method
    for kind in (Moves, Targets)
    for name, method in getmembers(kind, isfunction)
    if not name.startswith("__")
]
"""The offer_search strategy keeps a list of these methods, which also only do arithmetic."""


class NoCheckpointError(Exception):
    """There is no usable checkpoint. The message says why, in words that can follow "since"."""


class Checkpoints:
    """Saves and restores the checkpoints of one run. Make it before the model's first round."""

    def __init__(self, model: MarketModel, folder: RunFolder) -> None:
        self._model, self._folder = model, folder
        self._strategies = [each for trader in model.traders for each in trader.strategies]
        self._setups = [each for trader in model.traders for each in trader.setups]
        self._classes = _saved_classes(self._strategies)
        self._constants = [*chain.from_iterable(map(_constants_of, self._strategies, self._setups))]
        self._origin = {
            "versions": package_versions() | {"solver": model.market.day_ahead.solver},
            "code": LOADED_CODE,
            "plugins": source_digests({trader.portfolio.choice.kind for trader in model.traders}),
        }
        self._can_save = True
        self._saved_restart, self._not_before = 0, monotonic()
        self._unsaved: dict[int, Actions] = {}

    @property
    def affordable(self) -> bool:
        """Whether enough time has passed to save again.

        A state that is slow to save, such as a plug-in's whole history, is saved less often.
        """
        return monotonic() >= self._not_before

    def record_round(self, result: RoundResult) -> None:
        """Keep a round's actions for the next checkpoint. Call this after each round."""
        if self._model.last_restart(result.round) == self._saved_restart:
            self._unsaved[result.round] = result.actions
        else:  # Actions are of no use if the restart before them has no checkpoint.
            self._unsaved.clear()

    def save(self, final: Iterable[RoundResult]) -> None:
        """Save the model between two rounds. `final` holds the results of its latest rounds."""
        number = self._model.round
        at_restart = number == self._model.last_restart(number)
        if not self._can_save or not (at_restart or self._unsaved):
            return
        try:
            began, state = monotonic(), self._state()
            if (seconds := monotonic() - began) > _SLOW_SECONDS:
                self._not_before = began + seconds / _MOST_SHARE_SAVING
            if at_restart:
                self._save_final(final)
            else:
                self._folder[_name("actions", number)] = self._dump(self._unsaved)
        except snapshot.UnsavableError as error:
            self._can_save = False
            self._folder[_ORIGIN] = json.dumps(self._origin | {"unsavable": str(error)}).encode()
            return
        if _ORIGIN not in self._folder:
            self._folder[_ORIGIN] = json.dumps(self._origin).encode()
        self._folder[_name("state", number)] = state  # Written last, it marks the rest complete.
        self._saved_restart, self._unsaved = self._model.last_restart(number), {}

    def prune(self, rounds: int) -> None:
        """Keep only the files needed to resume from the last checkpoint up to round `rounds`."""
        latest = self._latest(rounds)
        restart = self._model.last_restart(latest)
        needed = {_ORIGIN, _name("state", restart), _name("state", latest)}
        needed |= {_name("actions", n) for n in self._rounds("actions") if restart < n <= latest}
        needed |= {_name("final", n) for n in self._rounds("final") if n <= latest}
        for name in self._folder.names_in(CHECKPOINT):
            if name not in needed:
                del self._folder[name]

    def restore(self, rounds: int) -> Iterator[RoundResult]:
        """Bring the model to the last checkpoint up to round `rounds`.

        Gives the results of the rounds that lead up to it, as far back as a finished run's summary
        needs them. Raises `NoCheckpointError` if there is none, or if other code saved it.
        """
        model, latest = self._model, self._latest(rounds)
        if not latest:
            raise NoCheckpointError(self._why_none())
        self._check_origin()
        restart = self._saved_restart = model.last_restart(latest)
        for number in self._rounds("final"):
            if number <= restart:
                yield from self._load("final", number)
        if restart:
            self._set_state(restart)
        for number in self._rounds("actions"):
            if restart < number <= latest:
                for round_number, actions in self._load("actions", number).items():
                    if round_number == model.round + 1 <= latest:
                        model.repeat(actions)
                        yield model.played()
        if model.round != latest:
            raise ValueError(f"the actions of round {model.round + 1:,} are missing")
        if latest != restart:
            self._set_state(latest)

    def _save_final(self, final: Iterable[RoundResult]) -> None:
        """Save the rounds before this restart that the summary needs, since none is replayed."""
        model, scenario = self._model, self._model.market.scenario
        before_final = scenario.rounds - scenario.count_final(scenario.rounds)
        after = max(before_final, self._saved_restart)
        rounds = [result for result in final if result.round > after]
        bytes_per_round = size_of(scenario).final_round_bytes(model.market.input_source.varies)
        step = max(_MOST_BYTES_AT_ONCE // bytes_per_round, 1)
        for batch in (rounds[first : first + step] for first in range(0, len(rounds), step)):
            self._folder[_name("final", batch[-1].round)] = self._dump(batch)

    def _state(self) -> bytes:
        holders = self._holders(self._model.round)
        state = [{name: getattr(holder, name) for name in names} for holder, names in holders]
        learned = list(map(snapshot.attributes_of, self._strategies))
        streams = [setup.rng for setup in self._setups]
        return self._dump((state, learned, streams), self._external_objects(self._model.round))

    def _set_state(self, number: int) -> None:
        state, learned, streams = self._load("state", number, self._external_objects(number))
        for (holder, names), saved in zip(self._holders(number), state, strict=True):
            for name in names:
                setattr(holder, name, saved[name])
        for strategy, attributes in zip(self._strategies, learned, strict=True):
            snapshot.set_attributes(strategy, attributes)
        for setup, stream in zip(self._setups, streams, strict=True):
            object.__setattr__(setup, "rng", stream)

    def _holders(self, number: int) -> list[tuple[object, tuple[str, ...]]]:
        """Give the objects and attributes, besides the strategies, to save in round `number`.

        There are none between restarts, since clearing the bids again restores them.
        """
        return self._model.state_holders() if number == self._model.last_restart(number) else []

    def _external_objects(self, number: int) -> list[Any]:
        """Give the objects that a snapshot refers to and does not save.

        They include the round's inputs: rounds with equal inputs share one object, and caches are
        keyed by its identity.
        """
        return [
            self._model.market.input_source.on(max(number, 1)),
            *_SEARCH_STEPS,
            *self._constants,
        ]

    def _check_origin(self) -> None:
        """Raise if the checkpoint was saved with other libraries, code or plug-ins."""
        stored = json.loads(self._folder[_ORIGIN])
        versions: Any = self._origin["versions"]
        if other := [name for name in versions if stored["versions"].get(name) != versions[name]]:
            changes = (f"{n} {stored['versions'].get(n)} and not {versions[n]}" for n in other)
            raise NoCheckpointError(f"it was played with {', '.join(changes)}")
        if stored["code"] != self._origin["code"]:
            raise NoCheckpointError("shiftbid's code has changed")
        if stored["plugins"] != self._origin["plugins"]:
            raise NoCheckpointError("the source of one of your own strategies has changed")

    def _why_none(self) -> str:
        if culprit := json.loads(self._folder.get(_ORIGIN, b"{}")).get("unsavable"):
            return f"one of its strategies holds {culprit}, which cannot be saved"
        return "it has no checkpoint"

    def _latest(self, rounds: int) -> int:
        return max((number for number in self._rounds("state") if number <= rounds), default=0)

    def _rounds(self, kind: str) -> list[int]:
        names = self._folder.names_in(CHECKPOINT)
        return [round_in(name) for name in names if name.startswith(f"{CHECKPOINT}/{kind}-")]

    def _dump(self, value: Any, external: Sequence[Any] = ()) -> bytes:
        return snapshot.dump(value, self._classes, external)

    def _load(self, kind: str, number: int, external: Sequence[Any] = ()) -> Any:
        return snapshot.load(self._folder[_name(kind, number)], self._classes, external)


def _name(kind: str, round_number: int) -> str:
    return f"{CHECKPOINT}/{kind}-{round_number:09d}.snapshot"


def _constants_of(strategy: Strategy, setup: Setup) -> list[Any]:
    """Give the objects of a new strategy that never change, and so need not be saved."""
    constants = [strategy, setup, setup.actions, setup.options, setup.offers, setup.what_if]
    attributes = list(snapshot.attributes_of(strategy).values())
    for value in (*attributes, *(getattr(each, "default_factory", None) for each in attributes)):
        if isinstance(value, PurePath | Logger | type) or _has_no_state(value, constants):
            constants.append(value)
    return [*constants, *setup.actions]


def _has_no_state(value: Any, constants: Sequence[Any]) -> bool:
    """Tell whether `value` is a function that can keep nothing between its calls."""
    if not isfunction(value) or value.__defaults__ or value.__kwdefaults__:
        return False
    try:
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
    except ValueError:  # A variable that it encloses has no value yet.
        return False
    return all(any(each is other for other in constants) for each in enclosed)


def _saved_classes(strategies: Sequence[Strategy]) -> dict[str, type]:
    """Give the classes that a snapshot may hold, by name.

    A plug-in's classes are named for its file without the folder, which may differ next time.
    """
    classes: dict[str, type] = {"SimpleNamespace": SimpleNamespace}
    loaded = list(sys.modules.items())
    modules = {name: module for name, module in loaded if name.startswith(_SAVED_MODULES)}
    for kind in dict.fromkeys(map(type, strategies)):
        if not kind.__module__.startswith("agents."):
            own = source_modules(kind) or [sys.modules["__main__"]]
            modules |= {PurePath(getattr(m, "__file__", "__main__")).name: m for m in own}
    for label, module in modules.items():
        classes |= {f"{label}:{kind.__qualname__}": kind for kind in _defined_in(module, module)}
    return classes | {kind.__name__: kind for kind in _SAVED_CLASSES}


def _defined_in(holder: Any, module: ModuleType) -> Iterator[type]:
    """Give the classes that `module` defines in `holder`, including nested ones."""
    prefix = "" if holder is module else f"{holder.__qualname__}."
    for name, value in [*vars(holder).items()]:
        own = isinstance(value, type) and value.__module__ == module.__name__
        if own and value.__qualname__ == prefix + name:
            yield value
            yield from _defined_in(value, module)

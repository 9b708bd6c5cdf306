"""What a stopped run needs to go on exactly as an unbroken one would.

That is the agents' state and the solver's, since a warm solver's past sways its last digits. A
solver cannot be saved, so every run restarts it at fixed rounds. A checkpoint holds the agents'
state at the last restart and at the last stored round, and the actions between the two, whose bids
are cleared again to bring the solver to where it was.
"""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from inspect import getmembers, isfunction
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
    "agents.search.",
)
_SAVED_CLASSES = (Clearing, Hindsight, Kind, Outcome, RoundResult, Rules, Settlement)
"""These, and the classes of the modules above, only hold data and do arithmetic."""
_SEARCH_STEPS = [
    method
    for kind in (Moves, Targets)
    for name, method in getmembers(kind, isfunction)
    if not name.startswith("__")
]
"""offer_search keeps a list of these, and they too only do arithmetic."""


class NoCheckpointError(Exception):
    """Its message says why, in words that can follow "since"."""


class Checkpoints:
    """Those of one run. It is made before the model's first round."""

    def __init__(self, model: MarketModel, folder: RunFolder) -> None:
        self._model, self._folder = model, folder
        self._strategies = [each for trader in model.traders for each in trader.strategies]
        self._setups = [each for trader in model.traders for each in trader.setups]
        self._classes = _saved_classes(self._strategies)
        self._given = [
            each for given in map(_given_to, self._strategies, self._setups) for each in given
        ]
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
        """A state that is slow to save, such as a plug-in's whole history, is saved less often."""
        return monotonic() >= self._not_before

    def note(self, played: RoundResult) -> None:
        """Call it after each round."""
        if self._model.last_restart(played.round) == self._saved_restart:
            self._unsaved[played.round] = played.actions
        else:  # They lead on from a restart that has no checkpoint.
            self._unsaved.clear()

    def save(self, final: Iterable[RoundResult]) -> None:
        """Save the model between two rounds. `final` are its latest rounds."""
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
        self._folder[_name("state", number)] = state  # last, so that it vouches for the others
        self._saved_restart, self._unsaved = self._model.last_restart(number), {}

    def prune(self, rounds: int) -> None:
        """Keep only what is needed to go on from the last checkpoint within so many rounds."""
        latest = self._latest(rounds)
        restart = self._model.last_restart(latest)
        needed = {
            _ORIGIN,
            _name("state", restart),
            _name("state", latest),
            *(_name("actions", n) for n in self._rounds("actions") if restart < n <= latest),
            *(_name("final", n) for n in self._rounds("final") if n <= latest),
        }
        for name in self._folder.names_in(CHECKPOINT):
            if name not in needed:
                del self._folder[name]

    def restore(self, rounds: int) -> Iterator[RoundResult]:
        """Bring the model to the last checkpoint within so many rounds.

        Gives the rounds that lead up to it, as far back as a finished run's summary needs them.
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
        """The summary's rounds before a restart are not cleared again, so they are kept whole."""
        model, scenario = self._model, self._model.market.scenario
        before_final = scenario.rounds - scenario.count_final(scenario.rounds)
        after = max(before_final, self._saved_restart)
        rounds = [played for played in final if played.round > after]
        step = max(
            _MOST_BYTES_AT_ONCE // size_of(scenario).to_keep(model.market.input_source.varies), 1
        )
        for batch in (rounds[first : first + step] for first in range(0, len(rounds), step)):
            self._folder[_name("final", batch[-1].round)] = self._dump(batch)

    def _state(self) -> bytes:
        state = [
            {name: getattr(each, name) for name in names}
            for each, names in self._holders(self._model.round)
        ]
        learned = list(map(snapshot.attributes_of, self._strategies))
        streams = [setup.rng for setup in self._setups]
        return self._dump((state, learned, streams), self._known(self._model.round))

    def _set_state(self, number: int) -> None:
        state, learned, streams = self._load("state", number, self._known(number))
        for (holder, names), saved in zip(self._holders(number), state, strict=True):
            for name in names:
                setattr(holder, name, saved[name])
        for strategy, attributes in zip(self._strategies, learned, strict=True):
            snapshot.set_attributes(strategy, attributes)
        for setup, stream in zip(self._setups, streams, strict=True):
            object.__setattr__(setup, "rng", stream)

    def _holders(self, number: int) -> list[tuple[object, tuple[str, ...]]]:
        """After a restart, clearing the bids again brings back all but the strategies."""
        return self._model.state_holders() if number == self._model.last_restart(number) else []

    def _known(self, number: int) -> list[Any]:
        """Rounds with the same inputs share one object, and what is cached goes by that."""
        return [self._model.market.input_source.on(max(number, 1)), *_SEARCH_STEPS, *self._given]

    def _check_origin(self) -> None:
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
        if held := json.loads(self._folder.get(_ORIGIN, b"{}")).get("unsavable"):
            return f"one of its strategies holds {held}, which cannot be saved"
        return "it has no checkpoint"

    def _latest(self, rounds: int) -> int:
        return max((number for number in self._rounds("state") if number <= rounds), default=0)

    def _rounds(self, kind: str) -> list[int]:
        names = self._folder.names_in(CHECKPOINT)
        return [round_in(name) for name in names if name.startswith(f"{CHECKPOINT}/{kind}-")]

    def _dump(self, value: Any, known: Sequence[Any] = ()) -> bytes:
        return snapshot.dump(value, self._classes, known)

    def _load(self, kind: str, number: int, known: Sequence[Any] = ()) -> Any:
        return snapshot.load(self._folder[_name(kind, number)], self._classes, known)


def _name(kind: str, round_number: int) -> str:
    return f"{CHECKPOINT}/{kind}-{round_number:09d}.snapshot"


def _given_to(strategy: Strategy, setup: Setup) -> list[Any]:
    """What a new strategy has that never changes, and so need not be saved."""
    given = [strategy, setup, setup.actions, setup.options, setup.offers, setup.what_if]
    attributes = list(snapshot.attributes_of(strategy).values())
    for value in (*attributes, *(getattr(each, "default_factory", None) for each in attributes)):
        if isinstance(value, PurePath | Logger | type) or _has_no_state(value, given):
            given.append(value)
    return [*given, *setup.actions]


def _has_no_state(value: Any, given: Sequence[Any]) -> bool:
    """Whether it is a function that can keep nothing between its calls."""
    if not isfunction(value) or value.__defaults__ or value.__kwdefaults__:
        return False
    try:
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
    except ValueError:  # A variable that it encloses has no value yet.
        return False
    return all(any(each is other for other in given) for each in enclosed)


def _saved_classes(strategies: Sequence[Strategy]) -> dict[str, type]:
    """By name. A plug-in's are named for its file, which may be in another folder next time."""
    classes: dict[str, type] = {"SimpleNamespace": SimpleNamespace}
    modules = {
        name: each for name, each in [*sys.modules.items()] if name.startswith(_SAVED_MODULES)
    }
    for kind in dict.fromkeys(map(type, strategies)):
        if not kind.__module__.startswith("agents."):
            own = source_modules(kind) or [sys.modules["__main__"]]
            modules |= {PurePath(getattr(m, "__file__", "__main__")).name: m for m in own}
    for label, module in modules.items():
        classes |= {f"{label}:{kind.__qualname__}": kind for kind in _defined_in(module, module)}
    return classes | {kind.__name__: kind for kind in _SAVED_CLASSES}


def _defined_in(holder: Any, module: ModuleType) -> Iterator[type]:
    prefix = "" if holder is module else f"{holder.__qualname__}."
    for name, value in [*vars(holder).items()]:
        own = isinstance(value, type) and value.__module__ == module.__name__
        if own and value.__qualname__ == prefix + name:
            yield value
            yield from _defined_in(value, module)

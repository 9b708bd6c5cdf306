"""Decides whether a stored run is the one that is asked for, and where it can go on from."""

import logging
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from scenarios import Scenario, ScenarioError
from simulator.model import MarketModel
from simulator.round_result import RoundResult
from simulator.runs.checkpoint import Checkpoints, NoCheckpointError
from simulator.runs.run import Run
from simulator.stored.run_folder import EVERY_ROUND, SCENARIO, RunFolder
from simulator.system.failures import ran_out_of_memory

_log = logging.getLogger("shiftbid")
_ONLY_WORDS = {"description", "notes"}
_MOST_DIFFERENCES = 5


class Resumed(NamedTuple):
    model: MarketModel
    checkpoints: Checkpoints
    manifest: dict[str, Any]
    latest: deque[RoundResult]


def same_run_in(folder: RunFolder, scenario: Scenario, force: bool) -> Run | None:
    """The folder's run, if it has begun one. Another run is refused, unless `force` replaces it."""
    manifest = folder.manifest()
    if manifest is None or (not manifest["rounds"] and SCENARIO not in folder):
        return None
    try:
        stored = Run(folder)
        if differences := list(_differences(_keys(stored.scenario), _keys(scenario))):
            more = len(differences) - _MOST_DIFFERENCES
            raise ScenarioError(
                f"{folder.path} holds another run, which cannot be resumed as this one: "
                f"{'; '.join(differences[:_MOST_DIFFERENCES])}"
                f"{f'; and {more:,} more keys differ' * (more > 0)}. Give what it was started "
                "with, choose another folder, or replace it with --force."
            )
    except ScenarioError:
        if force:
            return None
        raise
    return stored


def restore(stored: Run, folder: RunFolder, scenario: Scenario) -> Resumed | None:
    """The model at the run's last checkpoint. If there is none to use, this says why."""
    model = MarketModel(scenario)
    checkpoints, final_rounds = Checkpoints(model, folder), scenario.count_final(scenario.rounds)
    try:
        latest = deque(checkpoints.restore(stored.info["rounds"]), final_rounds)
        _check_summary_is_covered(latest, model)
        for table in EVERY_ROUND:
            deque(stored.chunks(table), 0)  # Reading them finds a part that is lost or damaged.
    except NoCheckpointError as error:
        cause = str(error)
    except ScenarioError as error:
        cause = f"its stored rounds cannot be used ({error})"
    except Exception as error:  # The files may hold anything, and playing again is always right.
        if isinstance(error, OSError) or ran_out_of_memory(error):
            raise
        cause = f"its checkpoint is damaged ({error})"
    else:
        _log.warning("Resuming %s after round %s.", folder.path, f"{model.round:,}")
        return Resumed(model, checkpoints, stored.info, latest)
    _log.warning("Playing %s again from round 1, since %s.", folder.path, cause)
    return None


def _check_summary_is_covered(latest: deque[RoundResult], model: MarketModel) -> None:
    rounds = model.market.scenario.rounds
    first = rounds - model.market.scenario.count_final(rounds) + 1
    kept = [played.round for played in latest if played.round >= first]
    if kept != list(range(first, model.round + 1)):
        raise ValueError("some of the final rounds are missing")


def _keys(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(by_alias=True, exclude=_ONLY_WORDS)


def _differences(stored: Any, given: Any, key: str = "") -> Iterator[str]:
    if stored == given:
        return
    if isinstance(stored, dict) and isinstance(given, dict):
        for name in stored | given:
            yield from _differences(stored.get(name), given.get(name), f"{key}.{name}".lstrip("."))
    elif _names(stored) and _names(stored) == _names(given):
        for name, one, other in zip(_names(stored), stored, given, strict=True):
            yield from _differences(one, other, f"{key}.{name}")
    elif any(isinstance(each, dict | list | tuple) for each in (stored, given)):
        yield f"{key} differs"
    else:
        yield f"{key} is {stored} there and {given} here"


def _names(components: Any) -> list[str]:
    listed = components if isinstance(components, list | tuple) else ()
    names = [each["name"] for each in listed if isinstance(each, dict) and "name" in each]
    return names if len(names) == len(listed) else []

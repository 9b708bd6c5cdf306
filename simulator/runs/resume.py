"""Checks that a stored run is the one requested, and restores it from its last checkpoint."""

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
_PROSE_KEYS = {"description", "notes"}
_MOST_DIFFERENCES = 5


class Resumed(NamedTuple):
    """A model restored from a checkpoint, with its run.json and its most recent results."""

    model: MarketModel
    checkpoints: Checkpoints
    manifest: dict[str, Any]
    recent: deque[RoundResult]


def find_same_run(folder: RunFolder, scenario: Scenario, force: bool) -> Run | None:
    """Give the run of `scenario` in the folder, or None if no run has begun there.

    If the folder holds a different or unreadable run, raise `ScenarioError`. With `force`, give
    None instead, so that it is replaced.
    """
    manifest = folder.manifest()
    if manifest is None or (not manifest["rounds"] and SCENARIO not in folder):
        return None
    try:
        stored = Run(folder)
        requested = stored.as_recorded(scenario)
        if differences := list(_differences(_keys(stored.scenario), _keys(requested))):
            more = len(differences) - _MOST_DIFFERENCES
            raise ScenarioError(
                f"{folder.path} holds another run, which cannot be resumed as this one: "
                f"{'; '.join(differences[:_MOST_DIFFERENCES])}"
                f"{f'; and {more:,} more keys differ' * (more > 0)}. Use its original scenario "
                "and options, choose another folder, or replace it with --force."
            )
    except ScenarioError:
        if force:
            return None
        raise
    return stored


def restore(stored: Run, folder: RunFolder, scenario: Scenario) -> Resumed | None:
    """Give the model at the run's last checkpoint. If none can be used, log why and give None."""
    model = MarketModel(scenario)
    checkpoints, final_rounds = Checkpoints(model, folder), scenario.count_final(scenario.rounds)
    try:
        recent = deque(checkpoints.restore(stored.info["rounds"]), final_rounds)
        _check_summary_is_covered(recent, model)
        for table in EVERY_ROUND:
            deque(stored.chunks(table), 0)  # Reading them finds a part that is lost or damaged.
    except NoCheckpointError as error:
        cause = str(error)
    except ScenarioError as error:
        cause = f"its stored rounds cannot be used ({error})"
    except Exception as error:  # The files may hold anything, and starting again is always safe.
        if isinstance(error, OSError) or ran_out_of_memory(error):
            raise
        cause = f"its checkpoint is damaged ({error})"
    else:
        _log.warning("Resuming %s after round %s.", folder.path, f"{model.round:,}")
        return Resumed(model, checkpoints, stored.info, recent)
    _log.warning("Playing %s again from round 1, since %s.", folder.path, cause)
    return None


def _check_summary_is_covered(recent: deque[RoundResult], model: MarketModel) -> None:
    rounds = model.market.scenario.rounds
    first = rounds - model.market.scenario.count_final(rounds) + 1
    kept = [result.round for result in recent if result.round >= first]
    if kept != list(range(first, model.round + 1)):
        raise ValueError("some of the final rounds are missing")


def _keys(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(by_alias=True, exclude=_PROSE_KEYS)


def _differences(stored: Any, requested: Any, key: str = "") -> Iterator[str]:
    """Describe each key at which two dumped scenarios differ."""
    if stored == requested:
        return
    if isinstance(stored, dict) and isinstance(requested, dict):
        for name in stored | requested:
            yield from _differences(
                stored.get(name), requested.get(name), f"{key}.{name}".lstrip(".")
            )
    elif _names(stored) and _names(stored) == _names(requested):
        for name, one, other in zip(_names(stored), stored, requested, strict=True):
            yield from _differences(one, other, f"{key}.{name}")
    elif any(isinstance(each, dict | list | tuple) for each in (stored, requested)):
        yield f"{key} differs"
    else:
        yield f"{key} is {stored} in the stored run and {requested} now"


def _names(components: Any) -> list[str]:
    """Give the names in a list of named components, or none if this is anything else."""
    listed = components if isinstance(components, list | tuple) else ()
    names = [each["name"] for each in listed if isinstance(each, dict) and "name" in each]
    return names if len(names) == len(listed) else []

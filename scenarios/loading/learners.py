"""Reads the saved learners that `training.learners` names, and puts them in the scenario."""

import json
from os import PathLike
from typing import NoReturn

from scenarios.errors import ScenarioError
from scenarios.schema.sequence import LEARNERS, LEARNERS_FORMAT
from scenarios.tree import LocatedDict, as_tree


def read_learners(tree: LocatedDict) -> None:
    """Replace a path under `training.learners` by the learners in that file or run folder."""
    training = tree.get("training")
    if not isinstance(training, LocatedDict):
        return
    if not isinstance(written := training.get("learners"), str | PathLike):
        return
    place = training.at("learners")
    path = place.find(str(written))
    if path.is_dir() and not (path := path / LEARNERS).exists():
        raise place.error(f"{path.parent} has no {LEARNERS}. Only a run with training saves one.")
    try:
        content = json.loads(path.read_bytes(), parse_constant=_refuse)
    except (OSError, ValueError, RecursionError) as error:
        raise ScenarioError(f"{path}: cannot be read as saved learners: {error}.") from None
    if not (isinstance(content, dict) and isinstance(content.get("learners"), dict)):
        raise ScenarioError(f"{path}: holds no saved learners. Name the {LEARNERS} of a run.")
    if content.get("format") != LEARNERS_FORMAT:
        cause = f"has format {content.get('format')!r}, and this shiftbid reads {LEARNERS_FORMAT}"
        raise ScenarioError(f"{path}: {cause}. Install a newer shiftbid.")
    training["learners"] = as_tree(content["learners"], place)


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"it has {constant} in place of a number")

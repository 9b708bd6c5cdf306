"""Finds and reads a study, and applies overrides to it before it is validated."""

import json
import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.loading.bundle import bundled_names, bundled_studies
from scenarios.loading.copies import as_yaml
from scenarios.loading.overrides import place_of
from scenarios.loading.sources import STUDY_KEYS, read_document
from scenarios.readers.text import read_text
from scenarios.readers.yaml_file import read_yaml
from scenarios.schema.scenario import Scenario
from scenarios.studies.factors import level_label
from scenarios.studies.schema import VARIANT, StudyFile
from scenarios.tree import NOWHERE, LocatedDict, Place, as_tree, suggest

Source = str | PathLike[str] | Mapping[str, Any]


def list_studies() -> dict[str, str]:
    """Give the description of each bundled study, by name."""
    return {name: read_yaml(path)["description"] for name, path in bundled_studies().items()}


def is_study(written: str) -> bool:
    """Tell whether a name or a path stands for a study, and not for a scenario."""
    path = Path(written).expanduser()
    if not path.is_file():
        return written in bundled_studies()
    # A large scenario is slow to parse, so look for the words first.
    if not re.search(rf"\b({'|'.join(STUDY_KEYS)})[\"']?\s*:", read_text(path)):
        return False
    tree = read_yaml(path)
    return (
        isinstance(tree, LocatedDict) and "network" not in tree and bool(STUDY_KEYS & tree.keys())
    )


def read_study(source: Source, overrides: Mapping[str, Any] | None = None) -> LocatedDict:
    """Give the tree of a study, with the overrides applied.

    An override whose first word is not a key of a study applies to the scenario of every variant.
    """
    tree = as_tree(source) if isinstance(source, Mapping) else _read_file(_find(source))
    for key in tree:
        if key in Scenario.model_fields and key not in (*StudyFile.model_fields, "seed"):
            raise tree.at(key).error(f'"{key}" is a key of the scenario. Put it under `set`.')
    for key, value in (overrides or {}).items():
        place = place_of({key: value}, key)
        copy = as_tree(value, place)
        first, _, rest = key.partition(".")
        if first == "set" and rest:
            _set_scenario_key(tree, rest, copy, place)
        elif first in StudyFile.model_fields:
            _set_study_key(tree, key, copy, place)
        else:
            _set_scenario_key(tree, key, copy, place)
    return tree


def study_text(name: str, overrides: Mapping[str, Any] | None = None) -> str:
    """Give the text of a bundled study to edit. Without overrides, it keeps its comments."""
    path = bundled_studies()[name]
    if not overrides:
        return path.read_text(encoding="utf-8")
    tree = read_study(path, overrides)
    if tree.at("name") == tree.place:
        del tree["name"]  # a copy is named after its own file
    return as_yaml(json.loads(json.dumps(tree, default=str)))


def _find(source: object) -> Path:
    if not isinstance(source, str | PathLike):
        raise ScenarioError(f"a study is a bundled name, a path or a dict, not {source!r}.")
    written, path = str(source), Path(source)
    if path.suffix or len(path.parts) != 1 or path.is_file():
        return NOWHERE.find(written)
    if written in bundled_studies():
        return bundled_studies()[written]
    if written in bundled_names():
        raise _not_a_study(written)
    hint = suggest(written, bundled_studies(), "Bundled")
    raise ScenarioError(f'"{written}" is neither a file nor a bundled study. {hint}')


def _read_file(path: Path) -> LocatedDict:
    tree = read_document(path, "study", "shiftbid new payment-rules")
    if tree.keys() & {"network", "extends"} and not tree.keys() & STUDY_KEYS:
        raise _not_a_study(str(path))
    return tree


def _not_a_study(written: str) -> ScenarioError:
    return ScenarioError(
        f"{written} is a scenario. Run it with `shiftbid run`, or name it in a study file: "
        f"{{format: 1, scenario: {written}, seeds: 20}}"
    )


def _set_study_key(tree: LocatedDict, key: str, value: Any, place: Place) -> None:
    """Set a study's own key. What follows `sweep.` or `variants.NAME.` is one dotted key."""
    first, _, rest = key.partition(".")
    if not rest:
        node, last = tree, first
    elif first in ("sweep", "variants"):
        node, last = tree.section(first, place), rest
        if first == "variants" and rest not in node and "." in rest:
            names = [name for name in node if rest.startswith(f"{name}.")]
            if not names:
                hint = suggest(rest.partition(".")[0], node, "The variants")
                raise place.error(f"there is no such variant. {hint}")
            name = max(names, key=len)
            node, last = node.section(name, place), rest.removeprefix(f"{name}.")
    else:
        hint = "A key of the scenario needs no prefix, as in rounds=100."
        raise place.error(f'"{first}" can only be set as a whole. {hint}')
    if value is None:
        node.pop(last, None)
    else:
        node.put(last, value, place)
    if first in ("sweep", "variants"):
        tree.places[first] = place


def _set_scenario_key(tree: LocatedDict, key: str, value: Any, place: Place) -> None:
    """Set a key to one value in all variants. If the study sweeps it, keep only that value."""
    sweep, variants = tree.get("sweep"), tree.get("variants")
    sweep = sweep if isinstance(sweep, LocatedDict) else LocatedDict()
    if key == VARIANT:
        tree.put("variants", _keep_levels(variants, value, place), place)
    elif key in sweep:
        levels = sweep[key]
        sweep.put(
            key,
            _keep_levels(levels, value, place) if isinstance(levels, LocatedDict) else [value],
            place,
        )
        tree.places["sweep"] = place
    else:
        tree.section("set", place).put(key, value, place)
        for levels in (variants, *sweep.values()):
            for overrides in levels.values() if isinstance(levels, LocatedDict) else ():
                if isinstance(overrides, LocatedDict):
                    overrides.pop(key, None)


def _keep_levels(levels: Any, wanted: Any, place: Place) -> LocatedDict:
    levels = levels if isinstance(levels, LocatedDict) else LocatedDict()
    kept = LocatedDict(place=levels.place)
    for name in map(level_label, wanted if isinstance(wanted, list) else [wanted]):
        if name not in levels:
            raise place.error(f'the study has no "{name}". {suggest(name, levels, "It has")}')
        kept.put(name, levels[name], levels.at(name))
    return kept

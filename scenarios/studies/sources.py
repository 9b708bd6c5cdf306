"""Finds and reads a study, and applies overrides to it as it is written."""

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
from scenarios.loading.sources import STUDY_KEYS
from scenarios.readers.text import read_text
from scenarios.readers.yaml_file import read_yaml
from scenarios.schema.scenario import Scenario
from scenarios.studies.factors import level_label
from scenarios.studies.schema import VARIANT, StudyFile
from scenarios.tree import NOWHERE, Keys, Place, as_tree, suggest

Source = str | PathLike[str] | Mapping[str, Any]


def list_studies() -> dict[str, str]:
    """The description of each bundled study, by name."""
    return {name: read_yaml(path)["description"] for name, path in bundled_studies().items()}


def is_study(written: str) -> bool:
    """Whether a name or a path stands for a study, and not for a scenario."""
    path = Path(written).expanduser()
    if not path.is_file():
        return written in bundled_studies()
    # A large scenario is slow to parse, so look for the words first.
    if not re.search(rf"\b({'|'.join(STUDY_KEYS)})[\"']?\s*:", read_text(path)):
        return False
    tree = read_yaml(path)
    return isinstance(tree, Keys) and "network" not in tree and bool(STUDY_KEYS & tree.keys())


def read_study(source: Source, overrides: Mapping[str, Any] | None = None) -> Keys:
    """An override whose first word is no key of a study is a scenario's, and joins `set`."""
    tree = as_tree(source) if isinstance(source, Mapping) else _read_file(_find(source))
    for key in tree:
        if key in Scenario.model_fields and key not in (*StudyFile.model_fields, "seed"):
            raise tree.at(key).error(f'"{key}" is a key of the scenario. Put it under `set`.')
    for key, value in (overrides or {}).items():
        place = place_of({key: value}, key)
        first, _, rest = key.partition(".")
        if first == "set" and rest:
            _hold(tree, rest, as_tree(value, place), place)
        elif first in StudyFile.model_fields:
            _put(tree, key, as_tree(value, place), place)
        else:
            _hold(tree, key, as_tree(value, place), place)
    return tree


def study_text(name: str, overrides: Mapping[str, Any] | None = None) -> str:
    """A bundled study to copy and edit. Without overrides, it keeps its comments."""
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


def _read_file(path: Path) -> Keys:
    tree = read_yaml(path)
    if not isinstance(tree, Keys):
        raise Place(f"{path}:1").error(
            "expected a study, with keys such as `format: 1`. "
            "`shiftbid new payment-rules` writes one."
        )
    if tree.keys() & {"network", "extends"} and not tree.keys() & STUDY_KEYS:
        raise _not_a_study(str(path))
    tree.setdefault("name", path.stem)
    return tree


def _not_a_study(written: str) -> ScenarioError:
    return ScenarioError(
        f"{written} is a scenario. Play it with `shiftbid run`, or name it in a study file: "
        f"{{format: 1, scenario: {written}, seeds: 20}}"
    )


def _put(tree: Keys, key: str, value: Any, place: Place) -> None:
    """Set a study's own key. What follows `sweep.` or `variants.NAME.` is one dotted key."""
    first, _, rest = key.partition(".")
    if not rest:
        node, last = tree, first
    elif first == "sweep":
        node, last = _section(tree, first, place), rest
    elif first == "variants":
        node, last = _section(tree, first, place), rest
        names = [name for name in node if rest.startswith(f"{name}.")]
        if rest not in node and "." in rest:
            if not names:
                hint = suggest(rest.partition(".")[0], node, "The variants")
                raise place.error(f"there is no such variant. {hint}")
            name = max(names, key=len)
            node, last = _section(node, name, place), rest.removeprefix(f"{name}.")
    else:
        raise place.error(
            f'"{first}" is set as a whole. A key of the scenario needs no prefix: rounds=100.'
        )
    if value is None:
        node.pop(last, None)
    else:
        node.put(last, value, place)
    if first in ("sweep", "variants"):
        tree.places[first] = place


def _hold(tree: Keys, key: str, value: Any, place: Place) -> None:
    """Hold a key at one value. If the study varies it, only that value is left."""
    sweep, variants = tree.get("sweep"), tree.get("variants")
    sweep = sweep if isinstance(sweep, Keys) else Keys()
    if key == VARIANT:
        tree.put("variants", _only(variants, value, place), place)
    elif key in sweep:
        levels = sweep[key]
        sweep.put(key, _only(levels, value, place) if isinstance(levels, Keys) else [value], place)
        tree.places["sweep"] = place
    else:
        _section(tree, "set", place).put(key, value, place)
        for levels in (variants, *sweep.values()):
            for overrides in levels.values() if isinstance(levels, Keys) else ():
                if isinstance(overrides, Keys):
                    overrides.pop(key, None)


def _only(levels: Any, wanted: Any, place: Place) -> Keys:
    levels = levels if isinstance(levels, Keys) else Keys()
    kept = Keys(place=levels.place)
    for name in map(level_label, wanted if isinstance(wanted, list) else [wanted]):
        if name not in levels:
            raise place.error(f'the study has no "{name}". {suggest(name, levels, "It has")}')
        kept.put(name, levels[name], levels.at(name))
    return kept


def _section(node: Keys, key: str, place: Place) -> Keys:
    if not isinstance(node.get(key), Keys):
        node.put(key, Keys(place=place), place)
    return node[key]

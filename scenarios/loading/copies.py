"""A scenario with its overrides, written as a file of its own."""

import io
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ruamel.yaml import YAML

from scenarios.errors import ScenarioError
from scenarios.loading.bundle import bundled_text
from scenarios.loading.loader import load_scenario
from scenarios.loading.overrides import Overrides
from scenarios.loading.sources import Source, read_source
from scenarios.tree import Keys


def scenario_text(source: Source, overrides: Mapping[str, Any] | None = None) -> str:
    """A file that loads as `load_scenario(source, overrides)` does, wherever it is saved.

    It is as short as can be: a bundled name with no overrides keeps its comments, and the data of
    a grid or a table is written out only where a reference to it would not do.
    """
    if isinstance(source, str) and not overrides:
        with suppress(ScenarioError):
            return bundled_text(source)
    wanted = load_scenario(source, overrides)
    with suppress(ScenarioError):
        tree = read_source(source)
        Overrides(overrides or {}, tree.place.folders).apply(tree)
        written = json.loads(json.dumps(_anchored(tree), default=str))
        if load_scenario(written) == wanted:
            return as_yaml(written)
    return json.dumps(wanted.to_dict()) + "\n"


def _anchored(tree: Any) -> Any:
    """The same tree, with the paths of grids and tables made absolute."""
    if isinstance(tree, list):
        return list(map(_anchored, tree))
    if not isinstance(tree, Keys):
        return tree
    copy = {key: _anchored(value) for key, value in tree.items()}
    for key, value in tree.items():
        if isinstance(value, str) and (key in ("case", "file") or _names_a_table(value)):
            with suppress(ScenarioError):
                copy[key] = str(tree.at(key).find(value).resolve())
    return copy


def _names_a_table(text: str) -> bool:
    return text.lower().endswith((".csv", ".tsv", ".txt", ".xlsx"))


def as_yaml(tree: dict[str, Any]) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width, yaml.sort_base_mapping_type_on_output = 100, False  # type: ignore[assignment]
    yaml.indent(sequence=4, offset=2)
    yaml.dump(tree, text)
    return text.getvalue()

"""Writes a scenario, with its overrides applied, as the text of a file of its own."""

import io
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ruamel.yaml import YAML

from scenarios.errors import ScenarioError
from scenarios.loading.bundle import bundled_names, bundled_text
from scenarios.loading.loader import load_scenario
from scenarios.loading.overrides import Overrides
from scenarios.loading.sources import Source, read_source
from scenarios.tree import LocatedDict

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


def scenario_text(source: Source, overrides: Mapping[str, Any] | None = None) -> str:
    """Give the text of a file that loads as `load_scenario(source, overrides)` does.

    The file may be saved anywhere, and is kept short. A bundled name with no overrides keeps its
    comments. The data of a grid or a table is written out only if a reference to its file would not
    load the same.
    """
    if isinstance(source, str) and source in bundled_names() and not overrides:
        return bundled_text(source)
    wanted = load_scenario(source, overrides)
    with suppress(ScenarioError):
        tree = read_source(source)
        Overrides(overrides or {}, tree.place.folders).apply(tree)
        written = json.loads(json.dumps(_with_full_paths(tree), default=str))
        if load_scenario(written) == wanted:
            return as_yaml(written)
    return json.dumps(wanted.to_dict()) + "\n"


def _with_full_paths(tree: Any) -> Any:
    """Give a copy of the tree in which the paths of grids and tables are absolute."""
    if isinstance(tree, list):
        return list(map(_with_full_paths, tree))
    if not isinstance(tree, LocatedDict):
        return tree
    copy = {key: _with_full_paths(value) for key, value in tree.items()}
    for key, value in tree.items():
        if isinstance(value, str) and (key in ("case", "file") or value.lower().endswith(_TABLES)):
            with suppress(ScenarioError):
                copy[key] = str(tree.at(key).find(value).resolve())
    return copy


def as_yaml(tree: dict[str, Any]) -> str:
    """Give plain data as YAML text, with its keys in their present order."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width, yaml.sort_base_mapping_type_on_output = 100, False  # type: ignore[assignment]
    yaml.indent(sequence=4, offset=2)
    yaml.dump(tree, text)
    return text.getvalue()

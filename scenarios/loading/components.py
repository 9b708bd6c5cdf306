"""Reads the lists of components that a scenario keeps in CSV or xlsx tables."""

from pathlib import Path
from typing import Any

from scenarios.schema.scenario import Scenario
from scenarios.schema.shorthand import TableFile
from scenarios.schema.strategy import StrategyChoice
from scenarios.schema.strategy_kinds import BUILT_IN_KINDS
from scenarios.tree import LocatedDict, Place
from scenarios.validation.key_specs import KeySpec, Model, key_specs, sections
from scenarios.validation.keys import validate


def read_tables(tree: LocatedDict) -> None:
    """Replace each reference to a table in `tree` by the list of its rows."""
    for node, model, _ in sections(tree, Scenario):
        if model is StrategyChoice:
            model = BUILT_IN_KINDS.get(str(node.get("kind")), model)
        for key, spec in key_specs(model).items():
            if spec.form == "list" and key != "notes" and _names_a_table(node.get(key)):
                node[key] = _read_table(node, key, spec.model)


def list_at(node: LocatedDict, key: str, spec: KeySpec) -> list[Any]:
    """Give the list under `key`, after creating it if absent or reading it from its table."""
    if node.get(key) is None:
        node[key] = []
    elif _names_a_table(node[key]):
        node[key] = _read_table(node, key, spec.model)
    if not isinstance(node[key], list):
        raise node.at(key).error(f'{key}: expected a list. Begin each entry with "- ".')
    return node[key]


def _names_a_table(value: Any) -> bool:
    if isinstance(value, str):
        return bool(Path(value).suffix)
    return isinstance(value, Path) or (isinstance(value, LocatedDict) and "file" in value)


def _read_table(node: LocatedDict, key: str, model: Model | None) -> list[Any]:
    from scenarios.readers.tables.rows import read_rows

    written = (
        node[key]
        if isinstance(node[key], LocatedDict)
        else LocatedDict({"file": node[key]}, node.at(key))
    )
    table = validate(TableFile, written, node, (key,))
    path = written.at("file").find(table.file)
    if model is None:
        return [row.cells["name"] for row in read_rows(path, table.sheet, required=["name"])]
    numbers = [title for title, spec in key_specs(model).items() if spec.types & {int, float}]
    nested = [title for title, spec in key_specs(model).items() if spec.form != "value"]
    required = {"name"}.intersection(key_specs(model))
    rows = read_rows(path, table.sheet, numbers=numbers, required=required, nested=nested)
    return [LocatedDict(row.cells, Place(row.place, (path.parent,))) for row in rows]

"""Lists of components that a scenario keeps in tables."""

from pathlib import Path
from typing import Any

from scenarios.schema.scenario import Scenario
from scenarios.schema.shorthand import TableFile
from scenarios.schema.strategy import StrategyChoice
from scenarios.schema.strategy_kinds import BUILT_IN_KINDS
from scenarios.tree import Keys, Place
from scenarios.validation.keys import validate
from scenarios.validation.slots import Model, Slot, sections, slots


def read_tables(tree: Keys) -> None:
    for node, model, _ in sections(tree, Scenario):
        if model is StrategyChoice:
            model = BUILT_IN_KINDS.get(str(node.get("kind")), model)
        for key, slot in slots(model).items():
            if slot.form == "list" and key != "notes" and _names_a_table(node.get(key)):
                node[key] = _read_table(node, key, slot.model)


def list_at(node: Keys, key: str, slot: Slot) -> list[Any]:
    """The list under a key: made if it is absent, and read if it is in a table."""
    if node.get(key) is None:
        node[key] = []
    elif _names_a_table(node[key]):
        node[key] = _read_table(node, key, slot.model)
    if not isinstance(node[key], list):
        raise node.at(key).error(f'{key}: expected a list. Begin each entry with "- ".')
    return node[key]


def _names_a_table(value: Any) -> bool:
    if isinstance(value, str):
        return bool(Path(value).suffix)
    return isinstance(value, Path) or (isinstance(value, Keys) and "file" in value)


def _read_table(node: Keys, key: str, model: Model | None) -> list[Any]:
    from scenarios.readers.tables.rows import read_rows

    written = node[key] if isinstance(node[key], Keys) else Keys({"file": node[key]}, node.at(key))
    table = validate(TableFile, written, node, (key,))
    path = written.at("file").find(table.file)
    if model is None:
        return [row.cells["name"] for row in read_rows(path, table.sheet, required=["name"])]
    numbers = [title for title, slot in slots(model).items() if slot.types & {int, float}]
    nested = [title for title, slot in slots(model).items() if slot.form != "value"]
    required = {"name"}.intersection(slots(model))
    rows = read_rows(path, table.sheet, numbers=numbers, required=required, nested=nested)
    return [Keys(row.cells, Place(row.place, (path.parent,))) for row in rows]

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
    columns = _columns(model)
    numbers = [title for title, spec in columns.items() if spec.types & {int, float}]
    nested = [title for title, spec in columns.items() if spec.form != "value"]
    required = {"name"}.intersection(columns)
    rows = read_rows(path, table.sheet, numbers=numbers, required=required, nested=nested)
    return [_component(row.cells, model, Place(row.place, (path.parent,))) for row in rows]


def _columns(model: Model) -> dict[str, KeySpec]:
    """Give the spec of each column: the model's keys, and dotted ones such as `reserve.cost`."""
    columns = dict(key_specs(model))
    for key, spec in key_specs(model).items():
        if spec.form == "section" and spec.model:
            columns |= {f"{key}.{inner}": each for inner, each in key_specs(spec.model).items()}
    return columns


def _component(cells: dict[str, Any], model: Model, place: Place) -> LocatedDict:
    """Give a row as a component, with the cells of dotted columns in their sections."""
    component, dotted = LocatedDict(place=place), []
    for title, cell in cells.items():
        key, _, inner = title.partition(".")
        if inner and key_specs(model).get(key, KeySpec()).form == "section":
            dotted.append((key, inner, cell))
        else:
            component[title] = cell
    for key, inner, cell in dotted:
        if key in cells:
            raise place.error(f'both "{key}" and "{key}.{inner}" are filled in. Keep one.')
        component.section(key, place)[inner] = cell
    return component

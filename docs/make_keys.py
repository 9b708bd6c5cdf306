"""Writes docs/keys.md from the schema. Run it after changing a key: python docs/make_keys.py"""

import json
from pathlib import Path
from typing import Literal, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from scenarios.schema.market import RuleChange, Rules
from scenarios.schema.network import Network
from scenarios.schema.scenario import Scenario
from scenarios.schema.sequence import Training
from scenarios.schema.shorthand import GridImport, SeriesFile, TableFile
from scenarios.schema.strategy_kinds import ACTION_FIELDS, BUILT_IN_KINDS
from scenarios.validation.key_specs import FILE_ONLY, Model, spec_of

PAGE = Path(__file__).with_name("keys.md")
OPENING = """\
# Scenario keys

These are all the keys of a [scenario file](scenarios.md). A *name* is text or a number. A *series*
is one number, a list with one per period, a longer list, or [a column of a file](#series-file).
Any list of components may be [a table](#table-file). `python docs/make_keys.py` writes this page.
"""
GRID_OPENING = "To import a real grid, write these keys in place of `buses` and `lines`:"
OPTIONS_OPENING = "## Strategy options\n\nWrite these beside `kind`. Other kinds have no options.\n"
WORDS = {bool: "true or false", int: "whole number", float: "number", Path: "path", str: "text"}
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
UNTYPED = {
    "case": "name or path",
    "start": "whole number or time",
    "learners": "path, or name: [Saved learner](#saved-learner)",
    "contingencies": "`all` or list of names",
    "positions": "bus: [x, y]",
    "other_buses": "bus: number",
    "layout": "mapping",
    "learned": "list of mappings",
    "where": "column: value",
    "fill": "`linear`, `previous` or number",
}


def page() -> str:
    """Give the text of docs/keys.md."""
    parts = [OPENING]
    for model in [*_reachable(Scenario), TableFile, SeriesFile]:
        parts.append(_section("##", model))
        if model is Network:
            parts.append(_table(GridImport.model_fields, GRID_OPENING))
    parts.append(OPTIONS_OPENING)
    for kind, options in BUILT_IN_KINDS.items():
        if options.model_fields:
            parts.append(_table(options.model_fields, f"### `{kind}`"))
        for rows in _reachable(options)[1:]:
            parts.append(_section("####", rows))
    return "\n".join(parts)


def _fields(model: Model) -> dict[str, FieldInfo]:
    fields = dict(model.model_fields)
    if model in FILE_ONLY and model is not Network:
        fields |= FILE_ONLY[model].model_fields
    if model is RuleChange:
        return {name: field for name, field in fields.items() if name not in Rules.model_fields}
    return dict(sorted(fields.items(), key=lambda entry: not entry[1].is_required()))


def _reachable(model: Model) -> list[Model]:
    """Give the model and all the models nested in it, each once."""
    children = [child for field in _fields(model).values() if (child := spec_of(field).model)]
    return list(dict.fromkeys([model, *(each for child in children for each in _reachable(child))]))


def _title(model: Model) -> str:
    words = "".join(f" {letter}" if letter.isupper() else letter for letter in model.__name__)
    return words.strip().capitalize().replace("Dc ", "DC ")


def _section(level: str, model: Model) -> str:
    """Give the model's heading, the first paragraph of its docstring and its table of keys."""
    about = " ".join((model.__doc__ or "").partition("\n\n")[0].split())
    return _table(_fields(model), f"{level} {_title(model)}\n\n{about}".strip())


def _table(fields: dict[str, FieldInfo], above: str) -> str:
    rows = [["Key", "Type", "Unit", "Default", "Meaning"], ["---"] * 5]
    for name, field in fields.items():
        unit = field.json_schema_extra["unit"] if field.json_schema_extra else ""
        meaning = (field.description or "").replace("|", r"\|")
        key = f"`{field.alias or name}`"
        rows.append([key, _type(name, field), unit, _default(field), meaning])
    return f"{above}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _type(name: str, field: FieldInfo) -> str:
    spec = spec_of(field)
    if field is Training.model_fields["windows"]:
        return "`odd`, `even`, `all`, a span, or a list of numbers and spans"
    if name in UNTYPED:
        return UNTYPED[name]
    if spec.model:
        title = _title(spec.model)
        link = f"[{title}](#{title.lower().replace(' ', '-')})"
        plain = "number or " if float in spec.types else ""
        return {"list": "list of ", "map": "name: "}.get(spec.form, plain) + link
    if Literal in spec.types:
        literal = get_args(field.annotation)[0] if spec.optional else field.annotation
        return ", ".join(f"`{choice}`" for choice in get_args(literal))
    if spec.form == "series":
        return "number or list" if name in ACTION_FIELDS else "series"
    word = " or ".join(word for kind, word in WORDS.items() if kind in spec.types)
    if "as_name" in repr((field.annotation, field.metadata)):
        word = "names" if spec.form == "list" else "name"
    bounds = [
        f"{sign} {getattr(rule, attribute):,}"
        for rule in field.metadata
        for attribute, sign in BOUNDS.items()
        if hasattr(rule, attribute)
    ]
    return f"list of {word}" if spec.form == "list" else f"{word} {', '.join(bounds)}".strip()


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.default
    if isinstance(default, BaseModel) or default in (None, (), {}, ""):
        return ""
    if isinstance(default, float):
        return f"`{default:g}`"
    return f"`{default if isinstance(default, str) else json.dumps(default)}`"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

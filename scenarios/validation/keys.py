"""Checks a tree against the schema, and words each fault for the person who wrote the file."""

import math
import reprlib
from collections.abc import Iterable
from itertools import islice
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from scenarios.errors import ScenarioError
from scenarios.tree import Fault, Keys, Trail, error_at, locate, suggest
from scenarios.validation.slots import Model, Slot, sections, slots

Validated = TypeVar("Validated", bound=BaseModel)

MOST_FAULTS_SHOWN = 5
EXPECTED = {
    "model_type": "keys with values, such as {key: value}",
    "dict_type": "keys with values, such as {key: value}",
    "tuple_type": "a list, such as [a, b]",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "string_type": "text",
    "path_type": "the path of a file",
}


def tidy(tree: Keys, model: Model) -> None:
    """Refuse unknown keys, and read `none` and empty sections as the absence that they mean."""
    for node, section, trail in sections(tree, model):
        known = slots(section)
        for key, value in list(node.items()):
            if key in known:
                if isinstance(value, bool) and int in known[key].types:
                    raise error_at(tree, (*trail, key), f"expected a whole number, not {value}.")
                _tidy_value(node, key, known[key])
            elif section.model_config.get("extra") != "allow":
                raise error_at(tree, (*trail, key), unknown_key(key, known))


def _tidy_value(node: Keys, key: str, slot: Slot) -> None:
    value = node[key]
    is_none = value is None or (isinstance(value, str) and value.lower() == "none")
    if slot.optional:
        if is_none or (key == "capacity" and value == math.inf):
            node[key] = None
    elif is_none and slot.form in ("section", "list", "map"):
        del node[key]


def unknown_key(key: str, known: Iterable[str]) -> str:
    if key.isdigit():
        return f'unknown key "{key}". Write numbers without commas, such as 1234.5.'
    if ":" in key:
        return f'unknown key "{key}". Put a space after the colon.'
    return f'unknown key "{key}". {suggest(key, known, "The keys here")}'


def validate(model: type[Validated], node: Any, tree: Any = None, trail: Trail = ()) -> Validated:
    """`node` as a model. For the errors' sake, `trail` says where it lies in a larger `tree`."""
    try:
        return model.model_validate(node)
    except ValidationError as error:
        raise _as_error(node if tree is None else tree, _faults(error, model, trail)) from None


def refuse(tree: Keys, faults: Iterable[Fault]) -> None:
    """Raise the first few faults, if there are any. Each message names its own subject."""
    lines = []
    for trail, message in islice(faults, MOST_FAULTS_SHOWN):
        place, dotted = locate(tree, trail)
        lines.append(f"{place.label or dotted}: {message}")
    if lines:
        raise ScenarioError("\n".join(lines))


def _as_error(tree: Any, faults: list[Fault]) -> ScenarioError:
    lines = [str(error_at(tree, *fault)) for fault in faults[:MOST_FAULTS_SHOWN]]
    if len(faults) > len(lines):
        lines.append(f"And {len(faults) - len(lines):,} more.")
    return ScenarioError("\n".join(lines))


def _faults(error: ValidationError, model: Model, start: Trail) -> list[Fault]:
    faults: dict[Trail, str] = {}
    for detail in error.errors(include_url=False):
        # Pydantic adds the name of each alternative that it tried to the location.
        trail = tuple(step for step in detail["loc"] if not _names_a_type(step))
        faults.setdefault(trail, _describe(detail, model))
    # A fault inside a section explains the one reported for the section itself.
    explained = {trail[:length] for trail in faults for length in range(len(trail))}
    return [Fault(start + trail, text) for trail, text in faults.items() if trail not in explained]


def _names_a_type(step: str | int) -> bool:
    return isinstance(step, str) and (step.endswith("]") or step in ("BySeller", "float", "int"))


def _describe(detail: Any, model: Model) -> str:
    kind, given = detail["type"], detail["input"]
    key = detail["loc"][-1] if detail["loc"] else ""
    if key == "format":
        found = "is missing" if kind == "missing" else f"{reprlib.repr(given)} is not known"
        return f"{found}. This version reads `format: 1`."
    if kind == "missing":
        return "is missing. Add it."
    if kind == "extra_forbidden":
        return unknown_key(str(key), slots(_section_at(model, detail["loc"][:-1])))
    if given is None:
        return "is empty. Give it a value, or remove the key."
    if kind == "value_error":
        cause = str(detail["ctx"]["error"])
        return f"{cause}.{number_hint(given) if 'number' in cause else ''}"
    if kind == "too_short":
        return f"needs at least {detail['ctx']['min_length']} in its list."
    if kind == "literal_error":
        choices = detail["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{reprlib.repr(given)} is not known. {suggest(given, choices, 'The choices')}"
    if kind in EXPECTED:
        return f"expected {EXPECTED[kind]}, not {reprlib.repr(given)}."
    return f"{detail['msg'].replace('Input should', 'must')}, but is {reprlib.repr(given)}."


def _section_at(model: Model, trail: Trail) -> Model:
    for step in trail:
        model = slots(model).get(str(step), Slot()).model or model
    return model


def number_hint(given: Any) -> str:
    if isinstance(given, str) and any(character.isdigit() for character in given):
        return " Write it like 1234.5, without quotes, commas or units."
    return ""

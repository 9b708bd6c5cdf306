"""Checks a tree against the schema, and words each fault for the person who wrote the file."""

import math
import reprlib
from collections.abc import Iterable
from itertools import islice
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from scenarios.errors import ScenarioError
from scenarios.tree import Fault, KeyPath, LocatedDict, error_at, locate, suggest
from scenarios.validation.key_specs import KeySpec, Model, key_specs, sections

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


def normalise(tree: LocatedDict, model: Model) -> None:
    """Refuse unknown keys, and treat `none` and empty sections as unset. This changes `tree`."""
    for node, section, key_path in sections(tree, model):
        known = key_specs(section)
        for key, value in list(node.items()):
            if key in known:
                if isinstance(value, bool) and int in known[key].types:
                    raise error_at(tree, (*key_path, key), f"expected a whole number, not {value}.")
                _normalise_value(node, key, known[key])
            elif section.model_config.get("extra") != "allow":
                raise error_at(tree, (*key_path, key), unknown_key(key, known))


def is_none(value: Any) -> bool:
    """Say whether a written value is empty, or is the word `none`."""
    return value is None or (isinstance(value, str) and value.lower() == "none")


def _normalise_value(node: LocatedDict, key: str, spec: KeySpec) -> None:
    value = node[key]
    if spec.optional:
        if is_none(value) or (key == "capacity" and value == math.inf):
            node[key] = None
    elif is_none(value) and spec.form in ("section", "list", "map"):
        del node[key]


def unknown_key(key: str, known: Iterable[str]) -> str:
    """Give the message for an unknown key, with the likely mistake or the `known` keys."""
    if key.isdigit():
        return f'unknown key "{key}". Write numbers without commas, such as 1234.5.'
    if ":" in key:
        return f'unknown key "{key}". Put a space after the colon.'
    return f'unknown key "{key}". {suggest(key, known, "The keys here")}'


def validate(
    model: type[Validated], node: Any, tree: Any = None, key_path: KeyPath = ()
) -> Validated:
    """Give `node` as an instance of `model`, or raise `ScenarioError` with the first few faults.

    If the node is part of a larger `tree`, `key_path` leads to it, so that errors name their place.
    """
    try:
        return model.model_validate(node)
    except ValidationError as error:
        faults = _faults(error, model, key_path)
    root = node if tree is None else tree
    lines = [str(error_at(root, *fault)) for fault in faults[:MOST_FAULTS_SHOWN]]
    if len(faults) > len(lines):
        lines.append(f"And {len(faults) - len(lines):,} more.")
    raise ScenarioError("\n".join(lines)) from None


def raise_faults(tree: LocatedDict, faults: Iterable[Fault]) -> None:
    """Raise `ScenarioError` with the first few faults, if any, each after its place in `tree`."""
    lines = []
    for key_path, message in islice(faults, MOST_FAULTS_SHOWN):
        place, dotted = locate(tree, key_path)
        lines.append(f"{place.label or dotted}: {message}")
    if lines:
        raise ScenarioError("\n".join(lines))


def _faults(error: ValidationError, model: Model, start: KeyPath) -> list[Fault]:
    faults: dict[KeyPath, str] = {}
    for detail in error.errors(include_url=False):
        # Pydantic adds the name of each alternative that it tried to the location.
        key_path = tuple(step for step in detail["loc"] if not _names_a_type(step))
        faults.setdefault(key_path, _describe(detail, model))
    # A fault inside a section explains the one reported for the section itself.
    explained = {key_path[:length] for key_path in faults for length in range(len(key_path))}
    return [Fault(start + path, text) for path, text in faults.items() if path not in explained]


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
        return unknown_key(str(key), key_specs(_section_at(model, detail["loc"][:-1])))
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


def _section_at(model: Model, key_path: KeyPath) -> Model:
    for step in key_path:
        model = key_specs(model).get(str(step), KeySpec()).model or model
    return model


def number_hint(given: Any) -> str:
    """Give a hint on how to write numbers if `given` is text with a digit, or else ""."""
    if isinstance(given, str) and any(character.isdigit() for character in given):
        return " Write it like 1234.5, without quotes, commas or units."
    return ""

"""What the schema expects under each key, for the code that walks a scenario before validation."""

from collections.abc import Iterator
from functools import cache
from types import NoneType
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from scenarios.schema.network import Network
from scenarios.schema.participants import DataCenter
from scenarios.schema.scenario import Scenario
from scenarios.schema.shorthand import FileKeys, FirmKeys, GridImport
from scenarios.tree import KeyPath, LocatedDict

Model = type[BaseModel]

FILE_ONLY: dict[Model, Model] = {Scenario: FileKeys, Network: GridImport, DataCenter: FirmKeys}


class KeySpec(NamedTuple):
    """What the schema expects under one key."""

    form: Literal["value", "series", "section", "list", "map"] = "value"
    model: Model | None = None
    """The model of the section, or of each entry of a list or map."""
    types: frozenset[Any] = frozenset()
    """Every type that its annotation mentions."""

    @property
    def optional(self) -> bool:
        """Whether the value may be None."""
        return NoneType in self.types


@cache
def key_specs(model: Model) -> dict[str, KeySpec]:
    """Give the spec of each key that a file may write in a section, including file-only keys."""
    own = {field.alias or name: spec_of(field) for name, field in model.model_fields.items()}
    return own | key_specs(FILE_ONLY[model]) if model in FILE_ONLY else own


def spec_of(field: FieldInfo) -> KeySpec:
    """Work out the spec of a key from the annotation of its pydantic field."""
    types = frozenset(_mentioned(field.annotation))
    model = next((kind for kind in types if _is_model(kind)), None)
    origin = get_origin(field.annotation)
    if origin is tuple:
        return KeySpec("list", model, types)
    if origin is dict:
        return KeySpec("map", model, types)
    if model:
        return KeySpec("section", model, types)
    return KeySpec("series" if {tuple, float} <= types else "value", None, types)


def sections(
    node: Any, model: Model, key_path: KeyPath = ()
) -> Iterator[tuple[LocatedDict, Model, KeyPath]]:
    """Yield each section of a tree with its model and its key path, parents first.

    The caller may change a section that it is given, and the walk then follows the changed keys.
    """
    if not isinstance(node, LocatedDict):
        return
    yield node, model, key_path
    known = key_specs(model)
    for key, value in node.items():
        spec = known.get(key)
        if spec is None or spec.model is None:
            continue
        if spec.form == "section":
            yield from sections(value, spec.model, (*key_path, key))
        elif spec.form == "list" and isinstance(value, list):
            for index, entry in enumerate(value):
                yield from sections(entry, spec.model, (*key_path, key, index))
        elif spec.form == "map" and isinstance(value, LocatedDict):
            for name, entry in value.items():
                yield from sections(entry, spec.model, (*key_path, key, name))


def _mentioned(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin or isinstance(annotation, type):
        yield origin or annotation
    for argument in get_args(annotation):
        yield from _mentioned(argument)


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)

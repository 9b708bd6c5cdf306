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
from scenarios.tree import Keys, Trail

Model = type[BaseModel]

FILE_ONLY: dict[Model, Model] = {Scenario: FileKeys, Network: GridImport, DataCenter: FirmKeys}


class Slot(NamedTuple):
    form: Literal["value", "series", "section", "list", "map"] = "value"
    model: Model | None = None
    """The section, or that of each entry of a list or map."""
    types: frozenset[Any] = frozenset()
    """Every type that its annotation mentions."""

    @property
    def optional(self) -> bool:
        return NoneType in self.types


@cache
def slots(model: Model) -> dict[str, Slot]:
    """The keys that a file may write in a section."""
    own = {field.alias or name: slot_of(field) for name, field in model.model_fields.items()}
    return own | slots(FILE_ONLY[model]) if model in FILE_ONLY else own


def slot_of(field: FieldInfo) -> Slot:
    types = frozenset(_mentioned(field.annotation))
    model = next((kind for kind in types if _is_model(kind)), None)
    origin = get_origin(field.annotation)
    if origin is tuple:
        return Slot("list", model, types)
    if origin is dict:
        return Slot("map", model, types)
    if model:
        return Slot("section", model, types)
    return Slot("series" if {tuple, float} <= types else "value", None, types)


def sections(node: Any, model: Model, trail: Trail = ()) -> Iterator[tuple[Keys, Model, Trail]]:
    """Each section of a tree, parents first; what the caller changes in a parent is followed."""
    if not isinstance(node, Keys):
        return
    yield node, model, trail
    known = slots(model)
    for key, value in node.items():
        slot = known.get(key)
        if slot is None or slot.model is None:
            continue
        if slot.form == "section":
            yield from sections(value, slot.model, (*trail, key))
        elif slot.form == "list" and isinstance(value, list):
            for index, entry in enumerate(value):
                yield from sections(entry, slot.model, (*trail, key, index))
        elif slot.form == "map" and isinstance(value, Keys):
            for name, entry in value.items():
                yield from sections(entry, slot.model, (*trail, key, name))


def _mentioned(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin or isinstance(annotation, type):
        yield origin or annotation
    for argument in get_args(annotation):
        yield from _mentioned(argument)


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)

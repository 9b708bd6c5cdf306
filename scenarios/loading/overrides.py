"""Parses and applies dotted overrides, such as `generators.g1.cost=12`."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from reprlib import repr as shorten
from typing import Any

from scenarios.loading.components import list_at
from scenarios.readers.yaml_file import parse_yaml
from scenarios.schema.fields import as_name
from scenarios.schema.market import BySeller
from scenarios.schema.scenario import Scenario
from scenarios.schema.shorthand import TableFile
from scenarios.schema.strategy import StrategyChoice
from scenarios.tree import LocatedDict, Place, as_tree, suggest
from scenarios.validation.key_specs import KeySpec, Model, key_specs
from scenarios.validation.keys import unknown_key
from scenarios.validation.strategies import fit_to_kind

EVERY = "*"


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """Turn `--set` arguments into the `overrides` of `load_scenario`. Values are YAML."""
    return dict(map(_parse_setting, settings))


def _parse_setting(setting: str) -> tuple[str, Any]:
    place = Place(f"--set {setting}")
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (key and equals and text):
        raise place.error("expected KEY=VALUE, such as rounds=100 or market.offer_cap=none.")
    return key, _plain(parse_yaml(text, lambda line: place))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    return list(map(_plain, value)) if isinstance(value, list) else value


def place_of(overrides: Mapping[str, Any], key: str, folders: tuple[Path, ...] = ()) -> Place:
    """Give the place of the override `key`, whose relative paths may also start from `folders`.

    An override written in a study file keeps its line, and its paths start from that file.
    """
    written = overrides.at(key) if isinstance(overrides, LocatedDict) else Place()
    label = written.label or f"override {key}={shorten(overrides[key])}"
    return Place(label, (*written.folders, *folders), True)


class Overrides:
    """The overrides that are still to be applied.

    Some choose the grid and others change its components, so they are applied in several passes.
    """

    def __init__(self, overrides: Mapping[str, Any], folders: tuple[Path, ...]) -> None:
        self.pending = [
            (str(key), value, place_of(overrides, key, folders)) for key, value in overrides.items()
        ]

    def apply(self, tree: LocatedDict, incomplete: Iterable[str] = ()) -> None:
        """Apply the pending overrides to `tree`, except those into the `incomplete` lists."""
        for override in list(self.pending):
            key, value, place = override
            with suppress(_IncompleteListError):
                _Setter(value, place, set(incomplete)).in_section(tree, Scenario, key.split("."))
                self.pending.remove(override)


class _IncompleteListError(Exception):
    """The override reaches into a list to which a grid or `link_all` has yet to add entries."""


@dataclass
class _Setter:
    """Walks down a tree along the parts of one dotted key, and sets the override's value there."""

    value: Any
    place: Place
    incomplete: set[str]

    def copy(self) -> Any:
        return as_tree(self.value, self.place)

    def in_section(self, node: LocatedDict, model: Model | None, parts: list[str]) -> None:
        key, *rest = parts
        known = key_specs(model) if model else {}
        if model and key not in known and model is not StrategyChoice:
            raise self.place.error(unknown_key(key, known))
        spec = known.get(key, KeySpec())
        if rest:
            self.descend(node, key, spec, rest)
        elif self.value is None and not spec.optional:
            node.pop(key, None)
        else:
            changes_kind = model is StrategyChoice and key == "kind" and node.get(key) != self.value
            node.put(key, self.copy(), self.place)
            if changes_kind:
                fit_to_kind(node)

    def descend(self, node: LocatedDict, key: str, spec: KeySpec, parts: list[str]) -> None:
        child = node.get(key)
        if (
            spec.form == "list"
            and isinstance(child, LocatedDict)
            and parts[0] in key_specs(TableFile)
        ):
            self.in_section(child, TableFile, parts)
        elif spec.form == "list":
            if key in self.incomplete:
                raise _IncompleteListError
            self.in_list(list_at(node, key, spec), key, spec.model, parts)
        elif spec.form == "map":
            self.in_map(node.section(key, self.place), spec.model, parts)
        elif spec.form == "section":
            if spec.model is BySeller and isinstance(child, int | float):
                node[key] = LocatedDict(dict.fromkeys(BySeller.model_fields, child), node.at(key))
            self.in_section(node.section(key, self.place), spec.model, parts)
        elif isinstance(child, list):
            self.in_list(child, key, None, parts)
        elif isinstance(child, LocatedDict) or (child is None and key == "where"):
            self.in_section(node.section(key, self.place), None, parts)
        else:
            raise self.place.error(f'"{key}" holds one value, so it has no "{parts[0]}".')

    def in_map(self, node: LocatedDict, model: Model | None, parts: list[str]) -> None:
        name, rest = _split_name(parts, node)
        if name is None:
            whole = model is None or len(parts) == 1 or isinstance(self.value, Mapping)
            name, rest = (".".join(parts), []) if whole else (".".join(parts[:-1]), parts[-1:])
        for each in list(node) if name == EVERY else [name]:
            if rest:
                self.in_section(node.section(each, self.place), model, rest)
            elif self.value is None:
                node.pop(each, None)
            else:
                node.put(each, self.copy(), self.place)

    def in_list(self, entries: list[Any], key: str, model: Model | None, parts: list[str]) -> None:
        named = model is not None and "name" in model.model_fields
        labels = [_label(entry, index, named) for index, entry in enumerate(entries)]
        label, rest = _split_name(parts, [*labels, EVERY])
        if label is None:
            if not (named and isinstance(self.value, Mapping) and len(parts) == 1):
                hint = suggest(parts[0], labels, "Its entries")
                raise self.place.error(f'"{key}" has no entry "{parts[0]}". {hint}')
            label, rest = parts[0], []
            labels.append(label)
            entries.append(None)
        for index in reversed(range(len(entries))):
            if label not in (EVERY, labels[index]):
                continue
            if rest:
                self.in_section(self.entry(entries[index], key), model, rest)
            elif self.value is None:
                del entries[index]
            else:
                entries[index] = self.copy()
                if named:
                    self.entry(entries[index], key).setdefault("name", labels[index])

    def entry(self, entry: Any, key: str) -> LocatedDict:
        if not isinstance(entry, LocatedDict):
            raise self.place.error(f'this entry of "{key}" is {shorten(entry)}, which has no keys.')
        return entry


def _label(entry: Any, index: int, named: bool) -> str:
    """Give what a dotted key calls a list entry: its name, or else its position."""
    with suppress(ValueError):
        if named and isinstance(entry, LocatedDict):
            return as_name(entry.get("name"))
    return str(index)


def _split_name(parts: list[str], names: Iterable[str]) -> tuple[str | None, list[str]]:
    """Split off the longest of `names` that the parts begin with, since names may hold dots.

    Gives that name, or None if there is none, and the parts that remain.
    """
    known = set(names)
    for length in range(len(parts), 0, -1):
        if (name := ".".join(parts[:length])) in known:
            return name, parts[length:]
    return None, parts

"""Dotted overrides, such as `generators.g1.cost=12`."""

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
from scenarios.tree import Keys, Place, as_tree, suggest
from scenarios.validation.keys import unknown_key
from scenarios.validation.slots import Model, Slot, slots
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
    """An override that a study file holds keeps its line, and its paths start from that file."""
    written = overrides.at(key) if isinstance(overrides, Keys) else Place()
    label = written.label or f"override {key}={shorten(overrides[key])}"
    return Place(label, (*written.folders, *folders), True)


class Overrides:
    """The overrides that are still to be applied.

    Some choose the grid and others change what it brings, so they are applied in several passes.
    """

    def __init__(self, overrides: Mapping[str, Any], folders: tuple[Path, ...]) -> None:
        self.pending = [
            (str(key), value, place_of(overrides, key, folders)) for key, value in overrides.items()
        ]

    def apply(self, tree: Keys, unfinished: Iterable[str] = ()) -> None:
        """Apply all but those that reach into one of the `unfinished` lists."""
        for override in list(self.pending):
            key, value, place = override
            with suppress(_NotYet):
                _Setter(value, place, set(unfinished)).in_section(tree, Scenario, key.split("."))
                self.pending.remove(override)


class _NotYet(Exception):
    """The override reaches into a list that has still to get all its entries."""


@dataclass
class _Setter:
    value: Any
    place: Place
    unfinished: set[str]

    def copy(self) -> Any:
        return as_tree(self.value, self.place)

    def in_section(self, node: Keys, model: Model | None, parts: list[str]) -> None:
        key, *rest = parts
        known = slots(model) if model else {}
        if model and key not in known and model is not StrategyChoice:
            raise self.place.error(unknown_key(key, known))
        slot = known.get(key, Slot())
        if rest:
            self.below(node, key, slot, rest)
        elif self.value is None and not slot.optional:
            node.pop(key, None)
        else:
            changes_kind = model is StrategyChoice and key == "kind" and node.get(key) != self.value
            node.put(key, self.copy(), self.place)
            if changes_kind:
                fit_to_kind(node)

    def below(self, node: Keys, key: str, slot: Slot, parts: list[str]) -> None:
        child = node.get(key)
        if slot.form == "list" and isinstance(child, Keys) and parts[0] in slots(TableFile):
            self.in_section(child, TableFile, parts)
        elif slot.form == "list":
            if key in self.unfinished:
                raise _NotYet
            self.in_list(list_at(node, key, slot), key, slot.model, parts)
        elif slot.form == "map":
            self.in_map(self.section_at(node, key), slot.model, parts)
        elif slot.form == "section":
            if slot.model is BySeller and isinstance(child, int | float):
                node[key] = Keys(dict.fromkeys(BySeller.model_fields, child), node.at(key))
            self.in_section(self.section_at(node, key), slot.model, parts)
        elif isinstance(child, list):
            self.in_list(child, key, None, parts)
        elif isinstance(child, Keys) or (child is None and key == "where"):
            self.in_section(self.section_at(node, key), None, parts)
        else:
            raise self.place.error(f'"{key}" holds one value, so it has no "{parts[0]}".')

    def section_at(self, node: Keys, key: str) -> Keys:
        if not isinstance(node.get(key), Keys):
            node.put(key, Keys(place=self.place), self.place)
        return node[key]

    def in_map(self, node: Keys, model: Model | None, parts: list[str]) -> None:
        name, rest = _split_name(parts, node)
        if name is None:
            whole = model is None or len(parts) == 1 or isinstance(self.value, Mapping)
            name, rest = (".".join(parts), []) if whole else (".".join(parts[:-1]), parts[-1:])
        for each in list(node) if name == EVERY else [name]:
            if rest:
                self.in_section(self.section_at(node, each), model, rest)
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

    def entry(self, entry: Any, key: str) -> Keys:
        if not isinstance(entry, Keys):
            raise self.place.error(f'this entry of "{key}" is {shorten(entry)}, which has no keys.')
        return entry


def _label(entry: Any, index: int, named: bool) -> str:
    with suppress(ValueError):
        if named and isinstance(entry, Keys):
            return as_name(entry.get("name"))
    return str(index)


def _split_name(parts: list[str], names: Iterable[str]) -> tuple[str | None, list[str]]:
    """The longest name that the parts begin with, since names may hold dots, and the rest."""
    known = set(names)
    for length in range(len(parts), 0, -1):
        if (name := ".".join(parts[:length])) in known:
            return name, parts[length:]
    return None, parts

"""A scenario before validation: plain mappings and lists that remember where they were written."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from scenarios.errors import ScenarioError
from scenarios.limits import MOST_YAML_DEPTH

KeyPath = tuple[str | int, ...]
"""The keys and positions that lead to a value."""

MOST_NAMES_SHOWN = 16


class Place(NamedTuple):
    """Where a value was written, for error messages and for resolving relative paths."""

    label: str = ""
    """`file:line`, or the override that set the value; empty for a value from Python."""
    folders: tuple[Path, ...] = (Path(),)
    """Where relative paths written here are looked for."""
    override: bool = False

    def error(self, message: str) -> ScenarioError:
        """Give an error whose message begins with this place."""
        return ScenarioError(f"{self.label}: {message}" if self.label else message)

    def find(self, written: str | Path) -> Path:
        """Resolve a path written at this place. Raise `ScenarioError` if nothing is there."""
        candidates = [folder / Path(written).expanduser() for folder in self.folders]
        # A scenario written on Windows should run elsewhere too.
        candidates += [Path(str(path).replace("\\", "/")) for path in candidates]
        try:
            return next(path for path in candidates if path.exists())
        except (StopIteration, OSError):
            raise self.error(
                f'there is no file or folder "{written}". '
                f"Relative paths start from {self.folders[0].resolve()}."
            ) from None


NOWHERE = Place()


class LocatedDict(dict[str, Any]):
    """A dict that records where it was written, and where each of its keys was."""

    def __init__(self, entries: Any = (), place: Place = NOWHERE) -> None:
        super().__init__(entries)
        self.place = place
        self.places: dict[str, Place] = {}

    def at(self, key: str) -> Place:
        """Give the place of a key, or the place of the mapping if the key has none."""
        return self.places.get(key, self.place)

    def put(self, key: str, value: Any, place: Place) -> None:
        """Set a key, and record where it was written."""
        self[key] = value
        self.places[key] = place

    def section(self, key: str, place: Place) -> "LocatedDict":
        """Give the mapping under `key`. If there is none, first put an empty one there."""
        if not isinstance(self.get(key), LocatedDict):
            self.put(key, LocatedDict(place=place), place)
        return self[key]


@dataclass(frozen=True)
class Missing:
    """A value that an imported grid lacks. It is an error unless the scenario supplies it."""

    message: str


class Fault(NamedTuple):
    """An error message, with the path of the key that it is about."""

    key_path: KeyPath
    message: str


def as_tree(value: Any, place: Place = NOWHERE, depth: int = 0) -> Any:
    """Give a deep copy for the loader to change, in which each mapping is a `LocatedDict`."""
    if depth > MOST_YAML_DEPTH:
        raise place.error(f"nested more than {MOST_YAML_DEPTH} levels deep, which is the limit.")
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, BaseModel):
        value = value.model_dump(by_alias=True, exclude_unset=True)
    if isinstance(value, Mapping):
        copy = LocatedDict(place=place)
        if isinstance(value, LocatedDict):
            copy.place, copy.places = value.place, dict(value.places)
        for key, entry in value.items():
            copy[str(key)] = as_tree(entry, copy.at(str(key)), depth + 1)
        return copy
    if hasattr(type(value), "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return value
    if set(map(type, value)) <= {float, int}:
        return list(value)
    return [as_tree(entry, place, depth + 1) for entry in value]


def locate(tree: Any, key_path: KeyPath) -> tuple[Place, str]:
    """Give the last known place along a key path, and the path as `--set` would spell it."""
    place, parts = getattr(tree, "place", NOWHERE), []
    for step in key_path:
        if isinstance(tree, LocatedDict):
            place, tree = tree.at(str(step)), tree.get(str(step))
        elif isinstance(tree, list) and isinstance(step, int) and step < len(tree):
            tree = tree[step]
            if isinstance(tree, LocatedDict):
                place, step = tree.place, tree.get("name") or step
        parts.append(str(step))
    return place, ".".join(parts)


def error_at(tree: Any, key_path: KeyPath, message: str) -> ScenarioError:
    """Give an error whose message begins with the place and the dotted path of a key."""
    place, dotted = locate(tree, key_path)
    return place.error(f"{dotted}: {message}" if dotted else message)


def suggest(word: object, choices: Iterable[str], label: str) -> str:
    """Give a hint for an unknown word: the nearest choice, then the choices under `label`."""
    names = list(choices)
    spellings = {name.lower(): name for name in names}
    nearest = get_close_matches(str(word).lower(), spellings, n=1)
    guess = f'Did you mean "{spellings[nearest[0]]}"? ' if nearest else ""
    shown = ", ".join(names[:MOST_NAMES_SHOWN]) or "none"
    more = len(names) - MOST_NAMES_SHOWN
    return f"{guess}{label}: {shown}{f' and {more:,} more' if more > 0 else ''}."

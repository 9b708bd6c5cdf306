"""Reads YAML 1.2 and JSON into values that remember their lines. Tags never run code."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from scenarios.errors import ScenarioError
from scenarios.limits import MOST_ALIASED_VALUES, MOST_YAML_BYTES, MOST_YAML_DEPTH
from scenarios.readers.text import read_text
from scenarios.tree import LocatedDict, Place, as_tree

LONG_JSON = 200_000
"""JSON with more characters than this goes to a far quicker parser, without line numbers."""

CORE_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}
CORE_SCALARS: list[tuple[re.Pattern[str], Callable[[str], Any]]] = [
    (re.compile(r"[-+]?[0-9]{1,100}"), int),
    (re.compile(r"[-+]?[0-9]{1,3}(_[0-9]{3}){1,30}"), int),
    (re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?"), float),
    (re.compile(r"0o[0-7]{1,100}|0x[0-9a-fA-F]{1,100}"), lambda text: int(text, 0)),
    (re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)"), lambda t: float(t.replace(".", ""))),
    (re.compile(r"true|True|TRUE|false|False|FALSE"), lambda text: text.lower() == "true"),
    (re.compile(r"null|Null|NULL|~|"), lambda text: None),
]


def read_yaml(path: Path) -> Any:
    """Give the one document in a file. Each mapping is a `LocatedDict`, and dates stay text."""
    text = read_text(path)
    place = Place(str(path), (path.parent,))
    if len(text) > LONG_JSON and text.lstrip().startswith("{"):
        try:
            pairs = json.loads(text, object_pairs_hook=lambda pairs: _unique(pairs, place))
            return as_tree(pairs, place)
        except ScenarioError:
            raise
        except (ValueError, RecursionError):
            pass  # The YAML parser either reads it or says where it goes wrong.
    return parse_yaml(text, lambda line: Place(f"{path}:{line}", place.folders))


def parse_yaml(text: str, place_of: Callable[[int], Place]) -> Any:
    """Give the value of a YAML text. `place_of` turns a line number into a place for errors."""
    if len(text) > MOST_YAML_BYTES:
        raise place_of(1).error(
            f"longer than the limit for YAML, {MOST_YAML_BYTES // 2**20} MiB. "
            "Move long lists into CSV files."
        )
    try:
        return _Builder(text, place_of).document()
    except ReaderError as error:
        raise place_of(text.count("\n", 0, error.position) + 1).error(
            "holds a control character, so this is not YAML. Save it as plain text."
        ) from None
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, place_of) from None
    except ScenarioError:
        raise
    except (YAMLError, ValueError, AssertionError) as error:
        raise place_of(1).error(f"not valid YAML 1.2: {error}.") from None


def _syntax_error(
    error: MarkedYAMLError, text: str, place_of: Callable[[int], Place]
) -> ScenarioError:
    line = (error.problem_mark or error.context_mark).line
    cause = error.problem
    if error.context and error.context_mark:
        cause += f", {error.context} from line {error.context_mark.line + 1}"
    advice = "Check the indentation, brackets and quotes."
    nearby = "\n".join(text.split("\n")[max(line - 1, 0) : line + 1])
    for character, name in (("\t", "tabs"), ("\xa0", "no-break spaces")):
        if character in nearby:
            advice = f"Use spaces in place of {name}."
    if re.search(r"(?m)^\s*(//|/\*)", nearby):
        advice = "Remove the comment, or begin it with #."
    return place_of(line + 1).error(f"not valid YAML: {cause}. {advice}")


def _unique(pairs: list[tuple[str, Any]], place: Place) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise place.error(f'the key "{key}" is written twice. Keep one.')
        mapping[key] = value
    return mapping


class _Builder:
    """Builds values from the parser's events, and stops as soon as a limit is exceeded."""

    def __init__(self, text: str, place_of: Callable[[int], Place]) -> None:
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.place_of = place_of
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0
        self.aliased = 0

    def document(self) -> Any:
        """Give the value of the only document that is not empty, or None if there is none."""
        found = None
        for event in self.events:
            if isinstance(event, events.DocumentStartEvent):
                value = self.value(next(self.events), depth=0)
                if found is not None and value is not None:
                    raise self.place(event).error("a second document starts here. Keep one.")
                found = found if value is None else value
        return found

    def place(self, event: Any) -> Place:
        """Give the place of the line on which `event` starts."""
        return self.place_of(event.start_mark.line + 1)

    def value(self, event: Any, depth: int) -> Any:
        """Give the scalar, list or mapping that begins with `event`, `depth` levels down."""
        if isinstance(event, events.AliasEvent):
            return self.alias(event, depth)
        if depth > MOST_YAML_DEPTH:
            raise self.place(event).error(
                f"nested more than {MOST_YAML_DEPTH} levels deep, which is the limit."
            )
        if event.tag is not None and event.tag not in CORE_TAGS:
            raise self.place(event).error(
                f'the tag "{event.tag}" is not allowed: a file holds plain values. Remove it.'
            )
        before = self.values
        self.values += 1
        if isinstance(event, events.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, events.SequenceStartEvent):
            value = [self.value(entry, depth + 1) for entry in self.until(events.SequenceEndEvent)]
        else:
            value = self.mapping(event, depth)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def until(self, end: type) -> Iterator[Any]:
        """Yield the next events, stopping at the first one of the type `end`."""
        while not isinstance(event := next(self.events), end):
            yield event

    def alias(self, event: Any, depth: int) -> Any:
        """Give a copy of the value that an alias refers to, and count it against the limit."""
        if event.anchor not in self.anchors:
            raise self.place(event).error(
                f"the alias *{event.anchor} has no complete anchor &{event.anchor} before it."
            )
        value, size = self.anchors[event.anchor]
        self.values += size
        self.aliased += size
        if self.aliased > MOST_ALIASED_VALUES:
            raise self.place(event).error(
                f"aliases stand for more than {MOST_ALIASED_VALUES:,} values, which is the limit. "
                "Put long series in a CSV file."
            )
        return as_tree(value, self.place(event), depth)

    def mapping(self, start: Any, depth: int) -> LocatedDict:
        """Give the mapping that begins with the event `start`. A repeated key is an error."""
        mapping = LocatedDict(place=self.place(start))
        for event in self.until(events.MappingEndEvent):
            place = self.place(event)
            if not isinstance(event, events.ScalarEvent):
                raise place.error("a key must be a word or a number.")
            self.value(event, depth + 1)
            key = _text(event)
            if key in mapping:
                raise place.error(
                    f'the key "{key}" is written twice, first at {mapping.at(key).label}. Keep one.'
                )
            mapping.put(key, self.value(next(self.events), depth + 1), place)
        _merge(mapping)
        return mapping


def _merge(mapping: LocatedDict) -> None:
    """Apply YAML's merge key, `<<`. The mapping's own keys take precedence."""
    merged = mapping.pop("<<", [])
    for source in merged if isinstance(merged, list) else [merged]:
        if not isinstance(source, LocatedDict):
            raise mapping.at("<<").error("<< takes a mapping, such as an alias of one.")
        for key, value in source.items():
            if key not in mapping:
                mapping.put(key, value, source.at(key))


def _text(event: Any) -> str:
    # JSON writes a character beyond U+FFFF as two escapes, which have to be joined.
    return event.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _scalar(event: Any) -> Any:
    is_text = event.tag.endswith(":str") if event.tag else bool(event.style)
    if not is_text:
        for pattern, convert in CORE_SCALARS:
            if pattern.fullmatch(event.value):
                return convert(event.value)
    return _text(event)

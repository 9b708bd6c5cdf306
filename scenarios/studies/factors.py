"""What a study varies: its named variants and each swept key, with the values that they take."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from reprlib import repr as shorten
from typing import Any, NamedTuple

from scenarios.loading.overrides import place_of
from scenarios.schema.scenario import Scenario
from scenarios.studies.schema import FIRMS, SCENARIO, VARIANT
from scenarios.tree import LocatedDict, Place, error_at
from scenarios.validation.key_specs import key_specs

_UNNAMED = "base"
_MOST_LETTERS = 200
_RESERVED = (VARIANT, "seed", "status", "error", "folder")


class Level(NamedTuple):
    """One value that a factor takes, with the overrides that set it."""

    value: str | int | float  # as the tables show it
    overrides: LocatedDict


Factors = dict[str, dict[str, Level]]
"""The levels of each factor, by label. The first factor is `variant`, even if none are named."""


def level_label(value: Any) -> str:
    """Give a swept value as the text that labels and tables show."""
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str).replace('"', "")
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def read_factors(tree: LocatedDict) -> Factors:
    """Give the factors of a study, or raise `ScenarioError` for a bad variant or sweep."""
    variants = tree.get("variants") or LocatedDict({_UNNAMED: None})
    factors = {VARIANT: _named_levels(tree, ("variants",), variants)}
    sweep = tree.get("sweep") or LocatedDict()
    for key, values in sweep.items():
        key_path = ("sweep", key)
        if key in _RESERVED:
            mend = "List them under `seeds`." if key == "seed" else "Choose another name."
            raise error_at(tree, key_path, f'"{key}" cannot be swept. {mend}')
        if isinstance(values, list) and values:
            factors[key] = _listed_levels(key, values, sweep.at(key))
        elif not (isinstance(values, LocatedDict) and values):
            message = f"expected a list of values, such as [a, b], not {shorten(values)}."
            raise error_at(tree, key_path, message)
        elif key.partition(".")[0] in key_specs(Scenario) and not _all_overrides(values):
            message = f"expected a list. Write the key with dots: {key}.{next(iter(values))}: [...]"
            raise error_at(tree, key_path, message)
        else:
            factors[key] = _named_levels(tree, key_path, values)
    _refuse_clashes(factors, tree.get("set") or LocatedDict())
    return factors


def merged_overrides(levels: Iterable[Level], common: LocatedDict) -> LocatedDict:
    """Merge the overrides of some levels with the `common` ones, which come from `set`.

    Shorter keys come first, so that setting a whole section wipes out none of the keys within it.
    """
    sources = *(level.overrides for level in levels), common
    entries = [(key, overrides) for overrides in sources for key in overrides]
    merged = LocatedDict()
    for key, overrides in sorted(entries, key=lambda entry: entry[0].count(".")):
        merged.put(key, overrides[key], overrides.at(key))
    return merged


def named_changes(factors: Factors) -> dict[str, dict[str, dict[str, Any]]]:
    """Give what each level sets, as short values by dotted key, for the factors with named ones."""
    return {
        factor: {label: dict(_dotted(level.overrides)) for label, level in levels.items()}
        for factor, levels in factors.items()
        if any(list(level.overrides) != [factor] for level in levels.values())
    }


def _dotted(overrides: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in overrides.items():
        if isinstance(value, Mapping) and value:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            is_number = isinstance(value, int | float) and math.isfinite(value)
            yield f"{prefix}{key}", value if is_number else level_label(value)[:_MOST_LETTERS]


def _listed_levels(key: str, values: list[Any], place: Place) -> dict[str, Level]:
    levels: dict[str, Level] = {}
    for value in values:
        label = level_label(value)
        if label in levels:
            raise place.error(f"sweep.{key}: lists {label} twice. Keep one.")
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        levels[label] = Level(value if is_number else label, LocatedDict({key: value}, place))
    return levels


def _named_levels(
    tree: LocatedDict, key_path: tuple[str, ...], named: LocatedDict
) -> dict[str, Level]:
    for name, overrides in named.items():
        if not name.strip():
            raise error_at(tree, key_path, "a name cannot be empty.")
        if not isinstance(overrides, LocatedDict | None):
            expected = "expected dotted overrides, such as {rounds: 100}"
            raise error_at(tree, (*key_path, name), f"{expected}, not {shorten(overrides)}.")
    return {name: Level(name, overrides or LocatedDict()) for name, overrides in named.items()}


def _all_overrides(named: LocatedDict) -> bool:
    """Tell whether each entry is a mapping of overrides, and not a section of a scenario."""
    tops = {*key_specs(Scenario), SCENARIO, FIRMS}
    return all(
        isinstance(overrides, LocatedDict)
        and all(key.partition(".")[0] in tops for key in overrides)
        for overrides in named.values()
    )


def _refuse_clashes(factors: Factors, common: LocatedDict) -> None:
    """Refuse an override of the seed, and any key that is set in two places.

    If a key were set twice, a column of the result tables would show a value that was never used.
    """
    setters = {
        "`variants`" if factor == VARIANT else f"the sweep of {factor}": {
            key: place_of(level.overrides, key)
            for level in levels.values()
            for key in level.overrides
        }
        for factor, levels in factors.items()
    }
    setters["`set`"] = {key: place_of(common, key) for key in common}
    for keys in setters.values():
        for key in ("seed", "seeds"):
            if key in keys:
                raise keys[key].error("all variants use the same seeds. Set the study's `seeds`.")
    for (first, earlier), (second, later) in combinations(setters.items(), 2):
        for key, place in later.items():
            if key in earlier:
                raise place.error(f"{key} is set by both {first} and {second}. Keep one.")

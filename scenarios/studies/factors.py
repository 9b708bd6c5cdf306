"""What a study varies: its named variants and each swept key, with the values that they take."""

import json
from collections.abc import Iterable
from itertools import combinations
from reprlib import repr as shorten
from typing import Any, NamedTuple

from scenarios.loading.overrides import place_of
from scenarios.schema.scenario import Scenario
from scenarios.studies.schema import FIRMS, SCENARIO, VARIANT
from scenarios.tree import Keys, Place, error_at
from scenarios.validation.slots import slots

_UNNAMED = "base"
_RESERVED = (VARIANT, "seed", "status", "error", "folder")


class Level(NamedTuple):
    value: str | int | float  # as the tables show it
    overrides: Keys


Factors = dict[str, dict[str, Level]]
"""By factor, then by label. The named variants come first, even where there are none."""


def level_label(value: Any) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str).replace('"', "")
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def read_factors(tree: Keys) -> Factors:
    variants = tree.get("variants") or Keys({_UNNAMED: None})
    factors = {VARIANT: _named_levels(tree, ("variants",), variants)}
    sweep = tree.get("sweep") or Keys()
    for key, values in sweep.items():
        trail = ("sweep", key)
        if key in _RESERVED:
            mend = "List them under `seeds`." if key == "seed" else "Choose another name."
            raise error_at(tree, trail, f'"{key}" cannot be swept. {mend}')
        if isinstance(values, list) and values:
            factors[key] = _listed_levels(key, values, sweep.at(key))
        elif not (isinstance(values, Keys) and values):
            message = f"expected a list of values, such as [a, b], not {shorten(values)}."
            raise error_at(tree, trail, message)
        elif key.partition(".")[0] in slots(Scenario) and not _all_overrides(values):
            message = f"expected a list. Write the key with dots: {key}.{next(iter(values))}: [...]"
            raise error_at(tree, trail, message)
        else:
            factors[key] = _named_levels(tree, trail, values)
    _refuse_clashes(factors, tree.get("set") or Keys())
    return factors


def merged_overrides(levels: Iterable[Level], held: Keys) -> Keys:
    """A whole section is set before the keys within it, so that it wipes none of them out."""
    sources = *(level.overrides for level in levels), held
    entries = [(key, overrides) for overrides in sources for key in overrides]
    merged = Keys()
    for key, overrides in sorted(entries, key=lambda entry: entry[0].count(".")):
        merged.put(key, overrides[key], overrides.at(key))
    return merged


def _listed_levels(key: str, values: list[Any], place: Place) -> dict[str, Level]:
    levels: dict[str, Level] = {}
    for value in values:
        label = level_label(value)
        if label in levels:
            raise place.error(f"sweep.{key}: lists {label} twice. Keep one.")
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        levels[label] = Level(value if is_number else label, Keys({key: value}, place))
    return levels


def _named_levels(tree: Keys, trail: tuple[str, ...], named: Keys) -> dict[str, Level]:
    for name, overrides in named.items():
        if not name.strip():
            raise error_at(tree, trail, "a name cannot be empty.")
        if not isinstance(overrides, Keys | None):
            message = (
                f"expected dotted overrides, such as {{rounds: 100}}, not {shorten(overrides)}."
            )
            raise error_at(tree, (*trail, name), message)
    return {name: Level(name, overrides or Keys()) for name, overrides in named.items()}


def _all_overrides(named: Keys) -> bool:
    """Whether each entry begins at the top of a scenario, and is not itself a section of one."""
    tops = {*slots(Scenario), SCENARIO, FIRMS}
    return all(
        isinstance(overrides, Keys) and all(key.partition(".")[0] in tops for key in overrides)
        for overrides in named.values()
    )


def _refuse_clashes(factors: Factors, held: Keys) -> None:
    """Were a key set twice, a column of the tables would name a value that was never played."""
    setters = {
        "`variants`" if factor == VARIANT else f"the sweep of {factor}": {
            key: place_of(level.overrides, key)
            for level in levels.values()
            for key in level.overrides
        }
        for factor, levels in factors.items()
    }
    setters["`set`"] = {key: place_of(held, key) for key in held}
    for keys in setters.values():
        for key in ("seed", "seeds"):
            if key in keys:
                raise keys[key].error("all variants play the same seeds. Set the study's `seeds`.")
    for (first, earlier), (second, later) in combinations(setters.items(), 2):
        for key, place in later.items():
            if key in earlier:
                raise place.error(f"{key} is set by both {first} and {second}. Keep one.")

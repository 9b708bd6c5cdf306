"""Works out the baseline of each variant of a study, which is the one it is compared with."""

from collections.abc import Sequence
from reprlib import repr as shorten
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.studies.factors import Factors, level_label
from scenarios.studies.schema import VARIANT
from scenarios.tree import LocatedDict, error_at, suggest

Labels = dict[str, str]
"""One variant, as the label of its level of each factor."""


def find_baselines(tree: LocatedDict, factors: Factors, crossed: Sequence[Labels]) -> list[int]:
    """Give the position in `crossed` of each variant's baseline.

    A variant and its baseline have the same level of every factor that `baseline` does not name. If
    `baseline` lists named variants, each is the baseline of those from itself up to the next.
    """
    written = tree.get("baseline")
    if written is None:
        return [0] * len(crossed)
    if isinstance(written, list):
        names = list(factors[VARIANT])
        heads = {_label(tree, factors, VARIANT, name) for name in written} | {names[0]}
        head_of, head = {}, names[0]
        for name in names:
            head = head_of[name] = name if name in heads else head
        wanted = [labels | {VARIANT: head_of[labels[VARIANT]]} for labels in crossed]
    else:
        chosen = written if isinstance(written, LocatedDict) else _by_value(tree, factors, written)
        fixed = {factor: _label(tree, factors, factor, value) for factor, value in chosen.items()}
        wanted = [labels | {f: fixed[f] for f in fixed if f in factors} for labels in crossed]
    positions = {tuple(labels.values()): position for position, labels in enumerate(crossed)}
    return [positions[tuple(labels.values())] for labels in wanted]


def _by_value(tree: LocatedDict, factors: Factors, value: Any) -> dict[str, Any]:
    """Give the factor and level that a bare word means: a named variant, or else a swept value."""
    label = level_label(value)
    owners = [factor for factor, levels in factors.items() if label in levels]
    if len(owners) > 1 and VARIANT not in owners:
        raise _error(tree, f"{label} is a value of several keys. Write {{{owners[0]}: {label}}}.")
    if owners:
        return {owners[0]: label}
    if _was_narrowed(tree):
        return {factor: next(iter(levels)) for factor, levels in factors.items()}
    known = [label for levels in factors.values() for label in levels]
    hint = suggest(label, known if tree.get("variants") else known[1:], "The choices")
    raise _error(tree, f'"{label}" is neither a variant nor a swept value. {hint}')


def _label(tree: LocatedDict, factors: Factors, factor: str, value: Any) -> str:
    """Give the label of the level of `factor` that `baseline` asks for."""
    label, levels = level_label(value), factors.get(factor, {})
    if label in levels:
        return label
    if _was_narrowed(tree):
        return next(iter(levels), label)
    if not levels:
        raise _error(tree, f'"{factor}" is not swept. {suggest(factor, factors, "The keys")}')
    raise _error(tree, f"{factor} is never {shorten(label)}. {suggest(label, levels, 'It is')}")


def _was_narrowed(tree: LocatedDict) -> bool:
    """Tell whether an override may have removed the baseline that the file names.

    The first level that is left then takes its place.
    """
    changed = tree.at("sweep").override or tree.at("variants").override
    return changed and not tree.at("baseline").override


def _error(tree: LocatedDict, message: str) -> ScenarioError:
    return error_at(tree, ("baseline",), message)

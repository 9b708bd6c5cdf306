"""Checks that each strategy exists, suits its agents and has the options of its kind."""

import math
from collections.abc import Iterator
from importlib.metadata import entry_points

from scenarios.limits import MOST_ACTIONS
from scenarios.schema.scenario import Scenario
from scenarios.schema.strategy import GROUPS, StrategyChoice
from scenarios.schema.strategy_kinds import (
    ACTION_FIELDS,
    ENTRY_POINT_GROUP,
    STRATEGY_KINDS,
    options_class,
)
from scenarios.scripted import script_faults
from scenarios.tree import Fault, LocatedDict, suggest
from scenarios.validation.key_specs import key_specs
from scenarios.validation.keys import raise_faults, unknown_key, validate

SELLING = ("markup", "adder", "share")
FIELDS_OF = {
    "generators": SELLING,
    "loads": ("discount",),
    "data_centers": ACTION_FIELDS,
    "storage": SELLING,
}
PER_OF = {
    "generators": ("agent", "unit", "period", "market"),
    "loads": ("agent", "period", "market"),
    "data_centers": ("agent", "link", "link_type", "period", "market"),
    "storage": ("agent", "period", "market"),
}
_OWN_KIND = "For a strategy of your own, add --plugin FILE."


def fit_to_kind(choice: LocatedDict) -> None:
    """After an override of `kind`, drop the keys from the file that the new kind cannot use."""
    kind = str(choice["kind"])
    own_keys = key_specs(STRATEGY_KINDS[kind]) if kind in STRATEGY_KINDS else {}
    known = key_specs(StrategyChoice) | own_keys
    options = options_class(kind)
    takes_lists = options.chooses and not options.by_offer
    for key, value in list(choice.items()):
        unused = key in ACTION_FIELDS and (
            key not in options.action_fields
            or (not takes_lists and isinstance(value, list))
            or options.by_offer  # Another learner's single value would become a narrow range.
        )
        unused |= key == "per" and not takes_lists
        if (unused or key not in known) and not choice.at(key).override:
            del choice[key]


def drop_unused_lists(tree: LocatedDict) -> None:
    """Drop the lists of actions from each strategy whose kind ignores them.

    This lets a user switch a learner to `truthful` or `price_chaser` and leave its lists in place.
    """
    choices = tree.get("strategies")
    for choice in choices.values() if isinstance(choices, LocatedDict) else ():
        if (
            isinstance(choice, LocatedDict)
            and options_class(str(choice.get("kind", ""))).ignores_lists
        ):
            for key in ACTION_FIELDS:
                if isinstance(choice.get(key), list):
                    del choice[key]


def check_strategies(scenario: Scenario, tree: LocatedDict) -> None:
    """Raise `ScenarioError`, with the place in `tree`, if any strategy is wrong for its agents."""
    raise_faults(tree, _faults(scenario))
    for name, choice in scenario.strategies.items():
        if choice.kind in STRATEGY_KINDS:
            validate(STRATEGY_KINDS[choice.kind], choice.options, tree, ("strategies", name))
    raise_faults(tree, _carbon_faults(scenario))
    raise_faults(tree, script_faults(scenario))


def _faults(scenario: Scenario) -> Iterator[Fault]:
    groups = {group: group for group in GROUPS} | dict(scenario.agents())
    owners = {unit.name: unit.owner for unit in scenario.generators if unit.owner}
    for name, choice in scenario.strategies.items():
        if name in groups:
            for key, message in (*_kind_faults(choice), *_action_faults(choice, groups[name])):
                yield Fault(("strategies", name, key), f'the strategy of "{name}" {message}')
        else:
            hint = suggest(name, groups, "The groups and agents")
            if name in owners:
                hint = f'That unit is bid by its owner: write "{owners[name]}".'
            yield Fault(("strategies", name), f'"{name}" is not an agent or a group. {hint}')


def _carbon_faults(scenario: Scenario) -> Iterator[Fault]:
    emits = any(store.emission_rate for store in scenario.storage) or any(
        unit.emission_rate or any(block.emission_rate for block in unit.blocks)
        for unit in scenario.generators
    )
    for name, choice in scenario.strategies.items():
        options = choice.options if choice.kind == "price_chaser" else {}
        if "signal" in options and "carbon_value" not in options:
            cause = f'the strategy of "{name}" has a signal, which does nothing without a value'
            yield Fault(("strategies", name, "signal"), f"{cause}. Add `carbon_value`, per t.")
        if options.get("carbon_value") and not emits:
            cause = f'the strategy of "{name}" has a carbon_value, but nothing emits CO2'
            mend = "Give the generators an `emission_rate`."
            yield Fault(("strategies", name, "carbon_value"), f"{cause}. {mend}")


def _kind_faults(choice: StrategyChoice) -> Iterator[tuple[str, str]]:
    if choice.kind in STRATEGY_KINDS:
        known = key_specs(STRATEGY_KINDS[choice.kind]) | key_specs(StrategyChoice)
        for option in choice.options:
            if option not in known:
                yield option, f"({choice.kind}) has an {unknown_key(option, known)}"
        return
    offered = sorted(entry_points(group=ENTRY_POINT_GROUP).names)
    if choice.kind not in offered:
        hint = suggest(choice.kind, [*STRATEGY_KINDS, *offered], "The kinds")
        yield "kind", f'has the unknown kind "{choice.kind}". {hint} {_OWN_KIND}'


def _action_faults(choice: StrategyChoice, group: str) -> Iterator[tuple[str, str]]:
    if choice.kind == "price_chaser" and group != "data_centers":
        yield "kind", f"is price_chaser, which is for data centers and not for {group}."
    if choice.per not in PER_OF[group]:
        yield "per", f"has `per: {choice.per}`. For {group}, use {' or '.join(PER_OF[group])}."
    kind = choice.kind
    if choice.by_offer and choice.per != "agent":
        yield "per", f"is {kind}, which sets each offer in each period already. Remove `per`."
    if choice.searches:
        yield from _search_faults(choice, group)
    listed = {key: getattr(choice, key) for key in choice.ranges}
    for key, (low, high) in choice.ranges.items():
        if key not in FIELDS_OF[group]:
            yield key, f"sets {key}, which {group} do not have. Use {', '.join(FIELDS_OF[group])}."
        elif key not in options_class(kind).action_fields:
            yield key, f"is {kind}, so {key} would do nothing. Remove it, or set another kind."
        elif kind == "fixed" and isinstance(listed[key], tuple):
            yield key, f"is fixed, so {key} takes a single number. To choose, name a learner."
        elif key in ("share", "discount") and not 0 <= low <= high <= 1:
            yield key, f"has a {key} outside 0 to 1. Write 25% as 0.25."
    actions = math.prod(len(value) for value in listed.values() if isinstance(value, tuple))
    if actions > MOST_ACTIONS:
        yield "kind", f"has {actions:,} actions; the limit is {MOST_ACTIONS:,}. Shorten its lists."


def _search_faults(choice: StrategyChoice, group: str) -> Iterator[tuple[str, str]]:
    for key, ends in choice.ranges.items():
        written = getattr(choice, key)
        if isinstance(written, tuple) and written not in (ends, ends[:1]):
            example = f"[{ends[0]:g}, {ends[1]:g}]"
            yield key, f"is {choice.kind}, so {key} is [lowest, highest], such as {example}."
    if group == "loads" and choice.discount is None:
        yield "kind", f"is {choice.kind}, which needs a range for a load. Add `discount: [0, 0.5]`."
    if choice.self_scheduled and group != "data_centers":
        yield "self_schedule", f"has self_schedule, which is for data centers and not for {group}."
    elif choice.self_scheduled and choice.adder is not None:
        yield "adder", "has self_schedule, so it offers no links to put an adder on. Remove one."

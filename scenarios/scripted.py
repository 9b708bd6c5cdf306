"""Matches the rows of `scripted` strategies to the offers that their agents can make."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.offers import Offer, Truth, list_offers
from scenarios.schema.scenario import Scenario
from scenarios.schema.strategy_kinds import ScriptedOffer, ScriptedOptions
from scenarios.series import Numbers, by_window
from scenarios.tree import Fault, suggest

__all__ = ["Script", "read_scripts", "script_faults"]

_ROUNDING = 1e-6  # MW
_LARGEST_PRICE = 1e9

Listed = tuple[int, Offer, Truth]
"""An offer, after its place among its agent's."""


class Script(NamedTuple):
    """One agent's rows as (its offers, periods) arrays. NaN stands for the truthful figure."""

    price: Numbers
    quantity: Numbers


class _RowError(Exception):
    """Its arguments are the key at fault, and the rest of a sentence about the row."""


def read_scripts(scenario: Scenario) -> dict[str, Script]:
    """The script of each agent whose strategy is `scripted`."""
    scripts: dict[str, Script] = {}
    for fault in _fill(scenario, scripts):
        raise ScenarioError(fault.message)
    return scripts


def script_faults(scenario: Scenario) -> Iterator[Fault]:
    return _fill(scenario, {})


def _fill(scenario: Scenario, scripts: dict[str, Script]) -> Iterator[Fault]:
    entries = {name: each for name, each in scenario.strategies.items() if each.kind == "scripted"}
    if not entries:
        return
    owned: dict[str, list[Listed]] = defaultdict(list)
    for offer, truth in list_offers(scenario):
        owned[offer.agent].append((len(owned[offer.agent]), offer, truth))
    for entry, choice in entries.items():
        by_name: dict[str, list[Listed]] = defaultdict(list)
        for agent, group in scenario.agents():
            if entry == (agent if agent in scenario.strategies else group):
                scripts[agent] = Script(*np.full((2, len(owned[agent]), scenario.periods), np.nan))
                for listed in owned[agent]:
                    by_name[listed[1].name].append(listed)
        for index, row in enumerate(ScriptedOptions(**choice.options).offers):
            try:
                place, offer, truth = _find(row, by_name, entry)
                _write(row, scripts[offer.agent], place, truth)
            except _RowError as error:
                key, cause = error.args
                message = f'offer {index + 1} of "{entry}", for "{row.name}", {cause}'
                yield Fault(("strategies", entry, "offers", index, key), message)


def _find(row: ScriptedOffer, by_name: dict[str, list[Listed]], entry: str) -> Listed:
    # A CSV file from shiftbid has an apostrophe before a name that would start a formula.
    found = by_name.get(row.name) or by_name.get(row.name.removeprefix("'"))
    if not found:
        hint = suggest(row.name, by_name, "Its names")
        raise _RowError("name", f'names nothing that "{entry}" offers. {hint}')
    kinds = list(dict.fromkeys(offer.kind.value for _, offer, _ in found))
    if row.kind is None and len(kinds) > 1:
        raise _RowError("kind", f"needs a kind: {' or '.join(kinds)}.")
    if row.kind not in (None, *kinds):
        raise _RowError("kind", f"has the kind {row.kind}. Write {' or '.join(kinds)}.")
    steps = {each[1].step: each for each in found if row.kind in (None, each[1].kind)}
    if not (listed := steps.get(row.step) or steps.get(row.step.removeprefix("'"))):
        known = ", ".join(f'"{step}"' if step else "none" for step in steps)
        cause = f'has the unknown step "{row.step}"' if row.step else "needs a step"
        raise _RowError("step", f"{cause}. Its steps: {known}.")
    return listed


def _write(row: ScriptedOffer, script: Script, place: int, truth: Truth) -> None:
    periods = script.price.shape[1]
    if row.period is not None and row.period > periods:
        raise _RowError("period", f"is in period {row.period}, and a round has {periods}.")
    if row.price is None and row.quantity is None:
        raise _RowError("price", "has no price and no quantity. Give one, or remove the row.")
    if abs(row.price or 0.0) > _LARGEST_PRICE:
        raise _RowError("price", f"has a price beyond {_LARGEST_PRICE:,.0f}.")
    columns = np.arange(periods) if row.period is None else np.array([row.period - 1])
    if row.quantity is not None:
        _check_quantity(row.quantity, truth, columns, periods)
    for key, figures in script._asdict().items():
        if (value := getattr(row, key)) is not None:
            if not np.isnan(figures[place, columns]).all():
                raise _RowError(key, f"sets a {key} that an earlier row has set. Keep one.")
            figures[place, columns] = value


def _check_quantity(quantity: float, truth: Truth, columns: np.ndarray, periods: int) -> None:
    for sign, series, limit in (
        (1, truth.capacity, "above its true capacity"),
        (-1, truth.minimum, "below its minimum"),
    ):
        levels = by_window(series, periods)[:, columns]
        for window, column in np.argwhere(sign * (quantity - levels) > _ROUNDING):
            when = f"period {columns[column] + 1}" + f" of window {window + 1}" * (len(levels) > 1)
            level = levels[window, column]
            raise _RowError("quantity", f"is {quantity:.9g} MW, {limit} of {level:.9g} in {when}.")

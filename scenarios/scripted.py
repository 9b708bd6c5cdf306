"""Matches the rows of `scripted` strategies to the offers that their agents can make."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from scenarios.cost_curves import Kind, Step, steps_by_agent
from scenarios.errors import ScenarioError
from scenarios.schema.scenario import Scenario
from scenarios.schema.series import Numbers, by_window
from scenarios.schema.strategy_kinds import ScriptedOffer, ScriptedOptions
from scenarios.tree import Fault, suggest

_ROUNDING = 1e-6  # MW
_LARGEST_PRICE = 1e9

Script = dict[tuple[Kind, str, str], Numbers]
"""One agent's scripted offers, keyed by the kind, name and label of each step.

Each array has the shape (markets, 2, periods): prices, then quantities. NaN stands for the truthful
figure.
"""
_StepsByName = dict[str, list[tuple[Step, Numbers]]]


class _RowError(Exception):
    """A fault in a row. Its arguments are the key at fault and the end of the message."""


def read_scripts(scenario: Scenario) -> dict[str, Script]:
    """Give the script of each `scripted` agent by name, or raise `ScenarioError` for a bad row."""
    scripts: dict[str, Script] = {}
    for fault in _build_scripts(scenario, scripts):
        raise ScenarioError(fault.message)
    return scripts


def script_faults(scenario: Scenario) -> Iterator[Fault]:
    """Yield a fault for each scripted row that does not fit the offers of its agents."""
    return _build_scripts(scenario, {})


def _build_scripts(scenario: Scenario, scripts: dict[str, Script]) -> Iterator[Fault]:
    """Put each scripted agent's script into `scripts`, and yield a fault for each bad row."""
    entries = {name: each for name, each in scenario.strategies.items() if each.kind == "scripted"}
    if not entries:
        return
    owned, markets = steps_by_agent(scenario), 1 + scenario.market.real_time
    for entry, choice in entries.items():
        by_name: _StepsByName = defaultdict(list)
        for agent, group in scenario.agents():
            if entry == (agent if agent in scenario.strategies else group):
                script = scripts[agent] = {}
                for step in owned[agent]:
                    script[step[:3]] = np.full((markets, 2, scenario.periods), np.nan)
                    by_name[step.name].append((step, script[step[:3]]))
        for index, row in enumerate(ScriptedOptions(**choice.options).offers):
            try:
                _write_row(row, *_find_step(row, by_name, entry))
            except _RowError as error:
                key, cause = error.args
                message = f'offer {index + 1} of "{entry}", for "{row.name}", {cause}'
                yield Fault(("strategies", entry, "offers", index, key), message)


def _find_step(row: ScriptedOffer, by_name: _StepsByName, entry: str) -> tuple[Step, Numbers]:
    """Give the step that a row names, and the array of prices and quantities for that step."""
    # A CSV file from shiftbid has an apostrophe before a name that would start a formula.
    found = by_name.get(row.name) or by_name.get(row.name.removeprefix("'"))
    if not found:
        hint = suggest(row.name, by_name, "Its names")
        raise _RowError("name", f'names nothing that "{entry}" offers. {hint}')
    kinds = list(dict.fromkeys(step.kind.value for step, _ in found))
    if row.kind is None and len(kinds) > 1:
        # A row that was written for a market without reserves keeps its meaning in one with them.
        found = [each for each in found if each[0].kind is not Kind.RESERVE]
        kinds = [kind for kind in kinds if kind != Kind.RESERVE]
    if row.kind is None and len(kinds) > 1:
        raise _RowError("kind", f"needs a kind: {' or '.join(kinds)}.")
    if row.kind not in (None, *kinds):
        raise _RowError("kind", f"has the kind {row.kind}. Write {' or '.join(kinds)}.")
    steps = {each[0].label: each for each in found if row.kind in (None, each[0].kind)}
    if not (listed := steps.get(row.step) or steps.get(row.step.removeprefix("'"))):
        known = ", ".join(f'"{step}"' if step else "none" for step in steps)
        cause = f'has the unknown step "{row.step}"' if row.step else "needs a step"
        raise _RowError("step", f"{cause}. Its steps: {known}.")
    return listed


def _write_row(row: ScriptedOffer, step: Step, written: Numbers) -> None:
    """Check a row, and copy its price and quantity into the step's array."""
    periods = written.shape[-1]
    if row.market == "real_time" and len(written) == 1:
        raise _RowError("market", "is for real time. Set `market.real_time`, or remove the row.")
    if row.market:
        written = written[:1] if row.market == "day_ahead" else written[1:]
    if row.period is not None and row.period > periods:
        raise _RowError("period", f"is in period {row.period}, and a round has {periods}.")
    if row.price is None and row.quantity is None:
        raise _RowError("price", "has no price and no quantity. Give one, or remove the row.")
    if abs(row.price or 0.0) > _LARGEST_PRICE:
        raise _RowError("price", f"has a price beyond {_LARGEST_PRICE:,.0f}.")
    columns = np.arange(periods) if row.period is None else np.array([row.period - 1])
    # A real-time quantity is clipped to the actual capacity when it is bid.
    if row.quantity is not None and row.market != "real_time":
        _check_quantity(row.quantity, step, columns, periods)
    for key, figures in zip(("price", "quantity"), written.swapaxes(0, 1), strict=True):
        if (value := getattr(row, key)) is not None:
            if not np.isnan(figures[:, columns]).all():
                raise _RowError(key, f"sets a {key} that an earlier row has set. Keep one.")
            figures[:, columns] = value


def _check_quantity(quantity: float, step: Step, columns: np.ndarray, periods: int) -> None:
    for sign, series, limit in (
        (1, step.capacity, "above its true capacity"),
        (-1, step.minimum, "below its minimum"),
    ):
        levels = by_window(series, periods)[:, columns]
        for window, column in np.argwhere(sign * (quantity - levels) > _ROUNDING):
            when = f"period {columns[column] + 1}" + f" of window {window + 1}" * (len(levels) > 1)
            level = levels[window, column]
            raise _RowError("quantity", f"is {quantity:.9g} MW, {limit} of {level:.9g} in {when}.")

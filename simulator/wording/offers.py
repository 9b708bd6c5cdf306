"""Actions, offers and lists of names, in words."""

from collections.abc import Mapping, Sequence

import pandas as pd

from agents.market.actions import TRUTHFUL, Action
from simulator.wording.units import written

_MOST_NAMED = 3


def some_of(items: Sequence[str], separator: str = ", ", most: int = _MOST_NAMED) -> str:
    rest = [f"and {len(items) - most:,} more"] if len(items) > most else []
    return separator.join([*items[:most], *rest])


def describe_actions(actions: Mapping[str, Action], most: int = _MOST_NAMED) -> str:
    """Such as "share 0.5", or "v1, v2: share 0.5; v3: adder 2". Parts left out are truthful."""
    changes = {
        part: ", ".join(
            f"{field} {value:.9g}"
            for field, value, truthful in zip(Action._fields, action, TRUTHFUL, strict=True)
            if value != truthful
        )
        for part, action in actions.items()
    }
    if len(set(changes.values())) == 1:
        return next(iter(changes.values())) or "truthful"
    groups = [
        f"{some_of([part for part in changes if changes[part] == change], most=most)}: {change}"
        for change in dict.fromkeys(filter(None, changes.values()))
    ]
    return some_of(groups, "; ", most)


def describe_offers(offers: pd.DataFrame) -> str:
    """Such as "g1: 42.5 MW at 10". Offers at cost and in full are left out."""
    changed = offers[
        (offers["price"] != offers["cost"]) | (offers["quantity"] != offers["capacity"])
    ]
    timed = bool(offers["period"].max() > 1)
    parts = [
        f"{offer_name(row.name, row.kind, row.step)}{f' in period {row.period}' * timed}: "
        f"{round(row.quantity, 4) + 0.0:g} MW at {round(row.price, 4) + 0.0:g}"
        for row in changed.sort_values("accepted", ascending=False, kind="stable").itertuples()
    ]
    return some_of(parts, "; ") or "truthful"


def offer_name(name: str, kind: str, step: str) -> str:
    detail = kind if kind.endswith("charge") else f"block {step}" if step.isdigit() else step
    return f"{name} ({detail})" if detail else name


def payoff_rows(payoffs: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and the cells of some rows of a payoff table."""
    shown = payoffs.drop(columns="equilibrium")
    cells = shown.map(lambda cell: cell if isinstance(cell, str) else written(cell))
    return list(shown.columns), cells.to_numpy().tolist()

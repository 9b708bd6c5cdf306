"""Describes actions and offers briefly, with their exact figures."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from agents.market.actions import TRUTHFUL, Action
from agents.market.offers import Offer
from simulator.wording.phrases import counted, first_few, named


def describe_actions(actions: Mapping[str, Action], most: int = 3) -> str:
    """Describe actions by part, as in "share 0.5" or "v1, v2: share 0.5; v3: adder 2".

    Truthful parts are left out. At most `most` different actions are named, and as many parts for
    each of them.
    """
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
        f"{first_few([part for part in changes if changes[part] == change], most=most)}: {change}"
        for change in dict.fromkeys(filter(None, changes.values()))
    ]
    return first_few(groups, "; ", most)


def describe_offers(offers: pd.DataFrame) -> str:
    """Describe the rows of an offer table that are not truthful, as in "g1: 42.5 MW at 10"."""
    changed = (offers["price"] != offers["cost"]) | (offers["quantity"] != offers["capacity"])
    timed = bool(offers["period"].max() > 1)
    parts = [
        f"{offer_name(row.name, row.kind, row.step)}{f' in period {row.period}' * timed}"
        f"{market_suffix(row)}: "
        f"{round(row.quantity, 4) + 0.0:g} MW at {round(row.price, 4) + 0.0:g}"
        for row in offers[changed]
        .sort_values("accepted", ascending=False, kind="stable")
        .itertuples()
    ]
    return first_few(parts, "; ") or "truthful"


def market_suffix(row: Any) -> str:
    """Give the words that mark a row of an offer table as one of the real-time market."""
    return " in real time" * (getattr(row, "market", None) == "real_time")


def route_of(link: Offer) -> str:
    """Say where a link takes work, as in "s2 to s1" or "at s1, 2 periods later"."""
    origin, destination = (named(str(effect.site)) for effect in link.effects)
    route = f"at {origin}" if origin == destination else f"{origin} to {destination}"
    when = f", {counted(abs(link.delay), 'period')} {'later' if link.delay > 0 else 'earlier'}"
    return route + when * bool(link.delay)


def offer_name(name: str, kind: str, step: str) -> str:
    """Name an offer for people, as in "g1", "g1 (block 2)" or "battery (charge)"."""
    if kind.endswith(("charge", "reserve")):
        return f"{name} ({kind})"
    detail = f"block {step}" if step.isdigit() else step
    return f"{name} ({detail})" if detail else name

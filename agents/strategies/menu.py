"""The actions open to a strategy."""

from itertools import product

import numpy as np

from agents.action import TRUTHFUL, Action
from agents.market import Market
from agents.offers import Kind
from agents.portfolio import Part, Portfolio


def listed_actions(market: Market, portfolio: Portfolio, part: Part) -> tuple[Action, ...]:
    """Every combination of the listed values; with no list at all, the default actions."""
    choice = portfolio.choice
    if choice.kind == "offer_search":
        return (TRUTHFUL,)  # it has ranges, and the default lists rest on its rivals' costs
    if choice.kind != "fixed" and not choice.ranges:
        return default_actions(market, portfolio, part)
    lists = {field: getattr(choice, field) for field in part.fields}
    return _combine({f: np.atleast_1d(v).tolist() for f, v in lists.items() if v is not None})


def default_actions(market: Market, portfolio: Portfolio, part: Part) -> tuple[Action, ...]:
    """A short list, with adders scaled to the market's typical cost of generation."""
    if portfolio.group == "loads":
        return _combine({"discount": [0.0, 0.05, 0.1, 0.2, 0.4]})
    if "adder" not in part.fields:
        return (TRUTHFUL,)  # a firm without links, which shades its demand only when told to
    scale = typical_cost(market)
    if portfolio.group == "generators":
        return _combine({"adder": [scale * step for step in (0.0, 0.05, 0.1, 0.2, 0.35, 0.5)]})
    return _combine({"adder": [0.0, 0.1 * scale, 0.3 * scale], "share": [1.0, 0.75, 0.5, 0.25]})


def _combine(lists: dict[str, list[float]]) -> tuple[Action, ...]:
    fields = [lists.get(field, [truthful]) for field, truthful in TRUTHFUL._asdict().items()]
    return tuple(dict.fromkeys(Action(*values) for values in product(*fields)))


def typical_cost(market: Market) -> float:
    conditions = market.weather.on(1)
    generation = market.catalog.is_kind[Kind.GENERATION]
    cost, capacity = conditions.cost[generation], conditions.terms.capacity.maximum[generation]
    weights = np.where(cost > 0, np.maximum(capacity, 0.0), 0.0)
    return float(f"{np.average(cost, weights=weights):.2g}") if weights.any() else 10.0

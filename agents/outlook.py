"""What one agent may know: the description of its offers, and its view of a coming round."""

from typing import Any

import numpy as np

from agents.market import Market
from agents.offers import Kind
from agents.portfolio import Part, Portfolio
from agents.strategies.base import Outlook
from agents.weather import Conditions


def describe_part(market: Market, portfolio: Portfolio, part: Part) -> dict[str, Any]:
    """The fields of a `Setup` that name the rows and columns of a part's arrays."""
    return {
        "offers": tuple(portfolio.offers[row] for row in part.rows),
        "periods": tuple(period + 1 for period in part.periods),
        "period_hours": market.catalog.hours,
        "buses": tuple(market.catalog.buses),
    }


def outlook_of(
    market: Market, portfolio: Portfolio, part: Part, conditions: Conditions, round_number: int
) -> Outlook:
    """The forecasts are totals over the market, and show no cost or value."""
    capacity, is_kind = conditions.terms.capacity.maximum, market.catalog.is_kind
    cost, break_even, own_capacity = (
        values[portfolio.rows][part.cells]
        for values in (conditions.cost, conditions.break_even, capacity)
    )
    load, supply = (np.dot(is_kind[kind], capacity) for kind in (Kind.DEMAND, Kind.GENERATION))
    return Outlook(round_number, cost, break_even, own_capacity, load, supply)

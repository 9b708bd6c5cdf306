"""What one agent may know: the description of its offers, and its view of a coming round."""

from typing import Any

from agents.learning.strategy import Outlook
from agents.market.arrays import Floats
from agents.market.inputs import RoundInputs
from agents.market.statements import MarketResults
from agents.portfolio import Part, Portfolio
from agents.rounds import Market


def describe_part(market: Market, portfolio: Portfolio, part: Part) -> dict[str, Any]:
    """Give the fields of a `Setup` that name the rows and columns of a part's arrays."""
    return {
        "offers": tuple(portfolio.offers[row] for row in part.rows),
        "periods": tuple(period + 1 for period in part.periods),
        "period_hours": market.offer_index.hours,
        "buses": tuple(market.offer_index.buses),
        "real_time": market.scenario.market.real_time,
    }


def outlook_of(
    market: Market,
    portfolio: Portfolio,
    part: Part,
    inputs: RoundInputs,
    round_number: int,
    recent_prices: Floats | None = None,
) -> Outlook:
    """Give the part's own costs and capacities in a round, and the market's public totals."""
    cost, break_even, own_capacity = (
        values[portfolio.rows][part.cells].copy()
        for values in (inputs.cost, inputs.break_even, inputs.capacity)
    )
    load, supply, renewable = market.forecasts(inputs).copy()
    public = load, supply, renewable
    return Outlook(round_number, cost, break_even, own_capacity, *public, inputs.day, recent_prices)


def in_real_time(
    outlook: Outlook, portfolio: Portfolio, part: Part, actual: RoundInputs, schedule: MarketResults
) -> Outlook:
    """Give the outlook with the part's own actual capacities, and the day-ahead results."""
    return outlook._replace(
        capacity=actual.capacity[portfolio.rows][part.cells].copy(),
        schedule=schedule.accepted[part.cells].copy(),
        day_ahead_prices=schedule.prices,
    )

"""The classic signs of market power: margins, withholding, concentration and pivotal suppliers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from agents.market.arrays import Floats, Indices
from agents.rounds import Market, Outcome
from scenarios.cost_curves import Kind

_EPSILON = 1e-6


def market_power(market: Market, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """Give a row for each agent with its signs of market power over some rounds.

    The columns are `lerner`, `withheld`, `priced_out`, `residual_supply` and `pivotal`, as
    `Audit.agents` defines them.
    """
    offer_index = market.offer_index
    revenue, cost, withheld, priced_out = np.mean([_sales(market, o) for o in outcomes], axis=0)
    islands = _islands(market)
    residual = np.min([_residual_supply(market, islands, o) for o in outcomes], axis=0)
    columns = {
        "lerner": (revenue - cost) / np.where(revenue > _EPSILON, revenue, np.nan),
        "withheld": withheld,
        "priced_out": priced_out,
        "residual_supply": np.where(np.isfinite(residual), residual, np.nan),
    }
    table = pd.DataFrame(columns, list(offer_index.agents)).round(9) + 0.0
    return table.assign(pivotal=table["residual_supply"] < 1.0)


def concentration(market: Market, outcomes: Sequence[Outcome]) -> dict[str, float | None]:
    """Give Herfindahl-Hirschman indices, from 0 to 10,000. An index is None if its total is 0."""
    offer_index = market.offer_index
    capacity = np.sum([o.inputs.capacity.clip(0.0) for o in outcomes], axis=0)
    accepted = np.sum([o.clearing.accepted.clip(0.0) for o in outcomes], axis=0)

    def index(amounts: Floats, kind: Kind) -> float | None:
        owned = offer_index.by_agent(np.sum(amounts, axis=1) * offer_index.is_kind[kind])
        return float(((100 * owned / owned.sum()) ** 2).sum()) if owned.sum() > _EPSILON else None

    return {
        "generation_capacity": index(capacity, Kind.GENERATION),
        "generation": index(accepted, Kind.GENERATION),
        "link_capacity": index(capacity * offer_index.capacity_weight, Kind.SHIFT),
        "shifts": index(accepted, Kind.SHIFT),
    }


def _sales(market: Market, outcome: Outcome) -> list[Floats]:
    """Give, by agent, the revenue at nodal prices, the cost, and the MW withheld and priced out."""
    offer_index, inputs = market.offer_index, outcome.inputs
    book, clearing = outcome.settlement.book, outcome.clearing
    price = offer_index.prices_faced(clearing.prices, clearing.reserve_prices)
    out_bid = (inputs.break_even < price - _EPSILON) & (book.price > price - _EPSILON)
    marked_up = book.price > inputs.break_even + _EPSILON
    not_offered = inputs.capacity - book.quantity
    by_offer = (
        offer_index.revenue(clearing.prices, clearing.accepted, clearing.reserve_prices),
        offer_index.costs(inputs.break_even, clearing.accepted),
        (not_offered * offer_index.capacity_weight).mean(axis=1),
        ((book.quantity - clearing.accepted) * (out_bid & marked_up)).mean(axis=1),
    )
    revenue, cost, *kept_back = (
        offer_index.by_agent(each * offer_index.sells) for each in by_offer
    )
    if clearing.commitment_costs is not None and outcome.settlement.uplift is not None:
        revenue += offer_index.by_unit_owner(outcome.settlement.uplift)
        cost += offer_index.by_unit_owner(clearing.commitment_costs)
    return [revenue, cost, *kept_back]


def _islands(market: Market) -> Indices:
    """Give the island of each offer's first bus. An island is joined by AC or DC lines."""
    offer_index, ends = market.offer_index, abs(market.day_ahead.grid.delivery)
    island = connected_components(ends @ ends.T, directed=False)[1]
    return island[[offer_index.buses[offer.effects[0].bus] for offer in offer_index.offers]]


def _residual_supply(market: Market, islands: Indices, outcome: Outcome) -> Floats:
    """Give each agent's residual supply index, in the island and period where it is lowest.

    The index is the other agents' generating capacity divided by demand.
    """
    offer_index = market.offer_index
    draw = np.array([[offer.effects[0].injection] for offer in offer_index.offers])
    power = draw * outcome.inputs.capacity
    lowest = np.full(len(offer_index.agents), np.inf)
    for island in np.unique(islands):
        demand = -power[offer_index.is_demand & (islands == island)].sum(axis=0)
        units = offer_index.is_generation & (islands == island)
        own = np.zeros((len(lowest), offer_index.periods))
        np.add.at(own, offer_index.owner[units], power[units].clip(0.0))
        index = (own.sum(axis=0) - own) / np.maximum(demand, _EPSILON)
        counts = (own > _EPSILON) & (demand > _EPSILON)
        lowest = np.minimum(lowest, np.where(counts, index, np.inf).min(axis=1))
    return lowest

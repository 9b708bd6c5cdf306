"""The classic signs of market power: margins, withholding, concentration and pivotal suppliers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from agents.iso.settlement.payment_rules import nodal_revenue
from agents.market.arrays import Floats, Indices
from agents.rounds import Market, Outcome
from scenarios.cost_curves import Kind

_NOTHING = 1e-6


def market_power(market: Market, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """By agent: `lerner`, `withheld`, `priced_out`, `residual_supply` and `pivotal`."""
    offer_index = market.offer_index
    revenue, cost, withheld, priced_out = np.mean([_sales(market, o) for o in outcomes], axis=0)
    islands = _islands(market)
    residual = np.min([_residual_supply(market, islands, o) for o in outcomes], axis=0)
    columns = {
        "lerner": (revenue - cost) / np.where(revenue > _NOTHING, revenue, np.nan),
        "withheld": withheld,
        "priced_out": priced_out,
        "residual_supply": np.where(np.isfinite(residual), residual, np.nan),
    }
    table = pd.DataFrame(columns, list(offer_index.agents)).round(9) + 0.0
    return table.assign(pivotal=table["residual_supply"] < 1.0)


def concentration(market: Market, outcomes: Sequence[Outcome]) -> dict[str, float | None]:
    """Herfindahl-Hirschman indices, from 0 to 10,000; None where there is nothing to share."""
    offer_index = market.offer_index
    capacity = np.sum([o.inputs.capacity.clip(0.0) for o in outcomes], axis=0)
    accepted = np.sum([o.clearing.accepted.clip(0.0) for o in outcomes], axis=0)

    def index(amounts: Floats, kind: Kind) -> float | None:
        held = offer_index.by_agent(np.sum(amounts, axis=1) * offer_index.is_kind[kind])
        return float(((100 * held / held.sum()) ** 2).sum()) if held.sum() > _NOTHING else None

    return {
        "generation_capacity": index(capacity, Kind.GENERATION),
        "generation": index(accepted, Kind.GENERATION),
        "link_capacity": index(capacity * offer_index.capacity_weight, Kind.SHIFT),
        "shifts": index(accepted, Kind.SHIFT),
    }


def _sales(market: Market, outcome: Outcome) -> list[Floats]:
    """By agent: revenue at nodal prices, cost, and the mean MW not offered and priced out."""
    offer_index, inputs = market.offer_index, outcome.inputs
    book, clearing = outcome.settlement.book, outcome.clearing
    price = (offer_index.offer_to_nodes @ clearing.prices.ravel()).reshape(book.price.shape)
    out_bid = (inputs.break_even < price - _NOTHING) & (book.price > price - _NOTHING)
    marked_up = book.price > inputs.break_even + _NOTHING
    not_offered = inputs.capacity - book.quantity
    by_offer = (
        nodal_revenue(offer_index, clearing),
        offer_index.costs(inputs.break_even, clearing.accepted),
        (not_offered * offer_index.capacity_weight).mean(axis=1),
        ((book.quantity - clearing.accepted) * (out_bid & marked_up)).mean(axis=1),
    )
    return [offer_index.by_agent(figure * offer_index.sells) for figure in by_offer]


def _islands(market: Market) -> Indices:
    """By offer: the part of the grid, joined by AC or DC lines, in which it starts."""
    ends = abs(market.day_ahead.grid.delivery)
    island = connected_components(ends @ ends.T, directed=False)[1]
    return island[
        [market.offer_index.buses[offer.effects[0].bus] for offer in market.offer_index.offers]
    ]


def _residual_supply(market: Market, islands: Indices, outcome: Outcome) -> Floats:
    """By agent: the others' generating capacity over demand, in its tightest island and period."""
    offer_index = market.offer_index
    draw = np.array([[offer.effects[0].injection] for offer in offer_index.offers])
    power = draw * outcome.inputs.capacity
    lowest = np.full(len(offer_index.agents), np.inf)
    for island in np.unique(islands):
        demand = -power[offer_index.is_demand & (islands == island)].sum(axis=0)
        units = offer_index.is_generation & (islands == island)
        own = np.zeros((len(lowest), offer_index.periods))
        np.add.at(own, offer_index.owner[units], power[units].clip(0.0))
        index = (own.sum(axis=0) - own) / np.maximum(demand, _NOTHING)
        counts = (own > _NOTHING) & (demand > _NOTHING)
        lowest = np.minimum(lowest, np.where(counts, index, np.inf).min(axis=1))
    return lowest

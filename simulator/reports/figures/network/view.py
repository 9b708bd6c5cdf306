"""The values that the network map shows of one outcome: prices, congestion and shifts."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from agents.market.arrays import Floats, Mask
from agents.rounds import Market, Outcome
from simulator.round_result import RoundResult

_NEGLIGIBLE = 1e-4  # MW


class NetworkView(NamedTuple):
    """The values to draw. Nodes are the buses in one period, or the periods of a single bus."""

    prices: Floats
    generation: Floats  # MW
    load: Floats  # MW drawn after shifting, net of storage
    congested: Mask  # by line
    shifts: dict[tuple[int, int], float]  # MW sent from node to node, to run now or later


def view_of(market: Market, outcome: Outcome, period: int) -> NetworkView:
    """Give the values to draw of an outcome in `period`, which counts from 1."""
    offer_index, clearing = market.offer_index, outcome.clearing
    one_bus = len(offer_index.buses) == 1
    nodes = np.s_[0, :] if one_bus else np.s_[:, period - 1]

    shifts: Counter[tuple[int, int]] = Counter()
    used = offer_index.is_shift[:, None] & (clearing.accepted > _NEGLIGIBLE)
    for row, sent in np.argwhere(used).tolist():
        leaving, arriving = offer_index.offers[row].effects
        if one_bus and sent + arriving.delay < offer_index.periods:
            shifts[sent, sent + arriving.delay] += clearing.accepted[row, sent]
        elif not one_bus and sent == period - 1:
            ends = offer_index.buses[leaving.bus], offer_index.buses[arriving.bus]
            shifts[ends] += clearing.accepted[row, sent]

    flows, limits = clearing.flows[:, period - 1], outcome.inputs.parameters.limits
    low, high = limits.line_minimum[:, period - 1], limits.line_capacity[:, period - 1]
    # An idle one-way line is at its lower limit, but it is not congested.
    congested = (abs(flows) > _NEGLIGIBLE) & (np.minimum(high - flows, flows - low) < _NEGLIGIBLE)
    output = clearing.accepted * offer_index.is_generation[:, None]
    generation = (offer_index.injection @ output.ravel()).reshape(clearing.prices.shape)[nodes]
    load = generation + (market.day_ahead.grid.delivery @ clearing.flows)[nodes]
    return NetworkView(clearing.prices[nodes], generation, load, congested, dict(shifts))


def most_affected_period(market: Market, result: RoundResult) -> int:
    """Give the period, counted from 1, whose prices differ most from those with no shifting.

    Periods in which load is shifted are preferred to those in which none is.
    """
    clearing, unlinked = result.strategic.clearing, result.no_shifting.clearing
    shifted = clearing.accepted[market.offer_index.is_shift].sum(axis=0).round(4)
    moved = abs(clearing.prices - unlinked.prices).mean(axis=0).round(4)
    return int(np.lexsort([-shifted, -moved, shifted == 0])[0]) + 1

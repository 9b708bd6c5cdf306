"""What there is to draw of one outcome: prices at nodes, flows on lines, and shifts."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from agents.market.arrays import Floats, Mask
from agents.rounds import Market, Outcome
from simulator.round_result import RoundResult

_NOTHING = 1e-4  # MW


class NetworkView(NamedTuple):
    """The nodes are the buses in one period or, if there is only one bus, its periods."""

    prices: Floats
    generation: Floats  # MW
    load: Floats  # MW drawn after shifting, net of storage
    flows: Floats  # MW by line
    congested: Mask
    shifts: dict[tuple[int, int], float]  # MW from node to node, whenever it arrives


def view_of(market: Market, outcome: Outcome, period: int) -> NetworkView:
    """`period` counts from 1."""
    offer_index, clearing, parameters = (
        market.offer_index,
        outcome.clearing,
        outcome.inputs.parameters,
    )
    one_bus = len(offer_index.buses) == 1
    nodes = np.s_[0, :] if one_bus else np.s_[:, period - 1]

    def injected(offers: Mask) -> Floats:
        accepted = clearing.accepted * offers[:, None]
        return (offer_index.injection @ accepted.ravel()).reshape(clearing.prices.shape)[nodes]

    shifts: Counter[tuple[int, int]] = Counter()
    used = offer_index.is_shift[:, None] & (clearing.accepted > _NOTHING)
    for row, sent in np.argwhere(used).tolist():
        leaving, arriving = offer_index.offers[row].effects
        if one_bus:
            shifts[sent, sent + arriving.delay] += clearing.accepted[row, sent]
        elif sent == period - 1:
            ends = offer_index.buses[leaving.bus], offer_index.buses[arriving.bus]
            shifts[ends] += clearing.accepted[row, sent]

    flows, low, high = (
        array[:, period - 1]
        for array in (
            clearing.flows,
            parameters.limits.line_minimum,
            parameters.limits.line_capacity,
        )
    )
    # A one-way line that stands idle is at a limit, and yet not full.
    congested = (abs(flows) > _NOTHING) & (np.minimum(high - flows, flows - low) < _NOTHING)
    generates = offer_index.is_generation
    return NetworkView(
        clearing.prices[nodes],
        injected(generates),
        -injected(~generates),
        flows,
        congested,
        dict(shifts),
    )


def telling_period(market: Market, played: RoundResult) -> int:
    """Among the periods with shifts, that whose prices are furthest from those without. From 1."""
    clearing, unlinked = (
        played.strategic.clearing,
        played.no_shifting.clearing,
    )
    shifted = clearing.accepted[market.offer_index.is_shift].sum(axis=0).round(4)
    moved = abs(clearing.prices - unlinked.prices).mean(axis=0).round(4)
    return int(np.lexsort([-shifted, -moved, shifted == 0])[0]) + 1

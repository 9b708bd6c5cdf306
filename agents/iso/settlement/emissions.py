"""The carbon signals that the ISO can publish after a round: marginal and average emissions."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from agents.iso.settlement.dispatch import Dispatch
from agents.iso.ties.basis import TIE_TOLERANCE
from agents.market.arrays import Floats
from scenarios.cost_curves import Kind


def marginal_emissions(dispatch: Dispatch) -> Floats:
    """Give the t of CO2 in the whole round for a further MWh of load, as (buses, periods).

    The offers and any commitment stay as they were cleared. What the load changes in the
    look-ahead counts too.
    """
    return _marginal_emissions(dispatch)[:, : dispatch.stage.offer_index.settled]


def _marginal_emissions(dispatch: Dispatch) -> Floats:
    stage, bids, offer_index = dispatch.stage, dispatch.bids, dispatch.stage.offer_index
    book, limits, state = dispatch.arguments
    rates = np.repeat(offer_index.emission_rate[:, None], offer_index.periods, axis=1)
    if not rates.any():
        return np.zeros(dispatch.clearing.prices.shape)
    repriced = offer_index.in_unit((book.price != bids.price).astype(float)) > 0
    if not repriced.any():
        return stage.marginal_rates(rates, book, limits, state)

    # A repriced unit fills its blocks in order, whichever of them the program moves.
    rising, falling = _rates_in_order(dispatch, rates)
    accepted = dispatch.clearing.accepted
    is_full = accepted > book.quantity - TIE_TOLERANCE
    rates = np.where(repriced, np.where(is_full, falling, rising), rates)
    found = stage.marginal_rates(rates, book, limits, state)
    # If such a unit is just between two blocks and can move both ways, its rate depends on the way.
    either_way = repriced & ~is_full & (accepted > limits.minimum + TIE_TOLERANCE)
    rows, periods = np.nonzero(either_way & (rising != falling))
    for top, period in sorted({*zip(offer_index.top_block[rows], periods, strict=True)}):
        blocks = np.zeros(rates.shape)
        blocks[:, period] = (offer_index.top_block == top) & either_way[:, period]
        fall = np.minimum(stage.marginal_rates(blocks, book, limits, state), 0.0)
        found = found + fall * (falling - rising)[top, period]
    return found


def average_emissions(dispatch: Dispatch) -> Floats:
    """Give the t of CO2 for each MWh generated, as (buses, periods).

    The mean is over all the generators that AC or DC lines connect with the bus, in that period.
    """
    offer_index = dispatch.stage.offer_index
    accepted = dispatch.in_order.accepted[:, : offer_index.settled]
    lines = abs(dispatch.stage.grid.delivery)
    _, grid_of = connected_components(lines @ lines.T, directed=False)
    rows = np.flatnonzero(offer_index.is_generation)
    homes = grid_of[[offer_index.buses[offer_index.offers[row].effects[0].bus] for row in rows]]
    shape = grid_of.max() + 1, len(accepted)
    by_grid = sparse.csr_array((np.ones(len(rows)), (homes, rows)), shape)
    output = by_grid @ np.maximum(accepted, 0.0)
    emitted = by_grid @ (offer_index.emission_rate[:, None] * accepted)
    return np.divide(emitted, output, np.zeros(output.shape), where=output > TIE_TOLERANCE)[grid_of]


def _rates_in_order(dispatch: Dispatch, rates: Floats) -> tuple[Floats, Floats]:
    """Give each offer the rate of its unit's first block with room, and of its last in use."""
    offer_index, accepted = dispatch.stage.offer_index, dispatch.in_order.accepted
    rising, falling = rates.copy(), rates.copy()
    has_room = accepted < dispatch.book.quantity - TIE_TOLERANCE
    in_use = accepted > dispatch.limits.minimum + TIE_TOLERANCE
    for rows in offer_index.units[Kind.GENERATION].values():
        own = offer_index.emission_rate[rows]
        rising[rows] = own[has_room[rows].argmax(axis=0)]
        falling[rows] = own[::-1][in_use[rows][::-1].argmax(axis=0)]
    return rising, falling

"""One agent's bid as rows, in the form that a `scripted` strategy takes."""

import pandas as pd

from agents.market.bids import Bid
from agents.rounds import Market, Outcome
from scenarios.cost_curves import Kind

_COLUMNS = ["name", "kind", "step", "period", "price", "quantity", "accepted", "cost", "capacity"]


def offer_table(market: Market, agent: str, bid: Bid, against: Outcome) -> pd.DataFrame:
    """Clear a bid against the others' bids of a round, and give a row for each offer and period.

    Offers without capacity are left out, and so is a firm's demand where it is bid truthfully.
    """
    offer_index, inputs, rows = market.offer_index, against.inputs, market.offer_index.rows[agent]
    clearing = market.play(against.bids.with_bid(rows, bid), inputs).clearing
    capacity, cost = inputs.parameters.capacity.of(rows), inputs.break_even[rows]
    figures = (bid.price, bid.quantity, clearing.accepted[rows], cost, capacity.maximum)
    departs = (bid.price != cost) | (bid.quantity != capacity.maximum)
    records = [
        (offer.name, offer.kind.value, offer.step, period + 1, *(f[row, period] for f in figures))
        for row, offer in enumerate(offer_index.offers[rows])
        for period in range(offer_index.periods)
        if offer.kind is not Kind.DEMAND or agent not in offer_index.firms or departs[row, period]
        if capacity.maximum[row, period] or capacity.minimum[row, period]
    ]
    return pd.DataFrame(records, columns=_COLUMNS)

"""One agent's bid as rows, in the form that a `scripted` strategy takes."""

import pandas as pd

from agents.market.bids import Bid
from agents.rounds import Market, Outcome
from scenarios.cost_curves import Kind

_COLUMNS = ["name", "kind", "step", "period", "price", "quantity", "accepted", "cost", "capacity"]


def offer_table(market: Market, agent: str, bid: Bid, against: Outcome) -> pd.DataFrame:
    """Clear a bid against the others' bids of a round, and give a row for each offer and period.

    Offers without capacity are left out, and so is a firm's demand where it is bid truthfully.
    With a real-time market there are rows for each market, which the column `market` names.
    """
    outcome = market.play_with(agent, bid, against.bids, against.inputs)
    if bid.real_time is None:
        return _in_one_market(market, agent, outcome)
    views = {"day_ahead": outcome, "real_time": outcome.actual}
    tables = [
        _in_one_market(market, agent, view).assign(market=name) for name, view in views.items()
    ]
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def _in_one_market(market: Market, agent: str, outcome: Outcome) -> pd.DataFrame:
    offer_index, inputs, rows = market.offer_index, outcome.inputs, market.offer_index.rows[agent]
    bid, clearing = outcome.bids.bid(rows), outcome.clearing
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

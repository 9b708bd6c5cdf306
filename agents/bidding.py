"""The arithmetic from actions to bids, for one agent's offers or for the whole book at once."""

from collections.abc import Mapping
from itertools import chain

import numpy as np

from agents.market.actions import TRUTHFUL, Action
from agents.market.arrays import Floats, Mask
from agents.market.bids import Bid, Book
from agents.market.inputs import RoundInputs
from agents.market.offer_index import OfferIndex
from agents.market.parameters import Capacity

TRUTHFUL_FIELDS: Floats = np.array(TRUTHFUL)[:, None, None]


def fields_that_apply(offer_index: OfferIndex, rows: slice = slice(None)) -> Mask:
    """Give (fields, offers, 1): whether each field of an action has an effect on each offer."""
    sells, buys = offer_index.sells[rows], offer_index.is_demand[rows]
    return np.stack([sells, sells, ~buys, buys])[:, :, None]


def apply_fields(fields: Floats, truthful: Floats, capacity: Capacity) -> tuple[Floats, Floats]:
    """Give the prices and quantities that (fields, offers, periods) make of truthful prices."""
    markup, adder, share, discount = fields
    quantity = capacity.at_share(share) if (share != 1.0).any() else capacity.maximum.copy()
    return truthful * (1.0 + markup - discount) + adder, quantity


class BookMaker:
    """Makes a round's book in one pass over all the offers, however many agents there are."""

    def __init__(self, offer_index: OfferIndex) -> None:
        self._offer_index = offer_index
        self._truthful = [TRUTHFUL] * (len(offer_index.agents) + 1)
        # Where a field has no effect, it is read from the table's last row, which stays truthful.
        rows = np.where(fields_that_apply(offer_index), offer_index.owner[:, None], -1)
        self._cells = rows * len(TRUTHFUL) + np.arange(len(TRUTHFUL))[:, None, None]

    def book(self, offered: Mapping[str, Action | Bid], inputs: RoundInputs) -> Book:
        """Give the book in which an agent that is left out is truthful.

        Each of the others has a bid, or one action of plain numbers for all its offers.
        """
        table, bids = self._truthful.copy(), []
        for agent, offer in offered.items():
            if isinstance(offer, Bid):
                bids.append((self._offer_index.rows[agent], offer.by_market))
            else:
                table[self._offer_index.agents[agent]] = offer
        values = np.fromiter(chain.from_iterable(table), float, len(table) * len(TRUTHFUL))
        fields, books = values.take(self._cells), []
        for market, each in enumerate(inputs.by_market):
            price, quantity = apply_fields(fields, inputs.break_even, each.parameters.capacity)
            scheduled = np.zeros(len(price), bool)
            for rows, by_market in bids:
                price[rows], quantity[rows], scheduled[rows], _ = by_market[market]
            books.append(Book(price, quantity, scheduled))
        return books[0]._replace(real_time=books[1]) if inputs.real_time else books[0]

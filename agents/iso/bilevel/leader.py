"""The agent whose offers are sought, and what the market's rules let it offer."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agents.iso.errors import InfeasibleError
from agents.iso.settlement.offer_rules import admit
from agents.iso.stages.day_ahead import DayAheadStage
from agents.market.arrays import Floats, Mask
from agents.market.bids import Bid, Book
from agents.market.parameters import MarketParameters
from agents.market.state import MarketState


@dataclass(frozen=True, eq=False)
class Leader:
    """It chooses every offer that it has, except that a firm's demand stays as `bids` has it."""

    stage: DayAheadStage
    name: str
    bids: Book  # everyone's
    parameters: MarketParameters
    state: MarketState
    cost: Floats  # (offers, periods): what a truthful agent bids. Only the leader's are read.

    @cached_property
    def owns(self) -> Mask:
        return self.stage.offer_index.owner == self.stage.offer_index.agents[self.name]

    @cached_property
    def chooses(self) -> Mask:
        offer_index = self.stage.offer_index
        return self.owns & (offer_index.is_shift if self.name in offer_index.firms else True)

    @cached_property
    def book(self) -> Book:
        """The bids as admitted, with the leader's offers at cost and in full."""
        return admit(self.stage.offer_index, self._with(self.cost, self.capacity), self.parameters)

    @property
    def capacity(self) -> Floats:
        return self.parameters.capacity.maximum

    @cached_property
    def limits(self) -> tuple[Floats, Floats, Floats]:
        """The lowest price, highest price and least quantity of each offer and period."""
        nothing, endless = self.parameters.capacity.at_share(0.0), np.full(self.cost.shape, np.inf)
        low, high = (
            admit(self.stage.offer_index, self._with(price, nothing), self.parameters)
            for price in (-endless, endless)
        )
        return low.price, high.price, low.quantity

    def bid(self, price: Floats, quantity: Floats) -> Bid:
        """From (offers, periods) arrays, of which only the offers that it chooses are read."""
        floor, cap, least = self.limits
        book = self._with(price.clip(floor, cap), quantity.clip(least, self.capacity))
        return book.bid(self.stage.offer_index.rows[self.name])

    def admitted(self, bid: Bid) -> Bid:
        """One of its own bids, brought within what it may choose."""
        book = self.bids.with_bid(self.stage.offer_index.rows[self.name], bid)
        return self.bid(book.price, book.quantity)

    def contribution(self) -> float:
        """What it adds to welfare, at its costs and the others' bids. No prices pay it more."""
        own, limits = self.owns[:, None], self.parameters.limits
        present = self.book._replace(price=np.where(own, self.cost, self.book.price))
        released = replace(limits, minimum=np.where(own, 0.0, limits.minimum))
        try:
            without = self.stage.clear(present.without(self.owns), released, self.state)
        except InfeasibleError:
            return np.inf
        return self.stage.clear(present, limits, self.state).bid_welfare - without.bid_welfare

    def _with(self, price: Floats, quantity: Floats) -> Book:
        chosen, bids = self.chooses[:, None], self.bids
        return Book(
            np.where(chosen, price, bids.price),
            np.where(chosen, quantity, bids.quantity),
            bids.self_scheduled & ~self.owns,
        )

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
    """The upper level of the bilevel program: one agent, facing the others' bids.

    It chooses all its offers, except that a firm's demand stays as it is in `bids`.
    """

    stage: DayAheadStage
    name: str
    bids: Book  # everyone's
    parameters: MarketParameters
    state: MarketState
    break_even: Floats  # (offers, periods): truthful prices, of which only its own are read

    @cached_property
    def owns(self) -> Mask:
        """A mask of the leader's own offers."""
        return self.stage.offer_index.owner == self.stage.offer_index.agents[self.name]

    @cached_property
    def chooses(self) -> Mask:
        """A mask of the offers whose price and quantity it chooses."""
        offer_index = self.stage.offer_index
        return self.owns & (~offer_index.is_demand if self.name in offer_index.firms else True)

    @cached_property
    def book(self) -> Book:
        """All bids after the offer rules, with the leader's offers at cost and in full."""
        return self._admit(self.break_even, self.capacity)

    @property
    def capacity(self) -> Floats:
        """The most that can be offered, in MW by offer and period."""
        return self.parameters.capacity.maximum

    @cached_property
    def offer_bounds(self) -> tuple[Floats, Floats, Floats]:
        """The price floor, price cap and least quantity that the rules set, by offer and period."""
        nothing = self.parameters.capacity.at_share(0.0)
        infinite = np.full_like(self.capacity, np.inf)
        low, high = self._admit(-infinite, nothing), self._admit(infinite, nothing)
        return low.price, high.price, low.quantity

    def bid(self, price: Floats, quantity: Floats) -> Bid:
        """Give the leader's bid with these prices and quantities, clipped to what the rules allow.

        Both are (offers, periods) arrays, of which only the offers that it chooses are read.
        """
        floor, cap, least = self.offer_bounds
        book = self._book_with(price.clip(floor, cap), quantity.clip(least, self.capacity))
        return book.bid(self.stage.offer_index.rows[self.name])

    def admitted(self, bid: Bid) -> Bid:
        """Give one of the leader's bids, clipped to what it may choose."""
        book = self.bids.with_bid(self.stage.offer_index.rows[self.name], bid)
        return self.bid(book.price, book.quantity)

    def contribution(self) -> float:
        """Give the welfare that the leader adds, at its own costs and the others' bids.

        This bounds its profit at any market-clearing prices. It is infinite if the market cannot
        clear without the leader.
        """
        own, limits = self.owns[:, None], self.parameters.limits
        present = self.book._replace(price=np.where(own, self.break_even, self.book.price))
        released = replace(limits, minimum=np.where(own, 0.0, limits.minimum))
        try:
            without = self.stage.clear(present.without(self.owns), released, self.state)
        except InfeasibleError:
            return np.inf
        return self.stage.clear(present, limits, self.state).bid_welfare - without.bid_welfare

    def _admit(self, price: Floats, quantity: Floats) -> Book:
        return admit(self.stage.offer_index, self._book_with(price, quantity), self.parameters)

    def _book_with(self, price: Floats, quantity: Floats) -> Book:
        chosen, bids = self.chooses[:, None], self.bids
        return Book(
            np.where(chosen, price, bids.price),
            np.where(chosen, quantity, bids.quantity),
            bids.self_scheduled & ~self.owns,
        )

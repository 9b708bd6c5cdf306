"""The true and the public inputs of one round."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.parameters import MarketParameters
from agents.market.state import MarketState
from scenarios.schema.market import Rules

STRATEGIC = "strategic"
"""The name of the path that the run itself takes. Each reference has a path of its own."""


@dataclass(frozen=True, eq=False)
class RoundInputs:
    """The inputs of the day-ahead market. Rounds with equal inputs share one object."""

    window: int
    day: int  # equal in rounds that have the same window and noise
    cost: Floats  # (offers, periods): true cost per MWh, or value for demand
    break_even: Floats  # the same after carbon price and subsidy: what a truthful agent bids
    work_value: Floats  # (agents,): what each loses for a MWh of its work that is dropped
    parameters: MarketParameters
    state: MarketState  # what the round starts from
    with_look_ahead: "RoundInputs | None" = None  # the same, with the periods of the look-ahead
    real_time: "RoundInputs | None" = None  # the same, with actual capacities and demands
    starts: Mapping[str, MarketState] = field(default_factory=dict)
    """Under carry-over, the state from which each path starts. A missing one starts at `state`."""

    @property
    def capacity(self) -> Floats:
        """(offers, periods): the true capacity of each offer, in MW."""
        return self.parameters.capacity.maximum

    @property
    def rules(self) -> Rules:
        """The market's rules in this round."""
        return self.parameters.rules

    @property
    def horizon(self) -> "RoundInputs":
        """The inputs of all the periods that are cleared."""
        return self.with_look_ahead or self

    @property
    def by_market(self) -> tuple["RoundInputs", ...]:
        """The inputs of the day-ahead market, and then of any real-time market."""
        return (self,) if self.real_time is None else (self, self.real_time)

    def starting_from(self, starts: Mapping[str, MarketState]) -> "RoundInputs":
        """Give these inputs with the states that the last round left on each path, if any."""
        return replace(self, state=starts[STRATEGIC], starts=starts) if starts else self

    def on_path(self, path: str) -> "RoundInputs":
        """Give these inputs with the state of one path."""
        return replace(self, state=self.starts[path]) if path in self.starts else self

    def changed(self, change: Callable[["RoundInputs"], "RoundInputs"]) -> "RoundInputs":
        """Apply a change to these inputs, and to those of the look-ahead and of real time."""
        longer, actual = self.with_look_ahead, self.real_time
        if longer is None and actual is None:
            return change(self)
        longer, actual = longer and change(longer), actual and actual.changed(change)
        return replace(change(self), with_look_ahead=longer, real_time=actual)

    def truthful_bids(self) -> Book:
        """Give the book in which everything is offered at cost, in each market."""
        second = self.real_time.truthful_bids() if self.real_time else None
        return Book(self.break_even, self.capacity, np.zeros(len(self.cost), bool), second)

    def over_horizon(self, bids: Book) -> Book:
        """Give the day-ahead bids for all the periods that are cleared.

        In the look-ahead, each offer has the margin over its true cost and the share of its true
        capacity that it has in the same period of the round. If it has no capacity there, it is
        truthful, since that bid would cost its agent nothing.
        """
        if self.with_look_ahead is None:
            return bids if bids.real_time is None else bids._replace(real_time=None)
        horizon, periods = self.with_look_ahead, self.cost.shape[1]
        same, scheduled = np.arange(periods, horizon.cost.shape[1]) % periods, bids.self_scheduled
        truthful = np.where(scheduled[:, None], horizon.cost, horizon.break_even)
        capacity = self.capacity[:, same]
        is_offered = (capacity != 0) | (self.parameters.capacity.minimum[:, same] != 0)
        price = truthful[:, periods:] + (bids.price[:, same] - truthful[:, same]) * is_offered
        share = np.divide(
            bids.quantity[:, same], capacity, np.ones(price.shape), where=capacity > 0
        )
        lowest, highest, *_ = (ends[:, periods:] for ends in horizon.parameters.capacity)
        quantity = np.minimum(np.maximum(share * highest, lowest), highest)
        return bids.followed_by(Book(price, quantity, scheduled))

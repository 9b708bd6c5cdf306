"""One market's clearing of the bids, after the offer rules and before any money is paid."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agents.iso.checks import check_schedule
from agents.iso.errors import InfeasibleError
from agents.iso.settlement.auction import Auction, Cleared
from agents.iso.settlement.offer_rules import admit, fill_blocks_in_order, mitigate, offer_ramp_down
from agents.iso.stages.commitment import CommitmentStage
from agents.iso.stages.day_ahead import DayAheadStage
from agents.iso.stages.stage import Clearing
from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.commitment import Commitment
from agents.market.offer_index import OfferIndex
from agents.market.parameters import MarketParameters, OperatingLimits
from agents.market.state import MarketState

_ROUNDING = 1e-9  # MW; a published schedule may be this far below the solver's


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Everything here covers the look-ahead too, except for `kept`."""

    auction: Auction
    bids: Book  # as submitted
    book: Book  # as cleared: after caps, floors, must-offer and mitigation
    parameters: MarketParameters
    clearing: Clearing
    limits: OperatingLimits  # as the linear market had them, with any commitment
    commitment: Commitment | None
    mitigated: bool

    @property
    def stage(self) -> DayAheadStage:
        """The linear market."""
        return self.auction.stage

    @property
    def arguments(self) -> tuple[Book, OperatingLimits, MarketState]:
        """What the linear market was given."""
        return self.book, self.limits, self.auction.state

    @cached_property
    def kept(self) -> Clearing:
        """The clearing with no prices and no quantities in the look-ahead, which is not settled."""
        offer_index, clearing = self.stage.offer_index, self.clearing
        if offer_index.settled == offer_index.periods:
            return clearing
        own = np.arange(offer_index.periods) < offer_index.settled
        return replace(clearing, accepted=clearing.accepted * own, prices=clearing.prices * own)

    @property
    def in_order(self) -> Clearing:
        """The clearing with the output of each unit that a rule repriced in its cheapest blocks."""
        if self.book.price is self.bids.price:
            return self.clearing
        offer_index, minimum = self.stage.offer_index, self.limits.minimum
        return fill_blocks_in_order(offer_index, self.bids, self.book, minimum, self.clearing)

    def revenue(self, clearing: Clearing) -> Floats:
        """Give what each offer of a clearing earns at the prices where and when it acts."""
        offer_index = self.stage.offer_index
        return offer_index.revenue(clearing.prices, clearing.accepted, clearing.reserve_prices)

    def cost_as_bid(self, schedule: "Dispatch | None") -> Floats:
        """Give each offer's cost at its bid, in the round's own periods.

        After a day-ahead `schedule`, that is the day-ahead bid up to the schedule, and the
        real-time bid beyond it.
        """
        costs, accepted = self.stage.offer_index.costs, self.kept.accepted
        total = costs(self.book.price, accepted)
        if schedule is not None:
            as_scheduled = np.minimum(accepted, schedule.kept.accepted)
            total += costs(schedule.book.price - self.book.price, as_scheduled)
        return total


def dispatch(
    stage: DayAheadStage,
    committer: CommitmentStage | None,
    bids: Book,
    parameters: MarketParameters,
    state: MarketState,
) -> Dispatch:
    """Apply the offer rules to the bids, commit any units, and clear the day-ahead market."""
    auction = Auction(stage, committer, parameters.limits, state)
    if committer and committer.on_costs:
        on_costs = committer.clear(_truthful(auction, parameters), parameters.limits, state)
        auction = replace(auction, on_costs=on_costs)
    return _dispatch(auction, bids, parameters)


def redispatch(day_ahead: Dispatch, bids: Book, parameters: MarketParameters) -> Dispatch:
    """Clear the real-time market, on the real-time bids and the actual `parameters`.

    It starts from the same state as the day-ahead market, and keeps that market's bids for the
    look-ahead. A slow offer cannot go above its schedule, except by consuming less.
    """
    offer_index, first = day_ahead.stage.offer_index, day_ahead.auction
    if offer_index.settled < offer_index.periods:
        bids = bids.followed_by(day_ahead.bids.in_periods(slice(offer_index.settled, None)))
    on_costs = None
    if first.committer and first.on_costs and day_ahead.commitment is first.on_costs:
        # The units that start in real time are those that truthful bids would have needed.
        truthful = first.clear(_truthful(first, day_ahead.parameters))
        limits = _real_time_limits(offer_index, truthful, parameters.limits)
        on_costs = first.committer.clear(_truthful(first, parameters), limits, first.state)
    limits = _real_time_limits(offer_index, day_ahead, parameters.limits)
    try:
        real_time = _dispatch(replace(first, limits=limits, on_costs=on_costs), bids, parameters)
    except InfeasibleError as error:
        raise InfeasibleError(f"The real-time market clears the round again. {error}") from None
    check_schedule(offer_index, day_ahead.kept.accepted, real_time.kept.accepted)
    return real_time


def _dispatch(auction: Auction, bids: Book, parameters: MarketParameters) -> Dispatch:
    admitted = _admitted(auction, bids, parameters)
    book = mitigate(auction, admitted, parameters)
    return Dispatch(auction, bids, book, parameters, *auction.clear(book), book is not admitted)


def _admitted(auction: Auction, bids: Book, parameters: MarketParameters) -> Book:
    offer_index = auction.stage.offer_index
    admitted = admit(offer_index, bids, parameters)
    return offer_ramp_down(offer_index, admitted, parameters, auction.state)


def _truthful(auction: Auction, parameters: MarketParameters) -> Book:
    """Give the book of truthful bids, as the offer rules admit it."""
    prices = parameters.reference_prices
    assert prices is not None
    book = Book(prices, parameters.capacity.maximum, np.zeros(len(prices), bool))
    return _admitted(auction, book, parameters)


def _real_time_limits(
    offer_index: OfferIndex, day_ahead: Cleared | Dispatch, limits: OperatingLimits
) -> OperatingLimits:
    """Add the day-ahead commitment to the actual limits, and cap slow offers at their schedule."""
    schedule, maximum = day_ahead.clearing.accepted, None
    if offer_index.is_slow.any():
        is_own = np.arange(offer_index.periods) < offer_index.settled
        scheduled = np.where(schedule > 0, schedule + _ROUNDING, 0.0)
        maximum = np.where(offer_index.is_slow[:, None] & is_own, scheduled, np.inf)
    elif day_ahead.commitment is None:
        return limits
    return replace(limits, maximum=maximum, committed=day_ahead.limits.committed)

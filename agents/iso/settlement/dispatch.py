"""One market's clearing of the bids, after the offer rules and before any money is paid."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agents.iso.checks import check_schedule
from agents.iso.errors import InfeasibleError
from agents.iso.settlement.offer_rules import admit, fill_blocks_in_order, mitigate, offer_ramp_down
from agents.iso.stages.day_ahead import DayAheadStage
from agents.iso.stages.stage import Clearing
from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.parameters import MarketParameters
from agents.market.state import MarketState

_ROUNDING = 1e-9  # MW; a published schedule may be this far below the solver's


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Everything here covers the look-ahead too, except for `kept`."""

    stage: DayAheadStage
    bids: Book  # as submitted
    book: Book  # as cleared: after caps, floors, must-offer and mitigation
    parameters: MarketParameters
    state: MarketState
    clearing: Clearing
    mitigated: bool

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
        offer_index, minimum = self.stage.offer_index, self.parameters.limits.minimum
        return fill_blocks_in_order(offer_index, self.bids, self.book, minimum, self.clearing)

    def revenue(self, clearing: Clearing) -> Floats:
        """Give what each offer of a clearing earns at the prices where and when it acts."""
        return self.stage.offer_index.revenue(clearing.prices, clearing.accepted)


def dispatch(
    stage: DayAheadStage, bids: Book, parameters: MarketParameters, state: MarketState
) -> Dispatch:
    """Apply the offer rules to the bids, and clear them on the stage."""
    offer_index = stage.offer_index
    admitted = offer_ramp_down(offer_index, admit(offer_index, bids, parameters), parameters, state)
    book = mitigate(stage, admitted, parameters, state)
    clearing = stage.clear(book, parameters.limits, state)
    return Dispatch(stage, bids, book, parameters, state, clearing, book is not admitted)


def redispatch(day_ahead: Dispatch, bids: Book, parameters: MarketParameters) -> Dispatch:
    """Clear the real-time market, on the real-time bids and the actual `parameters`.

    It starts from the same state as the day-ahead market, and keeps that market's bids for the
    look-ahead. A slow offer cannot go above its schedule, except by consuming less.
    """
    offer_index, schedule = day_ahead.stage.offer_index, day_ahead.clearing.accepted
    settled = offer_index.settled
    if settled < offer_index.periods:
        bids = bids.followed_by(day_ahead.bids.in_periods(slice(settled, None)))
    if offer_index.is_slow.any():
        is_bound = offer_index.is_slow[:, None] & (np.arange(offer_index.periods) < settled)
        maximum = np.where(is_bound, np.where(schedule > 0, schedule + _ROUNDING, 0.0), np.inf)
        parameters = replace(parameters, limits=replace(parameters.limits, maximum=maximum))
    try:
        real_time = dispatch(day_ahead.stage, bids, parameters, day_ahead.state)
    except InfeasibleError as error:
        raise InfeasibleError(f"The real-time market clears the round again. {error}") from None
    check_schedule(offer_index, day_ahead.kept.accepted, real_time.kept.accepted)
    return real_time

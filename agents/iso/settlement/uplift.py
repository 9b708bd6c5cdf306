"""The payment that makes a committed unit whole at its own bids."""

import numpy as np

from agents.iso.settlement.dispatch import Dispatch
from agents.iso.ties.basis import TIE_TOLERANCE
from agents.market.arrays import Floats, Mask


def uplift(final: Dispatch, schedule: Dispatch | None, revenue: Floats) -> Floats:
    """Give each committed unit's uplift. `revenue` is what each offer earns in all the markets.

    A unit that backs out of its day-ahead offers gets no more than its day-ahead uplift. Otherwise
    it could raise the real-time price by withholding, and be repaid for buying its schedule back.
    """
    units, costs = final.stage.offer_index.committed, final.clearing.commitment_costs
    assert costs is not None
    due = units.uplift(revenue - final.cost_as_bid(schedule), costs)
    if schedule is None:
        return due
    day_ahead = uplift(schedule, None, schedule.revenue(schedule.kept))
    return np.where(_backs_out(final, schedule), np.minimum(due, day_ahead), due)


def _backs_out(real_time: Dispatch, day_ahead: Dispatch) -> Mask:
    """Find the units that ask for more, or offer less than they can, where they were scheduled."""
    offer_index, first, second = real_time.stage.offer_index, day_ahead.book, real_time.book
    available = np.minimum(first.quantity, real_time.parameters.capacity.maximum)
    is_dearer = second.price > first.price + TIE_TOLERANCE
    is_worse = is_dearer | (second.quantity < available - TIE_TOLERANCE)
    units = offer_index.committed
    is_scheduled = units.total(day_ahead.kept.accepted) > TIE_TOLERANCE
    return (units.total(is_worse.astype(float)) * is_scheduled).sum(axis=1) > 0

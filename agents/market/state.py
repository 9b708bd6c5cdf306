"""What one clearing leaves for the next to start from."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agents.market.arrays import ArrayRecord, Floats


@dataclass(frozen=True, eq=False)
class MarketState(ArrayRecord):
    """The physical state of the system between two periods. It is public.

    Without carry-over or commitment, it holds only the storage levels.
    """

    storage_level: Floats  # (stores,), MWh; NaN for a store with a cyclic state of charge
    output: Floats = field(default_factory=lambda: np.empty(0))
    """(units with a ramp limit,), MW. Before the first round it is NaN, unless a unit is off."""
    in_flight: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """(the offer index's streams, look-ahead periods): the MW of work that is yet to arrive."""
    status: Floats = field(default_factory=lambda: np.empty(0))
    """(committed units,): the periods that each has been on, or minus those it has been off."""
    minimum: Floats = field(default_factory=lambda: np.empty(0))
    """(committed units,), MW: the last minimum output, from which a unit can always stop."""


class Handover(NamedTuple):
    """What a clearing made of the state that was carried into it."""

    start: MarketState  # as it was honoured
    arrivals: Floats  # (streams, periods): MW of earlier rounds' work that runs or is passed on
    dropped: Floats  # (streams,): MWh of that work for which there was no room
    ramp_waived: float  # MW by which first periods exceed their ramp limits
    energy_adjusted: float  # MWh that were added to stores or taken from them

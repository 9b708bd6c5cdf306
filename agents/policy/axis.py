"""Maps the values that a control may take onto positions from 0 to 1."""

from typing import NamedTuple, Self

import numpy as np

from agents.market.arrays import Floats
from agents.policy.controls import Control
from agents.search.space import ADDER, DISCOUNT, SHARE, OfferSpace

_LINEAR_ADDERS = 0.2  # times the price level; the axis is logarithmic for larger adders
_LEAST_MW = 1e-9


class Axis(NamedTuple):
    """The range of a control. Its values are MW, adders per MWh, or discounts."""

    layer: int  # of a point
    low: float  # a share, an adder or a discount
    high: float
    price_level: float

    @classmethod
    def of(cls, control: Control, space: OfferSpace, price_level: float) -> Self:
        """Give the axis of a control within the agent's ranges."""
        layer = {"price": ADDER, "discount": DISCOUNT}.get(control.setting, SHARE)
        ends = (space.clip(np.array(end))[layer, control.rows[0], 0] for end in (-np.inf, np.inf))
        low, high = map(float, ends)
        return cls(layer, low, high, price_level)

    def position(self, values: Floats, capacity: Floats | float = 1.0) -> Floats:
        """Give the position of each value. `capacity` is the MW in a share of 1."""
        if self.layer == SHARE:
            values = values / np.maximum(capacity, _LEAST_MW)
        low, high = self._warped(np.array([self.low, self.high]))
        return np.minimum(np.maximum((self._warped(values) - low) / (high - low), 0.0), 1.0)

    def value(self, positions: Floats, capacity: Floats | float = 1.0) -> Floats:
        """Give the value at each position."""
        low, high = self._warped(np.array([self.low, self.high]))
        values = low + positions * (high - low)
        if self.layer == ADDER:
            return np.sinh(values) * _LINEAR_ADDERS * self.price_level
        return values * capacity if self.layer == SHARE else values

    def _warped(self, values: Floats) -> Floats:
        if self.layer == ADDER:
            return np.arcsinh(values / (_LINEAR_ADDERS * self.price_level))
        return values

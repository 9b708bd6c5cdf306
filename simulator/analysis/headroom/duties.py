"""What the grid must still do beside a new load: serve everyone as it did without that load."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.market.arrays import Floats, Indices
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState
from agents.rounds import Market

_ROUNDING = 1e-7  # MW


class Duty(NamedTuple):
    """One window's physical limits. The minimum of each demand is what it was served."""

    capacity: Floats  # (offers, periods), MW
    limits: OperatingLimits
    state: MarketState


class Duties:
    """The duty in each window, when a share of each link's capacity is there to use.

    `market` must walk through its windows without noise. `cleared` is called after each is cleared.
    """

    def __init__(self, market: Market, link_share: Floats, cleared: Callable[[], None]) -> None:
        self.market, offer_index = market, market.offer_index
        self._share = np.where(offer_index.is_shift[:, None], link_share, 1.0)
        self._is_demand = offer_index.is_demand[:, None]
        self._shed: list[tuple[Indices, Floats]] = []
        margins = []
        for number in range(1, market.scenario.rounds + 1):
            inputs = market.input_source.on(number)
            accepted = market.with_link_share(link_share, inputs).clearing.accepted
            shed = ((inputs.capacity - accepted) * self._is_demand).ravel()
            cells = np.flatnonzero(shed > _ROUNDING)
            self._shed.append((cells, shed[cells]))
            spare = (inputs.capacity - accepted)[offer_index.is_generation]
            margins.append(spare.sum(axis=0).min())
            cleared()
        self.tightest_first: list[int] = np.argsort(margins, kind="stable").tolist()
        """The windows, in the order of their least spare generating capacity."""
        self.unserved = offer_index.hours * sum(float(shed.sum()) for _, shed in self._shed)
        """The MWh that the market sheds in all its windows, without any new load."""

    def on(self, window: int) -> Duty:
        """Give the duty in a window, which counts from 0."""
        inputs = self.market.input_source.on(window + 1)
        limits, (cells, shed) = inputs.parameters.limits, self._shed[window]
        served = inputs.capacity.copy()
        served.flat[cells] -= shed + _ROUNDING
        minimum = np.where(self._is_demand, np.maximum(served, limits.minimum), limits.minimum)
        free_lines = np.zeros(limits.line_cost.shape)
        limits = replace(limits, minimum=minimum, line_cost=free_lines)
        return Duty(inputs.capacity * self._share, limits, inputs.state)

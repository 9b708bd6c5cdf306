"""The flows after the outage of one line, by line outage distribution factors (LODFs)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.iso.errors import MarketError
from agents.market.arrays import Floats, Indices
from agents.market.parameters import OperatingLimits

_ROUNDING_NOISE = 1e-10


class PostOutageFlows(NamedTuple):
    """Some lines, each after one outage and in one period. Every array has an entry for each."""

    lines: Indices
    outages: Indices  # among the listed outages
    periods: Indices
    flows: Floats  # MW
    excess: Floats  # MW above the emergency capacity


class OutageFactors:
    """With line k out, the flow on line l is f_l + factor[l, k] x f_k."""

    def __init__(self, names: Sequence[str], lines: Indices, transfers: Floats) -> None:
        self.lines, own = lines, (lines, np.arange(len(lines)))
        """The line of each listed outage."""
        elsewhere = 1.0 - transfers[own]
        if abs(elsewhere).min() < _ROUNDING_NOISE:
            raise MarketError(
                f'Without line "{names[lines[abs(elsewhere).argmin()]]}", negative reactances '
                "cancel the others, so its outage cannot be tested. Remove it from `contingencies`."
            )
        self.factors = transfers / elsewhere
        self.factors[abs(self.factors) < _ROUNDING_NOISE] = 0.0
        self.factors[own] = -1.0
        # All the outages that leave a line's flow as it is set the same limit, so one will do.
        untouched = self.factors == 0
        self._distinct = ~untouched | (untouched.cumsum(axis=1) == 1)
        self._distinct[own] = False

    def within(self, slack: float, flows: Floats, limits: OperatingLimits) -> PostOutageFlows:
        """Give the post-outage flows that come within `slack` MW of their limit, or exceed it."""
        emergency = limits.emergency_capacity
        # Most pairs of a line and an outage are far from the limit in every period.
        margin = (emergency - abs(flows[: len(emergency)])).min(axis=1, keepdims=True)
        most_added = abs(self.factors) * abs(flows[self.lines]).max(axis=1)
        lines, outages = np.nonzero((most_added + slack > margin) & self._distinct)
        factors = self.factors[lines, outages, None]
        after = flows[lines] + factors * flows[self.lines[outages]]
        excess = abs(after) - emergency[lines]
        normal = np.maximum(limits.line_capacity[lines], -limits.line_minimum[lines])
        is_implied = (factors == 0) & (normal <= emergency[lines])
        pairs, periods = cells = np.nonzero((excess > -slack) & ~is_implied)
        return PostOutageFlows(lines[pairs], outages[pairs], periods, after[cells], excess[cells])

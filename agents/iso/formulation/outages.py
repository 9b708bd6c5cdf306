"""The N-1 limits, which join the program only as a solution reaches them."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from agents.iso.formulation.outage_factors import OutageFactors
from agents.iso.linear_program import LinearProgram
from agents.market.arrays import Floats, Indices
from agents.market.parameters import OperatingLimits

# Relieving the worst outage of the worst lines relieves most of the others.
_LINES_ADDED_PER_PERIOD = 12

AddFlowRows = Callable[[sparse.csr_array, Indices, Floats, Floats], tuple[Indices, Floats]]
"""See `Formulation._add_flow_rows`."""


class OutageConstraints:
    """|flow + factor x flow on the line that is out| <= emergency capacity."""

    def __init__(self, outages: OutageFactors, periods: int) -> None:
        self._outages = outages
        self._shape = (*outages.factors.shape, periods)
        self._cells = np.empty(0, np.intp)  # by added row: its line, outage and period, flattened
        self.rows, self._idle = np.empty(0, np.intp), np.empty(0)

    def load(self, lp: LinearProgram, limits: OperatingLimits) -> None:
        """Set the bounds of the rows that have been added so far."""
        self._limits = limits
        lines, _, periods = np.unravel_index(self._cells, self._shape)
        capacity = limits.emergency_capacity[lines, periods]
        lp.row_lower[self.rows] = -capacity - self._idle
        lp.row_upper[self.rows] = capacity - self._idle

    def add_reached(self, flows: Floats, slack: float, add_rows: AddFlowRows) -> bool:
        """Add the worst omitted limits within `slack` of the flows. Say if there were any.

        With an infinite `slack`, it adds every limit.
        """
        lines, outages, periods, _, excess = self._outages.within(slack, flows, self._limits)
        cells = np.ravel_multi_index((lines, outages, periods), self._shape)
        new = np.flatnonzero(~np.isin(cells, self._cells))
        if not len(new):
            return False
        capacity = self._limits.emergency_capacity[lines, periods]
        if slack < np.inf:
            new = new[_worst(excess[new] / (capacity[new] + 1), lines[new], periods[new])]
        lines, outages, own = lines[new], outages[new], np.arange(len(new))
        entries = np.append(np.ones(len(new)), self._outages.factors[lines, outages])
        places = np.append(own, own), np.append(lines, self._outages.lines[outages])
        weights = sparse.csr_array((entries, places), (len(new), self._shape[0]))
        rows, idle = add_rows(weights, periods[new], -capacity[new], capacity[new])
        self._cells = np.append(self._cells, cells[new])
        self.rows, self._idle = np.append(self.rows, rows), np.append(self._idle, idle)
        return True

    def add_line_prices(self, prices: Floats, duals: Floats) -> None:
        """Add the size of each limit's dual to the price of the line that it protects."""
        lines, _, periods = np.unravel_index(self._cells, self._shape)
        np.add.at(prices, (lines, periods), abs(duals[self.rows]))


def _worst(overload: Floats, lines: Indices, periods: Indices) -> Indices:
    """Pick each line's worst outage in each period, and of those the few worst in each period."""
    order = np.lexsort((-overload, periods))
    nodes = periods[order] * (lines.max() + 1) + lines[order]
    order = order[np.sort(np.unique(nodes, return_index=True)[1])]
    rank = np.arange(len(order)) - np.searchsorted(periods[order], periods[order])
    return order[rank < _LINES_ADDED_PER_PERIOD]

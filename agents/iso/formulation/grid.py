"""The network as arrays: incidence, islands and shift factors."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from agents.iso.errors import MarketError
from agents.iso.formulation.outage_factors import OutageFactors
from agents.market.arrays import Floats, Indices
from agents.market.offer_index import OfferIndex
from scenarios.outages import listed_outages
from scenarios.schema.network import DcLine, Line

_MOST_DENSE_FACTORS = 100_000  # Up to here, one matrix product beats a sparse solve.
ROUNDING_NOISE = 1e-11


class Grid:
    """The DC power flow of a network. Arrays by line hold the AC lines and then the DC lines."""

    def __init__(self, offer_index: OfferIndex) -> None:
        network = offer_index.network
        lines: tuple[Line | DcLine, ...] = (*network.lines, *network.dc_lines)
        self.buses = network.buses
        self.names = [line.name for line in lines]
        self.ac, self.dc = slice(0, len(network.lines)), slice(len(network.lines), len(lines))
        number = offer_index.buses
        self.origin = np.array([number[line.origin] for line in lines], np.intp)
        self.destination = np.array([number[line.destination] for line in lines], np.intp)
        self.susceptance = np.array([line.susceptance for line in network.lines], float)
        shift = np.radians([line.phase_shift for line in network.lines])
        self.phase_flow = -network.base_mva * self.susceptance * shift
        """MW on each AC line when the angles at its ends are equal."""
        self._outaged, _ = listed_outages(network)
        rated = sum(
            (line.capacity, line.emergency_capacity) != (None, None) for line in network.lines
        )
        self.outage_limits = rated * len(self._outaged) * offer_index.periods
        """The most limits that the outages can set in a round."""
        self.has_line_costs = any(np.any(line.cost) for line in network.lines)

        efficiency = [1.0] * len(network.lines) + [line.efficiency for line in network.dc_lines]
        gains = [-1.0] * len(lines) + efficiency
        buses, columns = [*self.origin, *self.destination], [*range(len(lines))] * 2
        for column, line in enumerate(network.dc_lines, self.dc.start):
            gains += line.other_buses.values()
            buses += [number[bus] for bus in line.other_buses]
            columns += [column] * len(line.other_buses)
        self.delivery = sparse.csr_array((gains, (buses, columns)), (len(self.buses), len(lines)))
        """(buses, lines): MW that a bus gains for each MW of flow."""
        self._ac_delivery = self.delivery[:, self.ac]
        self.angle_to_flow = sparse.csr_array(-(self._ac_delivery * self.susceptance).T)
        """(AC lines, buses): turns angles, in radians x base_mva, into flows."""

        self.island: Indices
        joined = abs(self._ac_delivery) @ abs(self._ac_delivery).T
        _, self.island = connected_components(joined, directed=False)
        self.references = np.unique(self.island, return_index=True)[1]
        """The reference bus of each island."""
        self._others = np.setdiff1d(np.arange(len(self.buses)), self.references)

    @property
    def has_shift_factors(self) -> bool:
        """Whether injections decide the flows, which fails where negative reactances cancel."""
        return not len(self._others) or self._factorised is not None

    def flows(self, injection: Floats) -> Floats:
        """Give the (AC lines, periods) flows of balanced (buses, periods) injections, in MW."""
        if self._all_shift_factors is not None:
            return self._all_shift_factors @ injection + self.idle_flow[:, None]
        return self.angle_to_flow @ self._angles(injection) + self.idle_flow[:, None]

    def shift_factors(self, lines: Indices) -> Floats:
        """Give the (lines, buses) flow for each MW sent from a bus to its reference bus."""
        factors = self._angles(self.angle_to_flow[lines].toarray().T).T
        factors[abs(factors) < ROUNDING_NOISE] = 0.0
        return factors

    def transfer_factors(self, lines: Indices) -> Floats:
        """Give the (AC lines, these lines) flow for each MW sent between a line's two ends."""
        return self.angle_to_flow @ self._angles(-self._ac_delivery[:, lines].toarray())

    @cached_property
    def outages(self) -> OutageFactors | None:
        """How each listed outage moves the flows, or None if no outage is tested."""
        if not self._outaged:
            return None
        if not self.has_shift_factors:
            raise MarketError(
                "Outages cannot be tested: negative reactances cancel the others, so injections "
                "do not decide the flows. Change one of them, or remove `contingencies`."
            )
        place = {name: index for index, name in enumerate(self.names)}
        lines = np.array([place[name] for name in self._outaged])
        return OutageFactors(self.names, lines, self.transfer_factors(lines))

    @cached_property
    def idle_flow(self) -> Floats:
        """The MW that phase shifters drive on each AC line when nothing is injected."""
        pushed = self._ac_delivery @ self.phase_flow
        return self.phase_flow + self.angle_to_flow @ self._angles(pushed)

    @cached_property
    def _all_shift_factors(self) -> Floats | None:
        lines = len(self.susceptance)
        small = lines * len(self.buses) <= _MOST_DENSE_FACTORS
        return self.shift_factors(np.arange(lines)) if small else None

    @cached_property
    def _factorised(self) -> SuperLU | None:
        laplacian = -self._ac_delivery @ self.angle_to_flow
        try:
            return splu(sparse.csc_array(laplacian[self._others][:, self._others]))
        except RuntimeError:
            return None

    def _angles(self, injection: Floats) -> Floats:
        angles = np.zeros(injection.shape)
        if len(self._others) and self._factorised is not None:
            angles[self._others] = self._factorised.solve(injection[self._others])
        return angles

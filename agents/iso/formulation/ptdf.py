"""The PTDF formulation, which is quick to solve on a real grid.

It has no angles and no AC flows: an island balances as a whole, and a line's flow is its shift
factors (PTDFs) times the injections. Few line and ramp limits ever bind, so each joins the program
only once a solution reaches it.
"""

import numpy as np
from scipy import sparse

from agents.iso.formulation.base import Formulation
from agents.iso.formulation.grid import ROUNDING_NOISE, Grid
from agents.iso.formulation.ramps import RampConstraints
from agents.iso.linear_program import ProgramBuilder
from agents.market.arrays import Floats, Indices
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState

# Rows of shift factors are dense, and relieving the worst lines relieves most of the others.
_LINES_ADDED_PER_PERIOD = 12
# If one clearing adds more shift factors than both of these, the angle formulation is the quicker.
_MOST_FACTORS, _MOST_FACTORS_PER_ROW = 500_000, 12
_MOST_CLEARINGS_WORTH = 4  # All the clearings together may add this many times as much.


class TooDenseError(Exception):
    """So many lines are congested that the angle formulation should be used instead."""


class PtdfFormulation(Formulation):
    """Has one balance for each island, and adds line and ramp limits as they are reached.

    If it `may_give_up`, it raises `TooDenseError` rather than add too many limits of lines.
    """

    def __init__(self, offer_index: OfferIndex, grid: Grid, may_give_up: bool = False) -> None:
        super().__init__(offer_index, grid)
        in_angles = (len(grid.buses) + len(grid.susceptance)) * offer_index.periods
        most = max(_MOST_FACTORS, _MOST_FACTORS_PER_ROW * in_angles) if may_give_up else np.inf
        self._most_lines = most * offer_index.periods / max(self._injection.nnz, 1)
        width = len(self.lp.cost)
        for matrix in (self._injection, self._ramps.matrix):
            matrix.resize(matrix.shape[0], width)
        self.likely_full = np.zeros(width, bool)
        self.likely_full[self.accepted[offer_index.in_group("loads")]] = True
        self._latest: tuple[Floats, Floats] | None = None
        self._ramp_terms = abs(self._ramps.matrix)
        self._ramp_row = np.full(len(self._ramps.row_upper), -1)
        self._line_row = np.full((len(grid.susceptance), offer_index.periods), -1)
        lines = offer_index.network.lines
        limited = sum(line.capacity is not None or line.limits_angle for line in lines)
        self.largest_size += limited * offer_index.periods + self._ramp_row.size

    @staticmethod
    def suits(grid: Grid) -> bool:
        """Say whether the grid has shift factors, and AC lines that cost nothing to use."""
        return not grid.has_line_costs and grid.has_shift_factors

    def load(self, book: Book, limits: OperatingLimits, state: MarketState) -> None:
        """Set the costs and bounds for one clearing, and begin to count the limits that it adds."""
        super().load(book, limits, state)
        self._new_lines = 0

    def add_reached_limits(self, x: Floats, slack: float) -> bool:
        """Add the line, outage and ramp limits that x reaches, and say whether there were any."""
        lines, outages = self._add_reached_lines(x, slack), super().add_reached_limits(x, slack)
        return lines | outages | self._add_reached_ramps(x, slack)

    def flows(self, x: Floats) -> Floats:
        """Give the flows in a solution: on AC lines by shift factors, and then on DC lines."""
        on_ac = self._ac_flows(x)
        return np.concatenate([on_ac, super().flows(x)]) if self._forward.size else on_ac

    def _normal_line_prices(self, duals: Floats) -> Floats:
        """A limit that was never reached has no dual."""
        on_ac = np.where(self._line_row >= 0, abs(duals[self._line_row]), 0.0)
        return np.concatenate([on_ac, super()._normal_line_prices(duals)])

    def _add_network_and_ramps(self, program: ProgramBuilder) -> sparse.sparray:
        grid = self.grid
        self._add_flow_columns(program, grid.dc)
        delivery = self._each_period(grid.delivery[:, grid.dc])
        injections = self.offer_index.injection, self.offer_index.arriving_injection
        self._injection = sparse.hstack([*injections, delivery, -delivery], "csr")
        buses = np.arange(len(grid.buses))
        islands = self._each_period(sparse.csr_array((np.ones(len(buses)), (grid.island, buses))))
        rows = program.add_rows([f'the island of bus "{grid.buses[b]}"' for b in grid.references])
        program.add_matrix(rows, np.arange(program.width), islands @ self._injection)

        ramps = ProgramBuilder(program.periods)
        self.ramps = RampConstraints(ramps, self.offer_index, ramps.add_columns(len(self.accepted)))
        self._ramps = ramps.build()
        return islands.T

    def _load_limits(self, limits: OperatingLimits, state: MarketState) -> None:
        super()._load_limits(limits, state)
        self.ramps.load(self._ramps, limits, state)
        added = self._ramp_row >= 0
        self.lp.row_lower[self._ramp_row[added]] = self._ramps.row_lower[added]
        self.lp.row_upper[self._ramp_row[added]] = self._ramps.row_upper[added]
        ac = self.grid.ac
        self._low, self._high = limits.line_minimum[ac], limits.line_capacity[ac]
        lines, periods = np.nonzero(self._line_row >= 0)
        rows, idle = self._line_row[lines, periods], self.grid.idle_flow[lines]
        self.lp.row_lower[rows] = self._low[lines, periods] - idle
        self.lp.row_upper[rows] = self._high[lines, periods] - idle

    def _ac_flows(self, x: Floats) -> Floats:
        """Give the flows of a solution. Those of the latest are kept, since several need them."""
        if self._latest is None or self._latest[0] is not x:
            injections = (self._injection @ x).reshape(-1, self.offer_index.periods)
            self._latest = x, self.grid.flows(injections)
        return self._latest[1]

    def _add_flow_rows(
        self, weights: sparse.csr_array, periods: Indices, lower: Floats, upper: Floats
    ) -> tuple[Indices, Floats]:
        lines = np.unique(weights.indices)
        factors = (weights[:, lines] @ sparse.csr_array(self.grid.shift_factors(lines))).tocoo()
        factors.data[abs(factors.data) < ROUNDING_NOISE] = 0.0  # Two lines' factors may cancel.
        factors.eliminate_zeros()
        nodes = factors.col * self.offer_index.periods + periods[factors.row]
        by_node = sparse.csr_array(
            (factors.data, (factors.row, nodes)), (len(periods), self.pricing.shape[0])
        )
        idle = weights @ self.grid.idle_flow
        rows = self.lp.append_rows(by_node @ self._injection, lower - idle, upper - idle)
        self.pricing = sparse.hstack([self.pricing, by_node.T.tocsr()], format="csr")
        return rows, idle

    def _add_reached_lines(self, x: Floats, slack: float) -> bool:
        flows = self._ac_flows(x)
        excess = np.maximum(flows - self._high, self._low - flows)
        reached = (excess > -slack) & (self._line_row < 0)
        if not reached.any():
            return False
        limit = abs(flows.clip(self._low, self._high))
        overload = np.divide(excess, limit + 1, np.full_like(excess, -np.inf), where=reached)
        rank = (-overload).argsort(axis=0).argsort(axis=0)
        lines, periods = cells = np.nonzero(reached & (rank < _LINES_ADDED_PER_PERIOD))
        self._new_lines += len(lines)
        in_all = np.count_nonzero(self._line_row >= 0) + len(lines)
        if max(self._new_lines, in_all / _MOST_CLEARINGS_WORTH) > self._most_lines:
            raise TooDenseError
        weights = sparse.eye_array(len(flows), format="csr")[lines]
        bounds = self._low[cells], self._high[cells]
        self._line_row[cells], _ = self._add_flow_rows(weights, periods, *bounds)
        return True

    def _add_reached_ramps(self, x: Floats, slack: float) -> bool:
        ramps, left_out = self._ramps, self._ramp_row < 0
        if not left_out.any():
            return False
        change = ramps.matrix @ x
        excess = np.maximum(change - ramps.row_upper, ramps.row_lower - change)
        if not (reached := (excess > -slack) & left_out).any():
            return False
        # The limit of a unit whose output cannot change bears on no price, so it must be broken.
        can_change = self._ramp_terms @ (self.lp.lower < self.lp.upper) > 0
        reached &= can_change | (excess > ROUNDING_NOISE)
        if not reached.any():
            return False
        self._ramp_row[reached] = self._append_rows(
            ramps.matrix[reached], ramps.row_lower[reached], ramps.row_upper[reached]
        )
        return True

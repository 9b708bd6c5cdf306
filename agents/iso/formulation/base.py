"""The paper's space-time program, apart from the way in which the network is written."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from agents.iso.formulation.grid import Grid
from agents.iso.formulation.outages import OutageConstraints
from agents.iso.formulation.ramps import RampConstraints
from agents.iso.formulation.reserves import ReserveConstraints
from agents.iso.formulation.storage import StorageConstraints
from agents.iso.formulation.work import WorkConstraints
from agents.iso.linear_program import ProgramBuilder
from agents.market.arrays import Floats, Indices, Mask
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState


class Formulation(ABC):
    """The market as a linear program that minimises minus the bid welfare.

    It is built once, and `load` then sets only costs and bounds. The first columns are the accepted
    offers. Money is per hour, so the duals are per MWh.
    """

    ramps: RampConstraints

    def __init__(self, offer_index: OfferIndex, grid: Grid) -> None:
        self.offer_index, self.grid = offer_index, grid
        program = ProgramBuilder(offer_index.periods)
        self.accepted = program.add_columns(len(offer_index.offers))
        """The column of each offer in each period."""
        self.offer_columns = slice(0, self.accepted.size)
        self._arrivals = program.add_columns(len(offer_index.streams))

        balance_to_prices = self._add_network_and_ramps(program)
        self.work = WorkConstraints(program, offer_index, self.accepted, self._arrivals)
        self.storage = StorageConstraints(program, offer_index, self.accepted)
        self.reserves: ReserveConstraints | None = None
        if offer_index.requirements:
            columns = self.accepted, self._arrivals, self.storage.levels
            self.reserves = ReserveConstraints(program, offer_index, *columns)
        self.outages = OutageConstraints(grid.outages, program.periods) if grid.outages else None

        self.lp = program.build()
        self.row_labels = program.row_labels
        self.pricing = sparse.csr_array(balance_to_prices)
        """(nodes, rows): the prices are pricing @ duals."""
        self.pricing.resize(self.pricing.shape[0], program.height)
        self.serves = np.zeros(program.width)
        """The MW of demand, for energy or for reserve, that each column serves."""
        self.serves[self.accepted[offer_index.is_demand]] = 1.0
        if self.reserves:
            self.serves[self.reserves.shortfall] = -1.0
        self.likely_full: Mask | None = None
        """Columns likely to stay at their upper bounds, which the solver need not see at first."""
        self._loaded: tuple[OperatingLimits, MarketState] | None = None
        inequalities = int((self.lp.row_lower < self.lp.row_upper).sum())
        self.largest_size = max(program.width + inequalities, program.height) + grid.outage_limits
        """The most variables, slacks included, or constraints that a solver may be given."""

    def load(self, book: Book, limits: OperatingLimits, state: MarketState) -> None:
        """Set the costs and bounds of `lp` for one clearing."""
        lp = self.lp
        if (limits, state) != self._loaded:
            self._load_limits(limits, state)
            self._loaded = limits, state
        lp.cost[self.offer_columns] = (self.offer_index.sign * book.price).ravel()
        self._quantity = lp.upper[self.offer_columns] = book.quantity.ravel()
        if limits.maximum is not None:
            lp.upper[self.offer_columns] = np.minimum(book.quantity, limits.maximum).ravel()
        self.work.load(lp, book, limits, state)
        if self.reserves:
            self.reserves.load(lp, book, limits)

    def add_reached_limits(self, x: Floats, slack: float) -> bool:
        """Add any omitted limit that x comes within `slack` of, and say whether there was one."""
        if self.outages is None:
            return False
        return self.outages.add_reached(self.flows(x), slack, self._add_flow_rows)

    def pricing_with_reserves(self) -> sparse.csr_array:
        """Give `pricing` with a further row for each reserve requirement and period."""
        if self.reserves is None:
            return self.pricing
        rows = sparse.eye_array(self.pricing.shape[1], format="csr")
        return sparse.vstack([self.pricing, rows[self.reserves.requirements.ravel()]], "csr")

    def flows(self, x: Floats) -> Floats:
        """Give the flows in a solution, as (lines, periods), in MW."""
        return x[self._forward] - x[self._backward]

    def line_prices(self, duals: Floats) -> Floats:
        """Give the size of the duals of each line's limits, as (lines, periods), per MWh."""
        prices = self._normal_line_prices(duals)
        if self.outages:
            self.outages.add_line_prices(prices, duals)
        return prices

    def _normal_line_prices(self, duals: Floats) -> Floats:
        # A line's two columns have opposite signs, and only one that is at its limit can gain.
        lp, reduced = self.lp, self.lp.reduced_costs(duals)
        forward, backward = reduced[self._forward], reduced[self._backward]
        split = lp.cost[self._forward] > 0
        return np.where(split, np.maximum(-np.minimum(forward, backward), 0.0), abs(forward))

    def offered(self) -> Floats:
        """Give the MW on offer in each column, for the tie rule. DC lines count as offers.

        So do the streams that leave the round, which makes the state that it leaves unique.
        """
        lp, columns = self.lp, self._weighted
        offered = np.zeros(len(lp.cost))
        offered[columns] = np.maximum(lp.upper[columns], -lp.lower[columns])
        # A slow offer keeps its full weight although its schedule caps it. Otherwise real time
        # would share a tie differently from the day-ahead market, even with perfect forecasts.
        offered[self.offer_columns] = np.maximum(self._quantity, -lp.lower[self.offer_columns])
        offered[self.work.leaving] = offered[self.work.leaving_links]
        return np.where(np.isfinite(offered), offered, 0.0)

    @abstractmethod
    def _add_network_and_ramps(self, program: ProgramBuilder) -> sparse.sparray:
        """Add the balance rows first. Give the (nodes, those rows) matrix from duals to prices."""

    @abstractmethod
    def _add_flow_rows(
        self, weights: sparse.csr_array, periods: Indices, lower: Floats, upper: Floats
    ) -> tuple[Indices, Floats]:
        """Append the limits lower <= weights @ the AC flows <= upper, each in one period.

        Give their rows, and the part of each sum that is constant and so is in the row's bounds.
        """

    def _append_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> Indices:
        """Append rows whose bounds do not move with the load, and give their indices."""
        added = self.lp.append_rows(rows, lower, upper)
        self.pricing = self.pricing.copy()
        self.pricing.resize(self.pricing.shape[0], len(self.lp.row_lower))
        return added

    def _add_flow_columns(self, program: ProgramBuilder, lines: slice) -> None:
        """flow = forward - backward, so that cost x |flow| is linear."""
        self._lines = lines
        self._forward = program.add_columns(len(self.grid.names[lines]))
        self._backward = program.add_columns(len(self.grid.names[lines]))
        dc = slice(self.grid.dc.start - (lines.start or 0), None)
        self._weighted = np.concatenate([self._forward[dc], self._backward[dc]])

    def _each_period(self, matrix: sparse.sparray) -> sparse.csr_array:
        return sparse.kron(matrix, sparse.eye_array(self.offer_index.periods), format="csr")

    def _load_limits(self, limits: OperatingLimits, state: MarketState) -> None:
        lp, lines = self.lp, self._lines
        self.storage.load(lp, limits, state)
        if self.outages:
            self.outages.load(lp, limits)
        lowest = limits.minimum
        if limits.maximum is not None:
            lowest = lowest.clip(max=limits.maximum)
        lp.lower[self.offer_columns] = lowest.ravel()
        low, high = limits.line_minimum[lines], limits.line_capacity[lines]
        lp.cost[self._forward] = lp.cost[self._backward] = cost = limits.line_cost[lines]
        # A line without a cost needs one column. A second would tie with it in every round.
        split = cost > 0
        lp.lower[self._forward] = np.where(split, np.maximum(low, 0.0), low)
        lp.upper[self._forward] = np.where(split, np.maximum(high, 0.0), high)
        lp.lower[self._backward] = np.where(split, np.maximum(-high, 0.0), 0.0)
        lp.upper[self._backward] = np.where(split, np.maximum(-low, 0.0), 0.0)

"""The paper's space-time program, in its plain form with voltage angles."""

import numpy as np
from scipy import sparse

from agents.arrays import Floats, Indices
from agents.bids import Book, Terms
from agents.catalog import Catalog
from agents.iso.constraints import add_ramp_limits, add_site_limits, add_workload_routes
from agents.iso.grid import Grid
from agents.iso.linear import ProgramBuilder
from agents.iso.storage import StorageConstraints


class MarketProgram:
    """Built once; `load` then sets only costs and bounds. It minimises minus the bid welfare.

    The first columns are the accepted offers. Money is per hour, so duals are per MWh.
    """

    def __init__(self, catalog: Catalog, grid: Grid) -> None:
        self.catalog, self.grid = catalog, grid
        program = ProgramBuilder(catalog.periods)
        self.accepted = program.add_columns(len(catalog.offers))
        """(offers, periods) column numbers."""
        self.offer_columns = slice(0, self.accepted.size)

        self._add_network_and_ramps(program)
        self.site_rows = add_site_limits(program, catalog, self.accepted)
        add_workload_routes(program, catalog, self.accepted)
        self._storage = StorageConstraints(program, catalog, self.accepted)

        self.lp = program.build()
        self.row_labels = program.row_labels
        self.pricing = sparse.csr_array(self._balance_to_prices)
        """(nodes, rows): the prices are pricing @ duals."""
        self.pricing.resize(self.pricing.shape[0], program.height)
        self.held = np.zeros(program.width, bool)
        """Columns likely to stay at their upper bounds, which the solver need not see at first."""
        self._terms: Terms | None = None
        inequalities = int((self.lp.row_lower < self.lp.row_upper).sum())
        self.largest_size = max(program.width + inequalities, program.height)
        """The most variables, slacks included, or constraints that a solver may be given."""

    def load(self, book: Book, terms: Terms) -> None:
        lp = self.lp
        if terms is not self._terms:
            self._terms = terms
            self._load_terms(terms)
        lp.cost[self.offer_columns] = (self.catalog.sign * book.price).ravel()
        lp.upper[self.offer_columns] = book.quantity.ravel()
        lp.row_upper[self.site_rows] = self._site_limits(book, terms)

    def add_reached_limits(self, x: Floats, slack: float) -> bool:
        """Add any limit left out so far that x comes within `slack` of. This form has them all."""
        return False

    def flows(self, x: Floats) -> Floats:
        """(lines, periods) MW."""
        return x[self._forward] - x[self._backward]

    def offered(self) -> Floats:
        """By column, the MW that the dispatch rule weighs it by. DC lines count as offers."""
        lp, columns = self.lp, self._weighed
        offered = np.zeros(len(lp.cost))
        offered[columns] = np.maximum(lp.upper[columns], -lp.lower[columns])
        return np.where(np.isfinite(offered), offered, 0.0)

    def _add_network_and_ramps(self, program: ProgramBuilder) -> None:
        self._add_flow_columns(program, slice(None))
        balance = self._add_power_balance(program)
        self._add_dc_flow(program)
        add_ramp_limits(program, self.catalog, self.accepted)
        self._balance_to_prices = sparse.eye_array(balance.size)

    def _add_flow_columns(self, program: ProgramBuilder, lines: slice) -> None:
        """flow = forward - backward, so that cost x |flow| is linear."""
        self._lines = lines
        self._forward = program.add_columns(len(self.grid.names[lines]))
        self._backward = program.add_columns(len(self.grid.names[lines]))
        dc = slice(self.grid.dc.start - (lines.start or 0), None)
        self._weighed = np.concatenate([self.accepted, self._forward[dc], self._backward[dc]])

    def _add_power_balance(self, program: ProgramBuilder) -> Indices:
        """injected + flow in - flow out = 0. Its dual is the price."""
        rows = program.add_rows([f'the balance of bus "{bus}"' for bus in self.grid.buses])
        program.add_matrix(rows, self.accepted, self.catalog.injection)
        program.add_matrix(rows, self._forward, self._each_period(self.grid.delivery))
        program.add_matrix(rows, self._backward, self._each_period(-self.grid.delivery))
        return rows

    def _add_dc_flow(self, program: ProgramBuilder) -> None:
        """flow = susceptance x (angle at origin - angle at destination - phase shift)."""
        grid = self.grid
        reach = np.full((len(grid.buses), 1), np.inf)
        reach[grid.references] = 0.0
        angles = program.add_columns(len(grid.buses), -reach, reach)
        labels = [f'the flow on line "{name}"' for name in grid.names[grid.ac]]
        rows = program.add_rows(labels, grid.phase_flow[:, None], grid.phase_flow[:, None])
        program.add_terms(rows, self._forward[grid.ac], 1.0)
        program.add_terms(rows, self._backward[grid.ac], -1.0)
        program.add_matrix(rows, angles, self._each_period(-grid.angle_to_flow))

    def _each_period(self, matrix: sparse.sparray) -> sparse.csr_array:
        return sparse.kron(matrix, sparse.eye_array(self.catalog.periods), format="csr")

    def _load_terms(self, terms: Terms) -> None:
        lp, lines = self.lp, self._lines
        lp.lower[self.offer_columns] = terms.capacity.minimum.ravel()
        self._storage.load(lp, terms)
        low, high, cost = (
            terms.line_minimum[lines],
            terms.line_capacity[lines],
            terms.line_cost[lines],
        )
        lp.cost[self._forward] = lp.cost[self._backward] = cost
        # A free line needs one column. A second would tie with it in every round.
        split = cost > 0
        lp.lower[self._forward] = np.where(split, np.maximum(low, 0.0), low)
        lp.upper[self._forward] = np.where(split, np.maximum(high, 0.0), high)
        lp.lower[self._backward] = np.where(split, np.maximum(-high, 0.0), 0.0)
        lp.upper[self._backward] = np.where(split, np.maximum(-low, 0.0), 0.0)

    def _site_limits(self, book: Book, terms: Terms) -> Floats:
        """A firm that has moved its own load asks each site for that load and no more."""
        if not book.self_scheduled.any():
            return terms.site_capacity
        work, shape = self.catalog.work, terms.site_capacity.shape
        scheduled = abs(work) @ np.repeat(book.self_scheduled, self.catalog.periods) > 0
        planned = np.where(scheduled, np.maximum(work @ book.quantity.ravel(), 0.0), np.inf)
        return np.minimum(terms.site_capacity, planned.reshape(shape))

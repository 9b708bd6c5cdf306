"""Clearing: from a book of bids to a dispatch and prices."""

from collections import OrderedDict
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.arrays import Floats
from agents.bids import Book, Terms
from agents.catalog import Catalog
from agents.iso.checks import check_network, check_optimality
from agents.iso.compact import CompactProgram
from agents.iso.errors import InfeasibleError
from agents.iso.grid import Grid
from agents.iso.infeasibility import explain_infeasibility
from agents.iso.linear import Vertex
from agents.iso.loops import LoopProgram
from agents.iso.program import MarketProgram
from agents.iso.solvers.choice import choose_solver
from agents.iso.solvers.session import Session
from agents.iso.ties import TIE_TOLERANCE, Optimum
from agents.offers import Kind
from scenarios.schema.market import MarketDesign

_CACHE_BYTES = 16 * 2**20
_FEWEST_CACHED = 4
_ENTRY_OVERHEAD = 1000  # bytes
_DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Clearing:
    """The arrays are read-only, since equal bids share one clearing."""

    accepted: Floats  # (offers, periods), MW
    prices: Floats  # (buses, periods), per MWh
    flows: Floats  # (lines, periods), MW
    line_cost: float
    network_surplus: float
    bid_welfare: float


class Auction:
    """Clears one market again and again, each time from the last basis.

    `plain` turns off every fast path: the forms without angles, held loads and the cache.
    """

    def __init__(self, catalog: Catalog, design: MarketDesign, plain: bool = False) -> None:
        self._arguments = catalog, design, plain
        self.catalog, self.grid = catalog, Grid(catalog)
        fast = CompactProgram if CompactProgram.suits(self.grid) else LoopProgram
        self.program: MarketProgram = (MarketProgram if plain else fast)(catalog, self.grid)
        self.solver, solver_class = choose_solver(design.solver, self.program.largest_size)
        self._session = Session(self.program.lp, solver_class, self.program.held)
        self._by_rule, self._tie_price = design.ties == "rule", design.tie_price
        self._serves = np.zeros(len(self.program.lp.cost))
        self._serves[self.program.accepted[catalog.is_kind[Kind.DEMAND]]] = 1.0

        rows = len(catalog.offers) + len(catalog.buses) + len(self.grid.names)
        entry = 8 * rows * catalog.periods + _ENTRY_OVERHEAD
        self.cache_size = 0 if plain else max(_FEWEST_CACHED, _CACHE_BYTES // entry)
        """How many clearings are remembered by their bids."""
        self._cache: OrderedDict[bytes, Clearing] = OrderedDict()

    def __reduce__(self) -> tuple[Any, ...]:
        return Auction, self._arguments  # solvers cannot be pickled, and a new one clears alike

    def clear(self, book: Book, terms: Terms) -> Clearing:
        key = terms.digest + book.digest
        clearing = self._cache.pop(key, None) or self._clear(book, terms)
        self._cache[key] = clearing
        if len(self._cache) > self.cache_size:
            self._cache.popitem(last=False)
        return clearing

    def price_ranges(self, book: Book, terms: Terms) -> tuple[Floats, Floats]:
        """The lowest and highest optimal price of each bus and period."""
        self.program.load(book, terms)
        optimum = Optimum(self.program.lp, self._solve(book, terms))
        lowest, highest = optimum.price_ranges(self.program.pricing)
        periods = self.catalog.periods
        return _published(lowest.reshape(-1, periods)), _published(highest.reshape(-1, periods))

    def _clear(self, book: Book, terms: Terms) -> Clearing:
        program = self.program
        program.load(book, terms)
        vertex = self._solve(book, terms)
        x, duals = self._break_ties(vertex, book, terms) if self._by_rule else vertex[:2]
        check_optimality(program.lp, x, duals)

        hours = self.catalog.hours
        accepted = x[program.offer_columns].reshape(-1, self.catalog.periods)
        prices = (program.pricing @ duals).reshape(-1, self.catalog.periods)
        flows = program.flows(x)
        check_network(self.catalog, self.grid, terms, accepted, flows)
        line_cost = hours * float(np.vdot(terms.line_cost, abs(flows)))
        rent = hours * float(np.vdot(prices, self.grid.delivery @ flows))
        return Clearing(
            _published(accepted),
            _published(prices),
            _published(flows),
            line_cost=line_cost,
            network_surplus=rent - line_cost,
            bid_welfare=-hours * float(program.lp.cost @ x),
        )

    def _solve(self, book: Book, terms: Terms) -> Vertex:
        """A vertex that breaks no limit. A limit that it only touches still bears on the prices."""
        while True:
            try:
                vertex = self._session.solve()
            except InfeasibleError:
                cause = explain_infeasibility(self.catalog, self.grid, book, terms)
                raise InfeasibleError(cause) from None
            if not self.program.add_reached_limits(vertex.x, TIE_TOLERANCE):
                return vertex

    def _break_ties(self, vertex: Vertex, book: Book, terms: Terms) -> tuple[Floats, Floats]:
        program = self.program
        while True:
            optimum = Optimum(program.lp, vertex)
            x = optimum.fairest_dispatch(self._serves, program.offered())
            if x is vertex.x or not program.add_reached_limits(x, TIE_TOLERANCE):
                return x, optimum.nearest_duals(program.pricing, self._tie_price)
            vertex = self._solve(book, terms)


def _published(values: Floats) -> Floats:
    """Without the solver's last digits, and without negative zeros."""
    values = values.round(_DECIMALS) + 0.0
    values.flags.writeable = False
    return values

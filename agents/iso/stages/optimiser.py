"""Finds the dispatch and the duals that the market chooses, in one formulation of its program."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from agents.iso.formulation.angles import AngleFormulation
from agents.iso.formulation.base import Formulation
from agents.iso.formulation.ptdf import TooDenseError
from agents.iso.linear_program import Vertex
from agents.iso.solvers.base import Solver
from agents.iso.solvers.joined_periods import JoinedPeriods
from agents.iso.solvers.session import SolverSession
from agents.iso.ties.basis import TIE_TOLERANCE
from agents.iso.ties.rules import Optimum
from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState
from scenarios.schema.market import MarketDesign


class ChosenSolution(NamedTuple):
    """An optimal vertex of a program, and the dispatch and duals that the tie rules choose."""

    program: Formulation
    vertex: Vertex
    x: Floats
    duals: Floats


class Optimiser:
    """Solves one market again and again, each time from the solver's last basis.

    If the rows of shift factors grow too dense, it goes over to the angle formulation for good.
    """

    def __init__(self, program: Formulation, solver: type[Solver], design: MarketDesign) -> None:
        self.program, self._solver, self._design = program, solver, design
        self._session: SolverSession | JoinedPeriods = SolverSession(
            program.lp, solver, program.likely_full
        )

    def optimise(self, book: Book, limits: OperatingLimits, state: MarketState) -> ChosenSolution:
        """Solve for these bids. Raise `InfeasibleError` if no dispatch meets the limits."""
        self.program.load(book, limits, state)
        with suppress(TooDenseError):
            while True:  # The dispatch that the tie rule picks may reach a limit that was left out.
                vertex = self._solve()
                chosen = self._break_ties(vertex) if self._design.ties == "rule" else vertex[:2]
                if chosen:
                    return ChosenSolution(self.program, vertex, *chosen)
        program = self.program = AngleFormulation(self.program.offer_index, self.program.grid)
        periods = program.offer_index.periods
        self._session = JoinedPeriods(program.lp, self._solver, periods, program.network_rows)
        return self.optimise(book, limits, state)

    def _solve(self) -> Vertex:
        """Give a vertex within every limit. One that it only touches still bears on the prices."""
        while True:
            vertex = self._session.solve()
            if not self.program.add_reached_limits(vertex.x, TIE_TOLERANCE):
                return vertex

    def _break_ties(self, vertex: Vertex) -> tuple[Floats, Floats] | None:
        """Give the dispatch and duals of the tie rules, or None if a limit had to be added."""
        factors = self._session.factors if isinstance(self._session, JoinedPeriods) else None
        program, optimum, x = self.program, Optimum(self.program.lp, vertex, factors), vertex.x
        if len(tied := optimum.tied()):
            x = optimum.pro_rata_dispatch(program.serves, program.offered(), tied)
            if not np.array_equal(x, vertex.x) and program.add_reached_limits(x, TIE_TOLERANCE):
                return None
        return x, optimum.nearest_duals(program.pricing_with_reserves(), self._design.tie_price)

"""Finds the dispatch and the duals that the market chooses, in one formulation of its program."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from agents.iso.checks import check_optimality
from agents.iso.formulation.angles import AngleFormulation
from agents.iso.formulation.base import Formulation
from agents.iso.formulation.ptdf import TooDenseError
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
    optimum: Optimum
    x: Floats
    duals: Floats

    def check(self) -> None:
        """Raise `MarketError` unless the dispatch is feasible and the duals prove it optimal."""
        lp, at, x, duals = self.program.lp, self.optimum, self.x, self.duals
        slacks = (at.slack_below, at.slack_above) if x is at.vertex.x else None
        check_optimality(
            lp, x, duals, slacks, at.reduced_cost if duals is at.vertex.duals else None
        )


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
                optimum = self._solve()
                by_rule = self._design.ties == "rule"
                if chosen := self._break_ties(optimum) if by_rule else optimum.vertex[:2]:
                    return ChosenSolution(self.program, optimum, *chosen)
        program = self.program = AngleFormulation(self.program.offer_index, self.program.grid)
        periods = program.offer_index.periods
        self._session = JoinedPeriods(program.lp, self._solver, periods, program.network_rows)
        return self.optimise(book, limits, state)

    def _solve(self) -> Optimum:
        """Give a vertex within every limit. One that it only touches still bears on the prices."""
        while True:
            vertex = self._session.solve()
            if not self.program.add_reached_limits(vertex.x, TIE_TOLERANCE):
                factors = (
                    self._session.factors if isinstance(self._session, JoinedPeriods) else None
                )
                return Optimum(self.program.lp, vertex, factors)

    def _break_ties(self, optimum: Optimum) -> tuple[Floats, Floats] | None:
        """Give the dispatch and duals of the tie rules, or None if a limit had to be added."""
        program, vertex, x = self.program, optimum.vertex, optimum.vertex.x
        if len(tied := optimum.tied()):
            x = optimum.pro_rata_dispatch(program.serves, program.offered(), tied)
            if not np.array_equal(x, vertex.x) and program.add_reached_limits(x, TIE_TOLERANCE):
                return None
        return x, optimum.nearest_duals(program.pricing_with_reserves(), self._design.tie_price)

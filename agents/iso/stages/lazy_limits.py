"""Solves a program that extends the market's, within the limits that the market adds lazily."""

from agents.iso.formulation.base import Formulation
from agents.iso.linear_program import LinearProgram
from agents.iso.solvers.session import SolverSession
from agents.market.arrays import Floats

_VIOLATION = 1e-7  # MW


def solve_within_limits(program: Formulation, session: SolverSession) -> Floats:
    """Give an optimal point of the session's program, whose first columns are the market's."""
    while True:
        x = session.solve().x
        if not add_broken_limits(program, session.lp, x):
            return x


def add_broken_limits(program: Formulation, extended: LinearProgram, x: Floats) -> bool:
    """Add to both programs the omitted limits that x breaks, and say whether there were any."""
    lp = program.lp
    height, width = lp.matrix.shape
    if not program.add_reached_limits(x[:width], -_VIOLATION):
        return False
    rows = lp.matrix[height:]
    rows.resize(rows.shape[0], len(extended.cost))
    extended.append_rows(rows, lp.row_lower[height:], lp.row_upper[height:])
    return True

"""Chooses the solver that clears a market."""

import logging
from functools import cache

from agents.iso.errors import SolverUnavailableError
from agents.iso.solvers.base import Solver
from agents.iso.solvers.highs import HighsSolver

_log = logging.getLogger("shiftbid")


def choose_solver(wanted: str, size: int) -> tuple[str, type[Solver]]:
    """Give the name and class of the solver for `wanted`, which is "auto", "gurobi" or "highs".

    `size` is the most variables or constraints that the program can have. If Gurobi cannot solve
    such a program, "auto" falls back to HiGHS with a warning and "gurobi" raises
    SolverUnavailableError.
    """
    if wanted != "highs":
        try:
            return "gurobi", _gurobi(size)
        except SolverUnavailableError as error:
            if wanted == "gurobi":
                raise SolverUnavailableError(
                    f"{error}. Install a licence that covers it, or set market.solver to auto."
                ) from error
            _warn_once(f"{error}; using HiGHS.")
    return "highs", HighsSolver


def _gurobi(size: int) -> type[Solver]:
    try:
        from agents.iso.solvers import gurobi
    except ImportError as error:
        raise SolverUnavailableError(f"Gurobi cannot run ({error})") from error
    gurobi.check_licence(size)
    return gurobi.GurobiSolver


@cache
def _warn_once(message: str) -> None:
    _log.warning(message)

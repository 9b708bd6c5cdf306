"""Solves the leader's problem, and says how far its bound can be trusted."""

import math
from collections.abc import Callable
from typing import NamedTuple

from agents.iso.bilevel import highs
from agents.iso.bilevel.mpec import ZERO, Mpec, SolverBudget
from agents.iso.errors import SolverUnavailableError
from agents.iso.linear_program import MilpResult
from agents.iso.solvers.choice import choose_solver
from agents.market.arrays import Floats, Mask

_BIG_M_FACTORS = (30.0, 1e3, 3e4)  # multiples of the typical dual and the typical slack
_HEADROOM = 10.0  # a point must stay this many times below a big M
_MOST_PIECES = 20

Backend = Callable[[Mpec, Floats | None, SolverBudget], MilpResult]


class Solution(NamedTuple):
    """The points found for an MPEC, and what was proved about its optimum."""

    points: list[Floats]  # the best first
    bound: float  # a lower bound on the objective, or -inf if nothing is known
    finished: bool
    solver: str
    dual_limit: float | None = None  # the bound holds among duals no larger than this


def solve(program: Mpec, solver: str, tight: Mask | None, budget: SolverBudget) -> Solution:
    """Solve the MPEC with the solver that `market.solver` names.

    `tight` tells which slacks are zero at a known point, from which the search starts.

    HiGHS needs big-M bounds on the slacks and duals, and Gurobi does if its relaxation is
    unbounded. They can cut off the optimum, so they are trusted only if the best point stays far
    below them, and solving again from it without them gains nothing. Otherwise they are raised.
    """
    try:
        name, _ = choose_solver(solver, program.size)
    except SolverUnavailableError as error:
        raise SolverUnavailableError(
            f"A best response takes a MILP several times the size of the market. {error}"
        ) from error
    start = None if tight is None else _local_optimum(program, tight, budget.part(0.5))
    points = [] if start is None else [start]
    backend: Backend = highs.solve_milp
    if name == "gurobi":
        from agents.iso.bilevel import gurobi

        backend = gurobi.solve_milp
        result = backend(program, start, budget)
        if math.isfinite(result.bound) or not result.finished:
            return Solution(_add_point(program, result, points, budget), *result[1:], name)
        # The relaxation is unbounded, but the MPEC itself may not be.

    for factor in _BIG_M_FACTORS:
        if not _fits_big_m(program, points, factor) and factor != _BIG_M_FACTORS[-1]:
            continue
        result = backend(program.with_big_m(factor), points[0] if points else None, budget)
        points = _add_point(program, result, points, budget)
        if _fits_big_m(program, points, factor) and _respects_bound(program, points, result.bound):
            return Solution(points, *result[1:], name, factor * program.typical_dual)
        if not result.finished:
            break
    return Solution(points, -math.inf, result.finished, name)


def _fits_big_m(program: Mpec, points: list[Floats], factor: float) -> bool:
    upper = program.with_big_m(factor / _HEADROOM).lp.upper
    return not points or bool((points[0] <= upper + ZERO).all())


def _add_point(
    program: Mpec, result: MilpResult, points: list[Floats], budget: SolverBudget
) -> list[Floats]:
    """Give `points` with the result's point added, best first.

    The new point is first solved again without big-M bounds and with exact complementarity.
    """
    if (point := result.point) is None:
        return points
    refined = _local_optimum(program, point[program.duals] > point[program.slacks], budget)
    found = [point if refined is None else refined, *points]
    return sorted(found, key=lambda point: round(program.cost(point), 6))


def _local_optimum(program: Mpec, tight: Mask, budget: SolverBudget) -> Floats | None:
    """Solve one linear piece, switch the pairs in which both are zero, and repeat."""
    best = None
    for _ in range(_MOST_PIECES):
        point = highs.solve_linear(program.linear_piece(tight), budget)
        if point is None:
            break
        if best is not None and _is_close(program.cost(point), program.cost(best)):
            break
        best = point
        tight = tight ^ ((point[program.slacks] < ZERO) & (point[program.duals] < ZERO))
    return best


def _respects_bound(program: Mpec, points: list[Floats], bound: float) -> bool:
    if not points:
        return bound < math.inf
    cost = program.cost(points[0])
    return cost >= bound or _is_close(cost, bound)


def _is_close(cost: float, other: float) -> bool:
    return math.isfinite(cost) and math.isclose(cost, other, rel_tol=1e-8, abs_tol=1e-3)

"""Solves the leader's problem, and says how far its bound can be trusted."""

import math
from collections.abc import Callable
from typing import NamedTuple

from agents.iso.bilevel import highs
from agents.iso.bilevel.pairs import ZERO, Answer, Effort, PairedProgram
from agents.iso.errors import SolverUnavailableError
from agents.iso.solvers.choice import choose_solver
from agents.market.arrays import Floats, Mask

_FACTORS = (30.0, 1e3, 3e4)  # times the dearest bid
_HEADROOM = 10.0
_MOST_CLIMBS = 20

Backend = Callable[[PairedProgram, Floats | None, Effort], Answer]


class Solution(NamedTuple):
    points: list[Floats]  # the best first
    bound: float  # on the objective, from below; -inf if nothing is known
    finished: bool
    solver: str
    dual_limit: float | None = None  # the bound holds among duals no larger than this


def solve(program: PairedProgram, solver: str, tight: Mask | None, effort: Effort) -> Solution:
    """`tight` tells which slacks are zero at a known point, from which the search starts."""
    try:
        name, _ = choose_solver(solver, program.size)
    except SolverUnavailableError as error:
        raise SolverUnavailableError(
            f"A best response takes a MILP several times the size of the market. {error}"
        ) from error
    start = None if tight is None else _climb(program, tight, effort.part(0.5))
    points = [] if start is None else [start]
    backend: Backend = highs.solve_pairs
    if name == "gurobi":
        from agents.iso.bilevel import gurobi

        backend = gurobi.solve_pairs
        answer = backend(program, start, effort)
        if math.isfinite(answer.bound) or not answer.finished:
            return Solution(_add(program, answer, points, effort), *answer[1:], name)
        # Its relaxation has no bound, which the program itself may yet have.

    # Limits on the duals can cut off the optimum. They pass if the best point, once freed of
    # them, gains nothing and keeps far below them. Otherwise they are raised.
    for factor in _FACTORS:
        if not _keeps_below(program, points, factor) and factor != _FACTORS[-1]:
            continue
        answer = backend(program.limited(factor), points[0] if points else None, effort)
        points = _add(program, answer, points, effort)
        if _keeps_below(program, points, factor) and _respects(program, points, answer.bound):
            return Solution(points, *answer[1:], name, factor * program.typical_dual)
        if not answer.finished:
            break
    return Solution(points, -math.inf, answer.finished, name)


def _keeps_below(program: PairedProgram, points: list[Floats], factor: float) -> bool:
    upper = program.limited(factor / _HEADROOM).lp.upper
    return not points or bool((points[0] <= upper + ZERO).all())


def _add(
    program: PairedProgram, answer: Answer, points: list[Floats], effort: Effort
) -> list[Floats]:
    """Add the answer's point, solved again without any limit on duals or slack in its pairs."""
    if (point := answer.point) is None:
        return points
    cleaned = _climb(program, point[program.duals] > point[program.slacks], effort)
    found = [point if cleaned is None else cleaned, *points]
    return sorted(found, key=lambda point: round(program.cost(point), 6))


def _climb(program: PairedProgram, tight: Mask, effort: Effort) -> Floats | None:
    """A local optimum: solve one linear piece, then switch the pairs in which both are zero."""
    best = None
    for _ in range(_MOST_CLIMBS):
        point = highs.solve_linear(program.piece(tight), effort)
        if point is None:
            break
        if best is not None and _same(program.cost(point), program.cost(best)):
            break
        best = point
        tight = tight ^ ((point[program.slacks] < ZERO) & (point[program.duals] < ZERO))
    return best


def _respects(program: PairedProgram, points: list[Floats], bound: float) -> bool:
    if not points:
        return bound < math.inf
    cost = program.cost(points[0])
    return cost >= bound or _same(cost, bound)


def _same(cost: float, other: float) -> bool:
    return math.isfinite(cost) and math.isclose(cost, other, rel_tol=1e-8, abs_tol=1e-3)

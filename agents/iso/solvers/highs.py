"""Solves linear and mixed-integer programs with HiGHS, through highspy."""

import math
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from agents.iso.errors import InfeasibleError, MarketError
from agents.iso.linear_program import LinearProgram, MilpResult, Vertex
from agents.iso.solvers.base import SOLVER_TOLERANCE, Milp, Solver
from agents.market.arrays import Floats, Indices, Mask

_Status = highspy.HighsModelStatus
_Basis = highspy.HighsBasisStatus
_BASIS_STATUSES = np.array([_Basis.kUpper, _Basis.kLower, _Basis.kBasic], object)
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_OPTIONS: dict[str, float | str] = {
    "solver": "simplex",
    "primal_feasibility_tolerance": SOLVER_TOLERANCE,
    "dual_feasibility_tolerance": SOLVER_TOLERANCE,
    "small_matrix_value": 1e-12,  # the default drops shift factors that matter at this tolerance
}
_MOST_FREE_COLUMNS = 1000


class UnboundedError(MarketError):
    """The objective has no lower bound."""


def load_model(lp: LinearProgram, **options: Any) -> highspy.Highs:
    """Give a silent, serial instance of HiGHS that holds the program and has these options."""
    highs, width = highspy.Highs(), len(lp.cost)
    for option, value in {"output_flag": False, "parallel": "off", **options}.items():
        highs.setOptionValue(option, value)
    highs.addVars(width, lp.lower, lp.upper)
    highs.changeColsCost(width, np.arange(width, dtype=np.int32), lp.cost)
    add_sparse_rows(highs, lp.matrix, lp.row_lower, lp.row_upper)
    return highs


def add_sparse_rows(highs: Any, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None:
    """Add the constraints lower <= rows @ x <= upper to an instance of HiGHS."""
    highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)


def branch_and_bound(highs: Any, integers: Indices, start: Floats | None) -> MilpResult:
    """Solve the program in an instance of HiGHS, with whole numbers in these columns."""
    count = len(integers)
    highs.changeColsIntegrality(count, integers.astype(np.int32), np.ones(count, np.uint8))
    if start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = start
        highs.setSolution(solution)
    highs.cbMipInterrupt.subscribe(lambda event: None)  # Ctrl-C is seen only when Python code runs.
    highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kInfeasible:
        return MilpResult(None, math.inf, True)
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return MilpResult(None, -math.inf, True)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    point = np.array(highs.getSolution().col_value) if found else None
    finished = status == _Status.kOptimal
    bound = info.mip_dual_bound if count or not finished else info.objective_function_value
    bound_is_valid = finished or status in (_Status.kTimeLimit, _Status.kSolutionLimit)
    return MilpResult(point, bound if bound_is_valid else -math.inf, finished)


class HighsSolver(Solver):
    """Solves by the simplex method of HiGHS, which is the dual method unless told otherwise."""

    def __init__(self, lp: LinearProgram, **options: float) -> None:
        # Presolve spares a cold start a pivot for each angle. HiGHS skips it once it has a basis.
        presolve = "on" if np.isinf(lp.lower).sum() > _MOST_FREE_COLUMNS else "off"
        # Its type stubs lack some of its methods.
        self._highs: Any = load_model(lp, presolve=presolve, **_OPTIONS, **options)
        self._width, self._method = len(lp.cost), _DUAL_SIMPLEX

    def add_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        """Pass the rows to HiGHS as they are, since it takes two-sided rows."""
        add_sparse_rows(self._highs, rows, lower, upper)

    def add_columns(
        self, columns: sparse.csc_array, cost: Floats, lower: Floats, upper: Floats
    ) -> None:
        """Pass the columns to HiGHS, which keeps its basis and puts each at a bound."""
        entries = columns.nnz, columns.indptr, columns.indices, columns.data
        self._highs.addCols(len(cost), cost, lower, upper, *entries)
        self._width += len(cost)

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        """Pass the columns' new costs to HiGHS in one call."""
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost)

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        """Pass the columns' new bounds to HiGHS in one call."""
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        """Pass the rows' new bounds to HiGHS in one call."""
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def start_at_origin(self, lp: LinearProgram, basic: Mask) -> None:
        """Switch to the primal simplex method, starting from a basis whose values are all zero."""
        at_lower = np.append(lp.lower, lp.row_lower) == 0
        statuses = _BASIS_STATUSES[np.where(basic, 2, at_lower)].tolist()
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = statuses[: self._width], statuses[self._width :]
        basis.alien = False  # The basis is valid, so HiGHS need not repair it.
        self._highs.setBasis(basis)
        self._method = _PRIMAL_SIMPLEX
        self._highs.setOptionValue("simplex_strategy", self._method)

    def solve(self) -> Vertex:
        """Solve from the last basis, and if that fails, from scratch and by the primal method.

        An unbounded program raises UnboundedError.
        """
        highs = self._highs
        highs.run()
        # A warm start can stall where a cold one does not, and the dual method can fail on dense
        # rows of shift factors where the primal one does not.
        for method in dict.fromkeys((self._method, _PRIMAL_SIMPLEX)):
            if highs.getModelStatus() in (_Status.kOptimal, _Status.kInfeasible):
                break
            highs.clearSolver()
            highs.setOptionValue("presolve", "off")
            highs.setOptionValue("simplex_strategy", method)
            highs.run()
            highs.setOptionValue("simplex_strategy", self._method)
        status = highs.getModelStatus()
        if status == _Status.kInfeasible:
            raise InfeasibleError
        if status != _Status.kOptimal:
            error = UnboundedError if status == _Status.kUnbounded else MarketError
            raise error(f"HiGHS found no optimum: {highs.modelStatusToString(status)}.")
        solution = highs.getSolution()
        x, duals = (
            np.fromiter(values, float, len(values))
            for values in (solution.col_value, solution.row_dual)
        )
        return Vertex(x, duals, self._basic(len(duals)))

    @staticmethod
    def solve_milp(milp: Milp, start: Floats | None) -> MilpResult:
        """Solve by branch and bound, in a new instance of HiGHS."""
        highs = load_model(milp.lp, mip_rel_gap=milp.gap, time_limit=milp.seconds)
        highs.changeObjectiveOffset(milp.offset)
        return branch_and_bound(highs, milp.integers, start)

    def _basic(self, height: int) -> Mask:
        basic = np.zeros(self._width + height, bool)
        if self._highs.getNumNz():
            _, numbers = self._highs.getBasicVariables()
            basic[np.where(numbers < 0, self._width - 1 - numbers, numbers)] = True  # row r is -1-r
        else:
            basic[self._width :] = True  # HiGHS keeps no factorisation of an empty matrix
        return basic

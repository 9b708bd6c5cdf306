"""Solves linear and mixed-integer programs with Gurobi, through gurobipy."""

import math
import threading
from itertools import pairwise

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy import sparse

from agents.iso.errors import InfeasibleError, MarketError, SolverUnavailableError
from agents.iso.linear_program import LinearProgram, MilpResult, Vertex
from agents.iso.solvers.base import SOLVER_TOLERANCE, Milp, Solver
from agents.market.arrays import Floats, Indices

_RESTRICTED_SIZE = 2000  # the most variables or constraints under the licence that pip installs
_local = threading.local()


def environment() -> gp.Env:
    """Give this thread's silent Gurobi environment.

    There is exactly one for each thread, since they are not thread-safe and each takes a licence.
    """
    if not hasattr(_local, "environment"):
        _local.environment = gp.Env(params={"OutputFlag": 0, "Threads": 1})
    return _local.environment


def check_licence(size: int) -> None:
    """Raise SolverUnavailableError unless the licence covers a program of this size."""
    try:
        with gp.Model(env=environment()) as probe:
            probe.addMVar(min(size, _RESTRICTED_SIZE + 1))
            probe.optimize()
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            limit = f"{_RESTRICTED_SIZE:,} variables or constraints"
            reason = f"its licence takes {limit}, and this market has more"
        else:
            reason = f"error {error.errno}: {error}"
        raise SolverUnavailableError(f"Gurobi cannot run ({reason})") from error


def optimise(model: gp.Model) -> None:
    """Solve a model. Raise MarketError if Gurobi fails, and KeyboardInterrupt after Ctrl-C."""
    try:
        model.optimize()
    except gp.GurobiError as error:
        raise MarketError(f"Gurobi failed with error {error.errno}: {error}") from error
    if model.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt


def branch_and_bound(model: gp.Model, columns: gp.MVar, start: Floats | None) -> MilpResult:
    """Solve a mixed-integer model, and give the values of these columns."""
    if start is not None:
        model.setAttr("Start", columns.tolist(), start.tolist())
    optimise(model)
    if model.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.NODE_LIMIT):
        return MilpResult(None, math.inf if model.Status == GRB.INFEASIBLE else -math.inf, True)
    bound = model.ObjBound if model.ObjBound > -GRB.INFINITY else -math.inf
    point = np.array(columns.X) if model.SolCount else None
    return MilpResult(point, bound, model.Status == GRB.OPTIMAL)


class GurobiSolver(Solver):
    """Solves by Gurobi's dual simplex method.

    Gurobi has no two-sided rows, so each inequality is an equation with a bounded slack.
    """

    def __init__(self, lp: LinearProgram) -> None:
        self._model = model = gp.Model(env=environment())
        model.Params.Method = GRB.METHOD_DUAL
        model.Params.Presolve = 0
        model.Params.FeasibilityTol = model.Params.OptimalityTol = SOLVER_TOLERANCE
        self._variables = model.addMVar(len(lp.cost), lp.lower, lp.upper, lp.cost).tolist()
        self._place = np.arange(len(lp.cost))  # by column: its place in _variables
        self._lower = lp.lower.copy()
        self._rows: list[gp.Constr] = []
        self._slack = np.empty(0, np.intp)  # by row: its slack's place in _variables, or -1
        self.add_rows(lp.matrix, lp.row_lower, lp.row_upper)

    def add_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        """Add the rows as equations, with a new slack variable for each inequality."""
        ranged = np.flatnonzero(lower != upper)
        slack = np.full(len(lower), -1)
        slack[ranged] = len(self._variables) + np.arange(len(ranged))
        self._variables += self._model.addMVar(len(ranged), lower[ranged], upper[ranged]).tolist()
        self._lower = np.append(self._lower, lower[ranged])
        shape = (len(lower), len(self._variables))
        matrix = sparse.csr_array((rows.data, self._place[rows.indices], rows.indptr), shape)
        matrix = matrix - sparse.csr_array((np.ones(len(ranged)), (ranged, slack[ranged])), shape)
        rhs = np.where(slack < 0, lower, 0.0)
        self._rows += self._model.addMConstr(matrix, self._variables, "=", rhs).tolist()
        self._slack = np.concatenate([self._slack, slack])
        self._model.update()

    def add_columns(
        self, columns: sparse.csc_array, cost: Floats, lower: Floats, upper: Floats
    ) -> None:
        """Add a variable for each column."""
        for index, (start, end) in enumerate(pairwise(columns.indptr)):
            rows = [self._rows[row] for row in columns.indices[start:end]]
            column = gp.Column(columns.data[start:end].tolist(), rows)
            variable = self._model.addVar(lower[index], upper[index], cost[index], column=column)
            self._variables.append(variable)
        self._place = np.append(self._place, len(self._lower) + np.arange(len(cost)))
        self._lower = np.append(self._lower, lower)

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        """Set the objective coefficients of the columns' variables."""
        self._model.setAttr("Obj", self._pick(self._place[columns]), cost.tolist())

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        """Set the columns' upper bounds, and those of their lower bounds that have changed."""
        self._bound(self._place[columns], lower, upper)

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        """Set the bounds of each row's slack, or its right-hand side if it is an equation."""
        ranged = self._slack[rows] >= 0
        self._bound(self._slack[rows[ranged]], lower[ranged], upper[ranged])
        for row, low, high in zip(rows[~ranged], lower[~ranged], upper[~ranged], strict=True):
            if low == high:
                self._rows[row].RHS = low
            else:  # It began as an equation, as the row of a site with no capacity at first does.
                self._rows[row].RHS = 0.0
                self._slack[row] = len(self._variables)
                column = gp.Column([-1.0], [self._rows[row]])
                self._variables.append(self._model.addVar(low, high, column=column))
                self._lower = np.append(self._lower, low)

    def solve(self) -> Vertex:
        """Solve from the last basis. A row counts as basic if its slack variable is."""
        model = self._model
        optimise(model)
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            raise InfeasibleError
        if model.Status != GRB.OPTIMAL:
            raise MarketError(f"Gurobi found no optimum: status {model.Status}.")
        basic = np.array(model.getAttr("VBasis")) == GRB.BASIC
        basic_rows = np.array(model.getAttr("CBasis")) == GRB.BASIC
        basic_rows |= (self._slack >= 0) & basic[self._slack]
        x, duals = np.array(model.getAttr("X"))[self._place], np.array(model.getAttr("Pi"))
        return Vertex(x, duals, np.concatenate([basic[self._place], basic_rows]))

    @staticmethod
    def solve_milp(milp: Milp, start: Floats | None) -> MilpResult:
        """Solve by branch and bound, in a new model. A two-sided row becomes two rows."""
        lp = milp.lp
        with gp.Model(env=environment()) as model:
            model.Params.MIPGap, model.Params.TimeLimit = milp.gap, milp.seconds
            kinds = np.full(len(lp.cost), GRB.CONTINUOUS)
            kinds[milp.integers] = GRB.INTEGER
            columns = model.addMVar(len(lp.cost), lp.lower, lp.upper, lp.cost, kinds)
            model.ObjCon = milp.offset
            equal = lp.row_lower == lp.row_upper
            for sense, rhs in (("=", lp.row_lower), (">", lp.row_lower), ("<", lp.row_upper)):
                rows = np.isfinite(rhs) & (equal == (sense == "="))
                model.addMConstr(lp.matrix[rows], columns, sense, rhs[rows])
            return branch_and_bound(model, columns, start)

    def _bound(self, places: Indices, lower: Floats, upper: Floats) -> None:
        self._model.setAttr("UB", self._pick(places), upper.tolist())
        # Each value set costs time, and from round to round it is the upper bounds that change.
        moved = lower != self._lower[places]
        self._model.setAttr("LB", self._pick(places[moved]), lower[moved].tolist())
        self._lower[places] = lower

    def _pick(self, places: Indices) -> list[gp.Var]:
        return [self._variables[place] for place in places.tolist()]

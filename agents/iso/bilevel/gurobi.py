"""Solves an MPEC with Gurobi. Each complementarity pair is an SOS1 set, which needs no big M."""

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from agents.iso.bilevel.mpec import ABSOLUTE_GAP, RELATIVE_GAP, Mpec, SolverBudget
from agents.iso.linear_program import MilpResult
from agents.iso.solvers.gurobi import branch_and_bound, environment
from agents.market.arrays import Floats

_INTEGRALITY = 1e-9  # This also bounds how far from zero the second member of a set may be.


def solve_milp(program: Mpec, start: Floats | None, budget: SolverBudget) -> MilpResult:
    """Solve the MPEC from any `start`. Each row must be an equation or have only a lower bound."""
    lp = program.lp
    with gp.Model(env=environment()) as model:
        model.Params.MIPGap, model.Params.MIPGapAbs = RELATIVE_GAP, ABSOLUTE_GAP
        model.Params.IntFeasTol = _INTEGRALITY
        model.Params.TimeLimit = budget.seconds
        if budget.nodes is not None:
            model.Params.NodeLimit = budget.nodes
        columns = model.addMVar(len(lp.cost), lp.lower, lp.upper, lp.cost)
        senses = np.where(lp.row_lower == lp.row_upper, "=", ">")
        model.addMConstr(lp.matrix, columns, senses, lp.row_lower)
        variables = columns.tolist()
        for slack, dual in zip(program.slacks, program.duals, strict=True):
            model.addSOS(GRB.SOS_TYPE1, [variables[slack], variables[dual]])
        return branch_and_bound(model, columns, start)

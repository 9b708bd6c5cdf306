"""Paired programs on Gurobi: each pair is an SOS1 set, which needs no bounds."""

import math

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from agents.iso.bilevel.pairs import ABSOLUTE_GAP, RELATIVE_GAP, Answer, Effort, PairedProgram
from agents.iso.errors import MarketError
from agents.iso.solvers.gurobi import environment
from agents.market.arrays import Floats

_INTEGRALITY = 1e-9  # also how far from zero the second member of a set may be


def solve_pairs(program: PairedProgram, start: Floats | None, effort: Effort) -> Answer:
    """Each row must be an equation, or have a lower bound alone."""
    lp = program.lp
    with gp.Model(env=environment()) as model:
        model.Params.MIPGap, model.Params.MIPGapAbs = RELATIVE_GAP, ABSOLUTE_GAP
        model.Params.IntFeasTol = _INTEGRALITY
        model.Params.TimeLimit = effort.seconds
        if effort.nodes is not None:
            model.Params.NodeLimit = effort.nodes
        columns = model.addMVar(len(lp.cost), lp.lower, lp.upper, lp.cost)
        senses = np.where(lp.row_lower == lp.row_upper, "=", ">")
        model.addMConstr(lp.matrix, columns, senses, lp.row_lower)
        variables = columns.tolist()
        for slack, dual in zip(program.slacks, program.duals, strict=True):
            model.addSOS(GRB.SOS_TYPE1, [variables[slack], variables[dual]])
        if start is not None:
            model.setAttr("Start", variables, start.tolist())
        try:
            model.optimize()
        except gp.GurobiError as error:
            raise MarketError(f"Gurobi failed with error {error.errno}: {error}") from error
        return _answer(model, columns)


def _answer(model: gp.Model, columns: gp.MVar) -> Answer:
    if model.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    if model.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.NODE_LIMIT):
        return Answer(None, math.inf if model.Status == GRB.INFEASIBLE else -math.inf, True)
    bound = model.ObjBound if model.ObjBound > -GRB.INFINITY else -math.inf
    return Answer(
        np.array(columns.X) if model.SolCount else None, bound, model.Status == GRB.OPTIMAL
    )

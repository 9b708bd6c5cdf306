"""Solves an MPEC with HiGHS, which has no SOS1 sets. Each pair gets a binary and big-M bounds."""

import highspy
import numpy as np
from scipy import sparse

from agents.iso.bilevel.mpec import ABSOLUTE_GAP, RELATIVE_GAP, Mpec, SolverBudget
from agents.iso.linear_program import LinearProgram, MilpResult
from agents.iso.solvers.highs import add_sparse_rows, branch_and_bound, load_model
from agents.market.arrays import Floats

_Status = highspy.HighsModelStatus
_INTEGRALITY = 1e-8  # a binary this far from zero lets its dual leak by that share of its bound


def solve_milp(program: Mpec, start: Floats | None, budget: SolverBudget) -> MilpResult:
    """Solve the MPEC from any `start`. Every slack and dual must have an upper bound."""
    lp, count = program.lp, len(program.slacks)
    highs, width = load_model(lp, time_limit=budget.seconds), len(lp.cost)
    switches = np.arange(width, width + count)  # 1 where the dual may be positive
    highs.addVars(count, np.zeros(count), np.ones(count))
    columns = sparse.eye_array(width, format="csr")
    most_slack, most_dual = lp.upper[program.slacks], lp.upper[program.duals]
    blocks = [
        [columns[program.slacks], sparse.diags_array(most_slack)],
        [columns[program.duals], sparse.diags_array(-most_dual)],
    ]
    lower, upper = np.full(2 * count, -np.inf), np.concatenate([most_slack, np.zeros(count)])
    add_sparse_rows(highs, sparse.block_array(blocks, format="csr"), lower, upper)
    highs.setOptionValue("mip_rel_gap", RELATIVE_GAP)
    highs.setOptionValue("mip_abs_gap", ABSOLUTE_GAP)
    highs.setOptionValue("mip_feasibility_tolerance", _INTEGRALITY)
    if budget.nodes is not None:
        highs.setOptionValue("mip_max_nodes", budget.nodes)
    if start is not None:
        start = np.append(start, start[program.duals] > start[program.slacks])
    found = branch_and_bound(highs, switches, start)
    return found if found.point is None else found._replace(point=found.point[:width])


def solve_linear(lp: LinearProgram, budget: SolverBudget) -> Floats | None:
    """Give an optimal point of an LP, or None if there is none or the time is up."""
    if not budget.seconds:
        return None
    highs = load_model(lp, time_limit=budget.seconds)
    highs.run()
    optimal = highs.getModelStatus() == _Status.kOptimal
    return np.array(highs.getSolution().col_value) if optimal else None

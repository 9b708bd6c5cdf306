"""Paired programs on HiGHS, which has no SOS1: a binary switches each pair between its bounds."""

import math

import highspy
import numpy as np
from scipy import sparse

from agents.iso.bilevel.pairs import ABSOLUTE_GAP, RELATIVE_GAP, Answer, Effort, PairedProgram
from agents.iso.linear_program import LinearProgram
from agents.market.arrays import Floats

_Status = highspy.HighsModelStatus
_INTEGRALITY = 1e-8  # a binary this far from zero lets its dual leak by that share of its bound


def solve_pairs(program: PairedProgram, start: Floats | None, effort: Effort) -> Answer:
    """Every paired variable must have an upper bound."""
    lp, count = program.lp, len(program.slacks)
    highs, width = _load(lp, effort), len(lp.cost)
    switches = np.arange(width, width + count, dtype=np.int32)  # 1 where the dual may be positive
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsIntegrality(count, switches, np.ones(count, np.uint8))
    columns = sparse.eye_array(width, format="csr")
    most_slack, most_dual = lp.upper[program.slacks], lp.upper[program.duals]
    blocks = [
        [columns[program.slacks], sparse.diags_array(most_slack)],
        [columns[program.duals], sparse.diags_array(-most_dual)],
    ]
    upper = np.concatenate([most_slack, np.zeros(count)])
    _add_rows(highs, sparse.block_array(blocks, format="csr"), np.full(2 * count, -np.inf), upper)
    highs.setOptionValue("mip_rel_gap", RELATIVE_GAP)
    highs.setOptionValue("mip_abs_gap", ABSOLUTE_GAP)
    highs.setOptionValue("mip_feasibility_tolerance", _INTEGRALITY)
    if effort.nodes is not None:
        highs.setOptionValue("mip_max_nodes", effort.nodes)
    if start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = np.append(start, start[program.duals] > start[program.slacks])
        highs.setSolution(solution)
    highs.cbMipInterrupt.subscribe(lambda event: None)  # Python sees Ctrl-C only while it runs
    highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kInfeasible:
        return Answer(None, math.inf, True)
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return Answer(None, -math.inf, True)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    point = np.array(highs.getSolution().col_value[:width]) if found else None
    finished = status == _Status.kOptimal
    bound = info.mip_dual_bound if count or not finished else info.objective_function_value
    stopped = finished or status in (_Status.kTimeLimit, _Status.kSolutionLimit)
    return Answer(point, bound if stopped else -math.inf, finished)


def solve_linear(lp: LinearProgram, effort: Effort) -> Floats | None:
    """An optimal point, or None if there is none or the time is up."""
    if not effort.seconds:
        return None
    highs = _load(lp, effort)
    highs.run()
    optimal = highs.getModelStatus() == _Status.kOptimal
    return np.array(highs.getSolution().col_value) if optimal else None


def _load(lp: LinearProgram, effort: Effort) -> highspy.Highs:
    highs, width = highspy.Highs(), len(lp.cost)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("parallel", "off")
    highs.setOptionValue("time_limit", effort.seconds)
    highs.addVars(width, lp.lower, lp.upper)
    highs.changeColsCost(width, np.arange(width, dtype=np.int32), lp.cost)
    _add_rows(highs, lp.matrix, lp.row_lower, lp.row_upper)
    return highs


def _add_rows(highs: highspy.Highs, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None:
    highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)

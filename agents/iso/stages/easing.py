"""Eases a carried state that a round cannot honour, by as little as lets the round clear."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from agents.iso.errors import InfeasibleError
from agents.iso.formulation.angles import AngleFormulation
from agents.iso.linear_program import LinearProgram
from agents.iso.solvers.highs import HighsSolver
from agents.iso.solvers.session import SolverSession
from agents.iso.stages.lazy_limits import solve_within_limits
from agents.market.arrays import Floats, Indices
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState

# What gives way first costs least: a store's final level, delayed work, a ramp, and stored energy.
_FINAL_LEVEL, _WORK, _RAMP, _ENERGY = 1.0, 1e2, 1e4, 1e6
_MARGIN = 1e-8  # so that another solver, with its own rounding, also finds the result feasible


def loosen_look_ahead(limits: OperatingLimits, settled: int) -> OperatingLimits:
    """Give limits that force nothing after the first `settled` periods.

    The look-ahead only advises, so it must not stop a round whose own periods can clear.
    """
    own = np.arange(limits.minimum.shape[1]) < settled
    return replace(
        limits,
        minimum=np.where(own, limits.minimum, np.minimum(limits.minimum, 0.0)),
        line_minimum=np.where(own, limits.line_minimum, np.minimum(limits.line_minimum, 0.0)),
        inflow=np.where(own, limits.inflow, np.maximum(limits.inflow, 0.0)),
        min_level=limits.min_level * own,
        min_output=np.where(own, limits.min_output, -np.inf),
        max_output=np.where(own, limits.max_output, np.inf),
    )


def ease(
    program: AngleFormulation, limits: OperatingLimits, state: MarketState
) -> tuple[OperatingLimits, MarketState] | None:
    """Give limits and a state from which the loaded program is feasible, or None if there are none.

    It always solves with a new instance of HiGHS, so the result depends on the arguments alone.
    """
    lp, storage = program.lp, program.storage
    height, width = lp.matrix.shape
    levels, arrivals = storage.levels[:, limits.length - 1], program.work.arrivals
    ramp_rows, balances = program.ramps.rows[:, 0], storage.balances[:, 0]
    final_rows = height + np.arange(len(levels))
    energy = np.array([store.energy for store in program.offer_index.stores])
    # Each slack has its rows, its coefficient there, its cost and its upper bound.
    slacks: list[tuple[Indices, Floats | float, float, Floats | float]] = [
        (final_rows, 1.0, _FINAL_LEVEL, np.inf),
        (ramp_rows, -1.0, _RAMP, np.inf),
        (ramp_rows, 1.0, _RAMP, np.inf),
        (balances, -storage.kept, _ENERGY, np.maximum(energy - state.storage_level, 0.0)),
        (balances, storage.kept, _ENERGY, np.maximum(state.storage_level, 0.0)),
    ]
    rows, coefficients, costs, uppers = (
        np.concatenate([np.broadcast_to(slack[field], len(slack[0])) for slack in slacks])
        for field in range(4)
    )
    columns = np.arange(len(rows))
    added = sparse.csr_array((coefficients, (rows, columns)), (height + len(levels), len(rows)))
    with_final = sparse.vstack([lp.matrix, sparse.eye_array(width, format="csr")[levels]])
    elastic = LinearProgram(
        sparse.hstack([with_final, added], "csr"),
        np.append(np.zeros(width), costs),
        np.append(lp.lower, np.zeros(len(rows))),
        np.append(lp.upper, uppers),
        np.append(lp.row_lower, lp.lower[levels]),
        np.append(lp.row_upper, np.full(len(levels), np.inf)),
    )
    elastic.lower[levels] = np.minimum(limits.min_level[:, limits.length - 1], lp.lower[levels])
    elastic.lower[arrivals], elastic.cost[arrivals] = 0.0, -_WORK
    try:
        x = solve_within_limits(program, SolverSession(elastic, HighsSolver))
    except InfeasibleError:
        return None

    ends = np.cumsum([len(slack[0]) for slack in slacks])[:-1]
    waived, raised, lowered, added_energy, taken = np.split(_with_margin(x[width:]), ends)
    dropped = _with_margin(lp.upper[arrivals] - x[arrivals])[:, : state.in_flight.shape[1]]
    return replace(limits, final_level=limits.final_level - waived), replace(
        state,
        storage_level=np.clip(state.storage_level + added_energy - taken, 0.0, energy),
        output=state.output + raised - lowered,
        in_flight=np.maximum(state.in_flight - dropped, 0.0),
    )


def _with_margin(amounts: Floats) -> Floats:
    return np.where(amounts > 0.0, amounts + _MARGIN, 0.0)

"""Explains why a market is infeasible."""

from dataclasses import replace

import numpy as np

from agents.iso.formulation.angles import AngleFormulation
from agents.iso.solvers.highs import HighsSolver
from agents.iso.solvers.session import SolverSession
from agents.iso.stages.lazy_limits import solve_within_limits

_MOST_NAMED = 8
_OTHER_ROW_PENALTY = 1e4  # so that a bus is blamed wherever that is enough


def explain_infeasibility(program: AngleFormulation) -> str:
    """Solve the loaded program with slack on each row, and name the rows that use some."""
    lp, nodes = program.lp, program.pricing.shape[0]
    height, width = len(program.row_labels) * program.offer_index.periods, len(lp.cost)
    penalty = np.where(np.arange(height) < nodes, 1.0, _OTHER_ROW_PENALTY)
    elastic = replace(lp, cost=np.zeros(width)).with_slack(penalty)
    x = solve_within_limits(program, SolverSession(elastic, HighsSolver))
    added, removed = x[width:].reshape(2, height)
    missing = added - removed

    faults = []
    for row in sorted(np.flatnonzero(abs(missing) > 1e-9), key=lambda row: -abs(missing[row])):
        place, period = divmod(int(row), program.offer_index.periods)
        amount = f"{abs(missing[row]):.6g}"
        ahead = period - program.offer_index.settled
        when = f"period {period + 1}" if ahead < 0 else f"period {ahead + 1} of the look-ahead"
        if row >= nodes:
            faults.append(f"{program.row_labels[place]} is out by {amount} in {when}")
        else:
            state = f"lacks {amount} MW" if missing[row] > 0 else f"has {amount} MW too much"
            faults.append(f"bus {program.grid.buses[place]} {state} in {when}")
    if len(faults) > _MOST_NAMED:
        faults[_MOST_NAMED:] = [f"and {len(faults) - _MOST_NAMED} more"]
    outages = " The outage limits hold too." * bool(program.outages)
    return (
        f"The market is infeasible: {'; '.join(faults) or 'by less than a rounding error'}. "
        f"Look at the minimum outputs, fixed loads, ramps and storage levels there.{outages}"
    )

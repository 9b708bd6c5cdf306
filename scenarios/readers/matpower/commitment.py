"""Reads what it takes to turn a generator of a MATPOWER case on and off."""

import math

from scenarios.readers.grid import Fragment
from scenarios.readers.matpower.case import CaseRow


def commitment_keys(unit: Fragment, cost: CaseRow | None, constant: float) -> Fragment:
    """Give a unit's `commitment` key, from its `gencost` row and its cost per hour at no output.

    A unit that costs nothing to keep on at no output is not committed, which keeps the MILP small.
    """
    costs = {"start_cost": 0.0, "stop_cost": 0.0, "no_load_cost": constant}
    if cost is not None:
        for key, column in (("start_cost", "STARTUP"), ("stop_cost", "SHUTDOWN")):
            costs[key] = cost(column)
            if not 0 <= costs[key] < math.inf:
                cause = f"{unit['name']} has a {column} cost of {costs[key]:g}"
                raise cost.place.error(f"{cause}. Give it a finite cost of 0 or more.")
    if not (unit.get("minimum") or any(costs.values())):
        return {}
    # Only generators in service are imported, and a case describes them as running.
    return {"commitment": costs | {"initially_on": True}}

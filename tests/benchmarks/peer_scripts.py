"""What a user would write without shiftbid: the angle form, built and solved anew each round."""

import time
from collections import defaultdict

import gurobipy as gp
import highspy
import numpy as np

from agents.agent_types import build_market
from agents.iso.formulation.angles import AngleFormulation
from scenarios.cost_curves import Kind


def rebuild_in_gurobipy(scenario, outcomes):
    """Yield the seconds and the bid welfare of each round, built constraint by constraint."""
    offer_index = build_market(scenario.with_solver("highs")).offer_index
    with gp.Env(params={"OutputFlag": 0, "Threads": 1}) as environment:
        for outcome in outcomes:
            began = time.perf_counter()
            with gp.Model(env=environment) as model:
                welfare, _, _ = _clear(model, scenario, offer_index, outcome)
            yield time.perf_counter() - began, welfare


def _clear(model, scenario, offer_index, outcome):
    periods = range(scenario.periods)
    price, quantity = outcome.bids.price.tolist(), outcome.bids.quantity.tolist()
    injected, work, output = (defaultdict(list) for _ in range(3))
    accepted = []
    for row, offer in enumerate(offer_index.offers):
        sign = -1 if offer.kind is Kind.DEMAND else 1
        for t in periods:
            if 0 <= t + offer.delay < scenario.periods:
                accepted.append(model.addVar(ub=quantity[row][t], obj=sign * price[row][t]))
                output[offer.name, t].append(accepted[-1])
                for effect in offer.effects:
                    injected[effect.bus, t + effect.delay].append(effect.injection * accepted[-1])
                    if effect.site:
                        work[effect.site, t + effect.delay].append(effect.work * accepted[-1])

    buses, balances = scenario.network.buses, []
    for t in periods:
        angle = {bus: model.addVar(lb=-np.inf) for bus in buses}
        model.addConstr(angle[buses[0]] == 0)
        for line in scenario.network.lines:
            forward, backward = (model.addVar(ub=line.capacity, obj=line.cost) for _ in range(2))
            difference = angle[line.origin] - angle[line.destination]
            model.addConstr(forward - backward == line.susceptance * difference)
            injected[line.destination, t].append(forward - backward)
            injected[line.origin, t].append(backward - forward)
        balances += [model.addConstr(gp.quicksum(injected[bus, t]) == 0) for bus in buses]
        for site, index in offer_index.sites.items():
            running = gp.quicksum(work[site, t])
            model.addConstr(running >= 0)
            model.addConstr(running <= outcome.inputs.parameters.limits.site_capacity[index, t])
        for unit, ramp in offer_index.ramps.items() if t else ():
            change = gp.quicksum(output[unit, t]) - gp.quicksum(output[unit, t - 1])
            model.addConstr(change <= ramp)
            model.addConstr(change >= -ramp)
    model.optimize()
    return -model.ObjVal, [variable.X for variable in accepted], [row.Pi for row in balances]


def solve_angle_form_cold(scenario, outcomes):
    """Yield the seconds and the bid welfare of HiGHS with its defaults. Building is not timed."""
    market = build_market(scenario.with_solver("highs"))
    program = AngleFormulation(market.offer_index, market.day_ahead.grid)
    for outcome in outcomes:
        program.load(outcome.bids, outcome.inputs.parameters.limits, outcome.inputs.state)
        lp, highs = program.lp, highspy.Highs()
        highs.silent()
        highs.setOptionValue("parallel", "off")
        highs.addVars(len(lp.cost), lp.lower, lp.upper)
        highs.changeColsCost(len(lp.cost), np.arange(len(lp.cost), dtype=np.int32), lp.cost)
        rows = lp.matrix
        entries = rows.nnz, rows.indptr, rows.indices, rows.data
        highs.addRows(rows.shape[0], lp.row_lower, lp.row_upper, *entries)
        began = time.perf_counter()
        highs.run()
        yield time.perf_counter() - began, -highs.getObjectiveValue()

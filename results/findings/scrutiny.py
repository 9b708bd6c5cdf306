"""Tries to overturn a stored run's result: by the best response, the full audit and iteration.

Each function is a step, which takes from seconds to a minute.
"""

from pathlib import Path
from typing import Any

from scenarios import Scenario
from simulator import audit, best_response, equilibria, load_run

RESPONSE_SECONDS, PASSES, TURN_SECONDS = 30.0, 6, 5.0


def bidders(scenario: Scenario) -> list[str]:
    """Give the firms that are not truthful."""
    firms = [firm.name for firm in scenario.data_centers]
    return [name for name in firms if scenario.strategy_of(name, "data_centers").kind != "truthful"]


def best_of_one_firm(_: Path, folder: str) -> dict[str, Any]:
    """Give the best response's figures, if one firm bids on inputs that do not vary."""
    scenario = load_run(folder).scenario
    if len(bidders(scenario)) != 1 or any(spread for _, spread in scenario.noise):
        return {}
    best = best_response(scenario, bidders(scenario)[0], RESPONSE_SECONDS)
    return {
        "best_response_gain": best.profit - best.truthful_profit,
        "best_response_bound": best.bound and best.bound - best.truthful_profit,
        "best_response_surviving_percent": best.surviving_share and 100 * best.surviving_share,
    }


def iterated(_: Path, folder: str) -> dict[str, Any]:
    """Give where best responses in turn end, from truthful bids."""
    scenario = load_run(folder).scenario
    found = equilibria(scenario, iterate=True, passes=PASSES, time_limit=TURN_SECONDS)
    truthful = load_run(folder).summary["references"]["truthful"]["profits"]
    return {
        "iterated_status": found.status,
        "iterated_gain": sum(found.profits[name] - truthful[name] for name in bidders(scenario)),
        "iterated_surviving_percent": found.surviving_share and 100 * found.surviving_share,
        "iterated_gain_left": found.gain_left,
    }


def fully_audited(_: Path, folder: str, budget: int | None = None) -> dict[str, Any]:
    """Give what the full audit finds that the bidders and the generators could still gain."""
    run = load_run(folder)
    agents = audit(run, budget=budget).agents
    firms = agents[agents["agent"].isin(bidders(run.scenario))]
    return {
        "full_audit_firms_gain": firms["gain"].sum(),
        "full_audit_firm_deviates": int(firms["deviates"].any()),
        "full_audit_demand_gain": firms["demand_gain"].sum(min_count=1),
        "full_audit_generators_gain": agents.loc[agents["group"] == "generators", "gain"].sum(),
    }

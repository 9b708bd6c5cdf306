"""Shares a budget of clearings among the agents, to find what each could gain by deviating."""

import numpy as np

from agents.market.actions import TRUTHFUL
from agents.rounds import Market
from simulator.analysis.audit.agent_audit import FEWEST_TRIALS, UNIFORM_TRIALS, Finding, audit_agent
from simulator.analysis.deviations.choices import action_sets_of
from simulator.analysis.deviations.final_play import FinalPlay
from simulator.analysis.deviations.weighted_rounds import weigh_rounds

_PRIORITY_WEIGHT = 6
"""A strategic agent or a firm gets this many times the budget of any other agent."""


def find_deviations(
    market: Market, play: FinalPlay, budget: int, quick: bool
) -> dict[str, Finding]:
    """Give a finding for each audited agent, using at most `budget` clearings in all.

    Strategic agents and firms are tested first and then the others, each by size, for as long as
    the budget lasts. Truthful loads are never audited, and a quick audit has no truthful agent.
    """
    offer_index = market.offer_index
    audited = [
        name
        for name, portfolio in market.portfolios.items()
        if portfolio.choice.kind != "truthful" or (portfolio.group != "loads" and not quick)
    ]
    findings = {
        name: Finding(0.0, 0.0, gain_bound=0.0, exact=True)
        for name in audited
        if _cannot_gain(market, play, name)
    }
    sold = np.sum([abs(o.clearing.accepted) for o in play.outcomes], axis=(0, 2))
    size = offer_index.by_agent(sold * offer_index.sells)
    weights = {
        name: _PRIORITY_WEIGHT if name in play.actions[-1] or name in offer_index.firms else 1
        for name in audited
        if name not in findings
    }
    for name in sorted(weights, key=lambda name: (-weights[name], -size[offer_index.agents[name]])):
        fair = budget * weights[name] // sum(weights.values())
        listed = sum(map(len, action_sets_of(market, name)))
        allotted = min(max(fair, FEWEST_TRIALS + listed), budget)
        tested = allotted >= FEWEST_TRIALS
        findings[name] = _find_gain(market, play, name, allotted, quick) if tested else Finding()
        budget -= findings[name].clearings
        del weights[name]
    return {name: findings[name] for name in audited}


def _cannot_gain(market: Market, play: FinalPlay, agent: str) -> bool:
    """Tell whether an agent is truthful, and has nothing to sell or is a generator out of merit.

    Such a generator could run only by lowering prices, which are already too low to cover its cost.
    With a real-time market, it could also sell day-ahead and buy back for less. With commitment,
    a start changes the prices in other ways, and brings uplift.
    """
    offer_index, rows = market.offer_index, market.offer_index.rows[agent]
    if agent in play.actions[-1]:
        return False
    sells, parameters = ~offer_index.is_demand[rows], play.outcomes[-1].inputs.parameters
    if not any(m.capacity[rows][sells].any() for o in play.outcomes for m in o.inputs.by_market):
        return True
    return offer_index.groups[agent] == "generators" and not (
        parameters.rules.mitigation
        or market.scenario.market.real_time
        or market.commitment
        or any(
            o.clearing.accepted[rows].any()
            or (o.settlement.book.price[rows] != o.bids.price[rows]).any()
            for o in play.outcomes
        )
    )


def _find_gain(market: Market, play: FinalPlay, agent: str, budget: int, quick: bool) -> Finding:
    """Audit one agent. It can foresee a cycle, so it may deviate differently in each phase."""
    actions, last = play.actions[-1].get(agent, (TRUTHFUL,)), play.outcomes[-1]
    start = tuple(market.portfolios[agent].mean_actions(actions, last.inputs))
    if play.period is None or market.input_source.varies:
        rounds = weigh_rounds(market, agent, play.outcomes)
        return audit_agent(market, agent, rounds, start, budget, quick)
    whole_cycles = play.outcomes[len(play.outcomes) % play.period :]
    count = min(play.period, max(budget // UNIFORM_TRIALS, 1))
    offsets = [phase * play.period // count for phase in range(count)]
    phases = [weigh_rounds(market, agent, whole_cycles[first :: play.period]) for first in offsets]
    found = [audit_agent(market, agent, rounds, start, budget // count, quick) for rounds in phases]
    return _over_cycle(found, every_phase=count == play.period)


def _over_cycle(found: list[Finding], every_phase: bool) -> Finding:
    """Combine the findings of a cycle's phases: the mean gains, and the best phase's offers."""
    return max(found, key=lambda finding: finding.gain)._replace(
        gain=float(np.mean([finding.gain for finding in found])),
        stake=float(np.mean([finding.stake for finding in found])),
        listed_gain=float(np.mean([finding.listed_gain for finding in found])),
        gain_bound=float(np.mean([each.gain_bound for each in found])) if every_phase else np.nan,
        listed_offer=max(found, key=lambda finding: finding.listed_gain).listed_offer,
        clearings=sum(finding.clearings for finding in found),
        all_rounds=every_phase and all(finding.all_rounds for finding in found),
        whole_list=all(finding.whole_list for finding in found),
        exact=every_phase and all(finding.exact for finding in found),
        thorough=every_phase and all(finding.thorough or finding.exact for finding in found),
    )

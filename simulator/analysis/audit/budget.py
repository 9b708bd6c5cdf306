"""Shares a budget of clearings among the agents, to find what each could gain by deviating."""

import numpy as np

from agents.market.actions import TRUTHFUL
from agents.rounds import Market
from simulator.analysis.audit.agent_audit import FEWEST_PROBES, WANTED_PROBES, Finding, audit_agent
from simulator.analysis.deviations.evaluator import situations
from simulator.analysis.deviations.final_play import FinalPlay
from simulator.analysis.deviations.uniform_search import action_sets_of

_LEARNER_WEIGHT = 6


def find_deviations(
    market: Market, play: FinalPlay, budget: int, quick: bool
) -> dict[str, Finding]:
    """Learners come first, then the others by size, for as long as the budget lasts."""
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
        name: _LEARNER_WEIGHT if name in play.actions[-1] or name in offer_index.firms else 1
        for name in audited
        if name not in findings
    }
    for name in sorted(weights, key=lambda name: (-weights[name], -size[offer_index.agents[name]])):
        fair = budget * weights[name] // sum(weights.values())
        listed = sum(map(len, action_sets_of(market, name)))
        allowance = min(max(fair, FEWEST_PROBES + listed), budget)
        tested = allowance >= FEWEST_PROBES
        findings[name] = _examine(market, play, name, allowance, quick) if tested else Finding()
        budget -= findings[name].clearings
        del weights[name]
    return {name: findings[name] for name in audited}


def _cannot_gain(market: Market, play: FinalPlay, agent: str) -> bool:
    """True of a truthful agent with nothing to offer, and of a generator that is out of merit.

    To run, that one must lower prices at which running already does not pay.
    """
    offer_index, rows = market.offer_index, market.offer_index.rows[agent]
    if agent in play.actions[-1]:
        return False
    sells, parameters = ~offer_index.is_demand[rows], play.outcomes[-1].inputs.parameters
    if not any(o.inputs.capacity[rows][sells].any() for o in play.outcomes):
        return True
    return offer_index.groups[agent] == "generators" and not (
        parameters.rules.mitigation
        or any(
            o.clearing.accepted[rows].any()
            or (o.settlement.book.price[rows] != o.bids.price[rows]).any()
            for o in play.outcomes
        )
    )


def _examine(market: Market, play: FinalPlay, agent: str, allowance: int, quick: bool) -> Finding:
    """A cycle can be foreseen, so the agent may deviate in each of its phases differently."""
    last, portfolio = play.outcomes[-1], market.portfolios[agent]
    start = portfolio.mean_actions(play.actions[-1].get(agent, (TRUTHFUL,)), last.inputs)
    if play.period is None or market.input_source.varies:
        among = situations(market, agent, play.outcomes)
        return audit_agent(market, agent, among, tuple(start), allowance, quick)
    whole_cycles = play.outcomes[len(play.outcomes) % play.period :]
    count = min(play.period, max(allowance // WANTED_PROBES, 1))
    phases = [
        situations(market, agent, whole_cycles[phase * play.period // count :: play.period])
        for phase in range(count)
    ]
    found = [
        audit_agent(market, agent, among, tuple(start), allowance // count, quick)
        for among in phases
    ]
    whole = count == play.period
    means = {
        name: float(np.mean([getattr(finding, name) for finding in found]))
        for name in ("gain", "stake", "listed_gain", "gain_bound")
    }
    return max(found, key=lambda finding: finding.gain)._replace(
        gain=means["gain"],
        stake=means["stake"],
        listed_gain=means["listed_gain"],
        gain_bound=means["gain_bound"] if whole else np.nan,
        listed_offer=max(found, key=lambda finding: finding.listed_gain).listed_offer,
        clearings=sum(finding.clearings for finding in found),
        all_rounds=whole and all(finding.all_rounds for finding in found),
        whole_list=all(finding.whole_list for finding in found),
        exact=whole and all(finding.exact for finding in found),
        thorough=whole and all(finding.thorough or finding.exact for finding in found),
    )

"""One agent's profit-maximising offers against the others' standing bids."""

import difflib
import time
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from agents.agent_types import build_market
from agents.iso.bilevel.leader import Leader
from agents.iso.bilevel.pairs import Effort
from agents.market.actions import Action
from agents.market.bids import Bid
from agents.rounds import Market, Outcome
from scenarios import Scenario, ScenarioError
from simulator.analysis.best_response.exact import Reply, exact_reply, is_quick
from simulator.analysis.defaults import TIME_LIMIT
from simulator.analysis.deviations.evaluator import Deviation, DeviationEvaluator, situations
from simulator.analysis.deviations.local_search import (
    climb_from,
    open_portfolio,
    rule_behind,
    thorough_trials,
)
from simulator.analysis.deviations.offer_table import offer_table
from simulator.analysis.deviations.uniform_search import search_freely
from simulator.clearing import standing_bids
from simulator.metrics import welfare_figures
from simulator.wording.offers import some_of

_PROBES = 100
_PROBE_SHARE, _SEARCH_SHARE = 0.1, 0.6  # of the time that is left
_THOROUGH_SEARCHES = 10  # a search ends after so many times the trials that an audit asks for


@dataclass(frozen=True, eq=False)
class BestResponse:
    agent: str
    profit: float
    """Of `offers`, as the real market clears them."""
    truthful_profit: float
    bound: float | None
    """No offers earn more. None if no such figure is known."""
    gap: float | None
    """The bound less the profit."""
    exact: bool
    """Whether the profit reaches the bound, to a cent."""
    note: str | None
    """Why it does not."""
    solver: str
    dual_limit: float | None
    """If given, the bound is over outcomes with no shadow price above this."""
    offers: pd.DataFrame
    welfare: float
    """At `offers`. The next three are as in a run's summary."""
    welfare_truthful: float
    welfare_no_shifting: float
    surviving_share: float | None

    def to_dict(self) -> dict[str, Any]:
        """What `shiftbid best-response --json` prints."""
        result = {field.name: getattr(self, field.name) for field in fields(self)}
        return result | {"offers": self.offers.to_dict("records")}


def best_response(scenario: Scenario, agent: str, time_limit: float = TIME_LIMIT) -> BestResponse:
    """In the first round, with `fixed` and `scripted` agents bidding as set, others truthfully.

    After about `time_limit` seconds, it returns the best offers found and their gap.
    """
    check_time_limit(time_limit)
    agent = _known_agent(scenario, str(agent))
    market = build_market(scenario)
    inputs, rows = market.input_source.on(1), market.offer_index.rows[agent]
    bids = standing_bids(market, inputs)
    with threadpool_limits(1):
        # A firm's demand is not among the offers sought, so it stays as the scenario shades it.
        leader = Leader(
            market.day_ahead, agent, bids, inputs.parameters, inputs.state, inputs.break_even
        )
        before = market.with_truthful(leader.chooses, market.play(bids, inputs))
        reply = respond(market, agent, before, time_limit)
        after = market.play(bids.with_bid(rows, reply.bid), inputs)
    profit = round(reply.profit, 6) + 0.0
    bound = None if reply.bound is None else round(reply.bound, 6) + 0.0
    return BestResponse(
        agent=agent,
        profit=profit,
        truthful_profit=round(float(before.profits[market.offer_index.agents[agent]]), 6) + 0.0,
        bound=bound,
        gap=None if bound is None else round(bound - profit, 6),
        exact=reply.exact,
        note=reply.note,
        solver=reply.solver,
        dual_limit=reply.dual_limit,
        offers=offer_table(market, agent, reply.bid, before),
        **welfare_figures(market, after),
    )


def check_time_limit(seconds: float) -> None:
    if not seconds > 0:
        raise ScenarioError(f"the time limit is {seconds:g}. Give a positive number of seconds.")


def respond(market: Market, agent: str, against: Outcome, time_limit: float) -> Reply:
    """The agent's best bid in one round: from plain offers, the MILP and a local search."""
    effort, inputs = Effort(time.monotonic() + time_limit), against.inputs
    portfolio, among = open_portfolio(market, agent), situations(market, agent, [against])
    is_load = portfolio.group == "loads"

    def polish(bid: Bid, share: float = 1.0) -> Bid:
        (start,) = portfolio.actions_behind(bid, inputs)
        trials = _THOROUGH_SEARCHES * thorough_trials(portfolio, against)
        ranges, deadline = {"discount": (0.0, 1.0)} if is_load else {}, effort.part(share).deadline
        found, _ = climb_from(market, portfolio, start, among, trials, ranges, deadline)
        return found.bid(inputs)

    played = Deviation(portfolio, (rule_behind(portfolio, against),))
    (mean,) = portfolio.mean_actions(played.actions, inputs)
    evaluator = DeviationEvaluator(
        market, agent, among, _PROBES, effort.part(_PROBE_SHARE).deadline
    )
    evaluator.gain(played)
    plain = search_freely(evaluator, portfolio, Action(discount=mean.discount), vary_demand=is_load)
    known = [against.bids.bid(portfolio.rows), evaluator.best([played, plain]).bid(inputs)]
    if not is_quick(market):  # the MILP will not finish, and starts from what the search finds
        known.append(polish(known[-1], _SEARCH_SHARE))
    return exact_reply(market, agent, against, known, effort, polish)


def _known_agent(scenario: Scenario, name: str) -> str:
    groups = dict(scenario.agents())
    if name in groups:
        return name
    owners = {unit.name: unit.agent for unit in scenario.generators}
    owners |= {site.name: firm.name for firm in scenario.data_centers for site in firm.sites}
    owners |= {link.name: firm.name for firm in scenario.data_centers for link in firm.links}
    if name in owners:
        raise ScenarioError(f'"{name}" is not an agent: it belongs to agent "{owners[name]}".')
    names = sorted(groups, key=lambda agent: groups[agent] != "data_centers")
    close = "".join(f' Did you mean "{n}"?' for n in difflib.get_close_matches(name, names, 1))
    raise ScenarioError(
        f'{scenario.name} has no agent "{name}".{close} Its agents: {some_of(names, most=12)}.'
    )

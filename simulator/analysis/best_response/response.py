"""One agent's profit-maximising offers against the others' standing bids."""

import difflib
import time
from dataclasses import dataclass
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from agents.agent_types import build_market
from agents.iso.bilevel.mpec import SolverBudget
from agents.market.actions import Action
from agents.market.bids import Bid
from agents.rounds import Market, Outcome
from scenarios import Scenario, ScenarioError
from simulator.analysis.best_response.exact import (
    BestBid,
    leader_of,
    milp_is_quick,
    solve_best_bid,
    why_no_milp,
)
from simulator.analysis.defaults import TIME_LIMIT
from simulator.analysis.deviations.choices import bidding_portfolio
from simulator.analysis.deviations.evaluator import Deviation, DeviationEvaluator
from simulator.analysis.deviations.local_search import climb_from, observed_action, thorough_trials
from simulator.analysis.deviations.offer_table import offer_table
from simulator.analysis.deviations.uniform_search import search_uniform
from simulator.analysis.deviations.weighted_rounds import weigh_rounds
from simulator.clearing import standing_bids
from simulator.metrics import welfare_figures
from simulator.wording.phrases import first_few
from simulator.wording.verdict import describe_commitment

_UNIFORM_TRIALS = 100
_PROBE_SHARE, _SEARCH_SHARE = 0.1, 0.6  # shares of the time that is left
_THOROUGH_SEARCHES = 10  # A local search ends after this many times `thorough_trials`.


@dataclass(frozen=True, eq=False)
class BestResponse:
    """The most profitable offers found for one agent, and how close they are to the best possible.

    Profits and welfare are in $ a round.
    """

    agent: str
    """The name of the agent."""
    profit: float
    """The agent's profit when the real market clears `offers`."""
    truthful_profit: float
    """The agent's profit when it offers everything at cost, against the same bids of the others."""
    bound: float | None
    """An upper bound on the profit of any offers, or None if no bound is known."""
    gap: float | None
    """`bound` less `profit`, or None if no bound is known."""
    exact: bool
    """Whether `profit` reaches `bound` to a cent, which proves that the offers are the best."""
    note: str | None
    """Why the offers are not proved to be the best, or None if they are."""
    solver: str
    """The name of the solver that solved the MILP."""
    dual_limit: float | None
    """The limit on shadow prices that `bound` assumes, or None if it assumes no limit."""
    offers: pd.DataFrame
    """A row for each of the agent's offers in each period, which a `scripted` strategy can play.

    `name`, `kind`, `step` and `period` identify the offer. `price` ($/MWh) and `quantity` (MW) are
    what is offered, and `accepted` is the MW cleared. `cost` and `capacity` are the truthful bid.
    With a real-time market, each row also names its `market`.
    """
    welfare: float
    """The welfare when the agent makes `offers`."""
    welfare_truthful: float
    """The welfare when every agent is truthful."""
    welfare_no_shifting: float
    """The welfare when every agent is truthful and no load is shifted."""
    surviving_share: float | None
    """The share of the welfare added by truthful shifting that remains at `offers`.

    It is None if truthful shifting adds nothing.
    """

    def to_dict(self) -> dict[str, Any]:
        """Give the result as `shiftbid best-response --json` prints it, with `offers` as rows."""
        return vars(self) | {"offers": self.offers.to_dict("records")}


def best_response(scenario: Scenario, agent: str, time_limit: float = TIME_LIMIT) -> BestResponse:
    """Find the offers that maximise one agent's profit, on the inputs of the first round.

    `fixed` and `scripted` agents bid as the scenario sets, and all the others bid truthfully.

    Args:
        scenario: The scenario, from `load_scenario`.
        agent: The name of the agent whose offers are sought.
        time_limit: About how many seconds to take, or `math.inf` for no limit. When the time is
            up, it gives the best offers found so far and their gap.

    Returns:
        A `BestResponse`, with the offers, their profit and a bound on the profit of any offers.

    Raises:
        ScenarioError: The scenario has no such agent, or `time_limit` is not positive.
        MarketError: The market cannot clear, or the solver fails.
    """
    check_time_limit(time_limit)
    agent = str(agent)
    _check_agent(scenario, agent)
    market = build_market(scenario)
    inputs = market.input_source.on(1)
    bids = standing_bids(market, inputs)
    with threadpool_limits(1):
        # A firm's demand is not among the offers sought, so it stays as the scenario shades it.
        sought = leader_of(market, agent, bids, inputs).chooses
        before = market.with_truthful(sought, market.play(bids, inputs))
        best = find_best_bid(market, agent, before, time_limit)
        after = market.play_with(agent, best.bid, bids, inputs)
    profit = round(best.profit, 6) + 0.0
    bound = None if best.bound is None else round(best.bound, 6) + 0.0
    return BestResponse(
        agent=agent,
        profit=profit,
        truthful_profit=round(float(before.payoffs[market.offer_index.agents[agent]]), 6) + 0.0,
        bound=bound,
        gap=None if bound is None else round(bound - profit, 6),
        exact=best.exact,
        note=best.note,
        solver=best.solver,
        dual_limit=best.dual_limit,
        offers=offer_table(market, agent, best.bid, before),
        **welfare_figures(market, after),
    )


def check_time_limit(seconds: float) -> None:
    """Raise ScenarioError unless a time limit is a positive number of seconds."""
    if not seconds > 0:
        raise ScenarioError(f"the time limit is {seconds:g}. Give a positive number of seconds.")


def find_best_bid(market: Market, agent: str, against: Outcome, time_limit: float) -> BestBid:
    """Give the agent's best bid against the others' bids in a round, within `time_limit` seconds.

    It tries uniform deviations, then the MILP, and then a local search if the bound is not reached.
    """
    budget, inputs = SolverBudget(time.monotonic() + time_limit), against.inputs
    portfolio, rounds = bidding_portfolio(market, agent), weigh_rounds(market, agent, [against])
    is_load = portfolio.group == "loads"

    def polish(bid: Bid, share: float = 1.0) -> Bid:
        """Improve a bid by a local search, in this share of the time that is left."""
        (start,) = portfolio.actions_behind(bid, inputs)
        trials = _THOROUGH_SEARCHES * thorough_trials(portfolio, against)
        ranges, deadline = {"discount": (0.0, 1.0)} if is_load else {}, budget.part(share).deadline
        found, _ = climb_from(market, portfolio, start, rounds, trials, ranges, deadline)
        return found.bid(inputs)

    present = Deviation(portfolio, (observed_action(portfolio, against),))
    (mean,) = portfolio.mean_actions(present.actions, inputs)
    probe_deadline = budget.part(_PROBE_SHARE).deadline
    evaluator = DeviationEvaluator(market, agent, rounds, _UNIFORM_TRIALS, probe_deadline)
    evaluator.gain(present)
    uniform = search_uniform(evaluator, portfolio, Action(discount=mean.discount), is_load)
    known = [against.bids.bid(portfolio.rows), evaluator.best([present, uniform]).bid(inputs)]
    if reason := why_no_milp(market):
        known.append(polish(known[-1]))
        profits = [market.profit_with(agent, bid, against.bids, inputs) for bid in known]
        note = f"{reason}, so this is the best of a search."
        if market.commitment:
            note += f" {describe_commitment(market)}"
        best = known[profits.index(max(profits))]
        return BestBid(best, max(profits), None, note, market.day_ahead.solver, None)
    if not milp_is_quick(market):  # The MILP will not finish, so it needs a good bid to start from.
        known.append(polish(known[-1], _SEARCH_SHARE))
    return solve_best_bid(market, agent, against, known, budget, polish)


def _check_agent(scenario: Scenario, name: str) -> None:
    """Raise ScenarioError, with the names that may be meant, unless `name` is an agent."""
    groups = dict(scenario.agents())
    if name in groups:
        return
    owners = {unit.name: unit.agent for unit in scenario.generators}
    owners |= {site.name: firm.name for firm in scenario.data_centers for site in firm.sites}
    owners |= {link.name: firm.name for firm in scenario.data_centers for link in firm.links}
    if name in owners:
        raise ScenarioError(f'"{name}" is not an agent: it belongs to agent "{owners[name]}".')
    names = sorted(groups, key=lambda agent: groups[agent] != "data_centers")
    close = "".join(f' Did you mean "{n}"?' for n in difflib.get_close_matches(name, names, 1))
    raise ScenarioError(
        f'{scenario.name} has no agent "{name}".{close} Its agents: {first_few(names, most=12)}.'
    )

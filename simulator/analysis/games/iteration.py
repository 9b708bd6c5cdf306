"""Best responses in turn, over all offers: where they converge, or how they cycle."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from agents.agent_types import build_market
from agents.iso.errors import InfeasibleError
from agents.market.actions import Action
from agents.rounds import Market, Outcome
from scenarios import Scenario, ScenarioError
from scenarios.schema.strategy import StrategyChoice
from simulator.analysis.best_response.exact import Reply
from simulator.analysis.best_response.response import check_time_limit, respond
from simulator.analysis.defaults import HALF_CENT, TOLERANCE
from simulator.analysis.deviations.local_search import open_portfolio
from simulator.analysis.deviations.offer_table import offer_table
from simulator.clearing import standing_bids
from simulator.metrics import welfare_figures
from simulator.wording.units import written


@dataclass(frozen=True, eq=False)
class Iteration:
    """Where best responses in turn ended. Money is per round."""

    status: str
    """"converged", "cycled", or "stopped" at the limit on passes."""
    passes: int
    """In each, every learner has one turn."""
    cycle_length: int | None
    """The passes after which the offers and profits repeat, to a cent."""
    welfare: float
    welfare_truthful: float
    welfare_no_shifting: float
    surviving_share: float | None
    profits: dict[str, float]
    gains: dict[str, float]
    """What each learner's best response to the last offers adds."""
    gain_bounds: dict[str, float | None]
    exact: bool
    """Whether each of those best responses is proved."""
    history: pd.DataFrame
    """A row for each turn: `pass`, `agent`, its `gain`, whether it `moved`, and the `welfare`."""
    offers: pd.DataFrame
    """Each learner's last offers: `agent`, and the columns of a best response's."""
    notes: list[str]
    scenario: Scenario
    """The scenario with each learner `scripted` to make its last offers."""

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def cycled(self) -> bool:
        return self.status == "cycled"

    @property
    def gain_left(self) -> float:
        """The sum of `gains`."""
        return round(sum(self.gains.values()), 6)

    @property
    def summary(self) -> str:
        passes = f"{self.passes} pass{'es' * (self.passes > 1)}"
        course = {
            "converged": f"converged in {passes}",
            "cycled": f"cycled: pass {self.passes} ended as pass "
            f"{self.passes - (self.cycle_length or 0)} did",
            "stopped": f"neither converged nor cycled in {passes}",
        }[self.status]
        return (
            f"Best responses {course}. Welfare ends at {written(self.welfare)}, against "
            f"{written(self.welfare_truthful)} when all are truthful and "
            f"{written(self.welfare_no_shifting)} with no shifting. The gain that is left to the "
            f"learners is {'' if self.exact else 'at least '}{written(self.gain_left)} a round."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `shiftbid equilibria --iterate --json` prints."""
        names = [field.name for field in fields(self) if field.name != "scenario"]
        names += ["converged", "cycled", "gain_left"]
        tables = {name: getattr(self, name).to_dict("records") for name in ("history", "offers")}
        return {name: getattr(self, name) for name in names} | tables


def iterate_best_responses(
    scenario: Scenario, passes: int, time_limit: float, progress: Callable[[float], None]
) -> Iteration:
    """From truthful offers, each learner in turn moves if that gains more than the tolerance."""
    check_time_limit(time_limit)
    if passes < 1:
        raise ScenarioError(f"passes is {passes}. Give a number of passes, 1 or more.")
    market = build_market(scenario)
    players = [n for n, p in market.portfolios.items() if p.choice.chooses]
    if not players:
        raise ScenarioError(
            f"{scenario.name} has no learner to take best responses. Name some, as with "
            "--set strategies.data_centers.kind=offer_search."
        )
    inputs, index = market.input_source.on(1), market.offer_index.agents
    replies: dict[str, Reply] = {}  # to the present offers of the others
    history, status, cycle_length = [], "stopped", None

    def reply_of(name: str) -> Reply:
        if name not in replies:
            replies[name] = respond(market, name, outcome, time_limit)
        return replies[name]

    with threadpool_limits(1):
        outcome = market.play(standing_bids(market, inputs), inputs)
        ends = [_state(outcome)]
        for number in range(1, passes + 1):
            for name in players:
                reply = reply_of(name)
                gain = max(reply.profit - outcome.profits[index[name]], 0.0)
                stake = reply.profit - _profit_without_offers(market, name, outcome)
                if moved := bool(gain > max(TOLERANCE * stake, HALF_CENT)):
                    bids = outcome.bids.with_bid(market.offer_index.rows[name], reply.bid)
                    outcome, replies = market.play(bids, inputs), {name: reply}
                welfare = welfare_figures(market, outcome)["welfare"]
                history.append((number, name, round(gain, 6), moved, welfare))
                progress(len(history) / (passes * len(players)))
            if not any(turn[3] for turn in history[-len(players) :]):
                status = "converged"
                break
            if (state := _state(outcome)) in ends:
                status, cycle_length = "cycled", number - ends.index(state)
                break
            ends.append(state)
        last = {name: reply_of(name) for name in players}

    profits = dict(zip(index, (outcome.profits.round(6) + 0.0).tolist(), strict=True))

    def above(name: str, profit: float | None) -> Any:
        return None if profit is None else max(round(profit - profits[name], 6), 0.0) + 0.0

    offers = {
        name: offer_table(market, name, outcome.bids.bid(market.offer_index.rows[name]), outcome)
        for name in players
    }
    scripted = {
        name: StrategyChoice.model_validate({"kind": "scripted", "offers": rows.to_dict("records")})
        for name, rows in offers.items()
    }
    return Iteration(
        scenario=scenario.model_copy(update={"strategies": scenario.strategies | scripted}),
        status=status,
        passes=number,
        cycle_length=cycle_length,
        **welfare_figures(market, outcome),
        profits=profits,
        gains={name: above(name, reply.profit) for name, reply in last.items()},
        gain_bounds={name: above(name, reply.bound) for name, reply in last.items()},
        exact=all(reply.exact for reply in last.values()),
        history=pd.DataFrame(history, columns=["pass", "agent", "gain", "moved", "welfare"]),
        offers=pd.concat(offers, names=["agent"]).reset_index("agent").reset_index(drop=True),
        notes=_notes(market, players),
    )


def _state(outcome: Outcome) -> bytes:
    figures = outcome.bids.price.ravel(), outcome.bids.quantity.ravel(), outcome.profits
    return (np.concatenate(figures).round(2) + 0.0).tobytes()


def _profit_without_offers(market: Market, agent: str, outcome: Outcome) -> float:
    """A firm that offers no link still has its load. Any other agent that stays out has nothing."""
    if agent not in market.offer_index.firms:
        return 0.0
    bid = open_portfolio(market, agent).bid([Action(share=0.0)], outcome.inputs)
    try:
        return market.profit_with(agent, bid, outcome.bids, outcome.inputs)
    except InfeasibleError:
        return 0.0


def _notes(market: Market, players: list[str]) -> list[str]:
    notes = []
    if market.input_source.varies or market.scenario.market.changes:
        notes.append("Inputs or rules differ by round. These offers are for those of round 1.")
    for name, portfolio in market.portfolios.items():
        if portfolio.self_scheduled:
            here = "offers its links" if name in players else "is truthful"
            notes.append(f"{name} moves its own load in the scenario. Here it {here}.")
        if name in players and name in market.offer_index.firms and portfolio.choice.discount:
            notes.append(f"{name} may shade its demand in the scenario. Here it does not.")
    return notes

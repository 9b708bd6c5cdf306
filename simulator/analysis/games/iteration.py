"""Lets the learners take best responses in turn, until their offers converge or cycle."""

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
from simulator.analysis.best_response.exact import BestBid
from simulator.analysis.best_response.response import check_time_limit, find_best_bid
from simulator.analysis.defaults import TOLERANCE
from simulator.analysis.deviations.choices import bidding_portfolio
from simulator.analysis.deviations.offer_table import offer_table
from simulator.clearing import standing_bids
from simulator.metrics import welfare_figures
from simulator.wording.phrases import HALF_CENT, against_references, counted, money
from simulator.wording.verdict import FIRST_STATE, describe_commitment


@dataclass(frozen=True, eq=False)
class Iteration:
    """Where the learners ended after taking best responses in turn, over all offers.

    In a *pass*, every learner has one turn. Profits, gains and welfare are in $ a round.
    """

    status: str
    """How the iteration ended.

    It is "converged" if nobody moved in the last pass, "cycled" if that pass ended as an earlier
    one did, and "stopped" if it reached the limit on passes.
    """
    passes: int
    """The number of passes that were made. In each, every learner has one turn."""
    cycle_length: int | None
    """The passes after which offers and profits repeat, to a cent, or None if they did not."""
    welfare: float
    """The welfare at the learners' last offers."""
    welfare_truthful: float
    """The welfare when every agent is truthful."""
    welfare_no_shifting: float
    """The welfare when every agent is truthful and no load is shifted."""
    surviving_share: float | None
    """The share of the welfare added by truthful shifting that remains at the last offers.

    It is None if truthful shifting adds nothing.
    """
    profits: dict[str, float]
    """Each agent's profit at the learners' last offers."""
    gains: dict[str, float]
    """What each learner would still gain by its best response to the others' last offers."""
    gain_bounds: dict[str, float | None]
    """The most that each learner could still gain by any offers, or None if no bound is known."""
    exact: bool
    """Whether every figure in `gains` is proved to be the most that the learner could gain."""
    history: pd.DataFrame
    """A row for each turn: `pass`, `agent`, its `gain`, whether it `moved`, and the `welfare`."""
    offers: pd.DataFrame
    """The learners' last offers: the column `agent`, and those of `BestResponse.offers`."""
    notes: list[str]
    """Sentences on where the game that was played departs from the scenario."""
    scenario: Scenario
    """The scenario with each learner `scripted` to make its last offers."""

    @property
    def converged(self) -> bool:
        """Whether no learner moved in the last pass."""
        return self.status == "converged"

    @property
    def cycled(self) -> bool:
        """Whether the last pass ended with the offers and profits of an earlier one."""
        return self.status == "cycled"

    @property
    def gain_left(self) -> float:
        """What the learners would still gain by their best responses, summed over the learners."""
        return round(sum(self.gains.values()), 6)

    @property
    def summary(self) -> str:
        """How the iteration ended, its welfare and the gain that is left, in words."""
        passes = counted(self.passes, "pass", "passes")
        earlier = self.passes - (self.cycle_length or 0)
        course = {
            "converged": f"converged in {passes}",
            "cycled": f"cycled: pass {self.passes} ended as pass {earlier} did",
            "stopped": f"neither converged nor cycled in {passes}",
        }[self.status]
        references = against_references(self.welfare_truthful, self.welfare_no_shifting)
        return (
            f"Best responses {course}. Welfare ends at {money(self.welfare)} per round, "
            f"{references}. The gain that is left to the learners is "
            f"{'' if self.exact else 'at least '}{money(self.gain_left)} per round."
        )

    def to_dict(self) -> dict[str, Any]:
        """Give the result as `shiftbid equilibria --iterate --json` prints it."""
        names = [field.name for field in fields(self) if field.name != "scenario"]
        names += ["converged", "cycled", "gain_left"]
        tables = {name: getattr(self, name).to_dict("records") for name in ("history", "offers")}
        return {name: getattr(self, name) for name in names} | tables


def iterate_best_responses(
    scenario: Scenario, passes: int, time_limit: float, progress: Callable[[float], None]
) -> Iteration:
    """Let each learner in turn move to its best response, and give where they end.

    They start from truthful offers. A learner moves only if it gains more than the default
    tolerance, as a share of its profit at stake. The arguments are those of `equilibria`.
    """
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
    inputs = market.input_source.on(1)
    index, rows = market.offer_index.agents, market.offer_index.rows
    responses: dict[str, BestBid] = {}  # Each is valid until another learner moves.
    history, status, cycle_length = [], "stopped", None

    def response_of(name: str) -> BestBid:
        if name not in responses:
            responses[name] = find_best_bid(market, name, outcome, time_limit)
        return responses[name]

    with threadpool_limits(1):
        outcome = market.play(standing_bids(market, inputs), inputs)
        ends = [_state(outcome)]
        for number in range(1, passes + 1):
            for name in players:
                best = response_of(name)
                gain = max(best.profit - outcome.payoffs[index[name]], 0.0)
                stake = best.profit - _profit_without_offers(market, name, outcome)
                if moved := bool(gain > max(TOLERANCE * stake, HALF_CENT)):
                    outcome = market.play_with(name, best.bid, outcome.bids, inputs)
                    responses = {name: best}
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
        last = {name: response_of(name) for name in players}

    profits = dict(zip(index, (outcome.payoffs.round(6) + 0.0).tolist(), strict=True))

    def gain_at(name: str, profit: float | None) -> Any:
        return None if profit is None else max(round(profit - profits[name], 6), 0.0) + 0.0

    offers = {n: offer_table(market, n, outcome.bids.bid(rows[n]), outcome) for n in players}
    scripted = {
        name: StrategyChoice.model_validate({"kind": "scripted", "offers": own.to_dict("records")})
        for name, own in offers.items()
    }
    return Iteration(
        scenario=scenario.model_copy(update={"strategies": scenario.strategies | scripted}),
        status=status,
        passes=number,
        cycle_length=cycle_length,
        **welfare_figures(market, outcome),
        profits=profits,
        gains={name: gain_at(name, best.profit) for name, best in last.items()},
        gain_bounds={name: gain_at(name, best.bound) for name, best in last.items()},
        exact=all(best.exact for best in last.values()),
        history=pd.DataFrame(history, columns=["pass", "agent", "gain", "moved", "welfare"]),
        offers=pd.concat(offers, names=["agent"]).reset_index("agent").reset_index(drop=True),
        notes=_notes(market, players),
    )


def _state(outcome: Outcome) -> bytes:
    """Give a key that is equal where the bids and the profits agree to two decimals."""
    figures = outcome.bids.price.ravel(), outcome.bids.quantity.ravel(), outcome.profits
    return (np.concatenate(figures).round(2) + 0.0).tobytes()


def _profit_without_offers(market: Market, agent: str, outcome: Outcome) -> float:
    """Give the agent's profit from offering nothing. Only a firm earns any, on its own load."""
    if agent not in market.offer_index.firms:
        return 0.0
    bid = bidding_portfolio(market, agent).bid([Action(share=0.0)], outcome.inputs)
    try:
        return market.profit_with(agent, bid, outcome.bids, outcome.inputs)
    except InfeasibleError:
        return 0.0


def _notes(market: Market, players: list[str]) -> list[str]:
    notes = []
    if market.input_source.varies or market.scenario.market.changes:
        notes.append("Inputs or rules differ by round. These offers are for those of round 1.")
    if market.offer_index.carries_over:
        notes.append(FIRST_STATE)
    if market.commitment:
        notes.append(describe_commitment(market))
    for name, portfolio in market.portfolios.items():
        if portfolio.self_scheduled:
            here = "offers its links" if name in players else "is truthful"
            notes.append(f"{name} moves its own load in the scenario. Here it {here}.")
        if name in players and name in market.offer_index.firms and portfolio.choice.discount:
            notes.append(f"{name} may shade its demand in the scenario. Here it does not.")
    return notes

"""An agent's best bid against one book: solved as a MILP, then cleared in the real market."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from agents.iso.bilevel.bid_perturbation import bids_near
from agents.iso.bilevel.leader import Leader
from agents.iso.bilevel.optimality import Optimality
from agents.iso.bilevel.pairs import Effort
from agents.iso.bilevel.solve import Solution, solve
from agents.iso.errors import MarketError
from agents.market.bids import Bid
from agents.market.inputs import RoundInputs
from agents.rounds import Market, Outcome
from simulator.analysis.deviations.evaluator import market_size

_PLAIN_ENOUGH = 1e-6  # a later, more contrived bid must earn this much more
_LARGEST_QUICK = 200  # offers and lines, times periods
_FEWEST = 4  # bids of one kind that are cleared even when the time is up


class Reply(NamedTuple):
    bid: Bid
    profit: float  # as really cleared
    bound: float | None  # no bid earns more
    note: str | None  # why the reply is not exact
    solver: str
    dual_limit: float | None

    @property
    def exact(self) -> bool:
        return self.note is None


class _Best:
    """The most profitable of the bids cleared so far. Of equally good ones, the first."""

    def __init__(self, market: Market, leader: Leader, inputs: RoundInputs) -> None:
        self._market, self._leader, self._inputs = market, leader, inputs
        self.bid = leader.bid(leader.cost, leader.capacity)
        self.profit = self._clear(self.bid)

    def try_all(self, bids: Iterable[Bid], effort: Effort, enough: float = math.inf) -> None:
        for count, bid in enumerate(bids):
            if self.profit >= enough - _PLAIN_ENOUGH or (count >= _FEWEST and not effort.seconds):
                return
            try:
                profit = self._clear(bid)
            except MarketError:  # a step too far, such as one that leaves a fixed load unserved
                continue
            if profit > self.profit + _PLAIN_ENOUGH:
                self.bid, self.profit = bid, profit

    def _clear(self, bid: Bid) -> float:
        return self._market.profit_with(self._leader.name, bid, self._leader.bids, self._inputs)


def is_quick(market: Market) -> bool:
    """Whether the market is so small that its MILP takes about as long as a search."""
    return market_size(market) <= _LARGEST_QUICK


def exact_reply(
    market: Market,
    agent: str,
    against: Outcome,
    known: list[Bid],
    effort: Effort,
    polish: Callable[[Bid], Bid] | None = None,
) -> Reply:
    """Never worse than offering at cost and in full, or than any of the `known` bids.

    If the bound is not reached, `polish` is given the best bid, to improve on it.
    """
    inputs = against.inputs
    leader = Leader(
        market.day_ahead, agent, against.bids, inputs.parameters, inputs.state, inputs.break_even
    )
    best, searched = (_Best(market, leader, inputs) for _ in range(2))
    if _truth_is_best(leader):
        return Reply(best.bid, best.profit, best.profit, None, market.day_ahead.solver, None)
    searched.try_all(map(leader.admitted, known), effort)
    contribution = leader.contribution()

    optimality = Optimality(leader)
    tight = optimality.tight_under(searched.bid, effort)
    solution = solve(optimality.program, market.scenario.market.solver, tight, effort.part(0.6))
    solved = _most_offer_subsidy(leader) - market.offer_index.hours * solution.bound
    enough = math.inf if _obstacle(leader) else solved
    for point in solution.points:
        best.try_all(bids_near(optimality, point, effort), effort, enough)
    best.try_all([searched.bid], effort)
    if polish and not _reaches(best.profit, enough):
        best.try_all([leader.admitted(polish(best.bid))], effort)
    return Reply(best.bid, best.profit, *_judge(leader, best.profit, contribution, solution))


def _judge(
    leader: Leader, profit: float, contribution: float, solution: Solution
) -> tuple[float | None, str | None, str, float | None]:
    """The bound, the note, the solver and the limit on duals that the bound rests on."""
    if obstacle := _obstacle(leader):
        return None, f"{obstacle}, so this is the best of a search.", solution.solver, None
    subsidy = _most_offer_subsidy(leader)
    solved = subsidy - leader.stage.offer_index.hours * solution.bound
    if not _reaches(solved, profit):  # a bid that really cleared refutes the solver's bound
        solved = math.inf
    bound = float(max(min(solved, contribution + subsidy), profit))
    if _reaches(profit, bound):
        note = None
    elif not solution.finished:
        note = "The solver was stopped before it had proved its best offers optimal."
    elif math.isfinite(solved):
        note = "The bound takes every tie in the agent's favour; no offers were found that do so."
    elif math.isfinite(contribution):
        note = "The solver gave no bound that passed its checks, so a looser one is used."
    else:
        note = (
            "The market cannot clear without this agent, so the prices that it could cause have "
            "no limit. Give fixed loads a value, or set both offer_cap and must_offer."
        )
    limit = solution.dual_limit if solved < contribution + subsidy else None
    return bound if math.isfinite(bound) else None, note, solution.solver, limit


def _reaches(profit: float, bound: float) -> bool:
    """To a cent, or to a ten-millionth of a large sum."""
    return profit >= bound - max(0.01, 1e-7 * abs(profit))


def _obstacle(leader: Leader) -> str | None:
    """Why the program's profit is not the market's, if it is not."""
    offer_index, rules = leader.stage.offer_index, leader.parameters.rules
    if rules.shift_payment != "lmp" and leader.name in offer_index.firms:
        return f"The MILP pays shifts at nodal prices and not by {rules.shift_payment}"
    reference, rivals = leader.parameters.reference_prices, offer_index.sells & ~leader.owns
    # Whatever mitigation makes of the agent's own offers, it could have offered that itself.
    if reference is not None and (leader.book.price != reference)[rivals].any():
        return "The MILP cannot tell when the other agents' offers will be mitigated"
    return None


def _truth_is_best(leader: Leader) -> bool:
    """Under VCG a firm earns a constant plus the welfare, which its true offers maximise."""
    rules, own = leader.parameters.rules, leader.owns
    return (
        rules.shift_payment == "vcg"
        and leader.name in leader.stage.offer_index.firms
        and not rules.mitigation
        and np.array_equal(leader.book.price[own], leader.cost[own])
    )


def _most_offer_subsidy(leader: Leader) -> float:
    offer_index = leader.stage.offer_index
    offered = (leader.capacity * offer_index.capacity_weight)[leader.chooses].sum()
    return (
        offer_index.hours
        * leader.parameters.rules.offer_subsidy
        * offered
        * (leader.name in offer_index.firms)
    )

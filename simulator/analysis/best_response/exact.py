"""Finds an agent's best bid against the others' bids of one round.

The bilevel problem is solved as a MILP, which bounds the profit. Bids near its solution are then
cleared in the real market, which gives the profit.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from agents.iso.bilevel.bid_perturbation import perturbed_bids
from agents.iso.bilevel.kkt import KktReformulation
from agents.iso.bilevel.leader import Leader
from agents.iso.bilevel.mpec import SolverBudget
from agents.iso.bilevel.solve import Solution, solve
from agents.iso.errors import MarketError
from agents.market.bids import Bid, Book
from agents.market.inputs import RoundInputs
from agents.rounds import Market, Outcome
from simulator.analysis.deviations.evaluator import market_size

_LEAST_IMPROVEMENT = 1e-6  # Later bids are more contrived, so they must earn this much more.
_LARGEST_QUICK = 200  # offers and lines, times periods
_MOST_OUTAGE_LIMITS, _OUTAGE_LIMITS_PER_OFFER = 20_000, 4  # Few of them can bind.
_FEWEST_BIDS = 4  # This many bids of each batch are cleared even when the time is up.


class BestBid(NamedTuple):
    """The best bid found for an agent. The other fields are as in `BestResponse`."""

    bid: Bid
    profit: float
    bound: float | None
    note: str | None
    solver: str
    dual_limit: float | None

    @property
    def exact(self) -> bool:
        """Whether the bid is proved to be the best."""
        return self.note is None


class _Incumbent:
    """The most profitable bid that has been cleared so far. The first wins a tie."""

    def __init__(self, market: Market, leader: Leader, inputs: RoundInputs) -> None:
        self._market, self._leader, self._inputs = market, leader, inputs
        self.bid = leader.bid(leader.break_even, leader.capacity)
        self.profit = self._clear(self.bid)

    def try_all(self, bids: Iterable[Bid], budget: SolverBudget, enough: float = math.inf) -> None:
        """Clear the bids in order, until the profit reaches `enough` or the time is up."""
        for count, bid in enumerate(bids):
            out_of_time = count >= _FEWEST_BIDS and not budget.seconds
            if self.profit >= enough - _LEAST_IMPROVEMENT or out_of_time:
                return
            try:
                profit = self._clear(bid)
            except MarketError:  # A perturbed bid may, for example, leave a fixed load unserved.
                continue
            if profit > self.profit + _LEAST_IMPROVEMENT:
                self.bid, self.profit = bid, profit

    def _clear(self, bid: Bid) -> float:
        return self._market.profit_with(self._leader.name, bid, self._leader.bids, self._inputs)


def leader_of(market: Market, agent: str, bids: Book, inputs: RoundInputs) -> Leader:
    """Give the agent as the leader of the bilevel problem, against these bids."""
    return Leader(market.day_ahead, agent, bids, inputs.parameters, inputs.state, inputs.break_even)


def why_no_milp(market: Market) -> str | None:
    """Say why the market has no MILP, or give None if it has one.

    The MILP assumes that a round is one linear program, and that it is settled whole.
    """
    if market.commitment:
        return "No bound on profit holds with commitment and uplift"
    if market.scenario.market.real_time or market.offer_index.carries_over:
        return "The MILP has no real-time market or carry-over"
    if (limits := market.day_ahead.grid.outage_limits) > _MOST_OUTAGE_LIMITS:
        return f"The MILP would need all {limits:,} outage limits"
    return None


def milp_is_quick(market: Market) -> bool:
    """Tell whether the market has a MILP so small that it takes about as long as a search."""
    size = market_size(market) + market.day_ahead.grid.outage_limits // _OUTAGE_LIMITS_PER_OFFER
    return size <= _LARGEST_QUICK and not why_no_milp(market)


def solve_best_bid(
    market: Market,
    agent: str,
    against: Outcome,
    known: list[Bid],
    budget: SolverBudget,
    polish: Callable[[Bid], Bid] | None = None,
) -> BestBid:
    """Give the agent's best bid against the others' bids in a round, with a bound on its profit.

    The bid is never worse than offering at cost and in full, or than any of the `known` bids.
    `budget` limits the solver. If the bound is not reached, `polish` is called with the best bid
    so far, and may give a better one.
    """
    leader = leader_of(market, agent, against.bids, against.inputs)
    best, searched = (_Incumbent(market, leader, against.inputs) for _ in range(2))
    if _truth_is_best(leader):
        return BestBid(best.bid, best.profit, best.profit, None, market.day_ahead.solver, None)
    searched.try_all(map(leader.admitted, known), budget)
    contribution = leader.contribution()

    kkt = KktReformulation(leader)
    tight = kkt.tight_under(searched.bid, budget)
    solution = solve(kkt.program, market.scenario.market.solver, tight, budget.part(0.6))
    subsidy, mismatch = _most_offer_subsidy(leader), _model_mismatch(leader)
    milp_bound = math.inf if mismatch else subsidy - market.offer_index.hours * solution.bound
    for point in solution.points:
        best.try_all(perturbed_bids(kkt, point, budget), budget, milp_bound)
    best.try_all([searched.bid], budget)
    if polish and not _reaches(best.profit, milp_bound):
        best.try_all([leader.admitted(polish(best.bid))], budget)
    if mismatch:
        note = f"{mismatch}, so this is the best of a search."
        return BestBid(best.bid, best.profit, None, note, solution.solver, None)
    return _with_bound(best, solution, milp_bound, contribution + subsidy)


def _with_bound(best: _Incumbent, solution: Solution, solved: float, loose: float) -> BestBid:
    """Give the best bid with the tighter of two bounds, and say why it falls short if it does.

    `solved` is the MILP's bound. `loose` is the agent's contribution to welfare plus its subsidy.
    """
    if not _reaches(solved, best.profit):  # A bid that really cleared refutes the solver's bound.
        solved = math.inf
    bound = float(max(min(solved, loose), best.profit))
    if _reaches(best.profit, bound):
        note = None
    elif not solution.finished:
        note = "The solver was stopped before it had proved its best offers optimal."
    elif math.isfinite(solved):
        note = "The bound takes every tie in the agent's favour; no offers were found that do so."
    elif math.isfinite(loose):
        note = "The solver gave no bound that passed its checks, so a looser one is used."
    else:
        note = (
            "The market cannot clear without this agent, so the prices that it could cause have "
            "no limit. Give fixed loads a value, or set both offer_cap and must_offer."
        )
    limit = solution.dual_limit if solved < loose else None
    finite_bound = bound if math.isfinite(bound) else None
    return BestBid(best.bid, best.profit, finite_bound, note, solution.solver, limit)


def _reaches(profit: float, bound: float) -> bool:
    """Tell whether a profit reaches a bound, to a cent or to a ten-millionth of a large sum."""
    return profit >= bound - max(0.01, 1e-7 * abs(profit))


def _model_mismatch(leader: Leader) -> str | None:
    """Say why the MILP's profit differs from the real market's, or give None if it does not."""
    offer_index, rules = leader.stage.offer_index, leader.parameters.rules
    if rules.shift_payment != "lmp" and leader.name in offer_index.firms:
        return f"The MILP pays shifts at nodal prices and not by {rules.shift_payment}"
    is_forced = rules.must_offer is not None and rules.offer_cap is not None
    if is_forced and (leader.owns & offer_index.is_reserve).any():
        return "The MILP cannot tell how reserve displaces energy that must be offered"
    reference, rivals = leader.parameters.reference_prices, offer_index.sells & ~leader.owns
    # Whatever mitigation makes of the agent's own offers, it could have offered that itself.
    if reference is not None and (leader.book.price != reference)[rivals].any():
        return "The MILP cannot tell when the other agents' offers will be mitigated"
    return None


def _truth_is_best(leader: Leader) -> bool:
    """Tell whether the agent is a firm for which VCG makes truthful offers the best.

    Such a firm earns a constant plus the welfare, and its true offers maximise the welfare. Its
    offers of reserve would change that constant.
    """
    rules, own = leader.parameters.rules, leader.owns
    return (
        rules.shift_payment == "vcg"
        and leader.name in leader.stage.offer_index.firms
        and not rules.mitigation
        and not leader.stage.offer_index.is_reserve[own].any()
        and np.array_equal(leader.book.price[own], leader.break_even[own])
    )


def _most_offer_subsidy(leader: Leader) -> float:
    """Give the subsidy that a firm would get for offering all the capacity of its links."""
    offer_index = leader.stage.offer_index
    links = leader.owns & offer_index.is_shift
    offered = (leader.capacity * offer_index.capacity_weight)[links].sum()
    return offer_index.hours * leader.parameters.rules.offer_subsidy * offered

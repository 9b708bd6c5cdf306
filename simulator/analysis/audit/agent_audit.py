"""Finds one agent's best deviation from some rounds, within a budget of clearings.

Uniform deviations are tried first: the agent's listed actions, and one price and share for all its
offers and periods. Then come deviations by offer and period: from the best-response MILP where
that is quick, and from a local search.
"""

import math
from typing import Any, NamedTuple

from agents.iso.bilevel.mpec import SolverBudget
from agents.market.actions import TRUTHFUL, Action, is_uniform
from agents.market.bids import Bid
from agents.rounds import Market, Outcome
from simulator.analysis.best_response.exact import milp_is_quick, solve_best_bid
from simulator.analysis.deviations.choices import action_sets_of, bidding_portfolio, shades_demand
from simulator.analysis.deviations.evaluator import Deviation, DeviationEvaluator, reported_gain
from simulator.analysis.deviations.local_search import climb_from, observed_action, thorough_trials
from simulator.analysis.deviations.offer_table import offer_table
from simulator.analysis.deviations.uniform_search import best_in_ranges, search_list, search_uniform
from simulator.analysis.deviations.weighted_rounds import WeightedRound, sample, split_days
from simulator.wording.offers import describe_actions, describe_offers
from simulator.wording.phrases import HALF_CENT

FEWEST_TRIALS, UNIFORM_TRIALS = 3, 24
_MOST_UNIFORM_TRIALS = 100
_MOST_NODES = 300
_MILP_CLEARINGS = 50  # One MILP takes this many clearings from the budget.
_FEWEST_SEARCHED = 4  # A search prefers this many rounds, even if it then has fewer trials.
_MOST_CANDIDATES = 5  # Trials are kept back to measure this many of the deviations found.


class Finding(NamedTuple):
    """What the audit found for one agent. `Audit.agents` defines the fields that it shows.

    Money is per round. NaN stands for a figure that was not tested, or is not known.
    """

    gain: float = math.nan
    stake: float = math.nan  # the profit at stake: its gain, plus what its offers already earn
    listed_gain: float = math.nan
    better_offer: str = ""
    better_actions: dict[str, dict[str, float]] | None = None
    listed_offer: str = ""
    clearings: int = 0
    all_rounds: bool = True  # whether the search saw every round, and not only a sample
    whole_list: bool = True  # whether every combination of listed actions was tried
    better_bid: list[dict[str, Any]] | None = None
    gain_bound: float = math.nan
    exact: bool = False
    thorough: bool = False  # whether the local search made at least `thorough_trials`
    days: float = math.nan  # how many days the gain was measured on, if the budget left some out


def audit_agent(
    market: Market,
    agent: str,
    rounds: list[WeightedRound],
    start: tuple[Action, ...],
    budget: int,
    quick: bool,
) -> Finding:
    """Give what an agent could gain by deviating in these rounds, using `budget` clearings.

    The search begins at the actions `start`, on a sample of the rounds. The best deviations that it
    finds are then measured on as many rounds as the rest of the budget allows.
    """
    search = _AgentAudit(market, agent, rounds, budget, quick)
    search.try_uniform_deviations(start)
    search.solve_milp()
    search.search_locally()
    return search.measure()


class _AgentAudit:
    """The steps of `audit_agent`, with the budget and the candidate deviations that they share."""

    def __init__(
        self, market: Market, agent: str, rounds: list[WeightedRound], budget: int, quick: bool
    ) -> None:
        self._market, self._agent, self._rounds, self._quick = market, agent, rounds, quick
        self._own, self._bidding = market.portfolios[agent], bidding_portfolio(market, agent)
        self._action_sets = action_sets_of(market, agent)
        self._combinations = math.prod(map(len, self._action_sets)) if self._action_sets else 0
        self._thorough_trials = thorough_trials(self._own, rounds[-1].outcome)

        uniform = min(self._combinations, 2 * sum(map(len, self._action_sets))) + UNIFORM_TRIALS
        reserve = min(budget // 3, _MOST_CANDIDATES * len(rounds)) if len(rounds) > 1 else 0
        for_search = budget - reserve
        ideal = for_search // (uniform + self._thorough_trials + _MOST_CANDIDATES)
        count = max(ideal, min(_FEWEST_SEARCHED, for_search // (2 * uniform)), 1)
        self._searched, self._measured = split_days(market, rounds, count)
        self._budget, self._trials = budget, for_search // len(self._searched)
        self._evaluator = DeviationEvaluator(market, agent, self._searched, for_search)
        self._other_trials = 0  # The evaluator does not count the MILP or the local searches.

        self._candidates: list[Deviation] = []
        self._listed: Deviation | None = None  # the best within a learner's list or ranges
        self._no_links: Deviation | None = None  # a firm's deviation to offering no link
        self._whole_list, self._was_thorough = True, False
        self._milp_bid: Bid | None = None
        self._milp_gain = self._bound = math.nan

    @property
    def _left(self) -> int:
        """The number of trials left. Each one clears every round that is searched."""
        return self._trials - self._other_trials - len(self._evaluator.gains)

    def try_uniform_deviations(self, start: tuple[Action, ...]) -> None:
        """Try offering nothing, the agent's listed actions, and other uniform actions."""
        evaluator, own = self._evaluator, self._own
        probes = min(UNIFORM_TRIALS if self._quick else _MOST_UNIFORM_TRIALS, self._trials // 4 + 3)
        evaluator.most_trials = min(self._trials, self._combinations + probes)
        # A firm that offers no link still earns on its load. Any other agent would earn nothing.
        if own.group == "data_centers":
            no_links = Action(share=0.0, discount=max(action.discount for action in start))
            self._no_links = evaluator.best([Deviation(self._bidding, (no_links,))])
        if self._action_sets:
            self._listed, self._whole_list = search_list(evaluator, self._action_sets, start)
        first = self._listed.actions[0] if self._listed else start[0]
        bidder = self._bidding if own.self_scheduled else own
        self._candidates.append(search_uniform(evaluator, bidder, first, shades_demand(own)))
        if self._listed and self._market.traits(self._agent).continuous:
            self._listed = best_in_ranges(evaluator, self._action_sets, self._listed)
        evaluator.most_trials = self._trials

    def solve_milp(self) -> None:
        """Solve for the best response, if the agent met the same bids and inputs in every round.

        This may find a larger gain. It also bounds the gain, unless the agent may shade its demand,
        since the MILP leaves demand bids as they are.
        """
        market, ((outcome, _, profit), *others) = self._market, self._rounds
        unsuited = others or market.input_source.varies or self._own.group == "loads"
        if unsuited or self._left < _MILP_CLEARINGS or not milp_is_quick(market):
            return
        self._other_trials += _MILP_CLEARINGS
        best = solve_best_bid(market, self._agent, outcome, [], SolverBudget(nodes=_MOST_NODES))
        self._milp_bid, self._milp_gain = best.bid, reported_gain(best.profit - profit)
        if best.bound is not None and not shades_demand(self._own):
            self._bound = reported_gain(best.bound - profit)

    def search_locally(self) -> None:
        """Search by offer and period: within the agent's own ranges, and then over all offers."""
        own, bidding, last = self._own, self._bidding, self._searched[-1].outcome
        trials = self._thorough_trials * (2 if self._quick else 4)
        if (trials := min(trials, self._left - _MOST_CANDIDATES)) < FEWEST_TRIALS:
            return
        exact = self._bound <= self._milp_gain + 2 * HALF_CENT
        if own.choice.searches and (own.choice.ranges or own.self_scheduled):
            ranges = own.choice.ranges | ({"adder": (0.0, 0.0)} if own.self_scheduled else {})
            some = min(trials, self._left // (1 if exact else 2) - _MOST_CANDIDATES)
            start = observed_action(own, last)
            self._listed, made = climb_from(self._market, own, start, self._searched, some, ranges)
            self._other_trials += made
            trials = min(trials, self._left - _MOST_CANDIDATES)
        if exact or trials < FEWEST_TRIALS:
            return
        starts = [observed_action(bidding, last)]
        bids = [candidate.bid(last.inputs) for candidate in self._candidates]
        for bid in filter(None, [*bids, self._milp_bid]):
            starts += bidding.actions_behind(bid, last.inputs)
        (start,) = self._evaluator.best(Deviation(bidding, (each,)) for each in starts).actions
        ranges = {"discount": (0.0, 1.0)} if shades_demand(own) else {}
        found, made = climb_from(self._market, bidding, start, self._searched, trials, ranges)
        self._candidates.append(found)
        self._other_trials += made
        self._was_thorough = made >= self._thorough_trials

    def measure(self) -> Finding:
        """Measure the candidates on the rounds that were set aside for it, and report the best."""
        evaluator, listed, no_links = self._evaluator, self._listed, self._no_links
        uniform, *by_period = self._candidates
        truth = self._truth_to_measure()
        candidates = list(filter(None, (listed, uniform, no_links, truth, *by_period)))
        spent = self._other_trials * len(self._searched)
        if self._searched != self._measured:
            likeliest = evaluator.best(candidates)
            spent += evaluator.spent
            left = max(self._budget - spent, 1)
            measured = sample(self._measured, max(left // len(set(candidates)), 1))
            evaluator = DeviationEvaluator(self._market, self._agent, measured, left)
            evaluator.gain(likeliest)  # It goes first, in case the budget does not cover them all.
        # A uniform deviation is simpler, so it is preferred unless another gains more.
        best = evaluator.best(each for each in candidates if all(map(is_uniform, each.actions)))
        detailed = evaluator.best(candidates)
        if evaluator.gain(detailed) > max(evaluator.gain(best), 0.0) + HALF_CENT:
            best = detailed
        gain, outcome = reported_gain(evaluator.gain(best)), evaluator.rounds[-1].outcome
        described = self._describe(best if gain else None, best.bid(outcome.inputs), outcome)
        if self._milp_bid and self._milp_gain > gain + HALF_CENT:
            gain, described = self._milp_gain, self._describe(None, self._milp_bid, outcome)
        better_offer, better_actions, better_bid = described if gain else ("", None, None)

        earned_by_offers = sum(each.weight * each.profit for each in evaluator.rounds)
        if no_links and math.isfinite(evaluator.gain(no_links)):
            earned_by_offers = -evaluator.gain(no_links)
        if listed and truth and all(TRUTHFUL in each for each in self._action_sets):
            listed = evaluator.best([listed, truth])
        listed_gain = reported_gain(evaluator.gain(listed)) if listed else math.nan
        listed_offer = ""
        if listed and listed_gain:
            listed_offer = self._describe(listed, listed.bid(outcome.inputs), outcome)[0]
        elif self._own.choice.searches and not listed:  # Without ranges, it may make any offer.
            listed_gain, listed_offer = gain, better_offer
        days = len(evaluator.rounds)
        is_sample = days < len(self._measured)
        bound = max(self._bound, gain)  # This stays NaN if there is no bound.
        return Finding(
            gain=gain,
            stake=round(gain + max(earned_by_offers, 0.0), 6),
            listed_gain=listed_gain,
            better_offer=better_offer,
            better_actions=better_actions,
            better_bid=better_bid,
            listed_offer=listed_offer,
            clearings=spent + evaluator.spent,
            all_rounds=len(self._searched) == len(self._rounds),
            whole_list=self._whole_list,
            gain_bound=bound,
            exact=bound <= gain + 2 * HALF_CENT,
            thorough=self._was_thorough,
            days=days if self._market.input_source.varies and is_sample else math.nan,
        )

    def _truth_to_measure(self) -> Deviation | None:
        """Give truthful bidding as a strategic agent's candidate, where days differ.

        The few days that were searched may have ranked it below offers that lose on the others.
        """
        wanted = self._market.input_source.varies and self._own.choice.kind != "truthful"
        return Deviation(self._bidding, (TRUTHFUL,)) if wanted else None

    def _describe(
        self, deviation: Deviation | None, bid: Bid, outcome: Outcome
    ) -> tuple[str, dict[str, dict[str, float]] | None, list[dict[str, Any]] | None]:
        """Give a bid in words, and either as uniform actions or as rows for `scripted`."""
        if deviation and all(map(is_uniform, deviation.actions)):
            actions = deviation.by_part()
            return describe_actions(actions), {k: v._asdict() for k, v in actions.items()}, None
        offers = offer_table(self._market, self._agent, bid, outcome)
        return describe_offers(offers), None, offers.to_dict("records")

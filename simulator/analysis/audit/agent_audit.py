"""One agent's best deviation from some rounds, within an allowance of clearings.

Plain offers are tried first: its listed actions, and one price and share for all its offers. Then
come offers by link and period: from the MILP where that is quick, and from a local search.
"""

import math
from typing import Any, NamedTuple

from agents.iso.bilevel.pairs import Effort
from agents.market.actions import Action, is_uniform
from agents.market.bids import Bid
from agents.rounds import Market, Outcome
from simulator.analysis.best_response.exact import exact_reply, is_quick
from simulator.analysis.defaults import HALF_CENT
from simulator.analysis.deviations.days import split_days
from simulator.analysis.deviations.evaluator import (
    Deviation,
    DeviationEvaluator,
    Situation,
    positive,
    sample,
)
from simulator.analysis.deviations.local_search import (
    climb_from,
    open_portfolio,
    rule_behind,
    thorough_trials,
)
from simulator.analysis.deviations.offer_table import offer_table
from simulator.analysis.deviations.uniform_search import (
    action_sets_of,
    best_within_ranges,
    search_freely,
    search_list,
    shades,
)
from simulator.wording.offers import describe_actions, describe_offers

FEWEST_PROBES, WANTED_PROBES = 3, 24
_MOST_PROBES = 100
_MOST_NODES = 300
_MILP_CLEARINGS = 50  # what one MILP takes from the budget
_FEWEST_SEARCHED = 4  # situations that a search looks at, however few its trials then are
_MOST_FINDS = 5


class Finding(NamedTuple):
    """Money is per round. NaN stands for what was not tested, or is not known."""

    gain: float = math.nan
    stake: float = math.nan
    listed_gain: float = math.nan
    better_offer: str = ""
    better_actions: dict[str, dict[str, float]] | None = None
    listed_offer: str = ""
    clearings: int = 0
    all_rounds: bool = True
    whole_list: bool = True
    better_bid: list[dict[str, Any]] | None = None  # where no action describes the better offer
    gain_bound: float = math.nan
    exact: bool = False
    thorough: bool = False  # the search had the trials that the number of its offers calls for


def audit_agent(
    market: Market,
    agent: str,
    among: list[Situation],
    start: tuple[Action, ...],
    allowance: int,
    quick: bool,
) -> Finding:
    """Search on a sample of the rounds, then measure the finds on as many as can be had."""
    examiner = _Examiner(market, agent, among, allowance, quick)
    examiner.try_plain_offers(start)
    examiner.solve()
    examiner.climb()
    return examiner.finding()


class _Examiner:
    def __init__(
        self, market: Market, agent: str, among: list[Situation], allowance: int, quick: bool
    ) -> None:
        self._market, self._agent, self._among, self._quick = market, agent, among, quick
        self._own, self._open = market.portfolios[agent], open_portfolio(market, agent)
        self._action_sets = action_sets_of(market, agent)
        self._combinations = math.prod(map(len, self._action_sets)) if self._action_sets else 0
        self._thorough = thorough_trials(self._own, among[-1].outcome)
        listed = min(self._combinations, 2 * sum(map(len, self._action_sets)))

        plain = listed + WANTED_PROBES
        reserve = min(allowance // 3, _MOST_FINDS * len(among)) if len(among) > 1 else 0
        searchable = allowance - reserve
        ideal = searchable // (plain + self._thorough + _MOST_FINDS)
        count = max(ideal, min(_FEWEST_SEARCHED, searchable // (2 * plain)), 1)
        self._searched, self._measured = split_days(market, among, count)
        self._allowance, self._trials = allowance, searchable // len(self._searched)
        self._evaluator = DeviationEvaluator(market, agent, self._searched, searchable)
        self._made = 0  # trials that `self._evaluator` does not count

        self._finds: list[Deviation] = []
        self._listed: Deviation | None = None
        self._absent: Deviation | None = None
        self._whole_list, self._searched_enough = True, False
        self._solved: tuple[Bid, float] | None = None  # the MILP's bid, and its gain
        self._bound = math.nan

    @property
    def _left(self) -> int:
        """Trials, each of which clears every situation that is searched."""
        return self._trials - self._made - len(self._evaluator.gains)

    def try_plain_offers(self, start: tuple[Action, ...]) -> None:
        evaluator, own = self._evaluator, self._own
        probes = WANTED_PROBES if self._quick else _MOST_PROBES
        evaluator.most = min(self._trials, self._combinations + min(probes, self._trials // 4 + 3))
        # A firm that offers no link still has its load. Any other agent that stays out has nothing.
        if own.group == "data_centers":
            absent = Action(share=0.0, discount=max(action.discount for action in start))
            self._absent = evaluator.best([Deviation(self._open, (absent,))])
        if self._action_sets:
            self._listed, self._whole_list = search_list(evaluator, self._action_sets, start)
        first = self._listed.actions[0] if self._listed else start[0]
        bidder = self._open if own.self_scheduled else own
        self._finds.append(search_freely(evaluator, bidder, first, shades(own)))
        if self._listed and self._market.traits(self._agent).continuous:
            self._listed = best_within_ranges(evaluator, self._action_sets, self._listed)
        evaluator.most = self._trials

    def solve(self) -> None:
        """Against one book of bids, the exact best response bounds the gain, and may raise it."""
        market, (situation, *others) = self._market, self._among
        unsuited = others or market.input_source.varies or self._own.group == "loads"
        if unsuited or self._left < _MILP_CLEARINGS or not is_quick(market):
            return
        self._made += _MILP_CLEARINGS
        reply = exact_reply(market, self._agent, situation.outcome, [], Effort(nodes=_MOST_NODES))
        self._solved = reply.bid, positive(reply.profit - situation.profit)
        if reply.bound is not None and not shades(self._own):  # the MILP leaves demand as it is
            self._bound = positive(reply.bound - situation.profit)

    def climb(self) -> None:
        own, last = self._own, self._searched[-1].outcome
        trials = min(self._left - _MOST_FINDS, self._thorough * (2 if self._quick else 4))
        if trials < FEWEST_PROBES:
            return
        exact = self._solved is not None and self._bound <= self._solved[1] + 2 * HALF_CENT
        if own.choice.searches and (own.choice.ranges or own.self_scheduled):
            ranges = own.choice.ranges | ({"adder": (0.0, 0.0)} if own.self_scheduled else {})
            share = min(trials, self._left // (1 if exact else 2) - _MOST_FINDS)
            self._listed, made = climb_from(
                self._market, own, rule_behind(own, last), self._searched, share, ranges
            )
            self._made += made
            trials = min(trials, self._left - _MOST_FINDS)
        if exact or trials < FEWEST_PROBES:
            return
        starts = [rule_behind(self._open, last)]
        bids = [find.bid(last.inputs) for find in self._finds]
        for bid in bids + ([self._solved[0]] if self._solved else []):
            starts += self._open.actions_behind(bid, last.inputs)
        (start,) = self._evaluator.best(Deviation(self._open, (each,)) for each in starts).actions
        ranges = {"discount": (0.0, 1.0)} if shades(own) else {}
        found, made = climb_from(self._market, self._open, start, self._searched, trials, ranges)
        self._finds.append(found)
        self._made += made
        self._searched_enough = made >= self._thorough

    def finding(self) -> Finding:
        evaluator, listed, absent = self._evaluator, self._listed, self._absent
        finds = list(filter(None, (listed, self._finds[0], absent, *self._finds[1:])))
        spent = self._made * len(self._searched)
        if self._searched != self._measured:
            likeliest = evaluator.best(finds)
            spent += evaluator.spent
            left = max(self._allowance - spent, 1)
            measured = sample(self._measured, max(left // len(set(finds)), 1))
            evaluator = DeviationEvaluator(self._market, self._agent, measured, left)
            evaluator.gain(likeliest)  # first, in case there is too little left for all
        # A plain offer is preferred to one by link and period that gains no more.
        best = evaluator.best(find for find in finds if all(map(is_uniform, find.actions)))
        if (
            evaluator.gain(detailed := evaluator.best(finds))
            > max(evaluator.gain(best), 0.0) + HALF_CENT
        ):
            best = detailed
        gain, outcome = positive(evaluator.gain(best)), evaluator.situations[-1].outcome
        words = self._described(best if gain else None, best.bid(outcome.inputs), outcome)
        if self._solved and self._solved[1] > gain + HALF_CENT:
            gain, words = self._solved[1], self._described(None, self._solved[0], outcome)

        secured = sum(situation.weight * situation.profit for situation in evaluator.situations)
        if absent and math.isfinite(evaluator.gain(absent)):
            secured = -evaluator.gain(absent)
        listed_gain = positive(evaluator.gain(listed)) if listed else math.nan
        listed_offer = ""
        if listed and listed_gain:
            listed_offer = self._described(listed, listed.bid(outcome.inputs), outcome)[0]
        elif self._own.choice.searches and not listed:  # it may make any offer
            listed_gain, listed_offer = gain, words[0] if gain else ""
        bound = max(self._bound, gain)  # NaN if there is none
        better_offer, better_actions, better_bid = words if gain else ("", None, None)
        return Finding(
            gain=gain,
            stake=round(gain + max(secured, 0.0), 6),
            listed_gain=listed_gain,
            better_offer=better_offer,
            better_actions=better_actions,
            better_bid=better_bid,
            listed_offer=listed_offer,
            clearings=spent + evaluator.spent,
            all_rounds=len(self._searched) == len(self._among),
            whole_list=self._whole_list,
            gain_bound=bound,
            exact=bound <= gain + 2 * HALF_CENT,
            thorough=self._searched_enough,
        )

    def _described(
        self, deviation: Deviation | None, bid: Bid, outcome: Outcome
    ) -> tuple[str, dict[str, dict[str, float]] | None, list[dict[str, Any]] | None]:
        """In words, and as actions or else as the rows that `scripted` takes."""
        if deviation and all(map(is_uniform, deviation.actions)):
            actions = deviation.by_part()
            return describe_actions(actions), {k: v._asdict() for k, v in actions.items()}, None
        offers = offer_table(self._market, self._agent, bid, outcome)
        return describe_offers(offers), None, offers.to_dict("records")

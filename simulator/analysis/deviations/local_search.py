"""The search of `offer_search`, run against rounds that can be cleared again at will."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from agents.iso.errors import InfeasibleError
from agents.market.actions import Action
from agents.market.arrays import Floats
from agents.market.inputs import random_stream
from agents.outlook import describe_part, outlook_of
from agents.portfolio import Portfolio
from agents.rounds import Market, Outcome
from agents.search.climb import NO_GAIN, POLISH, Climb
from agents.search.space import Observation, OfferSpace, action_of
from scenarios.schema.strategy import StrategyChoice
from simulator.analysis.deviations.evaluator import Deviation, Situation

_FEWEST_TRIALS, _TRIALS_EACH = 150, 6


def open_portfolio(market: Market, agent: str) -> Portfolio:
    """The agent as one that makes all its offers to the market, with a single action."""
    discount = market.portfolios[agent].choice.discount
    return Portfolio(market.offer_index, agent, StrategyChoice(discount=discount))


def rule_behind(portfolio: Portfolio, outcome: Outcome) -> Action:
    """The adders, shares and discounts by offer and period that the agent bid in this round."""
    (action,) = portfolio.actions_behind(outcome.bids.bid(portfolio.rows), outcome.inputs)
    return action


def thorough_trials(portfolio: Portfolio, outcome: Outcome) -> int:
    """The trials after which a search that has found nothing counts as evidence."""
    capacity = outcome.inputs.capacity[portfolio.rows]
    offered = [offer.kind != "demand" or portfolio.group == "loads" for offer in portfolio.offers]
    return _FEWEST_TRIALS + _TRIALS_EACH * int(np.count_nonzero(capacity[offered]))


def climb_from(
    market: Market,
    portfolio: Portfolio,
    start: Action,
    among: Sequence[Situation],
    trials: int,
    ranges: Mapping[str, tuple[Any, Any]] | None = None,
    deadline: float = math.inf,
) -> tuple[Deviation, int]:
    """The one action by offer and period that earns most over the situations, and its trials.

    The portfolio has one part. Unless `ranges` frees it, the discount stays as it starts.
    """
    (part,), index = portfolio.parts, market.offer_index.agents[portfolio.name]
    held = {"discount": (start.discount, start.discount)}
    space = OfferSpace(**describe_part(market, portfolio, part), ranges=held | dict(ranges or {}))
    outlooks = [outlook_of(market, portfolio, part, each.outcome.inputs, 0) for each in among]
    rng = random_stream(market.scenario.seed, "search", portfolio.name)

    def clear(point: Floats) -> tuple[float, Observation]:
        """The mean profit, and what the agent sees in one of the situations."""
        outcomes = []
        for outcome, *_ in among:
            bid = portfolio.bid([action_of(point)], outcome.inputs)
            bids = outcome.bids.with_bid(portfolio.rows, bid)
            outcomes.append(market.play(bids, outcome.inputs))
        shown = rng.integers(len(among))
        clearing = outcomes[shown].clearing
        seen = space.observe(outlooks[shown], clearing.prices, clearing.accepted[portfolio.rows])
        profits = [outcome.profits[index] for outcome in outcomes]
        return float(np.dot(profits, [each.weight for each in among])), seen

    point, began = space.within(space.point_of(start)), time.monotonic()
    try:
        first, seen = clear(point)
    except InfeasibleError:  # as a bid that suited one day can be on another
        return Deviation(portfolio, (action_of(point),)), 1
    climb, made = Climb(space, rng, point, seen), 1
    while made < trials and climb.size and (now := time.monotonic()) < deadline:
        done = max(made / trials, (now - began) / (deadline - began))
        made += 1
        try:
            profit, seen = clear(climb.propose(may_restart=done < 1.0 - POLISH))
        except InfeasibleError:  # it withheld what a fixed load needs
            climb.skip()
            continue
        gain = profit - first - climb.here.gain
        climb.report(gain, seen, keep=gain > -NO_GAIN)
    return Deviation(portfolio, (action_of(climb.best.point),)), made if climb.size else trials

"""Searches for a deviation with its own price and quantity for each offer and period.

This is the local search of the `offer_search` strategy. A learner has one trial a round, whereas
here the same rounds are cleared again for each trial.
"""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from agents.inputs.noise import random_stream
from agents.iso.errors import InfeasibleError
from agents.market.actions import Action
from agents.market.arrays import Floats
from agents.outlook import describe_part, outlook_of
from agents.portfolio import Portfolio
from agents.rounds import Market, Outcome
from agents.search.local_search import NO_GAIN, POLISH, LocalSearch
from agents.search.space import Observation, OfferSpace
from simulator.analysis.deviations.evaluator import Deviation
from simulator.analysis.deviations.weighted_rounds import WeightedRound

_FEWEST_TRIALS, _TRIALS_EACH = 150, 6


def observed_action(portfolio: Portfolio, outcome: Outcome) -> Action:
    """Give the action, by offer and period, that reproduces the agent's bid in this round."""
    (action,) = portfolio.actions_behind(outcome.bids.bid(portfolio.rows), outcome.inputs)
    return action


def thorough_trials(portfolio: Portfolio, outcome: Outcome) -> int:
    """Give the number of trials after which finding no gain is evidence that there is none."""
    capacity = outcome.inputs.capacity[portfolio.rows]
    offered = [offer.kind != "demand" or portfolio.group == "loads" for offer in portfolio.offers]
    cells = len(outcome.inputs.by_market) * int(np.count_nonzero(capacity[offered]))
    return _FEWEST_TRIALS + _TRIALS_EACH * cells


def climb_from(
    market: Market,
    portfolio: Portfolio,
    start: Action,
    rounds: Sequence[WeightedRound],
    trials: int,
    ranges: Mapping[str, tuple[Any, Any]] | None = None,
    deadline: float = math.inf,
) -> tuple[Deviation, int]:
    """Search from `start` for the action that earns most over the rounds.

    It gives the best deviation found and the number of trials used, which is at most `trials`. The
    portfolio must have one part. `ranges` gives the lowest and highest value of some fields, and
    the discount stays at its starting value unless it has a range there.
    """
    (part,), index = portfolio.parts, market.offer_index.agents[portfolio.name]
    fixed = {"discount": (start.discount, start.discount)}
    space = OfferSpace(**describe_part(market, portfolio, part), ranges=fixed | dict(ranges or {}))
    outlooks = [
        [outlook_of(market, portfolio, part, inputs, 0) for inputs in each.outcome.inputs.by_market]
        for each in rounds
    ]
    rng = random_stream(market.scenario.seed, "search", portfolio.name)

    def clear(point: Floats) -> tuple[float, Observation]:
        """Give the mean profit, and what the agent observes in one round drawn at random."""
        outcomes = []
        for outcome, *_ in rounds:
            bid = portfolio.bid([space.action_of(point)], outcome.inputs)
            outcomes.append(market.play_with(portfolio.name, bid, outcome.bids, outcome.inputs))
        shown = rng.integers(len(rounds))
        clearings = outcomes[shown].clearing, outcomes[shown].actual.clearing
        results = [each.results_for(market.offer_index, portfolio.name) for each in clearings]
        seen = space.observe(outlooks[shown], results)
        profits = [outcome.payoffs[index] for outcome in outcomes]
        return float(np.dot(profits, [each.weight for each in rounds])), seen

    point, began = space.clip(space.point_of(start)), time.monotonic()
    try:
        first, seen = clear(point)
    except InfeasibleError:  # A bid that cleared on one day may not clear on another.
        return Deviation(portfolio, (space.action_of(point),)), 1
    search, made = LocalSearch(space, rng, point, seen), 1
    while made < trials and search.size and (now := time.monotonic()) < deadline:
        done = max(made / trials, (now - began) / (deadline - began))
        made += 1
        try:
            profit, seen = clear(search.propose(may_restart=done < 1.0 - POLISH))
        except InfeasibleError:  # The agent withheld power that a fixed load needs.
            search.skip()
            continue
        gain = profit - first - search.current.gain
        search.report(gain, seen, keep=gain > -NO_GAIN)
    best = Deviation(portfolio, (space.action_of(search.best.point),))
    return best, made if search.size else trials

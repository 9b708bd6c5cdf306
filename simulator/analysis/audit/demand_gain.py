"""What buyers would gain by shading their demand bids, whether or not the scenario lets them."""

import math

import numpy as np

from agents.portfolio import Portfolio
from agents.rounds import Market
from scenarios.schema.strategy import StrategyChoice
from simulator.analysis.deviations.days import split_days
from simulator.analysis.deviations.evaluator import (
    Deviation,
    DeviationEvaluator,
    positive,
    sample,
    situations,
)
from simulator.analysis.deviations.final_play import FinalPlay
from simulator.analysis.deviations.local_search import climb_from, rule_behind

_FEWEST_TRIALS, _WANTED_TRIALS, _MOST_TRIALS = 12, 40, 200
_DISCOUNTS = (0.1, 0.3, 0.5, 0.7, 0.9)


def demand_gains(
    market: Market, play: FinalPlay, budget: int, quick: bool
) -> tuple[dict[str, float], int]:
    """By buyer, NaN if the budget ran out first; and the clearings spent.

    Firms come first, then the loads by size. A quick audit leaves out the truthful buyers.
    """
    offer_index, spent = market.offer_index, 0
    capacity = play.outcomes[-1].inputs.capacity.sum(axis=1)
    size = offer_index.by_agent(capacity * (offer_index.is_demand & ~offer_index.fixed))
    gains = {
        name: math.nan if size[offer_index.agents[name]] else 0.0
        for name, group in offer_index.groups.items()
        if group in ("loads", "data_centers") and (name in play.actions[-1] or not quick)
    }
    waiting = [name for name, gain in gains.items() if math.isnan(gain)]
    waiting.sort(key=lambda name: (name not in offer_index.firms, -size[offer_index.agents[name]]))
    for place, name in enumerate(waiting):
        peers = len(
            [each for each in waiting[place:] if each in offer_index.firms] or waiting[place:]
        )
        fair = (budget - spent) // (peers + (place + peers < len(waiting)))
        allowance = min(max(fair, 2 * _FEWEST_TRIALS), budget - spent)
        if allowance >= 2 * _FEWEST_TRIALS:
            gains[name], clearings = _shade(market, play, name, allowance)
            spent += clearings
    return gains, spent


def _shade(market: Market, play: FinalPlay, agent: str, allowance: int) -> tuple[float, int]:
    """One discount for all its demand first, then a search by site and period."""
    own, among = market.portfolios[agent], situations(market, agent, play.outcomes)
    moves_itself = {"kind": "offer_search", "self_schedule": True} if own.self_scheduled else {}
    portfolio = Portfolio(market.offer_index, agent, StrategyChoice.model_validate(moves_itself))
    played = rule_behind(portfolio, play.outcomes[-1])
    for_search = allowance if len(among) == 1 else allowance * 2 // 3
    searched, measured = split_days(market, among, max(for_search // _WANTED_TRIALS, 1))
    trials = min(for_search // len(searched), _MOST_TRIALS)

    probe = DeviationEvaluator(market, agent, searched, for_search)
    uniform = [played._replace(discount=discount) for discount in _DISCOUNTS]
    (start,) = probe.best(Deviation(portfolio, (each,)) for each in (played, *uniform)).actions
    held = {field: (getattr(played, field),) * 2 for field in ("adder", "share")}
    ranges = held | {"discount": (0.0, 1.0)}
    left = trials - len(uniform) - 2
    best, made = climb_from(market, portfolio, start, searched, left, ranges)
    spent = probe.spent + made * len(searched)

    if len(among) > 1:
        probe = DeviationEvaluator(
            market, agent, sample(measured, (allowance - spent) // 2), allowance - spent
        )
    before = probe.spent
    gain = probe.gain(best) - probe.gain(Deviation(portfolio, (played,)))
    return positive(gain if np.isfinite(gain) else 0.0), spent + probe.spent - before

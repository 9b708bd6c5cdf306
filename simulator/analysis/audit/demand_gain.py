"""What buyers would gain by shading their demand bids, whether or not the scenario lets them."""

import math

from agents.portfolio import Portfolio
from agents.rounds import Market
from scenarios.schema.strategy import StrategyChoice
from simulator.analysis.deviations.evaluator import Deviation, DeviationEvaluator, reported_gain
from simulator.analysis.deviations.final_play import FinalPlay
from simulator.analysis.deviations.local_search import climb_from, observed_action
from simulator.analysis.deviations.weighted_rounds import sample, split_days, weigh_rounds

_FEWEST_CLEARINGS = 24  # A buyer is not tested with fewer.
_WANTED_TRIALS, _MOST_TRIALS = 40, 200
_DISCOUNTS = (0.1, 0.3, 0.5, 0.7, 0.9)


def demand_gains(
    market: Market, play: FinalPlay, budget: int, quick: bool
) -> tuple[dict[str, float], int]:
    """Give each buyer's gain from shading its demand, and the number of clearings spent.

    Firms are tested first and then loads, each by size. The firms share the budget equally, with
    one more share kept for all the loads together. A gain is NaN if the budget ran out before that
    buyer's turn. A quick audit leaves out the truthful buyers.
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
        rest = waiting[place:]
        peers = sum(each in offer_index.firms for each in rest) or len(rest)
        fair = (budget - spent) // (peers + (peers < len(rest)))
        own_budget = min(max(fair, _FEWEST_CLEARINGS), budget - spent)
        if own_budget >= _FEWEST_CLEARINGS:
            gains[name], clearings = _shading_gain(market, play, name, own_budget)
            spent += clearings
    return gains, spent


def _shading_gain(market: Market, play: FinalPlay, agent: str, budget: int) -> tuple[float, int]:
    """Give one buyer's gain and the clearings spent, with its other offers kept as they were.

    It tries one discount for all the buyer's demand, and then searches by site and period.
    """
    own, rounds = market.portfolios[agent], weigh_rounds(market, agent, play.outcomes)
    scheduling = {"kind": "offer_search", "self_schedule": True} if own.self_scheduled else {}
    portfolio = Portfolio(market.offer_index, agent, StrategyChoice.model_validate(scheduling))
    observed = observed_action(portfolio, play.outcomes[-1])
    for_search = budget if len(rounds) == 1 else budget * 2 // 3
    searched, measured = split_days(market, rounds, max(for_search // _WANTED_TRIALS, 1))

    evaluator = DeviationEvaluator(market, agent, searched, for_search)
    probes = [observed, *(observed._replace(discount=discount) for discount in _DISCOUNTS)]
    (start,) = evaluator.best(Deviation(portfolio, (each,)) for each in probes).actions
    fixed = {field: (getattr(observed, field),) * 2 for field in ("adder", "share")}
    ranges = fixed | {"discount": (0.0, 1.0)}
    trials = min(for_search // len(searched), _MOST_TRIALS) - len(probes) - 1
    best, made = climb_from(market, portfolio, start, searched, trials, ranges)
    spent = made * len(searched)

    if len(rounds) > 1:
        spent += evaluator.spent
        left = budget - spent
        evaluator = DeviationEvaluator(market, agent, sample(measured, left // 2), left)
    gain = evaluator.gain(best) - evaluator.gain(Deviation(portfolio, (observed,)))
    return reported_gain(gain if math.isfinite(gain) else 0.0), spent + evaluator.spent

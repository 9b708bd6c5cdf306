"""Searches for a uniform deviation: one whose actions hold for all offers and periods of a part.

`search_list` tries a learner's listed actions, and `search_uniform` tries actions of any value.
"""

import math
from collections.abc import Sequence
from itertools import chain, cycle, product, zip_longest

import numpy as np

from agents.market.actions import TRUTHFUL, Action
from agents.portfolio import Portfolio
from scenarios.cost_curves import Kind
from scenarios.schema.strategy import StrategyChoice
from simulator.analysis.deviations.choices import ActionSets
from simulator.analysis.deviations.evaluator import Deviation, DeviationEvaluator

_SHARES = (0.5, 0.75, 0.25, 0.9)
_DISCOUNTS = (0.1, 0.4, 0.05, 0.2, 0.7)
_UNDERCUT = 1e-3  # per MWh
_MOST_ADDERS = 24
_HALVINGS = 10


def best_in_ranges(
    evaluator: DeviationEvaluator, action_sets: ActionSets, listed: Deviation
) -> Deviation:
    """Give the best deviation tried so far that lies between a learner's listed values.

    This is for a continuous learner. `listed` is the best of its listed actions.
    """
    ranges = [(np.min(choices, axis=0), np.max(choices, axis=0)) for choices in action_sets]

    def allowed(deviation: Deviation) -> bool:
        pairs = zip(cycle(deviation.actions), ranges)
        return all(((low <= action) & (action <= high)).all() for action, (low, high) in pairs)

    own = [each for each in evaluator.gains if each.portfolio is listed.portfolio]
    return evaluator.best([listed, *filter(allowed, own)])


def search_list(
    evaluator: DeviationEvaluator, action_sets: ActionSets, start: tuple[Action, ...]
) -> tuple[Deviation, bool]:
    """Give the best combination of listed actions, and whether every combination was tried.

    If there are too many, it tries `start` and some that give every part the same action, and
    then changes one part at a time.
    """
    portfolio = evaluator.market.portfolios[evaluator.agent]
    if math.prod(map(len, action_sets)) <= evaluator.left:
        return evaluator.best(Deviation(portfolio, each) for each in product(*action_sets)), True
    common = [a for a in action_sets[0] if all(a in choices for choices in action_sets)]
    count = max(evaluator.left // (len(action_sets) + 1), 9)
    stride = max(math.ceil(len(common) / count), 1)
    alike = [(action,) * len(action_sets) for action in common[::stride]]
    best = evaluator.best(Deviation(portfolio, actions) for actions in [start, *alike])
    return _search_by_part(evaluator, best, action_sets), False


def search_uniform(
    evaluator: DeviationEvaluator, portfolio: Portfolio, start: Action, vary_demand: bool
) -> Deviation:
    """Give the best uniform deviation found, whether or not it is a listed action.

    It probes a few shares and adders, and discounts if `vary_demand` is set. It then takes finer
    steps from the best probes, and last lets each unit or link take an action of its own.
    """
    base = Action(discount=start.discount)
    values: dict[str, Sequence[float]] = {}
    if portfolio.group != "loads":
        values = {"share": _SHARES, "adder": _adders_to_probe(evaluator)}
    if vary_demand:
        values["discount"] = _DISCOUNTS
    probes = {
        field: [Deviation(portfolio, (base._replace(**{field: level}),)) for level in levels]
        for field, levels in values.items()
    }
    # The fields take turns, so that a small budget is not all spent on one of them.
    evaluator.best(filter(None, chain(*zip_longest(*probes.values()))))
    best_probes = {field: evaluator.best(deviations) for field, deviations in probes.items()}
    origins = [Deviation(portfolio, (action,)) for action in (base, start, TRUTHFUL)]
    best = evaluator.best([*origins, *best_probes.values()])

    def steps(origin: Deviation, *fields: str) -> dict[str, float]:
        return {field: _gap(getattr(origin.actions[0], field), values[field]) for field in fields}

    several_units = len({o.name for o in portfolio.offers if o.kind is not Kind.DEMAND}) > 1
    reserve = evaluator.left // 2 if several_units else 0
    best = _pattern_search(evaluator, best, steps(best, *values), reserve)
    for field, probe in best_probes.items():
        refined = _pattern_search(evaluator, probe, steps(probe, field), evaluator.left * 2 // 3)
        best = evaluator.best([best, refined])
    if not several_units:
        return best
    choice = StrategyChoice(per="unit", discount=portfolio.choice.discount)
    by_unit = Portfolio(evaluator.market.offer_index, evaluator.agent, choice)
    choices = (base, base._replace(share=0.0), *(each.actions[0] for each in best_probes.values()))
    split = Deviation(by_unit, best.actions * len(by_unit.parts))
    return evaluator.best([best, _search_by_part(evaluator, split, [choices] * len(by_unit.parts))])


def _search_by_part(evaluator: DeviationEvaluator, best: Deviation, sets: ActionSets) -> Deviation:
    """Give each part in turn its best action from `sets`, until no part changes."""
    while True:
        before = best
        for part, choices in enumerate(sets):
            head, tail = best.actions[:part], best.actions[part + 1 :]
            changed = [Deviation(best.portfolio, (*head, action, *tail)) for action in choices]
            best = evaluator.best([best, *changed])
        if best == before:
            return best


def _pattern_search(
    evaluator: DeviationEvaluator, best: Deviation, steps: dict[str, float], reserve: int
) -> Deviation:
    """Move each field up and down by steps that halve, until only `reserve` trials are left."""
    for halvings in range(1, _HALVINGS + 1):
        for field, step in steps.items():
            if evaluator.left <= reserve:
                return best
            (action,) = best.actions
            values = [getattr(action, field) + sign * step / 2**halvings for sign in (1, -1)]
            moved = [
                Deviation(best.portfolio, (action._replace(**{field: round(value, 6)}),))
                for value in values
                if field == "adder" or 0.0 <= value <= 1.0
            ]
            best = evaluator.best([best, *moved])
    return best


def _gap(value: float, probes: Sequence[float]) -> float:
    """Give the distance to the nearest probe above the value, or else to the nearest below."""
    above = [probe - value for probe in probes if probe > value]
    return min(above or [value - probe for probe in probes if probe < value] or [abs(value) or 1.0])


def _adders_to_probe(evaluator: DeviationEvaluator) -> list[float]:
    """Give adders that price an offer just under what it earns now, or just under a rival's bid.

    A link or a store earns a difference between prices, so it probes differences between bids.
    """
    offer_index, outcome = evaluator.market.offer_index, evaluator.rounds[0].outcome
    count = min(evaluator.left // 3, _MOST_ADDERS)
    own_sales = (offer_index.owner == offer_index.agents[evaluator.agent]) & offer_index.sells
    book, clearing, cost = outcome.settlement.book, outcome.clearing, outcome.inputs.break_even
    offered = own_sales[:, None] & (outcome.inputs.capacity > 0)
    earned = offer_index.prices_faced(clearing.prices, clearing.reserve_prices)
    running = offered & (clearing.accepted > 0)
    marginal = np.max(cost[running]) if running.any() else np.min(cost[offered], initial=np.inf)
    others = book.price[~own_sales[:, None] & (book.quantity > 0)]
    targets = others if len(others) else np.zeros(1)
    if offer_index.groups[evaluator.agent] != "generators":
        typical = np.unique(np.quantile(targets, np.linspace(0, 1, 9), method="nearest"))
        targets = (typical[:, None] - typical).ravel()
    margins = np.concatenate([targets - marginal, (earned - cost)[offered]])
    adders = np.unique(margins.round(6)) - _UNDERCUT
    adders = adders[adders > _UNDERCUT]
    if not len(adders):
        return [1.0]
    # Most gains lie close to the present price, but a pivotal supplier's lies at the very top.
    places = np.unique(np.geomspace(1, len(adders), max(count, 1)).round().astype(int)) - 1
    chosen = (adders if len(adders) <= count else adders[places]).round(6).tolist()
    return [chosen[0], *chosen[:0:-1]]

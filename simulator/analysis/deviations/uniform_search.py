"""The search for a plain deviation, which holds in every period: listed actions, and others."""

import math
from collections.abc import Sequence
from itertools import chain, cycle, product, zip_longest

import numpy as np

from agents.agent_types import action_set
from agents.market.actions import TRUTHFUL, Action
from agents.portfolio import Portfolio
from agents.rounds import Market
from scenarios.cost_curves import Kind
from scenarios.schema.strategy import StrategyChoice
from simulator.analysis.deviations.evaluator import Deviation, DeviationEvaluator

ActionSets = list[tuple[Action, ...]]

_SHARES = (0.5, 0.75, 0.25, 0.9)
_DISCOUNTS = (0.1, 0.4, 0.05, 0.2, 0.7)
_UNDERCUT = 1e-3  # per MWh
_MOST_ADDERS = 24
_HALVINGS = 10


def action_sets_of(market: Market, agent: str) -> ActionSets:
    """A learner's listed actions, for each part of its portfolio. Other agents have none."""
    portfolio = market.portfolios[agent]
    if portfolio.choice.searches or not portfolio.choice.chooses:
        return []
    return [action_set(market, portfolio, part) for part in portfolio.parts]


def shades(portfolio: Portfolio) -> bool:
    """Whether the agent's demand bid is among the things that it chooses."""
    return portfolio.group == "loads" or portfolio.choice.discount is not None


def best_within_ranges(
    evaluator: DeviationEvaluator, action_sets: ActionSets, listed: Deviation
) -> Deviation:
    """Of all that was tried, the best for a learner that may play between its listed values."""
    ranges = [(np.min(choices, axis=0), np.max(choices, axis=0)) for choices in action_sets]

    def allowed(deviation: Deviation) -> bool:
        pairs = zip(cycle(deviation.actions), ranges)
        return all(((low <= action) & (action <= high)).all() for action, (low, high) in pairs)

    own = [each for each in evaluator.gains if each.portfolio is listed.portfolio]
    return evaluator.best([listed, *filter(allowed, own)])


def search_list(
    evaluator: DeviationEvaluator, action_sets: ActionSets, start: tuple[Action, ...]
) -> tuple[Deviation, bool]:
    """The best listed deviation, and whether all were tried. If too many, a part at a time."""
    portfolio = evaluator.market.portfolios[evaluator.agent]
    if math.prod(map(len, action_sets)) <= evaluator.left:
        return evaluator.best(
            Deviation(portfolio, actions) for actions in product(*action_sets)
        ), True
    each = max(evaluator.left // (len(action_sets) + 1), 1)
    shared = _spread(
        [a for a in action_sets[0] if all(a in choices for choices in action_sets)], max(each, 9)
    )
    best = evaluator.best(
        Deviation(portfolio, a) for a in [start, *((a,) * len(action_sets) for a in shared)]
    )
    return _by_part(evaluator, best, action_sets), False


def search_freely(
    evaluator: DeviationEvaluator, portfolio: Portfolio, start: Action, vary_demand: bool
) -> Deviation:
    """Coarse probes of quantity and of price, finer steps from the best, then unit by unit."""
    base = Action(discount=start.discount)
    values: dict[str, Sequence[float]] = {}
    if portfolio.group != "loads":
        values = {
            "share": _SHARES,
            "adder": _adders(evaluator, min(evaluator.left // 3, _MOST_ADDERS)),
        }
    if vary_demand:
        values["discount"] = _DISCOUNTS
    probes = {
        field: [Deviation(portfolio, (base._replace(**{field: level}),)) for level in levels]
        for field, levels in values.items()
    }
    # By turns, so that a small allowance is not all spent on one field.
    evaluator.best(filter(None, chain(*zip_longest(*probes.values()))))
    leaders = {field: evaluator.best(deviations) for field, deviations in probes.items()}
    plain = [Deviation(portfolio, (action,)) for action in (base, start, TRUTHFUL)]
    best = evaluator.best([*plain, *leaders.values()])

    def steps(origin: Deviation, *fields: str) -> dict[str, float]:
        return {field: _gap(getattr(origin.actions[0], field), values[field]) for field in fields}

    best = _climb(
        evaluator, best, steps(best, *values), evaluator.left // 2 * _has_units(portfolio)
    )
    for field, leader in leaders.items():
        best = evaluator.best(
            [best, _climb(evaluator, leader, steps(leader, field), evaluator.left * 2 // 3)]
        )
    if not _has_units(portfolio):
        return best
    choice = StrategyChoice(per="unit", discount=portfolio.choice.discount)
    apart = Portfolio(evaluator.market.offer_index, evaluator.agent, choice)
    choices = (base, base._replace(share=0.0), *(leader.actions[0] for leader in leaders.values()))
    split = Deviation(apart, best.actions * len(apart.parts))
    return evaluator.best([best, _by_part(evaluator, split, [choices] * len(apart.parts))])


def _has_units(portfolio: Portfolio) -> bool:
    return len({offer.name for offer in portfolio.offers if offer.kind is not Kind.DEMAND}) > 1


def _by_part(evaluator: DeviationEvaluator, best: Deviation, action_sets: ActionSets) -> Deviation:
    while True:
        before = best
        for part, choices in enumerate(action_sets):
            head, tail = best.actions[:part], best.actions[part + 1 :]
            changed = [Deviation(best.portfolio, (*head, action, *tail)) for action in choices]
            best = evaluator.best([best, *changed])
        if best == before:
            return best


def _climb(
    evaluator: DeviationEvaluator, best: Deviation, steps: dict[str, float], floor: int
) -> Deviation:
    """Pattern search with steps that halve, until only `floor` deviations are left to try."""
    for halvings in range(1, _HALVINGS + 1):
        for field, step in steps.items():
            if evaluator.left <= floor:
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
    """How far it is to the nearest probe above, or else below."""
    above = [probe - value for probe in probes if probe > value]
    return min(above or [value - probe for probe in probes if probe < value] or [abs(value) or 1.0])


def _adders(evaluator: DeviationEvaluator, count: int) -> list[float]:
    """Adders that stop just short of what an offer earns now, or of another's bid."""
    offer_index, outcome = evaluator.market.offer_index, evaluator.situations[0].outcome
    own = offer_index.owner == offer_index.agents[evaluator.agent]
    book, clearing = outcome.settlement.book, outcome.clearing
    cost = outcome.inputs.break_even
    offered = (own & offer_index.sells)[:, None] & (outcome.inputs.capacity > 0)
    earned = (offer_index.offer_to_nodes @ clearing.prices.ravel()).reshape(cost.shape)
    running = offered & (clearing.accepted > 0)
    marginal = np.max(cost[running]) if running.any() else np.min(cost[offered], initial=np.inf)
    others = book.price[~(own & offer_index.sells)[:, None] & (book.quantity > 0)]
    others = others if len(others) else np.zeros(1)
    levels = [others - marginal, (earned - cost)[offered]]
    if (
        offer_index.groups[evaluator.agent] != "generators"
    ):  # a link or a store earns a gap between prices
        typical = np.unique(np.quantile(others, np.linspace(0, 1, 9), method="nearest"))
        levels[0] = (typical[:, None] - typical).ravel() - marginal
    adders = np.unique(np.concatenate(levels).round(6)) - _UNDERCUT
    adders = adders[adders > _UNDERCUT]
    if not len(adders):
        return [1.0]
    # Most gains lie close to today's price, and a pivotal supplier's at the very top.
    places = np.unique(np.geomspace(1, len(adders), max(count, 1)).round().astype(int)) - 1
    chosen = (adders if len(adders) <= count else adders[places]).round(6).tolist()
    return [chosen[0], *chosen[:0:-1]]


def _spread(actions: list[Action], count: int) -> list[Action]:
    return actions[:: math.ceil(len(actions) / count)] if actions else []

"""The summary of a run: means over its final rounds, beside those of the references."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any

import numpy as np

from agents.market.arrays import Floats
from agents.rounds import Market, Outcome
from scenarios.schema.measures import IMPACTS, REFERENCES
from simulator.metrics import Measures, Metrics, feature_measures, surviving_share
from simulator.round_result import RoundResult

_SIDES = ("generators", "data_centers")


def summarise(market: Market, final: Sequence[RoundResult], by_side: bool = True) -> dict[str, Any]:
    """Give the `summary` of run.json for the `final` rounds.

    If generators and data centers were both strategic, `by_side` adds two references, which clear
    those rounds again with one of the two sides truthful.
    """
    strategic = [result.strategic for result in final]
    cases = {
        "strategic": strategic,
        "truthful": [result.truthful for result in final],
        "no_shifting": [result.no_shifting for result in final],
    }
    if by_side and {market.offer_index.groups[name] for name in final[-1].actions} >= set(_SIDES):
        for side in _SIDES:
            offers = market.offer_index.in_group(side)
            cases[f"{side}_truthful"] = [market.with_truthful(offers, each) for each in strategic]
    means = {case: _means(market, outcomes) for case, outcomes in cases.items()}

    welfare = Metrics(market.offer_index).welfare
    ceiling, floor = np.mean([[*map(welfare, r.undistorted)] for r in final], axis=0).tolist()
    for figures in means.values():
        figures["surviving_share"] = surviving_share(figures["welfare"], ceiling, floor)
    return {
        "final_rounds": len(final),
        **{
            f"{name}_{case}": means[case][name]
            for name in ("welfare", *IMPACTS)
            for case in REFERENCES
        },
        "undistorted_truthful": ceiling,
        "undistorted_no_shifting": floor,
        "flexibility_value": ceiling - floor,
        **means.pop("strategic"),
        "references": means,
    }


def _means(market: Market, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    metrics = Metrics(market.offer_index)
    measures = metrics.measure_all(outcomes)
    prices = [outcome.clearing.prices for outcome in outcomes]
    swings = [abs(after - before).mean() for before, after in pairwise(prices)]
    profits = np.mean([outcome.profits for outcome in outcomes], axis=0).tolist()
    output = np.mean([metrics.output_by_fuel(outcome) for outcome in outcomes], axis=0).tolist()
    further = [feature_measures(market, metrics, outcome) for outcome in outcomes]
    added: dict[str, Any] = {name: fmean(each[name] for each in further) for name in further[0]}
    if market.scenario.market.real_time:
        scheduled = np.mean([metrics.day_ahead_profits(outcome) for outcome in outcomes], axis=0)
        added["day_ahead_profits"] = dict(
            zip(market.offer_index.agents, scheduled.tolist(), strict=True)
        )
    return {
        **dict(zip(Measures._fields, map(_mean_where_defined, measures.T), strict=True)),
        **added,
        "price_swing": float(np.mean(swings)) if swings else None,
        "profits": dict(zip(market.offer_index.agents, profits, strict=True)),
        "output": dict(zip(metrics.fuels, output, strict=True)),
    }


def _mean_where_defined(values: Floats) -> float | None:
    """Give the mean without NaNs, such as the share offered in a round with no link capacity."""
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if len(defined) else None

"""The parts of a run's report on training and on the real-time market."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simulator.reports.figures.gains import training_figure
from simulator.reports.figures.prices import two_market_figure
from simulator.reports.figures.style import agent_colours
from simulator.reports.page import Picture, Table, embed
from simulator.stored.replay import Replay
from simulator.stored.run import StoredRun
from simulator.wording.phrases import GROUP_NAMES, counted, named
from simulator.wording.sequence import DAY_NAMES, with_interval
from simulator.wording.units import LABELS, MONEY, SHARE, written

_MOST_LEARNERS = 12
_ALL_FIRMS = "All data centers"


def training_section(run: StoredRun) -> dict[str, Any] | None:
    """Give the table and the figure of the learners' gains, or None if nobody was trained."""
    training = run.summary.get("training") or {}
    by_kind = {kind: training[kind] for kind in DAY_NAMES if training.get(kind)}
    if not by_kind or not (learners := next(iter(by_kind.values()))["gains"]):
        return None
    largest = sorted(learners, key=lambda name: -abs(learners[name]["mean"]))[:_MOST_LEARNERS]
    gains = {name: {k: days["gains"][name] for k, days in by_kind.items()} for name in largest}
    if len(run.scenario.data_centers) > 1:
        gains = {_ALL_FIRMS: {k: days["data_centers_gain"] for k, days in by_kind.items()}} | gains
    rows = [
        ("Rounds", *(f"{days['rounds']:,}" for days in by_kind.values())),
        *(
            (f"{named(n)}: gain ({MONEY})", *map(with_interval, g.values()))
            for n, g in gains.items()
        ),
        (
            f"Change in welfare ({MONEY})",
            *(with_interval(d["welfare_change"]) for d in by_kind.values()),
        ),
        (
            str(LABELS["surviving_share"]),
            *(written(d["surviving_share"], SHARE) for d in by_kind.values()),
        ),
    ]
    header = ("Against everyone truthful", *(DAY_NAMES[kind].capitalize() for kind in by_kind))
    colours = agent_colours(run.scenario.agents())
    left_out = f"These are the {len(largest)} of {len(learners):,} learners that changed most."
    return {
        "rounds": counted(training["rounds"], "round") if training["rounds"] else None,
        "windows": counted(training["windows"], "window"),
        "table": Table(header, rows, caption=left_out * (len(largest) < len(learners))),
        "picture": embed(training_figure(gains, colours)),
    }


def profit_by_market(run: StoredRun) -> Table | None:
    """Split the profits of each group, and of each firm, between the two markets."""
    if "day_ahead_profits" not in run.summary:
        return None
    groups = pd.Series(dict(run.scenario.agents()))
    profits = pd.DataFrame({name: run.summary[name] for name in ("day_ahead_profits", "profits")})
    totals = profits.groupby(groups, sort=False).sum().rename(index=GROUP_NAMES)
    firms = profits[groups == "data_centers"].head(_MOST_LEARNERS)
    shown = pd.concat([totals, firms.rename(index=lambda name: f"Firm {named(name)}")])
    rows = [
        (name, written(scheduled), written(profit - scheduled), written(profit))
        for name, scheduled, profit in shown.itertuples()
    ]
    caption = f"Profit ({MONEY}). The table of agents, further down, gives the same for each agent."
    return Table(("", "Day-ahead", "Real time", "Both"), rows, caption=caption, stressed=3)


def two_market_pictures(final: Replay) -> Iterator[Picture]:
    """Yield the figure of both markets' prices, if there are two."""
    if final.market.scenario.market.real_time:
        outcomes = [result.strategic for result in final.rounds]
        prices = np.array([[o.clearing.prices, o.actual.clearing.prices] for o in outcomes])
        caption = "Means over the final rounds, as played. The first two maps share one scale."
        day_ahead, real_time = prices.mean(axis=0)
        figure = two_market_figure(day_ahead, real_time, list(final.market.offer_index.buses))
        yield embed(figure, caption)

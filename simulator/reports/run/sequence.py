"""The parts of a run's report on training and on the real-time market."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import pandas as pd

from simulator.reports.exhibits import ReportTable
from simulator.reports.figures.gains import training_figure
from simulator.reports.figures.style import ReportFigure, agent_colours
from simulator.reports.page import Table
from simulator.stored.run import StoredRun
from simulator.wording.phrases import GROUP_NAMES, named
from simulator.wording.sequence import DAY_NAMES, with_interval
from simulator.wording.units import LABELS, MONEY, SHARE, written

_MOST_ROWS = 13
_ALL_FIRMS = "All data centers"

Gains = dict[str, dict[str, dict[str, Any]]]
"""Each gain with its interval, by who gains and then by the kind of day."""


def training_figures(run: StoredRun) -> Iterator[ReportFigure]:
    """Yield the figure of the learners' gains, if anybody was trained."""
    if gains := _largest(_gains(run)):
        yield ReportFigure("training", training_figure(gains, agent_colours(run.scenario.agents())))


def training_tables(run: StoredRun) -> dict[str, ReportTable]:
    """Give the table of the learners' gains, if anybody was trained."""
    if not (gains := _gains(run)):
        return {}
    by_kind, largest = _by_kind_of_day(run), _largest(gains)
    welfare = {kind: days["welfare_change"] for kind, days in by_kind.items()}
    changes = {f"{named(name)}: gain": gain for name, gain in largest.items()}
    rows = [
        ("Rounds", *(f"{days['rounds']:,}" for days in by_kind.values())),
        *(
            (f"{title} ({MONEY})", *map(with_interval, change.values()))
            for title, change in (changes | {"Change in welfare": welfare}).items()
        ),
        (
            str(LABELS["surviving_share"]),
            *(written(d["surviving_share"], SHARE) for d in by_kind.values()),
        ),
    ]
    header = ("Against everyone truthful", *(DAY_NAMES[kind].capitalize() for kind in by_kind))
    caption = f"These are the {len(largest)} largest of {len(gains):,} gains."
    measures = [("gain", *each) for each in gains.items()] + [("welfare_change", "", welfare)]
    numbers = pd.DataFrame(
        {"measure": measure, "agent": name, "days": kind, "rounds": by_kind[kind]["rounds"]}
        | {end: change[end] for end in ("mean", "low", "high")}
        for measure, name, by_day in measures
        for kind, change in by_day.items()
    )
    shown = Table(header, rows, caption=caption * (len(largest) < len(gains)))
    return {"training": ReportTable(shown, numbers)}


def _by_kind_of_day(run: StoredRun) -> dict[str, Any]:
    training = run.summary.get("training") or {}
    return {kind: training[kind] for kind in DAY_NAMES if training.get(kind)}


def _gains(run: StoredRun) -> Gains:
    """Give the gain of all the firms if there are several, and each learner's, largest first."""
    by_kind = _by_kind_of_day(run)
    if not by_kind or not (learners := next(iter(by_kind.values()))["gains"]):
        return {}
    names = sorted(learners, key=lambda name: -abs(learners[name]["mean"]))
    gains = {name: {k: days["gains"][name] for k, days in by_kind.items()} for name in names}
    if len(run.scenario.data_centers) > 1:
        gains = {_ALL_FIRMS: {k: days["data_centers_gain"] for k, days in by_kind.items()}} | gains
    return gains


def _largest(gains: Gains) -> Gains:
    return dict(islice(gains.items(), _MOST_ROWS))


def two_market_tables(run: StoredRun) -> dict[str, ReportTable]:
    """Split the profits of each group, and of each firm, between the two markets if there are."""
    if "day_ahead_profits" not in run.summary:
        return {}
    groups = pd.Series(dict(run.scenario.agents()))
    profits = pd.DataFrame({"day_ahead": run.summary["day_ahead_profits"]})
    both = pd.Series(run.summary["profits"])
    profits = profits.assign(real_time=both - profits["day_ahead"], both=both)
    totals = profits.groupby(groups, sort=False).sum().rename(index=GROUP_NAMES)
    firms = profits[groups == "data_centers"].head(_MOST_ROWS)
    numbers = pd.concat([totals, firms.rename(index=lambda name: f"Firm {named(name)}")])
    rows = [(name, *map(written, by_market)) for name, *by_market in numbers.itertuples()]
    header = ("Profit", *(f"{market} ({MONEY})" for market in ("Day-ahead", "Real time", "Both")))
    caption = "The table of agents, further down, gives the same for each agent."
    shown = Table(header, rows, caption=caption, stressed=3, breaks=[len(totals)])
    return {"profit-by-market": ReportTable(shown, numbers.round(6).reset_index(names="party"))}

"""Charts of who gains and who pays: from shifting, and from what learners were trained to bid."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simulator.reports.figures.style import (
    CASE_COLOURS,
    INK,
    new_figure,
    number_ticks,
    short_names,
    theme,
)
from simulator.wording.phrases import GROUP_NAMES, HALF_CENT, signed
from simulator.wording.sequence import DAY_NAMES
from simulator.wording.units import CASES, MONEY

_MOST_AGENTS = 12
_MARKS: dict[str, dict[str, Any]] = {"trained": {"markerfacecolor": "white"}, "unseen": {}}

Cases = Mapping[str, Mapping[str, Any]]
"""The means in a run's summary, by case. One of the cases must be `no_shifting`."""


@theme()
def group_gain_figure(cases: Cases) -> Figure:
    """Draw each group's change in profit from no shifting, with a bar for each other case."""
    names = {f"{group}_profit": name for group, name in GROUP_NAMES.items()}
    names |= {"network_surplus": "Network", "operator_balance": "Operator"}
    profits = pd.DataFrame({case: {n: means[n] for n in names} for case, means in cases.items()})
    profits = profits[(profits.abs() >= HALF_CENT).any(axis=1)].rename(index=names)
    profits.loc["All together (welfare)"] = [means["welfare"] for means in cases.values()]
    return _bars("What each group gains or loses, compared with no shifting", profits)


@theme()
def agent_gain_figure(cases: Cases) -> Figure:
    """Draw the change in profit from no shifting of the agents that are most affected."""
    profits = pd.DataFrame({case: means["profits"] for case, means in cases.items()})
    change = profits.sub(profits["no_shifting"], axis=0).round(2)
    sizes = change.abs().max(axis=1)
    largest = (sizes[sizes > 0] if sizes.any() else sizes).nlargest(_MOST_AGENTS).index
    order = change.loc[largest].iloc[:, -1].sort_values(ascending=False, kind="stable").index
    who = "each agent gains or loses"
    if len(profits) > len(largest):
        who = f"the {len(largest)} most affected of {len(profits):,} agents gain or lose"
    title = f"What {who}, compared with no shifting"
    return _bars(title, profits.loc[order].rename(index=short_names(profits.index)))


def _bars(title: str, profits: pd.DataFrame) -> Figure:
    change = profits.drop(columns="no_shifting").sub(profits["no_shifting"], axis=0).round(2)
    figure = new_figure(title, 1.3 + (0.1 + 0.17 * change.shape[1]) * len(change))
    axes = figure.subplots()
    places, thickness = np.arange(len(change)), 0.8 / change.shape[1]
    by_case: list[Any] = []
    for index, case in enumerate(change):
        middles = places - 0.4 + (index + 0.5) * thickness
        bars = axes.barh(middles, change[case], thickness, color=CASE_COLOURS[case])
        axes.bar_label(bars, fmt=signed, padding=3, fontsize=8)
        by_case.append(bars)
    axes.set_yticks(places, change.index)
    axes.set_ylim(len(change) - 0.5, -0.5)
    axes.grid(False, axis="y")
    low, high = min(change.min(axis=None), 0.0), max(change.max(axis=None), 0.0)
    room = 0.14 * (high - low) or 1.0
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set(xlim=(low - room * (low < 0), high + room), xlabel=f"Change ({MONEY})")
    axes.spines["left"].set_visible(False)
    number_ticks(axes.xaxis, 7)
    labels = [CASES[case] for case in change]
    figure.legend(by_case, labels, loc="outside lower center", ncols=len(labels))
    return figure


@theme()
def training_figure(
    gains: Mapping[str, Mapping[str, Mapping[str, Any]]], colours: Mapping[str, str]
) -> Figure:
    """Draw each mean gain with its interval. `gains` goes by name, and then by kind of day."""
    title = "Gain over truthful bids after training, with 95% intervals over the days"
    figure = new_figure(title, 1.5 + 0.5 * len(gains))
    axes = figure.subplots()
    for place, (name, by_kind) in enumerate(gains.items()):
        offsets = 0.3 * (np.arange(len(by_kind)) - (len(by_kind) - 1) / 2)
        for offset, (kind, gain) in zip(offsets, by_kind.items(), strict=True):
            look: dict[str, Any] = {"color": colours.get(name, INK)}
            if gain["low"] is not None:
                axes.plot([gain["low"], gain["high"]], [place + offset] * 2, **look)
            axes.plot(gain["mean"], place + offset, "o", **look, **_MARKS[kind])
    for kind in next(iter(gains.values())):
        axes.plot([], [], "o-", color=INK, label=DAY_NAMES[kind].capitalize(), **_MARKS[kind])
    axes.axvline(0.0, color=INK, linewidth=0.8)
    axes.set_yticks(range(len(gains)), list(short_names(gains).values()))
    axes.set(ylim=(len(gains) - 0.5, -0.5), xlabel=f"Gain ({MONEY})")
    axes.grid(False, axis="y")
    number_ticks(axes.xaxis, 7)
    figure.legend(loc="outside lower center", ncols=2)
    return figure

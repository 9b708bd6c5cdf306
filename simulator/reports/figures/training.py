"""A figure of what trained learners gain, on the days of their training and on unseen ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from simulator.reports.figures.style import INK, new_figure, number_ticks, short_names, theme
from simulator.wording.sequence import DAY_NAMES
from simulator.wording.units import MONEY

_MARKS: dict[str, dict[str, Any]] = {"trained": {"markerfacecolor": "white"}, "unseen": {}}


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

"""A figure of emissions, curtailment, unserved load and loads' payments, beside the references."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.reports.figures.money import add_case_legend, draw_cases
from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.figures.style import CASE_COLOURS, INK, new_figure, number_ticks, theme
from simulator.wording.phrases import HALF_CENT, change_with_share
from simulator.wording.units import CASES, LABELS, with_unit, written

_COMPARED = ["truthful", "strategic"]


@theme()
def impact_figure(impacts: Mapping[str, pd.DataFrame], last: int, x_axis: RoundAxis) -> Figure:
    """Draw each measure's difference from no shifting: by round, and as its mean in the `last`.

    `impacts` has a table for each measure, with a row for each round and a column for each case.
    """
    title = "What shifting changes, with everyone truthful and in this run"
    x_axis = x_axis._replace(final=last if last < x_axis.rounds else 0)
    figure = new_figure(title, 0.9 + 2.2 * len(impacts))
    grid = figure.add_gridspec(len(impacts), 2, width_ratios=(1.75, 1), hspace=0.1)
    span = f"the {last:,} rounds" if last == x_axis.rounds else f"the last {last:,} rounds"
    varying = [
        name for name, cases in impacts.items() if np.ptp(cases.values, axis=0).max() >= HALF_CENT
    ]
    for row, (name, cases) in enumerate(impacts.items()):
        label, means = LABELS[name], cases.tail(last).mean()
        level = with_unit(written(means["no_shifting"]), label.unit)
        heading = f"{label.title}: {level} with no shifting"
        if name in varying:
            by_round, bars = (figure.add_subplot(grid[row, column]) for column in (0, 1))
            changes = cases.sub(cases["no_shifting"], axis=0)
            draw_cases(by_round, changes, CASE_COLOURS["strategic"], x_axis)
            x_axis.mark(by_round)
            by_round.set(title=heading, xlabel=x_axis.label, ylabel=f"Difference\n({label.unit})")
            bars.set_title(f"Mean of {span}" if last > 1 else "In the last round")
        else:  # Every round is the same, so the bars say it all.
            bars = figure.add_subplot(grid[row, :], title=heading)
        _draw_means(bars, means, label.unit)
    if varying:
        add_case_legend(figure, CASE_COLOURS["strategic"], x_axis)
    return figure


def _draw_means(axes: Axes, means: pd.Series, unit: str) -> None:
    changes = (means[_COMPARED] - means["no_shifting"]).round(4)
    colours = [CASE_COLOURS[case] for case in _COMPARED]
    axes.barh([0, 1], changes, 0.36, color=colours)
    for place, (case, change) in enumerate(changes.items()):
        text = f"{CASES[case]}: {change_with_share(change, means['no_shifting'])}"
        axes.text(0.01, place - 0.24, text, transform=axes.get_yaxis_transform(), va="bottom")
    low, high = min(changes.min(), 0.0), max(changes.max(), 0.0)
    room = 0.04 * (high - low) or 1.0
    axes.vlines([0, 0], [-0.22, 0.78], [0.22, 1.22], color=INK, linewidth=0.8)
    axes.set(
        xlim=(low - room, high + room), ylim=(1.4, -0.7), yticks=[], xlabel=f"Difference ({unit})"
    )
    axes.spines["left"].set_visible(False)
    axes.grid(False)
    number_ticks(axes.xaxis, 3)

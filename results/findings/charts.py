"""Draws a table as panels of horizontal bars, with their intervals."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.reports.figures.style import INK, PALETTE, new_figure, number_ticks, theme

_BAR, _MARGINS = 0.2, 1.55  # inches


class Panel(NamedTuple):
    column: str
    label: str  # with its unit
    mark: str = ""  # a column of a check's figures, which are drawn as diamonds


@theme()
def bars(
    title: str,
    table: pd.DataFrame,
    panels: Sequence[Panel],
    colours: Mapping[str, str] | None = None,
    mark: str = "Best response",
) -> Figure:
    """Draw a bar for each row of `table`, grouped by its column `row` and coloured by `series`."""
    rows, series = list(table["row"].unique()), list(table["series"].unique())
    colours = colours or dict(zip(series, PALETTE, strict=False))
    figure = new_figure(title, _MARGINS + len(rows) * _BAR * (len(series) + 0.6))
    grid = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    height = 1 / (len(series) + 0.6)
    offsets = (table["series"].map(series.index) - (len(series) - 1) / 2) * height
    places = table["row"].map(rows.index) + offsets
    for axes, panel in zip(grid, panels, strict=True):
        for name, part in table.groupby("series", sort=False):
            style = {"color": colours[name], "label": name, "error_kw": {"elinewidth": 1}}
            half = part.get(f"{panel.column}_ci95")
            axes.barh(places[part.index], part[panel.column], height, xerr=half, **style)
        if panel.mark:
            style = {"color": INK, "markerfacecolor": "white", "markersize": 4.5, "clip_on": False}
            axes.plot(table[panel.mark], places, "D", label=mark, zorder=3, **style)
        _finish(axes, panel.label, 7 - len(panels))
    grid[0].set_yticks(np.arange(len(rows)), rows)
    grid[0].set_ylim(len(rows) - 0.5, -0.5)
    handles, names = grid[0].get_legend_handles_labels()
    if len(handles) > 1:
        figure.legend(handles, names, loc="outside lower center", ncols=min(len(handles), 5))
    return figure


def _finish(axes: Axes, label: str, ticks: int) -> None:
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.grid(False, axis="y")
    axes.set_xlabel(label.replace(" (", "\n("))
    number_ticks(axes.xaxis, ticks)

"""Draws each learner's profit over its price and quantity, with its path in a run."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from agents.market.arrays import Floats
from simulator.analysis.games.profit_map import ProfitMap
from simulator.reports.figures.style import (
    INK,
    colour_map,
    new_figure,
    number_ticks,
    short_names,
    theme,
)
from simulator.wording.units import MONEY, PRICE

_AXES = {
    "adder": f"Price adder: offer price minus cost ({PRICE})",
    "markup": "Markup: offer price above cost (share of cost)",
    "discount": "Demand discount: bid below value (share of value)",
}
_PATH_POINTS = 12
_PATH_COLOUR = "#d55e00"


@theme()
def draw_profit_maps(maps: dict[str, ProfitMap], agents: pd.DataFrame) -> Figure:
    """Draw a panel for each learner's map, with its path from a run's `agents` table."""
    names = short_names(maps, 40)
    columns = min(len(names), 2)
    rows = math.ceil(len(names) / columns)
    title = "Each learner's profit over its own offer, and its path while learning"
    figure = new_figure(title, 0.8 + (3.3 if columns > 1 else 4.2) * rows)
    for place, (name, label) in enumerate(names.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_title(label)
        _draw(axes, maps[name], agents[agents["agent"] == name])
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _draw(axes: Axes, profit_map: ProfitMap, actions: pd.DataFrame) -> None:
    """Draw one map, and over it the mean action in each of some equal stretches of the run.

    If several points earn the most, the one with the largest share is marked as the best.
    """
    field, levels, shares, values, listed = profit_map
    mesh = axes.pcolormesh(
        _edges(levels), _edges(shares), values, cmap=colour_map("mako"), rasterized=True
    )
    bar = axes.figure.colorbar(mesh, ax=axes, label=f"Profit ({MONEY})", pad=0.02)
    number_ticks(bar.ax.yaxis)
    axes.grid(False)
    axes.set(xlabel=_AXES[field], ylabel="Share of capacity offered" if len(shares) > 1 else "")
    axes.set_yticks(np.linspace(0, 1, 5) if len(shares) > 1 else [])

    stretches = np.arange(len(actions)) * _PATH_POINTS // len(actions)
    path = actions[[field, "share"]].groupby(stretches).mean().to_numpy()
    mark = partial(axes.plot, ls="", markeredgecolor=INK, markerfacecolor="white", clip_on=False)
    mark(listed[field], listed["share"], "o", markersize=4, label="Listed action")
    if np.isfinite(values).any():
        row, column = np.unravel_index(np.nanargmax(values[::-1]), values.shape)
        mark(levels[column], shares[::-1][row], "*", markersize=19, label="Most profitable point")
    outline = withStroke(linewidth=3.5, foreground="white")
    trace = partial(axes.plot, color=_PATH_COLOUR, path_effects=[outline])
    trace(*path.T, ".-", linewidth=1.6, label="Mean action, as the run goes on")
    trace(*path[0], "s", markersize=6, label="Start")
    trace(*path[-1], "o", markersize=7, label="End")


def _edges(centres: Floats) -> Floats:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return np.append(centres - half, centres[-1] + half)

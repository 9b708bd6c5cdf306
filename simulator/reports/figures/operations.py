"""The figures of commitment and of reserves, over the periods of some rounds in a row."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from agents.market.arrays import Floats, Mask
from simulator.reports.figures.style import (
    CASE_LINES,
    GROUP_COLOURS,
    PALETTE,
    count_ticks,
    new_figure,
    number_ticks,
    short_names,
    theme,
)
from simulator.wording.phrases import GROUP_NAMES
from simulator.wording.units import CASES, RESERVE_PRICE

MOST_UNITS = 40
_STATES = {
    "Off in both": "#f3f4f6",
    "On only in this run": PALETTE[0],
    "On only with no shifting": PALETTE[1],
    "On in both": "#b4bac2",
}


@theme()
def commitment_figure(played: Mask, no_shifting: Mask, names: Sequence[str], span: str) -> Figure:
    """Draw when each unit is on, in this run and with no shifting. Both are (units, periods)."""
    figure = new_figure(
        "When each unit is on, and how shifting changes that", 1.7 + 0.15 * len(names)
    )
    axes = figure.subplots()
    extent = (0.5, played.shape[1] + 0.5, len(names) - 0.5, -0.5)
    colours = ListedColormap(list(_STATES.values()))
    states = played + 2 * no_shifting
    axes.imshow(states, colours, aspect="auto", extent=extent, interpolation="none", vmin=0, vmax=3)
    axes.set_yticks(range(len(names)), list(short_names(names).values()), fontsize=7.5)
    axes.hlines(np.arange(1, len(names)) - 0.5, *extent[:2], color="white", linewidth=1.0)
    axes.grid(False)
    _label_periods(axes, played.shape[1], span)
    handles = [Patch(color=colour, label=state, lw=0) for state, colour in _STATES.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure


@theme()
def reserve_figure(prices: Mapping[str, Floats], held: Mapping[str, Floats], span: str) -> Figure:
    """Draw the reserve price by case, and the MW that each group holds. Each is by period."""
    figure = new_figure("The price of reserve, and who holds it", 4.4)
    above, below = figure.subplots(2, sharex=True)
    periods = len(prices["strategic"])
    edges = np.arange(periods + 1) + 0.5
    for case, values in reversed(list(prices.items())):
        above.stairs(values, edges, baseline=None, label=CASES[case], **CASE_LINES[case])
    base = np.zeros(periods)
    for group, values in held.items():
        style = {"color": GROUP_COLOURS[group], "label": GROUP_NAMES[group], "linewidth": 0}
        below.stairs(base + values, edges, baseline=base, fill=True, **style)
        base = base + values
    above.set_ylabel(f"Price\n({RESERVE_PRICE})")
    below.set_ylabel("Held in this run\n(MW)")
    for axes in (above, below):
        number_ticks(axes.yaxis)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    _label_periods(below, periods, span)
    return figure


def _label_periods(axes: Axes, periods: int, span: str) -> None:
    axes.set(xlabel=f"Period of {span}", xlim=(0.5, periods + 0.5))
    count_ticks(axes.xaxis, 10)

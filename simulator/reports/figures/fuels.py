"""Figures of the dispatch by fuel, and of how shifting changes it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.figures.style import (
    CASE_COLOURS,
    INK,
    count_ticks,
    new_figure,
    number_ticks,
    short_names,
    theme,
)
from simulator.wording.phrases import signed
from simulator.wording.units import CASES, ENERGY

_USUAL_COLOURS = {
    r"nuclear": "#aa4499",
    r"coal|lignite": "#7a5230",
    r"oil|diesel": "#882255",
    r"gas|^ng$|cgt": "#d55e00",
    r"hydro|^ror$": "#44aa99",
    r"wind": "#56b4e9",
    r"solar|pv": "#f0c83c",
}
"""From the bottom of a stack to its top. Only the first fuel that matches gets the colour."""
_OTHER_COLOURS = (
    *("#009e73", "#332288", "#999933", "#cc6677", "#b8b0e8"),
    *("#a9afb6", "#ddcc77", "#117733", "#e69f00", "#cc79a7"),
)
_MOST_FUELS = len(_OTHER_COLOURS)
_SPELLED_OUT = {"NG": "NG (natural gas)"}
_REST = "All other fuels"
_COMPARED = ("truthful", "strategic")

ByCase = Mapping[str, pd.DataFrame]
"""For each case, a table with a column for each fuel."""


class FuelFigures:
    """Draws a run's fuels, each in one colour. `totals` is the output of each, by its name."""

    def __init__(self, totals: pd.Series) -> None:
        largest = totals.abs().sort_values(ascending=False, kind="stable").index.tolist()
        shown = largest if len(largest) <= _MOST_FUELS else largest[: _MOST_FUELS - 1]
        names = {f: _SPELLED_OUT.get(f, name) for f, name in short_names(shown, 18).items()}
        self._label_of = {fuel: names.get(fuel, _REST) for fuel in largest}
        unmatched, usual = list(dict.fromkeys(self._label_of.values())), {}
        for pattern, colour in _USUAL_COLOURS.items():
            if found := next((n for n in unmatched if re.search(pattern, n.lower())), None):
                unmatched.remove(found)
                usual[found] = colour
        self._colours = usual | dict(zip(unmatched, _OTHER_COLOURS, strict=False))

    @theme()
    def by_round(self, output: ByCase, last: int, x_axis: RoundAxis) -> Figure:
        """Draw the MWh by round, and their mean difference from no shifting in the `last`."""
        output = self._grouped(output)
        height = max(3.6, 1.6 + 0.38 * len(self._colours))
        figure = new_figure("Output by fuel, and how shifting changes it", height)
        stack, bars = figure.subplots(1, 2, width_ratios=(1.75, 1))
        means = x_axis.means(output["strategic"])
        edges = np.minimum(x_axis.block * np.arange(len(means) + 1), x_axis.rounds) + 0.5
        self._stack(stack, edges, means)
        x_axis.mark(stack, shade=False)
        averaged = f", averaged over {x_axis.block:,} rounds at a time" * (x_axis.block > 1)
        stack.set(title=f"This run{averaged}", xlabel=x_axis.label, ylabel=f"Output ({ENERGY})")

        changes = [
            (output[c] - output["no_shifting"]).tail(last).mean().round(2) for c in _COMPARED
        ]
        places = np.arange(len(self._colours))
        for offset, case, change in zip((0.2, -0.2), _COMPARED, changes, strict=True):
            drawn = bars.barh(places + offset, change, 0.4, color=CASE_COLOURS[case], lw=0)
            bars.bar_label(drawn, fmt=signed, padding=3, fontsize=7.5)
        low, high = min(np.min(changes), 0.0), max(np.max(changes), 0.0)
        room = 0.4 * (high - low) or 1.0
        bars.axvline(0, color=INK, linewidth=0.8)
        bars.set_yticks(places, list(self._colours))
        bars.set(title="Mean difference from no shifting", xlabel=ENERGY)
        bars.set_xlim(low - room * (low < 0), high + room)
        bars.grid(False, axis="y")
        number_ticks(bars.xaxis, 4)
        cases = [Patch(color=CASE_COLOURS[c], label=CASES[c], lw=0) for c in _COMPARED]
        bars.legend(handles=cases, loc="upper center", ncols=2, fontsize=8, handlelength=1.2)
        bars.set_ylim(-0.6, len(places) - 0.3 + 0.12 * len(places))
        self._legend(figure)
        return figure

    @theme()
    def by_period(self, dispatch: ByCase) -> Figure:
        """Draw the MW by period, and each case's difference from no shifting."""
        dispatch = self._grouped(dispatch)
        figure = new_figure("Dispatch by fuel and period, and how shifting changes it", 3.6)
        played, *differences = figure.subplots(1, 3)
        edges = np.arange(len(dispatch["strategic"]) + 1) + 0.5
        self._stack(played, edges, dispatch["strategic"])
        played.set(title="This run", ylabel="Output (MW)")
        differences[1].sharey(differences[0])
        for axes, case in zip(differences, _COMPARED, strict=True):
            self._stack(axes, edges, (dispatch[case] - dispatch["no_shifting"]).round(4))
            axes.set(title=f"{CASES[case]},\nminus no shifting", ylabel="Difference (MW)")
        for axes in (played, *differences):
            axes.set(xlabel="Period", xlim=(edges[0], edges[-1]))
            count_ticks(axes.xaxis, 5)
        self._legend(figure)
        return figure

    def _grouped(self, tables: ByCase) -> ByCase:
        order = list(self._colours)
        return {case: t.T.groupby(self._label_of).sum().T[order] for case, t in tables.items()}

    def _stack(self, axes: Axes, edges: Any, table: pd.DataFrame) -> None:
        """Stack the positive values upward from zero, and the negative ones downward."""
        for part in (table.clip(lower=0), table.clip(upper=0)):
            for (fuel, values), top in zip(part.items(), part.cumsum(axis=1).T.values, strict=True):
                base, colour = (top - values).to_numpy(), self._colours[fuel]
                axes.stairs(top, edges, baseline=base, fill=True, color=colour, linewidth=0)
        axes.use_sticky_edges = bool((table >= 0).all(axis=None))
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.grid(False, axis="x")
        number_ticks(axes.yaxis)

    def _legend(self, figure: Figure) -> None:
        fuels = [Patch(color=colour, label=fuel, lw=0) for fuel, colour in self._colours.items()]
        longest = max(map(len, self._colours))
        columns = 10 if longest <= 7 else 5
        legend = figure.legend(
            fuels,
            [""] * len(fuels),
            loc="outside lower center",
            ncols=columns,
            columnspacing=1.2,
            handlelength=1.2,
        )
        for text, handle in zip(legend.get_texts(), fuels, strict=True):
            text.set_text(str(handle.get_label()))  # A legend would skip a name such as "_spare".

"""What the figures with rounds along the bottom have in common."""

import math
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from scenarios import Scenario
from simulator.reports.figures.style import INK, count_ticks

_MOST_BLOCKS, _MOST_DOTS, _FEW_DOTS = 60, 2000, 100
_FINAL: dict[str, Any] = {"color": "#f0e9d2", "alpha": 0.6, "linewidth": 0}
_CHANGE: dict[str, Any] = {"color": "#d55e00", "linewidth": 1.0}


class Timeline(NamedTuple):
    rounds: int
    final: int = 0  # how many of the last rounds the result is taken from
    changes: tuple[int, ...] = ()  # the first rounds under new rules

    @classmethod
    def of(cls, scenario: Scenario, rounds: int, final: int = 0) -> "Timeline":
        firsts = {change.round for change in scenario.market.changes}
        changes = tuple(sorted(first for first in firsts if 1 < first <= rounds))
        return cls(rounds, final if final < rounds else 0, changes)

    @property
    def block(self) -> int:
        """How many rounds a point of a line averages over."""
        least = self.rounds / _MOST_BLOCKS
        sizes = (step * 10**power for power in range(10) for step in (1, 2, 5))
        return next(size for size in sizes if size >= least)

    def means(self, by_round: Any) -> Any:
        """A series or table indexed by round, averaged in blocks and indexed by their middles."""
        blocks = (by_round.index - 1) // self.block
        middles = by_round.index.to_series().groupby(blocks).mean()
        return by_round.groupby(blocks).mean().set_axis(middles.to_numpy())

    def mark(self, axes: Axes, ticks: int = 6, shade: bool = True) -> None:
        axes.set_xlim(0.5, self.rounds + 0.5)
        count_ticks(axes.xaxis, ticks)
        if self.final and shade:
            axes.axvspan(self.rounds - self.final + 0.5, self.rounds + 0.5, zorder=0, **_FINAL)
        for first in self.changes:
            axes.axvline(first - 0.5, **_CHANGE)

    def legend(self) -> list[Any]:
        """Handles for the dots and the marks."""
        dot = Line2D([], [], color=INK, alpha=0.35, ls="", marker=".", label="One round")
        return [
            *[dot] * (self.block > 1),
            *[Patch(label="Final rounds", **_FINAL)] * bool(self.final),
            *[Line2D([], [], label="Rules change", **_CHANGE)] * bool(self.changes),
        ]


def plot_by_round(axes: Axes, timeline: Timeline, values: pd.Series, colour: str) -> None:
    """A line through the means of blocks of rounds, over a dot for each round."""
    dots = values.iloc[:: math.ceil(len(values) / _MOST_DOTS)]
    look: dict[str, Any] = {"ls": "", "marker": ".", "markeredgewidth": 0, "color": colour}
    if timeline.block == 1:
        axes.plot(dots, markersize=8, zorder=3, **look)
    else:
        axes.plot(dots, markersize=5, alpha=0.25, rasterized=len(dots) > _FEW_DOTS, **look)
    axes.plot(timeline.means(values), color=colour, linewidth=1.8, zorder=3)

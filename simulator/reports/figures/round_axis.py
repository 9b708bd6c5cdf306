"""The horizontal axis of the figures that plot a measure by round."""

import math
from collections.abc import Collection
from datetime import date, timedelta
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from scenarios import Scenario
from simulator.reports.figures.style import INK, count_ticks

_MOST_BLOCKS, _MOST_DOTS, _FEW_DOTS = 60, 2000, 100
_FINAL: dict[str, Any] = {"color": "#f0e9d2", "alpha": 0.6, "linewidth": 0}
_CHANGE: dict[str, Any] = {"color": "#d55e00", "linewidth": 1.0}


class RoundAxis(NamedTuple):
    """The rounds to plot, with the final rounds and the rule changes to mark among them."""

    rounds: int
    final: int = 0  # how many of the last rounds the result is taken from
    changes: tuple[int, ...] = ()  # the first round of each new rule regime
    first_day: date | None = None  # the date of round 1, where the rounds are days in sequence

    @classmethod
    def of(cls, scenario: Scenario, windows: Collection[int], final: int = 0) -> "RoundAxis":
        """Give the axis of the rounds that played `windows`, with the last `final` shaded."""
        rounds = len(windows)
        firsts = {change.round for change in scenario.market.changes}
        changes = tuple(sorted(first for first in firsts if 1 < first <= rounds))
        return cls(rounds, final if final < rounds else 0, changes, _first_day(scenario, windows))

    @property
    def label(self) -> str:
        """The title of the axis."""
        if self.first_day is None:
            return "Round"
        years = {self.first_day.year, (self.first_day + timedelta(self.rounds - 1)).year}
        return (
            f"Day in {min(years)}" if len(years) == 1 else f"Day, from {min(years)} to {max(years)}"
        )

    @property
    def line_label(self) -> str:
        """The legend's words for the run's own line."""
        return "This run" + f", {self.block:,}-round average" * (self.block > 1)

    @property
    def block(self) -> int:
        """The number of rounds that each point of a line averages over."""
        least = self.rounds / _MOST_BLOCKS
        sizes = (step * 10**power for power in range(10) for step in (1, 2, 5))
        return next(size for size in sizes if size >= least)

    def means(self, by_round: Any) -> Any:
        """Average a series or table indexed by round in blocks, indexed by their midpoints."""
        blocks = (by_round.index - 1) // self.block
        middles = by_round.index.to_series().groupby(blocks).mean()
        return by_round.groupby(blocks).mean().set_axis(middles.to_numpy())

    def mark(self, axes: Axes, ticks: int = 6, shade: bool = True) -> None:
        """Set the limits and ticks of `axes`, shade the final rounds and mark rule changes."""
        axes.set_xlim(0.5, self.rounds + 0.5)
        if self.first_day is None:
            count_ticks(axes.xaxis, ticks)
        else:
            _date_ticks(axes.xaxis, self.first_day, self.rounds, max(ticks - 1, 2))
        if self.final and shade:
            axes.axvspan(self.rounds - self.final + 0.5, self.rounds + 0.5, zorder=0, **_FINAL)
        for first in self.changes:
            axes.axvline(first - 0.5, **_CHANGE)

    def legend(self) -> list[Any]:
        """Give the legend handles for the dots, the final rounds and the rule changes."""
        dot = Line2D([], [], color=INK, alpha=0.35, ls="", marker=".", label="Single rounds")
        return [
            *[dot] * (self.block > 1),
            *[Patch(label="Final rounds", **_FINAL)] * bool(self.final),
            *[Line2D([], [], label="Rules change", **_CHANGE)] * bool(self.changes),
        ]


def _first_day(scenario: Scenario, windows: Collection[int]) -> date | None:
    """Give the date of round 1, if each of the rounds is the day after the one before."""
    first = scenario.time_at(scenario.periods // 2)  # A day that starts at 23:00 is the next one.
    are_days = math.isclose(scenario.periods * scenario.period_hours, 24, rel_tol=1e-3)
    in_sequence = list(windows) == list(range(1, len(windows) + 1))
    return first.date() if first and are_days and in_sequence else None


def _date_ticks(axis: Axis, first: date, days: int, most: int) -> None:
    """Put at most `most` ticks on an axis of rounds: on whole days, or on the first of months."""
    dates = pd.date_range(first, periods=days)
    choices = [
        *((dates[::step], "{0.day} {0:%b}") for step in (1, 2, 7, 14)),
        *(
            (dates[dates.is_month_start & ((dates.month - 1) % step == 0)], "{0:%b}")
            for step in (1, 2, 3, 6)
        ),
    ]
    if dates[0].year != dates[-1].year:
        choices[4:] = [(ticks, "{0:%b}\n{0.year}") for ticks, _ in choices[4:]]
    years = dates[dates.is_year_start]
    yearly = years[:: len(years) // most + 1], "{0.year}"
    ticks, form = next((each for each in choices if len(each[0]) <= most), yearly)
    axis.set_ticks((ticks - dates[0]).days + 1, [form.format(tick) for tick in ticks])


def plot_by_round(axes: Axes, x_axis: RoundAxis, values: pd.Series, colour: str) -> None:
    """Plot a dot for each round, and a line through the means of blocks of rounds."""
    dots = values.iloc[:: math.ceil(len(values) / _MOST_DOTS)]
    look: dict[str, Any] = {"ls": "", "marker": ".", "markeredgewidth": 0, "color": colour}
    if x_axis.block == 1:
        axes.plot(dots, markersize=8, zorder=3, **look)
    else:
        axes.plot(dots, markersize=5, alpha=0.25, rasterized=len(dots) > _FEW_DOTS, **look)
    axes.plot(x_axis.means(values), color=colour, linewidth=1.8, zorder=3)

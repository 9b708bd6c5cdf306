"""Figures of welfare and profits by round, beside the two references.

They are drawn from a run's `rounds` and `agents` tables.
"""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scenarios.schema.measures import REFERENCES
from simulator.reports.figures.round_axis import RoundAxis, plot_by_round
from simulator.reports.figures.style import (
    CASE_COLOURS,
    CASE_LINES,
    GROUP_COLOURS,
    MUTED,
    WIDTH,
    new_figure,
    number_ticks,
    short_names,
    theme,
)
from simulator.wording.phrases import GROUP_NAMES, HALF_CENT, money
from simulator.wording.units import CASES, MONEY

_MOST_LEVEL_TO_SPREAD = 20  # beyond this ratio, the ticks would differ only in their last digits
_MOST_GAP_TO_REACH = 5
_MOST_AGENTS, _MOST_COLUMNS = 8, 4

Panel = tuple[pd.DataFrame, str]
"""A table with a row for each round and a column for each case, and the colour of its line."""


@theme()
def welfare_figure(rounds: pd.DataFrame, x_axis: RoundAxis) -> Figure:
    """Draw welfare by round, from a run's `rounds` table.

    It is drawn as a difference, since the value of load swamps its level.
    """
    panel = cases_of(rounds.set_index("round"), "welfare"), CASE_COLOURS["strategic"]
    return _figure("Welfare", "by round", {"": panel}, x_axis, "no_shifting")


@theme()
def group_profit_figure(agents: pd.DataFrame, x_axis: RoundAxis) -> Figure:
    """Draw each group's total profit by round, from a run's `agents` table.

    A group whose profit neither bids nor shifting change is left out.
    """
    totals = cases_of(agents.set_index(["group", "round"]), "profit").groupby(level=[0, 1]).sum()
    panels = {
        name: (totals.loc[group], GROUP_COLOURS[group])
        for group, name in GROUP_NAMES.items()
        if group in totals.index
    }
    moving = {name: panel for name, panel in panels.items() if not is_flat(panel[0])}
    panels = moving or panels
    return _figure("Profit", "of each group by round", panels, x_axis)


@theme()
def agent_profit_figure(
    agents: pd.DataFrame, names: Sequence[str], colours: Mapping[str, str], x_axis: RoundAxis
) -> Figure:
    """Draw the profit by round of each agent in `names`, from a run's `agents` table."""
    profits = cases_of(agents[agents["agent"].isin(names)].set_index(["agent", "round"]), "profit")
    labels = short_names(colours, 18)
    panels = {labels[name]: (profits.xs(name), colours[name]) for name in names}
    return _figure("Profit", "of single agents by round", panels, x_axis)


def agents_to_plot(agents: pd.DataFrame, candidates: Collection[str]) -> list[str]:
    """Choose the candidates that get a panel: firms first, then those whose profit changed most.

    An agent that is alone in its group is left out, since its group's panel already shows it.
    """
    change = (agents["profit"] - agents["profit_truthful"]).groupby(agents["agent"], sort=False)
    table = agents.drop_duplicates("agent").set_index("agent")
    table = table.assign(change=change.mean().abs().round(2))
    table = table[table["group"].duplicated(keep=False) & table.index.isin(candidates)]
    table["rank"] = table["change"].where(table["group"] != "data_centers", math.inf)
    return list(table.sort_values("rank", ascending=False, kind="stable").index[:_MOST_AGENTS])


def cases_of(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Give a measure's three columns of a run's table, under the names of their cases."""
    columns = {measure: "strategic", **{f"{measure}_{case}": case for case in REFERENCES}}
    return table[list(columns)].rename(columns=columns)


def _figure(
    measure: str, scope: str, panels: dict[str, Panel], x_axis: RoundAxis, base: str | None = None
) -> Figure:
    """Draw the panels, as differences from the case `base` if there is one or one is needed."""
    rows = math.ceil(len(panels) / _MOST_COLUMNS)
    columns = math.ceil(len(panels) / rows)
    if base is None and any(_hides_changes(cases, x_axis) for cases, _ in panels.values()):
        base = "truthful"
    title = f"{measure} {scope}" + (f", compared with {CASES[base].lower()}" if base else "")
    figure = new_figure(title, 3.5 if len(panels) == 1 else 1.2 + 2.2 * rows)
    for index, (name, (cases, colour)) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        drawn = cases.sub(cases[base], axis=0) if base else cases
        if base == "truthful" and _dwarfs_the_run(drawn):
            name += (
                f"\nNo shifting is off scale:\n{money(drawn.pop('no_shifting').mean())} on average"
            )
        draw_cases(axes, drawn, colour, x_axis)
        x_axis.mark(axes, ticks=int(0.9 * WIDTH / columns) + 1)
        axes.set_title(name)
        if index % columns == 0:
            axes.set_ylabel(f"{'Difference' if base else measure} ({MONEY})")
        if index >= len(panels) - columns:
            axes.set_xlabel(x_axis.label)
    colours = {colour for _, colour in panels.values()}
    add_case_legend(figure, colours.pop() if len(colours) == 1 else MUTED, x_axis)
    return figure


def add_case_legend(figure: Figure, colour: str, x_axis: RoundAxis) -> None:
    """Add the legend of `draw_cases`."""
    label = x_axis.line_label
    handles = [
        Line2D([], [], color=colour, lw=1.8, label=label),
        *(Line2D([], [], label=CASES[case], **CASE_LINES[case]) for case in REFERENCES),
        *x_axis.legend(),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=6, columnspacing=1.4)


def draw_cases(axes: Axes, cases: pd.DataFrame, colour: str, x_axis: RoundAxis) -> None:
    """Plot the run and its references, from a table with a row for each round."""
    cases = cases.round(4)
    plot_by_round(axes, x_axis, cases["strategic"], colour)
    for case in cases.columns.drop("strategic"):
        if x_axis.block == 1 or np.ptp(cases[case]) < HALF_CENT:
            level = cases[case].loc[lambda values: values.diff() != 0]
            edges = [*(level.index - 0.5), x_axis.rounds + 0.5]
            axes.step(edges, [*level, level.iloc[-1]], where="post", zorder=4, **CASE_LINES[case])
        else:
            axes.plot(x_axis.means(cases[case]), zorder=4, **CASE_LINES[case])
    low, high = axes.get_ylim()
    if np.ptp(cases.to_numpy()) < 1:
        axes.set_ylim((low + high) / 2 - 1, (low + high) / 2 + 1)
    number_ticks(axes.yaxis)


def is_flat(cases: pd.DataFrame) -> bool:
    """Tell whether the run and its references are the same in every round."""
    return bool(np.ptp(cases.to_numpy(), axis=1).max() < HALF_CENT)


def _dwarfs_the_run(differences: pd.DataFrame) -> bool:
    """Tell whether no shifting is so far from truthful that the run would be a flat line."""
    reach = differences["strategic"].abs().quantile(0.95)
    nearest = max(differences["no_shifting"].min(), -differences["no_shifting"].max())
    return bool(HALF_CENT <= reach < nearest / _MOST_GAP_TO_REACH)


def _hides_changes(cases: pd.DataFrame, x_axis: RoundAxis) -> bool:
    """Tell whether the level moves with the inputs, or is too large for its changes to be read."""
    moves = (cases["truthful"].diff().abs() >= HALF_CENT).sum() > len(x_axis.changes)
    level, spread = cases["truthful"].abs().max(), np.ptp(cases.to_numpy())
    return bool(moves or (level >= 100_000 and level > _MOST_LEVEL_TO_SPREAD * spread))

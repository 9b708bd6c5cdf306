"""Figures of each strategic agent's offers by round, from a run's `actions` table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from agents.market.actions import TRUTHFUL
from scenarios import Scenario
from simulator.reports.figures.round_axis import RoundAxis, plot_by_round
from simulator.reports.figures.style import (
    CASE_LINES,
    MUTED,
    agent_colours,
    colour_map,
    new_figure,
    number_ticks,
    short_names,
    theme,
)
from simulator.wording.phrases import FIELDS, GROUP_NAMES

_MOST_LINE_ROWS, _MOST_NAMED_ROWS = 4, 120
_SCALE = {field: 100.0 if unit.startswith("%") else 1.0 for field, (_, unit) in FIELDS.items()}

Offers = Mapping[str, pd.DataFrame]
"""A table for each field of an action, with a row per round and a column per agent and part."""


def offer_figures(actions: pd.DataFrame, scenario: Scenario, x_axis: RoundAxis) -> list[Figure]:
    """Give the figures of `offer_figures_by_group` as a list."""
    return list(offer_figures_by_group(actions, scenario, x_axis).values())


@theme()
def offer_figures_by_group(
    actions: pd.DataFrame, scenario: Scenario, x_axis: RoundAxis
) -> dict[str, Figure]:
    """Draw a figure for each group: lines if it has few bidders, and heat maps if it has many.

    What stays truthful throughout is left out. So are self-scheduled firms, which make no offers.
    """
    if actions.empty:
        return {}
    groups, figures = dict(scenario.agents()), {}
    excluded = [n for n, g in groups.items() if scenario.strategy_of(n, g).self_scheduled]
    actions = actions[~actions["agent"].isin(excluded)]
    by_group = dict(iter(actions.groupby(actions["agent"].map(groups))))
    for group in sorted(by_group, key=lambda group: group != "data_centers"):
        if not (offers := _by_field(by_group[group])):
            continue
        bidders = next(iter(offers.values())).columns
        labels = _labels(bidders)
        title = f"{GROUP_NAMES[group]}: offers by round"
        if len(bidders) <= _MOST_LINE_ROWS:
            colours = agent_colours(groups)
            rows = [(label, colours[b[0]]) for label, b in zip(labels, bidders, strict=True)]
            figure = new_figure(title, max(1.1 + 1.25 * len(rows), 2.9))
            _draw_lines(figure, offers, rows, x_axis)
        else:
            height = 0.16 * len(bidders) if len(bidders) <= _MOST_NAMED_ROWS else 6.0
            figure = new_figure(title, 1.7 + height)
            _draw_maps(figure, offers, labels, x_axis)
        figures[group] = figure
    return figures


def _by_field(actions: pd.DataFrame) -> Offers:
    """Tabulate the fields that are not always truthful, for the bidders that use one of them."""
    departs = pd.DataFrame({field: actions[field] != getattr(TRUTHFUL, field) for field in FIELDS})
    bidders = actions[["agent", "part"]]
    order = pd.MultiIndex.from_frame(bidders.drop_duplicates())
    order = order[order.isin(pd.MultiIndex.from_frame(bidders[departs.any(axis=1)]))]
    return {
        field: _SCALE[field]
        * actions.pivot(index="round", columns=["agent", "part"], values=field)[order]
        for field in FIELDS
        if departs[field].any()
    }


def _labels(bidders: pd.MultiIndex) -> list[str]:
    if all(part == "all" for _, part in bidders):
        return list(short_names(agent for agent, _ in bidders).values())
    agents, parts = (short_names(bidders.get_level_values(level), 15) for level in (0, 1))
    return [agents[a] if part == "all" else f"{agents[a]}: {parts[part]}" for a, part in bidders]


def _draw_lines(
    figure: Figure, offers: Offers, rows: Sequence[tuple[str, str]], x_axis: RoundAxis
) -> None:
    grid = figure.subplots(len(rows), len(offers), sharex=True, sharey="col", squeeze=False)
    for column, (field, table) in zip(grid.T, offers.items(), strict=True):
        truthful = _SCALE[field] * getattr(TRUTHFUL, field)
        for axes, (_, values), (_, colour) in zip(column, table.items(), rows, strict=True):
            used = bool((values != truthful).any())
            x_axis.mark(axes, int(0.7 * figure.get_figwidth() / len(offers)) + 1, shade=used)
            if used:
                plot_by_round(axes, x_axis, values, colour)
                axes.axhline(truthful, zorder=4, **CASE_LINES["truthful"])
            else:
                axes.grid(False)
                axes.tick_params(labelleft=False)
                middle: dict[str, Any] = {
                    "ha": "center",
                    "va": "center",
                    "transform": axes.transAxes,
                }
                axes.text(0.5, 0.5, "Always truthful", color=MUTED, **middle)
        low, high = min(table.min(axis=None), truthful), max(table.max(axis=None), truthful)
        low, high = (0.0, 100.0) if field == "share" else (low, high if high > low else low + 1)
        column[0].set_ylim(low - 0.08 * (high - low), high + 0.08 * (high - low))
        number_ticks(column[0].yaxis, 4)
        column[0].set_title("{} ({})".format(*FIELDS[field]))
        column[-1].set_xlabel(x_axis.label)
    for axes, (label, _) in zip(grid[:, 0], rows, strict=True):
        axes.set_ylabel(label, rotation=0, horizontalalignment="right", verticalalignment="center")
    colour = rows[0][1] if len({colour for _, colour in rows}) == 1 else MUTED
    handles = [
        Line2D([], [], color=colour, lw=1.8, label=x_axis.line_label),
        Line2D([], [], label="Truthful", **CASE_LINES["truthful"]),
    ]
    figure.legend(handles=[*handles, *x_axis.legend()], loc="outside lower center", ncols=5)


def _draw_maps(figure: Figure, offers: Offers, labels: list[str], x_axis: RoundAxis) -> None:
    """Draw a heat map for each field. In every map, the palest colour is the truthful value."""
    grid = figure.subplots(1, len(offers), sharey=True, squeeze=False)[0]
    for axes, (field, table) in zip(grid, offers.items(), strict=True):
        truthful = _SCALE[field] * getattr(TRUTHFUL, field)
        low, high = table.min(axis=None), table.max(axis=None)
        spread = max(high - truthful, truthful - low) or 1.0
        if low < truthful < high:
            colours, low, high = "vlag", truthful - spread, truthful + spread
        elif low < truthful or field == "share":
            colours, low, high = "rocket", truthful - spread, truthful
        else:
            colours, low, high = "rocket_r", truthful, truthful + spread
        means = x_axis.means(table).to_numpy().T
        image = axes.imshow(
            means,
            cmap=colour_map(colours),
            vmin=low,
            vmax=high,
            extent=(0.5, means.shape[1] * x_axis.block + 0.5, len(labels) - 0.5, -0.5),
            aspect="auto",
            interpolation="nearest",
        )
        x_axis.mark(axes, ticks=int(0.7 * figure.get_figwidth() / len(offers)), shade=False)
        axes.grid(False)
        axes.set_xlabel(x_axis.label)
        pad = 0.1 / figure.get_figheight()
        bar = figure.colorbar(image, ax=axes, location="top", aspect=50 / len(offers), pad=pad)
        bar.set_label("{} ({})".format(*FIELDS[field]))
        number_ticks(bar.ax.xaxis, 4)
    step = 1 if len(labels) <= _MOST_NAMED_ROWS else len(labels) // 30
    grid[0].set_yticks(np.arange(len(labels))[::step], labels[::step], fontsize=8)

"""Each learner's profit over the price and quantity that it offers, with its path in a run."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from agents.agent_types import AGENT_TYPES
from agents.market.actions import TRUTHFUL, Action
from agents.market.arrays import Floats
from agents.rounds import Market
from scenarios import Scenario, ScenarioError
from simulator.analysis.deviations.evaluator import (
    Deviation,
    DeviationEvaluator,
    default_budget,
    situations,
)
from simulator.analysis.deviations.final_play import FinalPlay, final_play
from simulator.analysis.games.game import Game
from simulator.reports.figures.style import INK, new_figure, number_ticks, short_names, theme
from simulator.stored.replay import replay
from simulator.stored.run import StoredRun
from simulator.wording.units import MONEY, PRICE

_AXES = {
    "adder": f"Adder ({PRICE})",
    "markup": "Markup (share of cost)",
    "discount": "Discount (share of value)",
}
_PATH_POINTS = 12
_FEWEST_STEPS, _MOST_STEPS = 5, 21
_PATH_COLOUR = "#d55e00"
_NOT_THE_MARKET = {"name", "description", "notes", "rounds", "final_rounds", "seed", "strategies"}


class ProfitMap(NamedTuple):
    field: str  # along the horizontal axis; the share is along the other
    levels: Floats
    shares: Floats
    profits: Floats  # (shares, levels); NaN where the market cannot clear
    listed: pd.DataFrame


def check_same_market(scenario: Scenario, run: StoredRun) -> None:
    """A run of other learners, or with another seed, still shows paths over the same profits."""
    ours, theirs = (each.with_solver("auto") for each in (scenario, run.scenario))
    keys = [key for key in Scenario.model_fields if key not in _NOT_THE_MARKET]
    if differing := [key for key in keys if getattr(ours, key) != getattr(theirs, key)]:
        raise ScenarioError(
            f"{run.folder or 'The run'} is a run of another market: it differs from "
            f"{scenario.name} in {', '.join(differing)}."
        )


@theme()
def draw_profit_maps(game: Game, run: StoredRun) -> Figure:
    """Each map holds the other agents at their commonest bids in the run's final rounds."""
    market, rounds = replay(run)
    play, names = final_play(market, rounds), short_names(game.choices, 40)
    steps = min(max(math.isqrt(default_budget(market) // len(names)), _FEWEST_STEPS), _MOST_STEPS)
    columns = min(len(names), 2)
    rows = math.ceil(len(names) / columns)
    title = "Each learner's profit over its own offer, and its path while learning"
    figure = new_figure(title, 0.8 + (3.3 if columns > 1 else 4.2) * rows)
    for place, (name, label) in enumerate(names.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_title(label)
        profits = _map(market, play, name, game.choices[name], steps)
        _draw(axes, profits, run.agents[run.agents["agent"] == name])
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _map(
    market: Market, play: FinalPlay, agent: str, choices: list[Deviation], steps: int
) -> ProfitMap:
    portfolio = market.portfolios[agent]
    listed = pd.DataFrame([action for choice in choices for action in choice.actions])
    usual = pd.DataFrame(AGENT_TYPES[portfolio.group].default_actions(market, portfolio.parts[0]))
    varied = [field for field in _AXES if listed[field].nunique() > 1]
    field = (varied or ["discount" if portfolio.group == "loads" else "adder"])[0]
    ends = [0.0, *listed[field], *([] if varied else usual[field])]
    levels = np.linspace(min(ends), max(ends) if max(ends) > min(ends) else 1.0, steps)
    shares = np.linspace(0.0, 1.0, steps) if portfolio.group != "loads" else np.ones(1)

    commonest = max(situations(market, agent, play.outcomes), key=lambda each: each.weight)
    evaluator = DeviationEvaluator(market, agent, [commonest._replace(weight=1.0)], steps * steps)
    played = play.actions[-1].get(agent, (TRUTHFUL,))
    last = portfolio.mean_actions(played, play.outcomes[-1].inputs)
    held = Action(*np.mean(last, axis=0).tolist())._replace(discount=max(a.discount for a in last))
    gains = [
        [
            evaluator.gain(Deviation(portfolio, (held._replace(share=s, **{field: x}),)))
            for x in levels
        ]
        for s in shares
    ]
    profits = np.where(np.isfinite(gains), commonest.profit + np.array(gains), np.nan)
    return ProfitMap(field, levels, shares, profits.round(2), listed.drop_duplicates())


def _draw(axes: Axes, profits: ProfitMap, played: pd.DataFrame) -> None:
    field, levels, shares, values, listed = profits
    mesh = axes.pcolormesh(_edges(levels), _edges(shares), values, cmap="mako", rasterized=True)
    bar = axes.figure.colorbar(mesh, ax=axes, label=f"Profit ({MONEY})", pad=0.02)
    number_ticks(bar.ax.yaxis)
    axes.grid(False)
    axes.set(xlabel=_AXES[field], ylabel="Share of capacity offered" if len(shares) > 1 else "")
    axes.set_yticks(np.linspace(0, 1, 5) if len(shares) > 1 else [])

    stages = np.arange(len(played)) * _PATH_POINTS // len(played)
    path = played[[field, "share"]].groupby(stages).mean().to_numpy()
    marks: dict[str, Any] = {
        "linestyle": "",
        "markeredgecolor": INK,
        "markerfacecolor": "white",
        "clip_on": False,
    }
    axes.plot(listed[field], listed["share"], "o", markersize=4, label="Listed action", **marks)
    if np.isfinite(values).any():
        row, column = np.unravel_index(np.nanargmax(values[::-1]), values.shape)
        axes.plot(levels[column], shares[::-1][row], "*", markersize=19, label="Best here", **marks)
    line: dict[str, Any] = {
        "color": _PATH_COLOUR,
        "path_effects": [withStroke(linewidth=3.5, foreground="white")],
    }
    axes.plot(*path.T, ".-", linewidth=1.6, label="Mean action, as the run goes on", **line)
    axes.plot(*path[0], "s", markersize=6, label="Start", **line)
    axes.plot(*path[-1], "o", markersize=7, label="End", **line)


def _edges(centres: Floats) -> Floats:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return np.append(centres - half, centres[-1] + half)

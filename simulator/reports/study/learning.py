"""A study's learning curves, read from its stored runs."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from agents.strategies.registry import traits_of
from scenarios import ScenarioError
from simulator.analysis.ranking import comparisons
from simulator.reports.exhibits import ReportTable
from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.figures.study import on_two_lines
from simulator.reports.figures.style import (
    CASE_LINES,
    PALETTE,
    ReportFigure,
    count_ticks,
    new_figure,
    number_ticks,
)
from simulator.reports.page import Table
from simulator.reports.study.ranking import estimate
from simulator.stored import intervals
from simulator.stored.run import StoredRun
from simulator.stored.study import StoredStudy
from simulator.wording.units import MONEY

_MEASURES = {
    "learners_gain": "Learners' profit, minus everyone truthful",
    "welfare_change": "Welfare, minus everyone truthful",
}
_STRETCHES = {"First tenth": (0.0, 0.1), "Ninth tenth": (0.8, 0.9), "Last tenth": (0.9, 1.0)}
_LEAST_ROUNDS, _MOST_ROWS = 10, 8

Curves = dict[int, dict[str, pd.DataFrame]]
"""By the position of a variant and by measure, a table with a row per round and column per seed."""


def learning_curves(study: StoredStudy) -> Curves:
    """Read the curves of the variants in which some agent learns during the run.

    Trained learners no longer learn, and are left out. So is a run whose files are lost.
    """
    curves: Curves = {}
    finished = study.runs[study.runs["status"] == "finished"]
    for position, rows in finished.groupby(finished.index // len(study.seeds)):
        by_seed, learners = {}, None
        for seed, folder in zip(rows["seed"], rows["folder"], strict=True):
            with suppress(ScenarioError):
                run = StoredRun.open(study.folder / folder)
                learners = _learners(run) if learners is None else learners
                if learners:
                    by_seed[seed] = _by_round(run, learners)
        if by_seed:
            both = pd.concat(by_seed, axis=1)
            curves[position] = {name: both.xs(name, axis=1, level=1) for name in _MEASURES}
    return curves


def _learners(run: StoredRun) -> list[str]:
    scenario, stored = run.scenario, run.info.get("traits")
    if scenario.training or run.info["rounds"] < _LEAST_ROUNDS:
        return []
    agents = scenario.agents()
    return [name for name, g in agents if traits_of(scenario.strategy_of(name, g), stored).learns]


def _by_round(run: StoredRun, learners: list[str]) -> pd.DataFrame:
    own = (chunk[chunk["agent"].isin(learners)] for chunk in run.chunks("agents"))
    gains = [(c["profit"] - c["profit_truthful"]).groupby(c["round"]).sum() for c in own]
    rounds = run.rounds.set_index("round")
    changes = pd.concat(gains), rounds["welfare"] - rounds["welfare_truthful"]
    return pd.DataFrame(dict(zip(_MEASURES, changes, strict=True)))


def learning_figures(study: StoredStudy, curves: Curves) -> Iterator[ReportFigure]:
    """Yield one figure, with a row of panels for the variants that share a baseline."""
    groups = [[each for each in group if each in curves] for group in comparisons(study)]
    rows = [g[at : at + len(PALETTE)] for g in groups for at in range(0, len(g), len(PALETTE))]
    if not (shown := rows[:_MOST_ROWS]):
        return
    names = on_two_lines(study.labels, 32)
    lines = [sum(1.3 + names[position].count("\n") for position in row) for row in shown]
    heights = [max(1.8, 0.16 * count + 0.4) for count in lines]
    title = "Learning curves: the learners' gain and its effect on welfare, by round"
    figure = new_figure(title, 1.1 + sum(heights))
    grid = figure.subplots(len(shown), len(_MEASURES), squeeze=False, height_ratios=heights)
    for panels, row in zip(grid, shown, strict=True):
        for axes, measure in zip(panels, _MEASURES, strict=True):
            _draw(axes, [curves[position][measure] for position in row])
        panels[0].set_ylabel(f"Difference\n({MONEY})")
        labels = [names[position] for position in row]
        handles = panels[-1].lines[: len(row)]
        legend = panels[-1].legend(
            handles, [""] * len(row), loc="center left", bbox_to_anchor=(1, 0.5)
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)  # A legend would skip a name such as "_spare".
    for top, bottom, text in zip(grid[0], grid[-1], _MEASURES.values(), strict=True):
        top.set_title(text)
        bottom.set_xlabel("Round")
    caption = (
        "A line is the mean over the seeds, averaged over blocks of rounds, and its band is the "
        "95% interval. The dashed line is everyone truthful. A curve that still rises at its end "
        "needs more rounds."
    )
    drawn = sum(map(len, shown))
    caption += f" The first {drawn} of {len(curves):,} are drawn." * (drawn < len(curves))
    yield ReportFigure("learning-curves", figure, caption)


def _draw(axes: Axes, by_variant: list[pd.DataFrame]) -> None:
    for by_seed, colour in zip(by_variant, PALETTE, strict=False):
        curve = _in_blocks(by_seed)
        axes.plot(curve["mean"], color=colour, linewidth=1.6)
        axes.fill_between(curve.index, curve["low"], curve["high"], color=colour, alpha=0.13, lw=0)
    axes.axhline(0, **CASE_LINES["truthful"])
    low, high = axes.get_ylim()
    axes.set(xlim=(0, max(map(len, by_variant))), ylim=(min(low, -1.0), max(high, 1.0)))
    count_ticks(axes.xaxis, 4)
    number_ticks(axes.yaxis, 4)


def _in_blocks(by_seed: pd.DataFrame) -> pd.DataFrame:
    return intervals.means(RoundAxis(len(by_seed)).means(by_seed)).round(6)


def learning_tables(study: StoredStudy, curves: Curves) -> dict[str, ReportTable]:
    """Tabulate the learners' gain early and late in the runs. The CSV file has the whole curves."""
    if not curves:
        return {}
    rows, parts = [], []
    for position, by_measure in curves.items():
        gains = by_measure["learners_gain"]
        spans = (
            np.round(np.multiply(span, len(gains))).astype(int) for span in _STRETCHES.values()
        )
        means = intervals.means(pd.DataFrame([gains.iloc[a:b].mean() for a, b in spans]))
        rows.append((study.labels[position], *(estimate(row) for _, row in means.iterrows())))
        for measure, by_seed in by_measure.items():
            curve = _in_blocks(by_seed).reset_index(names="round")
            settings = study.settings.iloc[[position] * len(curve)].reset_index(drop=True)
            parts.append(pd.concat([settings.assign(measure=measure), curve], axis=1))
    header = "Variant", *(f"{stretch} ({MONEY})" for stretch in _STRETCHES)
    caption = "The learners' gain over everyone truthful, in three tenths of the rounds."
    shown = Table(header, rows, caption=caption)
    return {"learning-curves": ReportTable(shown, pd.concat(parts, ignore_index=True))}

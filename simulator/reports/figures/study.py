"""The figures of a study's report. Draw them inside `theme()`."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from textwrap import fill

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scenarios.studies.factors import level_label
from scenarios.studies.schema import VARIANT
from simulator.analysis.ranking import comparisons, gains_over_baseline, varied_keys
from simulator.reports.figures.style import (
    INK,
    MUTED,
    PALETTE,
    ReportFigure,
    new_figure,
    number_ticks,
    short_names,
)
from simulator.stored import intervals
from simulator.stored.run_folder import folder_name
from simulator.stored.study import StoredStudy
from simulator.stored.study_columns import PARTIES, label_of
from simulator.wording.phrases import shorten
from simulator.wording.settings import describe_key
from simulator.wording.units import MONEY, SHARE, Label, unit_of_difference, written

_MOST_ROWS, _MOST_PANELS, _MOST_PAIRS, _MOST_ANNOTATED_COLUMNS = 48, 6, 3, 9
_ROW_INCHES, _LINE_LETTERS = 0.28, 40
_BY_KEY = ("welfare", "surviving_share", "share_offered", "data_centers_profit")
_SCALES = {SHARE: 100}
_LOSS_TO_GAIN = "RdBu"
_NOT_SIGNIFICANT = 'A value marked "n.s." is not significant: its 95% interval contains zero.'


def ranking_figures(study: StoredStudy) -> Iterator[ReportFigure]:
    """Yield the box plot of the ranked measure, and any differences from the baseline."""
    if study.runs[study.rank_by].isna().all():
        return
    yield _box_plot(study)
    if len(comparisons(study)) < len(study.labels):
        yield _differences(study)


def key_figures(study: StoredStudy) -> Iterator[ReportFigure]:
    """Yield the results by each swept key, and a heat map for some pairs of keys."""
    varied = varied_keys(study)
    for key in varied:
        if key != VARIANT:
            yield _by_key(study, key, [other for other in varied if other != key])
    if study.runs[study.rank_by].notna().any():
        for pair in islice(combinations(varied, 2), _MOST_PAIRS):
            yield _by_pair(study, pair, len(varied) > 2)


def gains_figures(study: StoredStudy) -> Iterator[ReportFigure]:
    """Yield the heat map of each party's gain over the baseline, unless all gains are zero."""
    others = [each for each, baseline in enumerate(study.baselines) if each != baseline]
    if gains := gains_over_baseline(study):
        shown = {PARTIES[party]: table.iloc[others[:_MOST_ROWS]] for party, table in gains.items()}
        means, verdicts = (
            pd.DataFrame({party: table[column] for party, table in shown.items()})
            for column in ("mean", "verdict")
        )
        title = "Who gains and who pays, against the baseline"
        caption = f"Blue is a gain and red is a loss. {_if_random(study, _NOT_SIGNIFICANT)}"
        caption += _limit_note(len(others))
        yield ReportFigure("gains", _heat_map(title, means, verdicts, MONEY), caption)


def _box_plot(study: StoredStudy) -> ReportFigure:
    label = _label(study.rank_by)
    figure, panels = _panels(study, f"{label.title} in each run", str(label))
    for axes, group in panels:
        values = _in_its_unit(study, study.rank_by).iloc[group].reset_index(drop=True).T
        if values.notna().any(axis=None):
            tidy = values.melt(var_name="row", value_name="value")
            common = {"x": "value", "y": "row", "orient": "y", "native_scale": True, "ax": axes}
            sns.boxplot(
                tidy, width=0.6, color="#d5e8f4", linecolor=PALETTE[0], whis=(0, 100), **common
            )
            sns.scatterplot(
                tidy, x="value", y="row", color=INK, s=14, alpha=0.6, linewidth=0, zorder=3, ax=axes
            )
        _name_rows(axes, [study.labels[position] for position in group])
    caption = "A dot is one seed. A box holds the middle half of the seeds, and marks their median."
    caption = _if_random(study, caption)
    return ReportFigure(
        folder_name(study.rank_by), figure, caption + _limit_note(len(study.labels))
    )


def _differences(study: StoredStudy) -> ReportFigure:
    title, unit = _label(study.rank_by)
    axis = f"Difference from baseline ({unit_of_difference(unit)})"
    figure, panels = _panels(study, f"{title} against the baseline", axis)
    for axes, group in panels:
        table = study.differences(study.rank_by).iloc[group]
        low, mean, high = (_SCALES.get(unit, 1) * table[name] for name in ("low", "mean", "high"))
        significant = table["verdict"].isin([intervals.HIGHER, intervals.LOWER])
        rows, colours = np.arange(len(group)), np.where(significant, PALETTE[0], MUTED).tolist()
        axes.axvline(0, color=INK, linewidth=0.8)
        axes.hlines(rows, low, high, colours, linewidth=2)
        axes.scatter(mean, rows, c=colours, s=30, zorder=3)
        _name_rows(axes, [study.labels[position] for position in group])
        low, high = axes.get_xlim()
        side, edge = (6, "left") if high > -low else (-6, "right")  # the side with more room
        for row in np.flatnonzero(np.take(study.baselines, group) == group):
            axes.annotate(
                "baseline", (0, row), (side, 0), textcoords="offset points", ha=edge, va="center"
            )
    caption = "Means with 95% intervals. Grey marks a difference that is within the noise."
    caption = _if_random(study, caption)
    return ReportFigure("differences", figure, caption + _limit_note(len(study.labels)))


def _panels(
    study: StoredStudy, title: str, label: str
) -> tuple[Figure, list[tuple[Axes, list[int]]]]:
    """Make a figure with a panel for each baseline, since their markets may differ in scale."""
    groups = comparisons(study)
    if len(groups) > _MOST_PANELS or len(study.labels) > _MOST_ROWS:
        groups = [[position for group in groups for position in group][:_MOST_ROWS]]
    rows = [len(group) for group in groups]
    height = _ROW_INCHES * (1.3 if max(map(len, study.labels)) > _LINE_LETTERS else 1.0)
    figure = new_figure(title, 0.9 + height * sum(rows) + 0.4 * len(rows))
    column = figure.subplots(len(rows), squeeze=False, height_ratios=rows)[:, 0]
    figure.supxlabel(label)
    return figure, list(zip(column, groups, strict=True))


def on_two_lines(names: Sequence[str], letters: int = _LINE_LETTERS) -> list[str]:
    """Break each long name in two, at the space nearest its middle. A longer one is shortened."""
    short = short_names(names, 2 * letters - 8)
    broken = []
    for name in map(short.__getitem__, names):
        spaces = [at for at, letter in enumerate(name) if letter == " " and at > len(name) // 4]
        at = min(spaces, key=lambda at: abs(2 * at - len(name)), default=len(name) // 2)
        broken.append(name if len(name) <= letters else f"{name[:at]}\n{name[at:].lstrip()}")
    return broken


def _name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the rows of a horizontal plot with these names, from the top down."""
    axes.set_yticks(range(len(names)), on_two_lines(names))
    axes.set(xlabel="", ylabel="", ylim=(len(names) - 0.5, -0.5))
    _number_axis(axes, "x")


def _number_axis(axes: Axes, which: str, most: int = 5) -> None:
    """Put ticks on the "x" or "y" axis, and widen its range if all the values are equal."""
    low, high = getattr(axes, f"get_{which}lim")()
    if high - low < 0.01:
        axes.set(**{f"{which}lim": (low - 1, high + 1)})
    number_ticks(getattr(axes, f"{which}axis"), most)


def _by_key(study: StoredStudy, key: str, others: Sequence[str]) -> ReportFigure:
    hue = next((other for other in others if study.settings[other].nunique() <= len(PALETTE)), None)
    keys = [key, hue] if hue else [key]
    found = [m for m in dict.fromkeys([study.rank_by, *_BY_KEY]) if study.runs[m].notna().any()]
    measures = ([m for m in found if study.runs[m].round(4).nunique() > 1] or found[:1])[:4]
    numeric = pd.api.types.is_numeric_dtype(study.settings[key])
    levels, hues = study.settings[key].nunique(), study.settings[hue].nunique() if hue else 1
    rows = (len(measures) + 1) // 2
    panel = 2.4 if numeric else 0.7 + min(levels, _MOST_ROWS) * max(_ROW_INCHES, 0.1 * hues)
    name, title = _key_title(key), f"Results by {_key_in_a_title(key, 60)}"
    figure = new_figure(title, 0.5 + rows * panel + 0.3 * bool(hue) * (hues + 3) / 4)
    grid = figure.subplots(rows, min(len(measures), 2), squeeze=False, sharey=not numeric).ravel()
    for axes, measure in zip(grid, measures, strict=False):
        label, values = _label(measure), _averaged(study, _in_its_unit(study, measure), keys)
        tidy = values.melt(ignore_index=False, var_name="seed").reset_index()
        style = {"errorbar": _interval, "ax": axes, "legend": axes is grid[0]}
        if hue:
            tidy["hue"] = _short(tidy["level1"], 24)
            style |= {"hue": "hue", "palette": PALETTE[:hues]}
        if numeric:
            sns.lineplot(tidy, x="level0", y="value", marker="o", err_style="bars", **style)
            axes.set(xlabel=name, ylabel="", title=str(label))
            _number_axis(axes, "y")
            ticks = np.unique(tidy["level0"])
            if levels <= 6 and np.diff(ticks).min() > np.ptp(ticks) / 9:
                axes.set_xticks(ticks, [f"{tick:,.6g}" for tick in ticks])
        else:
            tidy["name"] = _short(tidy["level0"], 30)
            style |= {"linestyle": "none", "markersize": 3.5, "err_kws": {"linewidth": 1.6}}
            order, dodge = tidy["name"].unique()[:_MOST_ROWS], 0.5 * (1 - 1 / hues)
            sns.pointplot(tidy, x="value", y="name", order=order, dodge=dodge, **style)
            axes.set(xlabel=str(label), ylabel=fill(name, 16) if axes in grid[::2] else "")
            _number_axis(axes, "x", most=4)
    for axes in grid[len(measures) :]:
        axes.remove()
    if legend := grid[0].get_legend():
        legend.remove()
        entries, title = grid[0].get_legend_handles_labels(), _key_title(str(hue))
        figure.legend(*entries, title=title, loc="outside lower center", ncols=min(hues, 5))
    caption = _if_random(study, "Means with 95% intervals.") + _averaging_note(
        len(others) > bool(hue)
    )
    return ReportFigure(
        f"by-{folder_name(key)}", figure, caption + ("" if numeric else _limit_note(levels))
    )


def _by_pair(study: StoredStudy, pair: Sequence[str], has_others: bool) -> ReportFigure:
    keys = sorted(pair, key=lambda key: -study.settings[key].nunique())
    values, label = _in_its_unit(study, study.rank_by), _label(study.rank_by)
    own, base = (_averaged(study, each, keys) for each in (values, values.iloc[study.baselines]))
    table = intervals.differences(own, base, study.exact.all())
    rows, columns = (table.index.unique(level)[:_MOST_ROWS] for level in (0, 1))
    means, verdicts = (table[name].unstack().loc[rows, columns] for name in ("mean", "verdict"))
    by = " and ".join(_key_in_a_title(key, 28) for key in keys)
    title, unit = f"{label.title} against the baseline, by {by}", unit_of_difference(label.unit)
    figure = _heat_map(title, means, verdicts, unit, study.lowest_first)
    figure.axes[0].set(ylabel=fill(_key_title(keys[0]), 24), xlabel=_key_title(keys[1]))
    caption = "Blue ranks above the baseline, and red below it. "
    caption += _if_random(study, _NOT_SIGNIFICANT) + _averaging_note(has_others)
    caption += _limit_note(study.settings[keys[0]].nunique())
    return ReportFigure("-".join(["map", *map(folder_name, pair)]), figure, caption)


def _heat_map(
    title: str, means: pd.DataFrame, verdicts: pd.DataFrame, unit: str, lowest_first: bool = False
) -> Figure:
    cells = means.map(written)
    cells = cells.mask(verdicts == intervals.NOISE, cells + "\nn.s.")
    annotated = len(means.columns) <= _MOST_ANNOTATED_COLUMNS
    columns = _short(means.columns, 14 if annotated else 20)
    upright = sum(map(len, columns)) <= 50 or max(map(len, columns)) * len(columns) <= 75
    height = max(1.3 + 0.38 * len(means), 2.9) + (0 if upright else 1.2)
    figure = new_figure(title, height)
    axes, limit = figure.subplots(), np.nan_to_num(means.abs().max(axis=None)) or 1.0
    sns.heatmap(
        means.to_numpy(),
        vmin=-limit,
        vmax=limit,
        cmap=_LOSS_TO_GAIN + "_r" * lowest_first,
        annot=cells.to_numpy() if annotated else False,
        fmt="",
        linewidths=1,
        xticklabels=columns,
        yticklabels=on_two_lines(list(map(level_label, means.index.tolist()))),
        cbar_kws={"label": f"Difference from baseline\n({unit})", "aspect": 8 * height},
        ax=axes,
    )
    axes.grid(False)
    axes.tick_params(axis="y", rotation=0)
    axes.tick_params(axis="x", rotation=0 if upright else 90)
    number_ticks(figure.axes[-1].yaxis)
    return figure


def _key_in_a_title(key: str, most: int) -> str:
    title = shorten(describe_key(key).title, most)
    return title[:1].lower() + title[1:]


def _key_title(key: str) -> str:
    setting = describe_key(key)
    return str(setting._replace(title=shorten(setting.title, 45)))


def _label(measure: str) -> Label:
    label = label_of(measure)
    return label._replace(title=shorten(label.title, 45))


def _in_its_unit(study: StoredStudy, measure: str) -> pd.DataFrame:
    """Give a measure by seed. A share is given in per cent."""
    return study.by_seed(measure) * _SCALES.get(label_of(measure).unit, 1)


def _averaged(study: StoredStudy, by_seed: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Average a measure over all the swept keys except `keys`, separately for each seed.

    Only seeds are independent of each other, so intervals must be taken over them. A seed with a
    missing run is left out, since its mean would cover a different mix of variants.
    """
    levels = [study.settings[key].rename(f"level{n}") for n, key in enumerate(keys)]
    groups = by_seed.reset_index(drop=True).groupby(levels, sort=False)
    return groups.mean().where(groups.count().eq(groups.size(), axis=0))


def _interval(values: pd.Series) -> tuple[float, float]:
    row = intervals.means(pd.DataFrame([np.asarray(values, float)])).iloc[0]
    return row["low"], row["high"]


def _short(values: pd.Series | pd.Index, most: int) -> list[str]:
    labels = list(map(level_label, values.tolist()))
    short = short_names(labels, most)
    return [short[label] for label in labels]


def _if_random(study: StoredStudy, on_statistics: str) -> str:
    return "The figures are exact." if study.exact.all() else on_statistics


def _averaging_note(applies: bool) -> str:
    return " Each seed is first averaged over the keys that are not shown." * applies


def _limit_note(count: int) -> str:
    return f" The first {_MOST_ROWS} of {count:,} are drawn." * (count > _MOST_ROWS)

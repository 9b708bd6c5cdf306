"""Figures of the room for new load: maps, headroom against curtailment, and the hours that bind."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simulator.analysis.headroom.result import LINK_CASES, HeadroomResult
from simulator.reports.figures.network.bus_positions import bus_positions, spread_out
from simulator.reports.figures.network.site_names import name_sites, sites_by_bus
from simulator.reports.figures.rendering.layout import POINTS_PER_INCH
from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.figures.style import (
    CASE_LINES,
    INK,
    WIDTH,
    colour_map,
    count_ticks,
    new_figure,
    number_ticks,
    short_names,
    text_colour_on,
    theme,
)
from simulator.wording.phrases import counted, exact_percent, megawatts

_LINE, _BINDING, _UNTRIED, _UNLIMITED = "#c5cad0", "#d55e00", "#dfe3e7", "#f0c83c"
_OPTION_COLOURS = ("#0b3c68", "#009e73", "#56b4e9", "#e69f00")
_OPTION_MARKERS = ("o", "D", "s", "h")
_LINK_LINES = dict(
    zip(LINK_CASES, map(CASE_LINES.get, ("no_shifting", "strategic", "truthful")), strict=True)
)
_MOST_LABELLED, _MOST_AS_VECTORS, _MOST_PANELS, _MOST_BARS = 130, 400, 4, 30


class HeadroomFigures:
    """Lays out the grid once, and draws each figure of one result."""

    def __init__(self, found: HeadroomResult) -> None:
        self._found, self._grid = found, found.market.day_ahead.grid
        places = bus_positions(found.market)
        self._size = float(np.clip(150 / np.sqrt(len(places)), 3, 26))  # a node, in points
        spans = np.ptp(places, axis=0)
        shape = np.clip(spans[1] / (spans[0] or 1), 0.15, 0.75)
        self._height = 1.6 + shape * min(2.0 + 0.5 * len(places), 8.0)
        if len(places) <= _MOST_LABELLED and spans.all():  # Each node must show its name.
            points = POINTS_PER_INCH * np.array([WIDTH - 1.8, self._height - 1.3])
            places = spread_out(places, (max(self._size, 13.0) + 2) * spans / points)
        self._places = pd.DataFrame(places, self._grid.buses, ["x", "y"])
        self._labels = short_names(self._grid.buses, 16)
        self.best = [bus for bus in found.ranking if np.isfinite(found.by_bus().loc[bus]).any()]
        """The ranked buses that have a limit at some share."""

    @theme()
    def where_it_fits(self) -> Figure:
        """Draw a map of the buses that can take the wanted load, by the flexibility it needs."""
        found, options = self._found, self._found.options()
        figure, axes = self._map(
            f"Where {found.wanted:,.10g} MW can connect, and what flexibility adds"
        )
        handles: list[Line2D] = []
        left = set(found.ranking)
        for (label, buses), colour, marker in zip(
            options.items(), _OPTION_COLOURS, _OPTION_MARKERS, strict=False
        ):
            if not buses:
                continue
            count = f"{len(buses):,} more" if handles else counted(len(buses), "bus", "buses")
            self._nodes(axes, buses, [colour] * len(buses), marker)
            handles.append(_key(f"{count} {label}", colour, marker))
            left -= set(buses)
        self._nodes(axes, sorted(left), ["white"] * len(left))
        if left:
            handles.append(
                _key(f"{counted(len(left), 'bus', 'buses')} with too little room", "white")
            )
        figure.legend(handles=[*handles, *self._untried(axes)], loc="outside lower center", ncols=2)
        return figure

    @theme()
    def map(self) -> Figure:
        """Draw a map of the headroom at the lowest share, with the lines that limit it."""
        found, least = self._found, self._found.shares[0]
        mw, links = found.by_bus()[least], " and all the links" * (len(found.cases) > 1)
        figure, axes = self._map(f"Headroom by bus, with {exact_percent(least)} curtailed{links}")
        limited, handles = mw[np.isfinite(mw)], self._untried(axes)
        if len(limited):
            colours = colour_map("mako_r")
            scale = ScalarMappable(Normalize(0, max(limited.max(), 1.0)), colours)
            self._nodes(axes, limited.index, list(scale.to_rgba(limited.to_numpy())))
            bar = figure.colorbar(
                scale, ax=axes, label="Headroom (MW)", shrink=0.8, aspect=30, pad=0.01
            )
            number_ticks(bar.ax.yaxis, 6)
        if len(unlimited := mw.index.difference(limited.index)):
            self._nodes(axes, unlimited, [_UNLIMITED] * len(unlimited), "s")
            handles.append(_key("No limit", _UNLIMITED, "s"))
        limits = found.limits().reset_index()
        binds = np.isin(
            self._grid.names, limits.loc[limits["curtail"] == least, "line"].dropna().tolist()
        )
        if binds.any():
            axes.add_collection(
                LineCollection(list(self._ends()[binds]), colors=_BINDING, lw=2, zorder=1.5)
            )
            handles.append(Line2D([], [], color=_BINDING, lw=2, label="Line that limits some bus"))
        if handles:
            figure.legend(handles=handles, loc="outside lower center", ncols=3)
        return figure

    @theme()
    def against_curtailment(self) -> Figure:
        """Draw the headroom against the share curtailed, at the best buses and at the median."""
        found = self._found
        tables = {case: found.by_bus(case).loc[self.best] for case in found.cases}
        many = len(self.best) > _MOST_PANELS
        panels = {f"Bus {self._labels[bus]}": [bus] for bus in self.best[: _MOST_PANELS - many]}
        panels |= {f"Median of {len(self.best):,} buses": self.best} if many else {}
        figure = new_figure("Headroom against the curtailment that the new load allows", 3.5)
        row = figure.subplots(1, len(panels), squeeze=False)[0]
        for axes, (title, buses) in zip(row, panels.items(), strict=True):
            for case, table in tables.items():
                mw = table.loc[buses].median().replace(np.inf, np.nan)
                look: Any = _LINK_LINES[case]
                axes.plot(
                    100 * mw.index, mw, marker="o", markersize=4, label=LINK_CASES[case], **look
                )
            low, high = axes.get_ylim()
            axes.set(title=title, ylim=(low - 0.5, high + 0.5))
            number_ticks(axes.xaxis, 4)
            number_ticks(axes.yaxis)
        row[0].set_ylabel("Headroom (MW)")
        figure.supxlabel("Curtailment allowed (% of the new load's energy)")
        if len(tables) > 1:
            figure.legend(*row[0].get_legend_handles_labels(), loc="outside right center")
        return figure

    @theme()
    def added_by_links(self) -> Figure:
        """Draw what the firms' links add at the lowest share, where they add most."""
        found, least = self._found, self._found.shares[0]
        mw = pd.DataFrame({case: found.by_bus(case)[least] for case in found.cases})
        mw = mw[np.isfinite(mw).all(axis=1)]
        added = mw.drop(columns="mw_no_shifting").sub(mw["mw_no_shifting"], axis=0)
        added = added.loc[added["mw"].round(2).nlargest(_MOST_BARS // added.shape[1]).index]
        where = f", at the {len(added)} buses where they add most" * (len(added) < len(mw))
        title = f"The headroom that the firms' links add{where}"
        figure = new_figure(title, 1.5 + (0.05 + 0.16 * added.shape[1]) * len(added))
        axes, width = figure.subplots(), 0.8 / added.shape[1]
        for index, case in enumerate(reversed(added.columns)):
            places = np.arange(len(added)) - 0.4 + width * (index + 0.5)
            look: Any = _LINK_LINES[case]
            bars = axes.barh(
                places, added[case], width, color=look["color"], label=LINK_CASES[case]
            )
            axes.bar_label(bars, fmt=megawatts, padding=3, fontsize=8)
        axes.set_yticks(range(len(added)), added.index.map(self._labels), fontsize=8)
        low, high = min(added.min(axis=None), 0.0), max(added.max(axis=None), 1.0)
        axes.set(ylabel="Bus", ylim=(len(added) - 0.4, -0.6), xlim=(1.2 * low, 1.08 * high))
        axes.set_xlabel(f"Headroom above no shifting, with {exact_percent(least)} curtailed (MW)")
        axes.grid(False, axis="y")
        number_ticks(axes.xaxis, 7)
        figure.legend(loc="outside lower center", ncols=2)
        return figure

    @theme()
    def binding_hours(self) -> Figure:
        """Draw the periods that bind at the best buses, at the lowest and the highest share."""
        found, scenario = self._found, self._found.market.scenario
        by_day = found.windows > 1
        buses = {bus: self._labels[bus] for bus in self.best[: 3 if by_day else _MOST_BARS]}
        shares = sorted({found.shares[0], found.shares[-1]})
        hours = found.binding[
            found.binding["bus"].isin(buses) & found.binding["curtail"].isin(shares)
        ]
        scale = Normalize(0, max(hours["curtailed"].max(), 1.0) if len(hours) else 1.0)
        colours = ScalarMappable(scale, sns.color_palette("flare", as_cmap=True))
        height = 1.2 + 1.8 * len(buses) if by_day else 1.9 + 0.17 * len(buses)
        figure = new_figure("The periods that limit the new load", height)
        shape = len(buses) if by_day else 1, len(shares)
        grid = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False)
        for (row, column), axes in np.ndenumerate(grid):
            chosen = hours[hours["curtail"] == shares[column]]
            title = f"With {exact_percent(shares[column])} curtailed"
            if by_day:
                bus, label = list(buses.items())[row]
                chosen = chosen[chosen["bus"] == bus]
                x, y, title = chosen["window"], chosen["period"], f"Bus {label}, {title.lower()}"
                x_axis = RoundAxis.of(scenario, range(1, found.windows + 1))
                x_axis.mark(axes, ticks=12 // len(shares))
                axes.set(ylim=(scenario.periods + 0.5, 0.5))
                count_ticks(axes.yaxis, 4)
                names = x_axis.label if x_axis.first_day else "Window", "Period"
            else:
                x, y = chosen["period"], chosen["bus"].map({b: n for n, b in enumerate(buses)})
                axes.set(xlim=(0.5, scenario.periods + 0.5), ylim=(len(buses) - 0.5, -0.5))
                axes.set_yticks(range(len(buses)), list(buses.values()), fontsize=8)
                count_ticks(axes.xaxis)
                names = "Period", "Bus, best first"
            size = float(np.clip(900 / found.windows, 6, 36))
            dots: dict[str, Any] = {
                "marker": "s",
                "linewidths": 0,
                "rasterized": len(chosen) > _MOST_AS_VECTORS,
            }
            axes.scatter(x, y, size, colours.to_rgba(chosen["curtailed"].to_numpy(float)), **dots)
            axes.set(title=title, xlabel=names[0], ylabel=names[1])
            axes.label_outer()
        bar = figure.colorbar(colours, ax=grid, label="Curtailed (MW)", aspect=7 * height, pad=0.02)
        number_ticks(bar.ax.yaxis)
        return figure

    def _ends(self) -> Any:
        places = self._places.to_numpy()
        return np.stack([places[self._grid.origin], places[self._grid.destination]], axis=1)

    def _map(self, title: str) -> tuple[Figure, Axes]:
        figure = new_figure(title, self._height)
        axes, many = figure.subplots(), len(self._places) > _MOST_AS_VECTORS
        axes.set_axis_off()
        lines = LineCollection(list(self._ends()), colors=_LINE, lw=0.4 if many else 1.0, zorder=1)
        axes.add_collection(lines).set_rasterized(many)
        margin = 0.02 + self._size / 300 if len(self._places) > 10 else 0.3
        low, high = self._places.min() - margin, self._places.max() + margin
        axes.set(xlim=(low["x"], high["x"]), ylim=(low["y"], high["y"]))
        hosts = sites_by_bus(self._found.market.scenario, with_firms=True)
        sites = {self._places.index.get_loc(bus): names for bus, names in hosts.items()}
        inches = figure.get_size_inches() - 0.9
        name_sites(axes, self._places.to_numpy(), sites, max(self._size, 13.0), inches)
        return figure, axes

    def _nodes(
        self, axes: Axes, buses: Sequence[str], colours: list[Any], marker: str = "o"
    ) -> None:
        """Draw some buses, with their names in them if there is room, and otherwise below."""
        places, few = self._places.loc[list(buses)], len(self._found.ranking) <= _MOST_LABELLED
        size = max(self._size, 13.0) if few else self._size
        area = size**2 * {"D": 0.75, "s": 0.85, "h": 1.15}.get(marker, 1.0)
        edges: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.5 if few else 0.1}
        axes.scatter(
            places["x"],
            places["y"],
            area,
            colours or None,
            marker=marker,
            zorder=3,
            clip_on=False,
            **edges,
        )
        labels = {bus: self._labels[bus] for bus in self._found.ranking} if few else {}
        inside = max(map(len, labels.values()), default=0) <= max(size // 5, 3)
        for (bus, place), colour in zip(places.iterrows(), colours, strict=True):
            if few and (inside or len(labels) <= _MOST_BARS):
                ink = text_colour_on(colour) if inside else INK
                look = {"ha": "center", "va": "center_baseline", "color": ink}
                offset = 0, 0 if inside else -size / 2 - 6
                text = axes.annotate(labels[bus], tuple(place), offset, textcoords="offset points")
                text.set(fontsize=min(size / 2.2, 9), zorder=4, in_layout=False, **look)

    def _untried(self, axes: Axes) -> list[Line2D]:
        """Draw the buses that were not tried, and give their entry in the legend if any."""
        places = self._places.drop(index=self._found.ranking)
        many = len(places) > _MOST_AS_VECTORS
        axes.scatter(
            places["x"], places["y"], (self._size / 2) ** 2, _UNTRIED, zorder=2, rasterized=many
        )
        return [_key("Not tried", _UNTRIED, edge=_UNTRIED)] if len(places) else []


def _key(label: str, colour: str, marker: str = "o", edge: str = INK) -> Line2D:
    look: dict[str, Any] = {"markerfacecolor": colour, "markeredgecolor": edge, "markersize": 8}
    return Line2D([], [], ls="", marker=marker, label=label, markeredgewidth=0.5, **look)

"""Draws the network's prices, congested lines and shifts, for several cases side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.transforms import Affine2D

from agents.market.arrays import Floats
from agents.rounds import Market, Outcome
from simulator.reports.figures.network.bus_positions import bus_positions
from simulator.reports.figures.network.site_names import name_sites, sites_by_bus
from simulator.reports.figures.network.view import NetworkView, view_of
from simulator.reports.figures.price_scale import PriceScale
from simulator.reports.figures.style import INK, LABEL_BOX, WIDTH, new_figure, short_names, theme
from simulator.round_result import RoundResult
from simulator.wording.units import CASES, MAIN_CASES

_LINE, _CONGESTED, _SHIFT = "#b4bac1", "#d55e00", "#aa4499"
_MOST_DETAILED_BUSES, _MOST_DETAILED_PERIODS, _MOST_NAMED, _MOST_AS_VECTORS = 4, 8, 40, 400
_FEW_ARROWS, _MOST_ARROWS = 12, 80
_BEND = 0.3  # the sideways offset of an arrow's control point, as a share of the arrow's length
_RING: dict[str, Any] = {"facecolors": "none", "edgecolors": _SHIFT, "clip_on": False}


class NetworkDrawing:
    """Lays out a market's buses once, and then draws any of its outcomes on them.

    A market with a single bus is drawn with one node for each period.
    """

    def __init__(self, market: Market) -> None:
        self._market, self._grid, offer_index = market, market.day_ahead.grid, market.offer_index
        self.shows_all_periods = len(offer_index.buses) == 1
        hosts = sites_by_bus(market.scenario, with_firms=True)
        self._sites = {offer_index.buses[bus]: names for bus, names in hosts.items()}
        if self.shows_all_periods:
            periods = offer_index.periods
            self._names = [str(period + 1) for period in range(periods)]
            self._places = np.column_stack([np.arange(periods), np.zeros(periods)])
            self._has_site = np.full(periods, bool(hosts))
            self._detailed = periods <= _MOST_DETAILED_PERIODS
            self._size = float(np.clip(260 / periods, 3, 34))  # a node's width, in points
        else:
            self._names, self._places = list(offer_index.buses), bus_positions(market)
            self._has_site = np.array([bus in hosts for bus in offer_index.buses])
            gaps = np.linalg.norm(self._places[:, None] - self._places[:_MOST_NAMED], axis=2)
            closest = float(np.sort(gaps, axis=0)[1].min())
            self._detailed = len(self._names) <= _MOST_DETAILED_BUSES and closest > 0.9
            spaced_size = np.clip(85 / np.sqrt(len(self._names)), 2.5, 20)
            self._size = 34.0 if self._detailed else float(spaced_size)
        longest = max(map(len, self._names))
        self._names_fit = len(self._names) <= _MOST_NAMED and longest <= self._size // 5

    @property
    def explanation(self) -> str:
        """The sentences of a caption that explain the nodes and the arrows."""
        inside = "The number in a node is its price in $/MWh. " * self._detailed
        if self.shows_all_periods:
            return f"{inside}An arrow is work moved to another period."
        if self._names_fit and not self._detailed:
            inside = "A node is labelled with its bus. "
        return f"{inside}An arrow is work sent to another bus, to run now or later."

    def cases_of(self, result: RoundResult) -> dict[str, Outcome]:
        """Give a round's outcomes to draw, by case. A large network has room for only two."""
        cases = {case: getattr(result, case) for case in MAIN_CASES}
        if len(self._market.offer_index.buses) > _MOST_DETAILED_BUSES:
            del cases["truthful"]
        return cases

    @theme()
    def figure(self, cases: Mapping[str, Outcome], period: int) -> Figure:
        """Draw a panel for each case in `period`, which counts from 1."""
        views = {case: view_of(self._market, outcome, period) for case, outcome in cases.items()}
        if self.shows_all_periods:
            height = 0.9 + (1.6 if self._detailed else 1.3) * len(views)
            figure = new_figure("Prices and shifts at the one bus, by period", height)
            panels = figure.subplots(len(views), 1, squeeze=False)[:, 0]
        else:
            title = "Prices, congested lines and shifts"
            title += f" in period {period}" if self._market.offer_index.periods > 1 else ""
            shape = np.clip(np.ptp(self._places[:, 1]) / (np.ptp(self._places[:, 0]) or 1), 0.5, 1)
            height = 1.3 + shape * min((WIDTH - 1) / len(views), 3.0 if self._detailed else 5.5)
            figure = new_figure(title, height)
            panels = figure.subplots(1, len(views), squeeze=False)[0]

        scale = PriceScale(view.prices for view in views.values())
        largest = max((mw for view in views.values() for mw in view.shifts.values()), default=0.0)
        for axes, (case, view) in zip(panels, views.items(), strict=True):
            axes.set_title(CASES[case], loc="left" if self.shows_all_periods else "center")
            self._frame(axes)
            self._draw_lines(axes, view)
            self._draw_nodes(axes, view, scale)
            self._draw_shifts(axes, view, largest)
            if not (self._detailed or self.shows_all_periods):
                inches = np.array([(WIDTH - 1) / len(views), height - 0.9])
                name_sites(
                    axes, self._places.astype(float), self._sites, max(self._size, 7) + 4, inches
                )
        scale.add_bar(figure, list(panels), height - 1, "right")
        if handles := self._legend(list(views.values()), largest):
            figure.legend(handles=handles, loc="outside lower center", ncols=5)
        return figure

    def _frame(self, axes: Axes) -> None:
        axes.set_axis_off()
        (left, bottom), (right, top) = self._places.min(axis=0), self._places.max(axis=0)
        if self.shows_all_periods:
            axes.set(xlim=(-0.6, right + 0.6), ylim=(-1.1, 0.5))
        else:
            lines = max(map(len, self._sites.values()), default=0)
            x, y = (0.75, 1.05 + 0.25 * lines) if self._detailed else (0.04 + self._size / 130,) * 2
            axes.set(xlim=(left - x, right + x), ylim=(bottom - y, top + y))

    def _draw_lines(self, axes: Axes, view: NetworkView) -> None:
        ends = np.stack([self._places[self._grid.origin], self._places[self._grid.destination]], 1)
        thin = min(self._size / 10, 1.4)
        many = len(self._names) > _MOST_AS_VECTORS
        for chosen, colour, width, layer in (
            (~view.congested, _LINE, max(thin, 0.4), 1.0),
            (view.congested, _CONGESTED, 1.6 + thin, 2.5 if many else 1.5),
        ):
            segments = list(ends[chosen])
            lines = LineCollection(segments, colors=colour, linewidths=width, zorder=layer)
            lines.set_rasterized(many and colour == _LINE)
            axes.add_collection(lines, autolim=False)
        if many:  # Most lines are hidden by their nodes, so a dot marks each congested one.
            x, y = ends[view.congested].mean(axis=1).T
            axes.scatter(x, y, s=30, c=_CONGESTED, lw=0, zorder=2.5)

    def _draw_nodes(self, axes: Axes, view: NetworkView, scale: PriceScale) -> None:
        size, many = self._size, len(self._names) > _MOST_AS_VECTORS
        for chosen, marker in ((~self._has_site, "o"), (self._has_site, "s")):
            axes.scatter(
                self._places[chosen, 0],
                self._places[chosen, 1],
                s=max(size, 7 * (marker == "s")) ** 2,
                facecolors=scale.to_rgba(view.prices[chosen]),
                marker=marker,
                edgecolors=INK,
                linewidths=0.8 if marker == "s" else 0.0 if many else 0.4,
                zorder=3 if marker == "s" or self._size > 10 else 2,
                rasterized=many and marker == "o",
                clip_on=False,
            )
        if self._detailed:
            self._write_details(axes, view, scale)
        elif self.shows_all_periods:
            for node in range(0, len(self._names), len(self._names) // 25 + 1):
                _write(axes, self._places[node], self._names[node], (0, -size / 2 - 9))
            _write(axes, self._places.mean(axis=0), "Period", (0, -size / 2 - 23))
        elif self._names_fit:
            for place, name, price in zip(self._places, self._names, view.prices, strict=True):
                _write(axes, place, name, color=scale.text_colour(price), fontsize=7)
        elif len(self._names) <= _MOST_NAMED // 2:
            labels = short_names(self._names, 12).values()
            for place, name in zip(self._places, labels, strict=True):
                _write(axes, place, name, (0, -size / 2 - 7), fontsize=7, bbox=LABEL_BOX)

    def _write_details(self, axes: Axes, view: NetworkView, scale: PriceScale) -> None:
        names = short_names(self._names, 12).values()
        kind = "Period" if self.shows_all_periods else "Bus"
        for node, (place, name) in enumerate(zip(self._places, names, strict=True)):
            price = view.prices[node]
            _write(axes, place, _brief(price), color=scale.text_colour(price), fontweight="bold")
            side = 1 if place[1] > 0 else -1
            sites = [] if self.shows_all_periods else self._sites.get(node, [])
            text = "\n".join([f"{kind} {name}", *(f"site {site}" for site in sites), ""]) + (
                f"makes {_brief(view.generation[node])} MW\nuses {_brief(view.load[node])} MW"
            )
            _write(axes, place, text, (0, side * (38 + 5 * len(sites))), fontsize=8)

    def _draw_shifts(self, axes: Axes, view: NetworkView, largest: float) -> None:
        by_size = sorted(view.shifts.items(), key=lambda shift: -shift[1])
        for (origin, destination), mw in by_size[:_MOST_ARROWS]:
            start, end = self._places[origin], self._places[destination]
            width = 0.5 + (2.0 if len(by_size) <= _FEW_ARROWS else 1.2) * mw / largest
            if origin == destination:
                area = (1.45 * self._size + 4) ** 2
                axes.scatter(start[0], start[1], s=area, lw=width, zorder=3, **_RING)
                continue
            if self.shows_all_periods:  # Bend above the row of nodes, but within the panel.
                bend = -np.sign(end - start)[0] * min(_BEND, 0.035 * len(self._names))
                bend /= abs(end - start)[0] ** 0.75
            else:  # Bend away from the middle of the map, where the lines are.
                across = np.array([(end - start)[1], -(end - start)[0]])
                inward = across @ (start + end - 2 * self._places.mean(axis=0)) < -1e-9
                bend = -_BEND if inward and (destination, origin) not in view.shifts else _BEND
            arrow = FancyArrowPatch(
                tuple(start),
                tuple(end),
                connectionstyle=f"arc3,rad={bend}",
                arrowstyle="-|>",
                mutation_scale=7 + 2.5 * width,
                shrinkA=0.62 * self._size,
                shrinkB=0.62 * self._size + 1,
                linewidth=width,
                color=_SHIFT,
                alpha=0.8,
                zorder=2.8,
                clip_on=False,
            )
            axes.add_artist(arrow).set_in_layout(False)
            if self._detailed and len(view.shifts) <= len(self._names):
                self._write_on(axes, arrow, f"{_brief(mw)} MW")

    def _write_on(self, axes: Axes, arrow: FancyArrowPatch, text: str) -> None:
        """Label an arrow at its midpoint, which is known only once the figure is laid out."""

        def middle(_: Any) -> Any:
            return Affine2D().translate(*axes.transData.transform(_middle_of(arrow)))

        label = axes.annotate(text, (0, 0), xycoords=middle, ha="center", va="center", zorder=4)
        label.set(color=_SHIFT, fontsize=8, bbox=LABEL_BOX, in_layout=False)

    def _legend(self, views: list[NetworkView], largest: float) -> list[Line2D]:
        def entry(label: str, colour: str, **look: Any) -> Line2D:
            return Line2D([], [], label=label, color=colour, markerfacecolor="none", **look)

        stays = [origin == end for view in views for origin, end in view.shifts]
        cut = any(len(view.shifts) > _MOST_ARROWS for view in views)
        shift = f"{_MOST_ARROWS} largest shifts" if cut else "Shift"
        entries = (
            (self._has_site.any(), entry("Bus with a data center", INK, marker="s", ls="")),
            (len(self._grid.names), entry("Line", _LINE)),
            (any(v.congested.any() for v in views), entry("Congested line", _CONGESTED, lw=3)),
            (not all(stays), entry(f"{shift} (up to {_brief(largest)} MW)", _SHIFT, lw=2.5)),
            (any(stays), entry("Shift within a bus", _SHIFT, marker="o", ms=11, mew=1.5, ls="")),
        )
        return [handle for present, handle in entries if present]


def _middle_of(arrow: FancyArrowPatch) -> Floats:
    start, control, end = np.asarray(arrow.get_path().vertices)[:3]
    return (start + 2 * control + end) / 4


def _brief(value: float) -> str:
    decimals = 2 if abs(value) < 10 else 1 if abs(value) < 100 else 0
    return f"{round(value, decimals) + 0.0:,.10g}"


def _write(
    axes: Axes, place: Floats, text: str, offset: tuple[float, float] = (0, 0), **look: Any
) -> None:
    look = {"fontsize": 9, "ha": "center", "va": "center", "zorder": 4, **look}
    label = axes.annotate(text, tuple(place), offset, textcoords="offset points", **look)
    label.set_in_layout(False)

"""Heat maps of prices and marginal emissions by bus and period."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agents.market.arrays import Floats, Indices
from simulator.reports.figures.price_scale import PriceScale
from simulator.reports.figures.style import count_ticks, new_figure, short_names, theme
from simulator.wording.units import CASES

_MOST_NAMED, _MOST_IN_A_LABEL = 32, 2
_MOST_ROWS = 600  # about the pixels of a map's height
_MOST_WRITTEN_PERIODS = 5

Buses = Mapping[str, Sequence[str]]
"""The buses in order, each with the names of its sites."""


@theme()
def price_figure(prices: Mapping[str, Floats], buses: Buses) -> Figure:
    """Draw a heat map of prices for each case, and one of the last case's change in prices.

    `prices` has a (buses, periods) array for each case, with `no_shifting` first.
    """
    title = "Prices by bus and period, with and without shifting"
    return _compared(title, {CASES[case]: table for case, table in prices.items()}, buses)


@theme()
def two_market_figure(day_ahead: Floats, real_time: Floats, buses: Buses) -> Figure:
    """Draw a heat map of each market's prices, and one of their difference."""
    prices = {"Day-ahead": day_ahead, "Real time": real_time}
    return _compared("Day-ahead and real-time prices, by bus and period", prices, buses)


def _compared(title: str, prices: Mapping[str, Floats], buses: Buses) -> Figure:
    """Draw some maps of prices on one scale, and then the last of them minus the first."""
    figure = _new_figure(title, buses)
    *by_case, last = figure.subplots(1, len(prices) + 1, sharey=True)
    (first, base), *_, (name, compared) = prices.items()
    order, scale, width = _order(base), PriceScale(prices.values()), 9.2 / (len(prices) + 1)
    for axes, (label, table) in zip(by_case, prices.items(), strict=True):
        _draw(axes, table[order], scale, label)
    scale.add_bar(figure, by_case, width * len(by_case), "bottom")

    scale = PriceScale([change := compared - base], changes=True)
    _draw(last, change[order], scale, f"{name},\nminus {first.lower()}")
    scale.add_bar(figure, [last], width, "bottom")
    _name_buses(by_case[0], buses, order)
    return figure


@theme()
def marginal_emission_figure(prices: Floats, emissions: Floats, buses: Buses) -> Figure:
    """Draw a heat map of one round's marginal emissions, beside one of its prices."""
    figure = _new_figure("Marginal emissions beside prices, by bus and period", buses)
    panels, order = figure.subplots(1, 2, sharey=True), _order(prices)
    scales = PriceScale([prices]), PriceScale([emissions], of_emissions=True)
    tables = {"Prices": prices, "Marginal emissions": emissions}
    for axes, scale, (title, table) in zip(panels, scales, tables.items(), strict=True):
        _draw(axes, table[order], scale, title)
        scale.add_bar(figure, [axes], 4.5, "bottom")
    _name_buses(panels[0], buses, order)
    return figure


def _new_figure(title: str, buses: Buses) -> Figure:
    return new_figure(title, 2.2 + max(0.16 * min(len(buses), _MOST_NAMED), 0.9))


def _order(prices: Floats) -> Indices:
    """Give the order of the buses: the dearest first if there are many, and else their own."""
    if len(prices) <= _MOST_NAMED:
        return np.arange(len(prices))
    return np.argsort(-prices.mean(axis=1).round(6), kind="stable")


def _name_buses(axes: Axes, buses: Buses, order: Indices) -> None:
    """Label as many rows as there is room for. Buses with a site come first, and may share one."""
    names, short = np.array(list(buses), object)[order], short_names(buses, 14)
    apart, rows = math.ceil(len(buses) / _MOST_NAMED), dict[int, list[str]]()
    for row in sorted(range(len(names)), key=lambda row: not buses[names[row]]):
        sites = buses[names[row]]
        label = short[names[row]] + f" ({', '.join(sites)})" * bool(sites)
        near = next((other for other in rows if abs(row - other) < apart), None)
        if near is None:
            rows[row] = [label]
        elif sites and len(rows[near]) < _MOST_IN_A_LABEL:
            rows[near].append(label)
    axes.set_yticks(sorted(rows), [", ".join(rows[row]) for row in sorted(rows)], fontsize=8)
    for tick, row in zip(axes.get_yticklabels(), sorted(rows), strict=True):
        tick.set_fontweight("bold" if buses[names[row]] else "normal")
    title = "Bus (and its sites)" if any(buses.values()) else "Bus"
    axes.set_ylabel(title + ", dearest first; not all are named" * (apart > 1))


def _draw(axes: Axes, prices: Floats, scale: PriceScale, title: str) -> None:
    """Draw one heat map, and write the prices in its cells if there is room."""
    buses, periods = prices.shape
    axes.imshow(
        prices,
        cmap=scale.cmap,
        norm=scale.span,
        extent=(0.5, periods + 0.5, buses - 0.5, -0.5),
        aspect="auto",
        interpolation="nearest" if buses <= _MOST_ROWS else "antialiased",
    )
    axes.set(title=title, xlabel="Period")
    axes.grid(False)
    count_ticks(axes.xaxis, 5)
    if buses <= _MOST_NAMED and periods <= _MOST_WRITTEN_PERIODS:
        digits = len(f"{abs(prices).max():.0f}")
        decimals = 2 if periods <= 3 else int(digits <= 2) + (abs(prices).max() < 2)
        size = 7.5 if buses > 6 or periods > 3 else 9.5
        for (bus, period), price in np.ndenumerate(prices):
            text = f"{round(price, decimals) + 0.0:.{decimals}f}"
            label = axes.text(period + 1, bus, text, ha="center", va="center_baseline")
            label.set(color=scale.text_colour(price), fontsize=size, in_layout=False)

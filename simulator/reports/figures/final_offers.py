"""Figures of an agent's final offers by link and period, beside truthful ones and the price gap."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agents.market.actions import is_uniform
from agents.market.arrays import Floats
from agents.rounds import Market, Outcome
from scenarios.cost_curves import Kind
from simulator.reports.figures.style import (
    CASE_COLOURS,
    CASE_LINES,
    PALETTE,
    ReportFigure,
    agent_colours,
    colour_map,
    count_ticks,
    new_figure,
    number_ticks,
    short_names,
    theme,
)
from simulator.stored.replay import Replay
from simulator.stored.run_folder import folder_name
from simulator.wording.offers import offer_name, route_of
from simulator.wording.phrases import shorten
from simulator.wording.units import PRICE

_MOST_AGENTS, _MOST_PANELS, _MOST_ROWS = 6, 4, 30
_NEGLIGIBLE = 1e-6
_PRICE_FACED = {Kind.SHIFT: "Price gap", Kind.RESERVE: "Reserve price"}


class FinalOffers(NamedTuple):
    """The offers' means over the final rounds, as (offers, periods) arrays."""

    truthful_price: Floats
    price: Floats  # NaN where nothing was offered
    gap: Floats  # the nodal price, or for a link the origin's less the destination's
    capacity: Floats
    quantity: Floats
    accepted: Floats


def final_offer_figures(final: Replay, latest: bool = False) -> Iterator[ReportFigure]:
    """Yield a figure for each agent that sets its offers by period, firms first.

    `latest` words it for the last round of a run that is still going.
    """
    market, outcomes = final.market, [result.strategic for result in final.rounds]
    names = [
        name
        for name, actions in final.rounds[-1].actions.items()
        if not all(map(is_uniform, actions))
        or market.portfolios[name].choice.per == "period"
        or market.portfolios[name].choice.by_offer
    ]
    names.sort(key=lambda name: name not in market.offer_index.firms)
    if not names:
        return
    means = _means(market, outcomes)
    for place, name in enumerate(names[:_MOST_AGENTS], 1):
        rows = _rows_to_draw(market, name, means)
        if not len(rows):
            continue
        shown = np.sort(rows[:_MOST_ROWS])
        caption = (
            f"Round {final.rounds[-1].round:,}. " if latest else "Means over the final rounds. "
        )
        if market.portfolios[name].self_scheduled:
            caption += "The firm bids no price: it moves its own load."
        else:
            caption += "No price is drawn where nothing is offered."
        if len(shown) > _MOST_PANELS:
            caption += " Grey marks a period with no such offer or price."
        if market.scenario.market.real_time:
            caption += " These are its day-ahead offers."
        if len(shown) < len(rows):
            caption += f" These are the {len(shown)} most used of its {len(rows):,} offers."
        if place == _MOST_AGENTS < len(names):
            caption += f" The offers of {len(names) - place:,} more agents are not drawn."
        offers = FinalOffers(*(each[shown] for each in means))
        figure = _figure(market, name, shown, offers, "latest" if latest else "final")
        yield ReportFigure(f"final-offers-{place}-{folder_name(name)[:40]}", figure, caption)


def _means(market: Market, outcomes: Sequence[Outcome]) -> FinalOffers:
    offer_index, totals = market.offer_index, np.zeros((7, *outcomes[0].bids.price.shape))
    for outcome in outcomes:
        bids, inputs, clearing = outcome.bids, outcome.inputs, outcome.clearing
        gap = offer_index.prices_faced(clearing.prices, clearing.reserve_prices)
        priced = (abs(bids.quantity) > _NEGLIGIBLE) & ~bids.self_scheduled[:, None]
        prices = inputs.break_even, bids.price * priced, offer_index.sign * gap
        quantities = inputs.capacity, bids.quantity, clearing.accepted
        totals += np.stack([*prices, *quantities, priced]) / len(outcomes)
    means, priced_share = FinalOffers(*totals[:-1]), totals[-1]
    arrivals = np.add.outer(
        [offer.delay for offer in offer_index.offers], range(offer_index.periods)
    )
    means.gap[arrivals >= offer_index.periods] = np.nan  # That work arrives in a later round.
    return means._replace(price=means.price / np.where(priced_share > 0, priced_share, np.nan))


def _rows_to_draw(market: Market, agent: str, means: FinalOffers) -> np.ndarray:
    """Give the rows of an agent's offers, most accepted first.

    A firm's demand is included only if the firm bids it at other than its value.
    """
    offer_index = market.offer_index
    shaded = (abs(means.price - means.truthful_price) > _NEGLIGIBLE).any(axis=1)
    wanted = ~offer_index.is_demand | shaded | offer_index.in_group("loads")
    wanted &= (offer_index.owner == offer_index.agents[agent]) & means.capacity.any(axis=1)
    rows = np.flatnonzero(wanted)
    return rows[np.argsort(-means.accepted[rows].sum(axis=1).round(6), kind="stable")]


@theme()
def _figure(
    market: Market, agent: str, rows: np.ndarray, offers: FinalOffers, which: str
) -> Figure:
    offer_index = market.offer_index
    drawn = [offer_index.offers[row] for row in rows]
    labels = [offer_name(offer.name, offer.kind, offer.step) for offer in drawn]
    routes = [
        route_of(o) if o.kind is Kind.SHIFT else n for o, n in zip(drawn, labels, strict=True)
    ]
    if len(rows) > _MOST_PANELS and len(set(routes)) == len(routes):
        labels = routes
    labels = [short_names(labels, 30)[label] for label in labels]
    kinds = {_PRICE_FACED.get(offer.kind, "Nodal price") for offer in drawn}
    gap = kinds.pop() if len(kinds) == 1 else "Market price or gap"
    title = f"{shorten(agent, 40)}: {which} offers by period, beside the truthful ones"
    offers = FinalOffers(*(np.where(offers.capacity != 0, each, np.nan) for each in offers))
    if len(rows) > _MOST_PANELS:
        figure = new_figure(title, 2.1 + 0.17 * len(rows))
        _draw_maps(figure, offers, labels, gap)
        return figure
    figure = new_figure(title, 4.6)
    grid = figure.subplots(2, len(rows), sharex=True, sharey="row", squeeze=False)
    for place, (above, below) in enumerate(grid.T):
        own = FinalOffers(*(each[place] for each in offers))
        _draw_offer(above, below, own, agent_colours(offer_index.groups)[agent], gap)
        above.set_title("Link " * (drawn[place].kind is Kind.SHIFT) + labels[place])
    grid[0, 0].set_ylabel(f"Price ({PRICE})")
    grid[1, 0].set_ylabel("Quantity (MW)")
    handles = [handle for axes in grid[:, 0] for handle in axes.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure


def _draw_offer(above: Axes, below: Axes, offer: FinalOffers, colour: str, gap: str) -> None:
    periods = np.arange(1, len(offer.price) + 1)
    edges = np.arange(len(periods) + 1) + 0.5
    truth = CASE_LINES["truthful"]
    above.stairs(offer.truthful_price, edges, baseline=None, label="Truthful price", **truth)
    above.stairs(offer.gap, edges, baseline=None, color=PALETTE[5], linewidth=1.8, label=gap)
    above.plot(periods, offer.price, "o", color=colour, label="Offered price")
    below.bar(periods, offer.capacity, 0.8, color="#dfe2e6", label="Capacity")
    below.bar(periods, offer.quantity, 0.56, color=colour, label="Offered")
    below.bar(periods, offer.accepted, 0.2, color=CASE_COLOURS["truthful"], label="Accepted")
    below.set(xlabel="Period", xlim=(edges[0], edges[-1]))
    count_ticks(below.xaxis)
    for axes in (above, below):
        number_ticks(axes.yaxis)


def _draw_maps(figure: Figure, offers: FinalOffers, labels: list[str], gap: str) -> None:
    """Draw heat maps of two prices, on one scale without the extremes, and of two quantities."""
    prices = {"Offered price": offers.price, gap: offers.gap}
    prices = {
        f"{n},\nminus the truthful price": p - offers.truthful_price for n, p in prices.items()
    }
    shares = {"Offered": offers.quantity, "Accepted": offers.accepted}
    shares = {name: 100 * megawatts / offers.capacity for name, megawatts in shares.items()}
    sizes = [abs(each[np.isfinite(each)]) for each in prices.values()]
    limit = max((np.quantile(each, 0.9) for each in sizes if len(each)), default=0.0) or 1.0
    grid = figure.subplots(1, len(prices) + len(shares), sharey=True)
    extent = (0.5, offers.price.shape[1] + 0.5, len(labels) - 0.5, -0.5)
    for panels, maps, palette, ends, extend, unit in (
        (grid[:2], prices, "vlag", (-limit, limit), "both", f"Difference ({PRICE})"),
        (grid[2:], shares, "mako_r", (0, 100), "neither", "Quantity (% of capacity)"),
    ):
        colours = colour_map(palette).with_extremes(bad="#c5cad0")
        for axes, (name, values) in zip(panels, maps.items(), strict=True):
            image = axes.imshow(values, colours, aspect="auto", extent=extent, interpolation="none")
            image.set_clim(*ends)
            axes.set(title=name, xlabel="Period")
            axes.grid(False)
            count_ticks(axes.xaxis, 4)
        bar = figure.colorbar(
            image, ax=panels, location="bottom", aspect=14 * len(maps), pad=0.02, extend=extend
        )
        bar.set_label(unit)
        number_ticks(bar.ax.xaxis)
    grid[0].set_yticks(range(len(labels)), labels, fontsize=8)

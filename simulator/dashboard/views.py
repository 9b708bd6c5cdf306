"""What each tab shows. The figures are the report's, drawn from the rounds so far."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from scenarios.schema.measures import IMPACTS
from scenarios.schema.strategy import GROUPS
from simulator.dashboard.live import LiveMarket
from simulator.dashboard.tables import MOST_ROWS, measures_table, offer_table, outage_table
from simulator.metrics import Metrics
from simulator.operations import units_on
from simulator.reports.figures.final_offers import final_offer_figures
from simulator.reports.figures.fuels import FuelFigures
from simulator.reports.figures.impacts import impact_figure
from simulator.reports.figures.money import (
    agent_profit_figure,
    cases_of,
    group_profit_figure,
    welfare_figure,
)
from simulator.reports.figures.network.drawing import NetworkDrawing
from simulator.reports.figures.offers import offer_figures
from simulator.reports.figures.operations import MOST_UNITS, commitment_figure, reserve_figure
from simulator.reports.figures.prices import price_figure, two_market_figure
from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.figures.style import agent_colours
from simulator.reports.page import Picture, Table, embed, render_page
from simulator.round_result import RoundResult
from simulator.stored.replay import Replay
from simulator.wording.phrases import HALF_CENT, counted
from simulator.wording.units import MAIN_CASES

NETWORK, YOUR_OFFER = "Network", "Your offer"
_MOST_FIRMS = 8

Parts = Iterator[str | Table | Picture]


class Views:
    """Draws the tabs that apply to a live market."""

    def __init__(self, live: LiveMarket) -> None:
        self._live, self._market, self._scenario = live, live.market, live.market.scenario
        self._network = NetworkDrawing(live.market)
        market, index = live.market, live.market.offer_index
        operates = market.day_ahead.grid.outages or index.requirements or market.commitment
        has_impacts = self._scenario.loads or index.emission_rate.any() or index.is_renewable.any()
        tabs: list[tuple[str, Callable[[RoundResult, int], Parts], object]] = [
            (NETWORK, self._map, True),
            (YOUR_OFFER, self._own_offer, live.firm),
            ("Results", self._results, True),
            ("Prices", self._prices, True),
            ("Welfare", self._welfare, True),
            ("Profits", self._profits, True),
            ("Offers", self._offers, True),
            ("CO2 and bills", self._impacts, has_impacts),
            ("Operations", self._operations, operates),
        ]
        self._tabs = {title: draw for title, draw, applies in tabs if applies}
        self.tabs = list(self._tabs)

    def periods(self, tab: str) -> int:
        """Give the number of periods that the user can choose from on a tab."""
        periods, user = self._scenario.periods, self._live.user
        if tab == YOUR_OFFER and user:
            return periods if len(user.usable) * periods > MOST_ROWS else 1
        return periods if tab == NETWORK and not self._network.shows_all_periods else 1

    def parts(self, tab: str, period: int = 1) -> list[str | Table | Picture]:
        """Give the sentences, tables and pictures of a tab. `period` counts from 1."""
        if score := self._live.score:
            return list(self._tabs[tab](score.latest, period))
        if tab == NETWORK and (cases := self._live.first_references):
            caption = f"The two references, before the first round. {self._network.explanation}"
            return [embed(self._network.figure(cases, period), caption)]
        return ["No round has been played yet."]

    def html(self, tab: str, period: int = 1) -> str:
        """Give a tab as HTML."""
        parts = self.parts(tab, period)
        kinds = {"sentences": str, "tables": Table, "pictures": Picture}
        by_kind = {name: [p for p in parts if isinstance(p, kind)] for name, kind in kinds.items()}
        return render_page("dashboard_tab.html", **by_kind)

    def _map(self, result: RoundResult, period: int) -> Parts:
        figure = self._network.figure(self._network.cases_of(result), period)
        yield embed(figure, f"{self._day_ahead(result)} {self._network.explanation}")

    def _own_offer(self, result: RoundResult, period: int) -> Parts:
        every = range(self._scenario.periods)
        shown = every[period - 1 : period] if self.periods(YOUR_OFFER) > 1 else every
        yield offer_table(self._market, result, str(self._live.firm), shown)

    def _results(self, result: RoundResult, _: int) -> Parts:
        yield measures_table(self._market, result)

    def _prices(self, result: RoundResult, _: int) -> Parts:
        buses, outcome = list(self._market.offer_index.buses), result.strategic
        prices = {case: getattr(result, case).clearing.prices for case in MAIN_CASES}
        yield embed(price_figure(prices, buses), self._day_ahead(result))
        if outcome.inputs.real_time:
            figure = two_market_figure(prices["strategic"], outcome.actual.clearing.prices, buses)
            yield embed(figure, f"Round {result.round:,} of this run.")

    def _welfare(self, *_: object) -> Parts:
        rounds = self._live.history().rounds
        yield embed(welfare_figure(rounds, self._axis(rounds)))

    def _profits(self, *_: object) -> Parts:
        rounds, agents, _actions = self._live.history()
        firms = sorted(self._market.offer_index.firms, key=lambda firm: firm != self._live.firm)
        if len(firms) > 1:
            colours = agent_colours(self._scenario.agents())
            figure = agent_profit_figure(agents, firms[:_MOST_FIRMS], colours, self._axis(rounds))
            yield embed(figure)
        yield embed(group_profit_figure(agents, self._axis(rounds)))

    def _offers(self, result: RoundResult, _: int) -> Parts:
        rounds, _agents, actions = self._live.history()
        means = (
            "An offer that differs by link or period is drawn as its mean, weighted by capacity."
        )
        by_round = offer_figures(actions, self._scenario, self._axis(rounds))
        pictures = [embed(figure, means) for figure in by_round]
        by_period = final_offer_figures(Replay(self._market, [result]))
        pictures += [embed(figure, self._day_ahead(result)) for *_, figure, _caption in by_period]
        yield from pictures
        if not pictures:
            yield "No agent here chooses the price or the quantity of its offers."

    def _impacts(self, result: RoundResult, _: int) -> Parts:
        rounds = self._live.history().rounds
        every = {name: cases_of(rounds.set_index("round"), name) for name in IMPACTS}
        impacts = {n: cases for n, cases in every.items() if cases.abs().max(axis=None) > HALF_CENT}
        if impacts:
            yield embed(impact_figure(impacts, len(rounds), self._axis(rounds)))
        else:
            yield "So far, nothing has been emitted or curtailed, and loads have paid nothing."
        metrics = Metrics(self._market.offer_index)
        if metrics.fuels and self._scenario.periods > 1:
            by_case = {c: metrics.dispatch_by_fuel(getattr(result, c)).T for c in MAIN_CASES}
            dispatch = {c: pd.DataFrame(mw, columns=metrics.fuels) for c, mw in by_case.items()}
            figure = FuelFigures(dispatch["strategic"].sum()).by_period(dispatch)
            yield embed(figure, self._day_ahead(result))

    def _operations(self, result: RoundResult, _: int) -> Parts:
        market, index, span = self._market, self._market.offer_index, f"round {result.round:,}"
        if market.day_ahead.grid.outages:
            yield outage_table(market, result) or f"No limit for a line outage binds in {span}."
        if index.requirements:
            clearings = {case: getattr(result, case).clearing for case in MAIN_CASES}
            prices = {case: each.reserve_prices.mean(axis=0) for case, each in clearings.items()}
            holders = {group: index.is_reserve & index.in_group(group) for group in GROUPS}
            accepted = result.strategic.clearing.accepted
            held = {g: accepted[rows].sum(axis=0) for g, rows in holders.items() if rows.any()}
            mean = " The price is the mean over the requirements." * (len(index.requirements) > 1)
            yield embed(reserve_figure(prices, held, span), self._day_ahead(result) + mean)
        if market.commitment:
            yield self._commitment(result, span)

    def _commitment(self, result: RoundResult, span: str) -> str | Picture:
        """Draw the units that ran. If there are too many, keep those that shifting changes most."""
        index = self._market.offer_index
        own, unshifted = (units_on(index, o.actual) for o in (result.strategic, result.no_shifting))
        ran = np.flatnonzero((own | unshifted).any(axis=1)).tolist()
        if not ran:
            return f"No unit that can be turned off runs in {span}."
        units = sorted(ran, key=lambda unit: -(own[unit] != unshifted[unit]).sum())[:MOST_UNITS]
        units.sort(key=lambda unit: -own[unit].sum())
        names = [index.committed.names[unit] for unit in units]
        caption = f"Of {counted(len(own), 'unit')} that can be turned off, {len(ran):,} ran."
        caption += f" These {len(units)} differ most." * (len(units) < len(ran))
        return embed(commitment_figure(own[units], unshifted[units], names, span), caption)

    def _axis(self, rounds: pd.DataFrame) -> RoundAxis:
        return RoundAxis.of(self._scenario, rounds["window"])

    def _day_ahead(self, result: RoundResult) -> str:
        return f"Round {result.round:,}{', day-ahead' * self._scenario.market.real_time}."

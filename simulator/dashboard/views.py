"""What each tab shows. The figures are the report's, drawn from the rounds so far."""

from collections.abc import Callable, Iterator

import pandas as pd

from scenarios.schema.measures import IMPACTS
from simulator.dashboard.live import LiveMarket
from simulator.dashboard.offer_table import offer_table
from simulator.metrics import Metrics
from simulator.reports.figures.final_offers import final_offer_figures
from simulator.reports.figures.fuels import FuelFigures
from simulator.reports.figures.impacts import impact_figure
from simulator.reports.figures.money import (
    agent_profit_figure,
    cases_of,
    group_profit_figure,
    is_flat,
    welfare_figure,
)
from simulator.reports.figures.network.drawing import NetworkDrawing
from simulator.reports.figures.network.site_names import sites_by_bus
from simulator.reports.figures.offers import offer_figures
from simulator.reports.figures.prices import price_figure, two_market_figure
from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.figures.style import agent_colours
from simulator.reports.page import Picture, Table, embed, render_page
from simulator.reports.run.operations import operations_sections
from simulator.reports.run.tables import cases_in, summary_table
from simulator.round_result import RoundResult
from simulator.runs.summary import summarise
from simulator.stored.replay import Replay
from simulator.wording.operations import operations_sentences
from simulator.wording.units import MAIN_CASES

NETWORK, YOUR_OFFER = "Network", "Your offer"
_MOST_FIRMS, _MOST_ROWS = 8, 24


class Heading(str):
    """The title of a part of a tab."""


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
            return periods if len(user.usable) * periods > _MOST_ROWS else 1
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
        parts = [(type(part).__name__, part) for part in self.parts(tab, period)]
        return render_page("dashboard_tab.html", items=parts)

    def _map(self, result: RoundResult, period: int) -> Parts:
        figure = self._network.figure(self._network.cases_of(result), period)
        yield embed(figure, f"{self._day_ahead(result)} {self._network.explanation}")

    def _own_offer(self, result: RoundResult, period: int) -> Parts:
        every = range(self._scenario.periods)
        shown = every[period - 1 : period] if self.periods(YOUR_OFFER) > 1 else every
        yield offer_table(self._market, result, str(self._live.firm), shown)

    def _results(self, result: RoundResult, _: int) -> Parts:
        cases = cases_in(summarise(self._market, [result], by_side=False), MAIN_CASES)
        yield f"This is round {result.round:,}. A measure that is zero in every case is left out."
        yield summary_table(cases).shown

    def _prices(self, result: RoundResult, _: int) -> Parts:
        sites, outcome = sites_by_bus(self._scenario), result.strategic
        buses = {bus: sites.get(bus, []) for bus in self._market.offer_index.buses}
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
        latest = final_offer_figures(Replay(self._market, [result]), latest=True)
        pictures += [embed(each.figure, each.caption) for each in latest]
        yield from pictures
        if not pictures:
            yield "So far, whatever was offered was offered in full and at cost."

    def _impacts(self, result: RoundResult, _: int) -> Parts:
        rounds = self._live.history().rounds
        every = {name: cases_of(rounds.set_index("round"), name) for name in IMPACTS}
        impacts = {n: cases for n, cases in every.items() if not is_flat(cases)}
        if impacts:
            yield embed(impact_figure(impacts, len(rounds), self._axis(rounds)))
        else:
            yield "So far, shifting has not changed CO2, curtailment, unserved load or bills."
        metrics = Metrics(self._market.offer_index)
        if metrics.fuels and self._scenario.periods > 1:
            by_case = {c: metrics.dispatch_by_fuel(getattr(result, c)).T for c in MAIN_CASES}
            dispatch = {c: pd.DataFrame(mw, columns=metrics.fuels) for c, mw in by_case.items()}
            figure = FuelFigures(dispatch["strategic"].sum()).by_period(dispatch)
            yield embed(figure, self._day_ahead(result))

    def _operations(self, result: RoundResult, _: int) -> Parts:
        summary = summarise(self._market, [result], by_side=False)
        yield f"This is round {result.round:,}."
        yield from operations_sentences(self._scenario, self._live.history().rounds, summary)
        for section in operations_sections(Replay(self._market, [result]), summary):
            yield Heading(section.title)
            yield section.text
            yield from (embed(each.figure, each.caption) for each in section.figures)
            yield from (each.shown for each in section.tables.values())

    def _axis(self, rounds: pd.DataFrame) -> RoundAxis:
        return RoundAxis.of(self._scenario, rounds["window"])

    def _day_ahead(self, result: RoundResult) -> str:
        return f"Round {result.round:,}{', day-ahead' * self._scenario.market.real_time}."

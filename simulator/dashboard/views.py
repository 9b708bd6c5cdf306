"""The figures of each tab. They are the report's, drawn from the rounds so far."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from simulator.dashboard.live import LiveMarket
from simulator.reports.figures.money import agent_profit_figure, group_profit_figure, welfare_figure
from simulator.reports.figures.network.drawing import NetworkDrawing
from simulator.reports.figures.offers import offer_figures
from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.figures.style import agent_colours
from simulator.reports.page import Picture, embed

TABS = NETWORK, WELFARE, PROFITS, OFFERS = "Network", "Welfare", "Profits", "Offers"
_MOST_FIRMS = 8


class Views:
    """Draws the figures of each tab for a live market."""

    def __init__(self, live: LiveMarket) -> None:
        self._live, self._scenario = live, live.market.scenario
        self._network = NetworkDrawing(live.market)

    @property
    def periods(self) -> int:
        """The number of periods that the user can choose from on the network tab."""
        return 1 if self._network.shows_all_periods else self._scenario.periods

    def draw(self, tab: str, period: int = 1) -> list[Picture]:
        """Give the pictures of a tab. `period` counts from 1, and applies to the network only."""
        if tab == NETWORK:
            return [self._draw_network(period)]
        return [embed(figure) for figure in self._by_round(tab)] if self._live.round else []

    def _draw_network(self, period: int) -> Picture:
        if score := self._live.score:
            cases, when = self._network.cases_of(score.latest), f"Round {score.latest.round:,}"
        else:
            cases, when = self._live.first_references, "The two references, before the first round"
        return embed(self._network.figure(cases, period), f"{when}. {self._network.explanation}")

    def _by_round(self, tab: str) -> Iterator[Figure]:
        rounds, agents, actions = self._live.history()
        x_axis = RoundAxis.of(self._scenario, rounds["window"])
        if tab == WELFARE:
            yield welfare_figure(rounds, x_axis)
        elif tab == OFFERS:
            yield from offer_figures(actions, self._scenario, x_axis)
        else:
            firms = sorted(self._live.market.offer_index.firms, key=lambda f: f != self._live.firm)
            if len(firms) > 1:
                colours = agent_colours(self._scenario.agents())
                yield agent_profit_figure(agents, firms[:_MOST_FIRMS], colours, x_axis)
            yield group_profit_figure(agents, x_axis)

"""The figures of each tab. They are the report's, drawn from the rounds so far."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from simulator.dashboard.live import LiveMarket
from simulator.reports.figures.money import agent_profit_figure, group_profit_figure, welfare_figure
from simulator.reports.figures.network.drawing import NetworkDrawing
from simulator.reports.figures.offers import offer_figures
from simulator.reports.figures.round_axes import Timeline
from simulator.reports.figures.style import agent_colours
from simulator.reports.page import Picture, embed

TABS = NETWORK, WELFARE, PROFITS, OFFERS = "Network", "Welfare", "Profits", "Offers"
_MOST_FIRMS = 8


class Views:
    def __init__(self, live: LiveMarket) -> None:
        self._live, self._scenario = live, live.market.scenario
        self._network = NetworkDrawing(live.market)

    @property
    def periods(self) -> int:
        """How many there are to choose from."""
        return 1 if self._network.shows_all_periods else self._scenario.periods

    def draw(self, tab: str, period: int = 1) -> list[Picture]:
        if tab == NETWORK:
            return [self._draw_network(period)]
        return [embed(figure) for figure in self._by_round(tab)] if self._live.round else []

    def _draw_network(self, period: int) -> Picture:
        if score := self._live.score:
            cases, when = self._network.cases_of(score.latest), f"Round {score.latest.round:,}"
        else:
            cases, when = self._live.opening, "The two references, before the first round"
        return embed(self._network.figure(cases, period), f"{when}. {self._network.explanation}")

    def _by_round(self, tab: str) -> Iterator[Figure]:
        rounds, agents, actions = self._live.history()
        timeline = Timeline.of(self._scenario, len(rounds))
        if tab == WELFARE:
            yield welfare_figure(rounds, timeline)
        elif tab == OFFERS:
            yield from offer_figures(actions, self._scenario, timeline)
        else:
            firms = sorted(self._live.market.offer_index.firms, key=lambda f: f != self._live.firm)
            if len(firms) > 1:
                colours = agent_colours(self._scenario.agents())
                yield agent_profit_figure(agents, firms[:_MOST_FIRMS], colours, timeline)
            yield group_profit_figure(agents, timeline)

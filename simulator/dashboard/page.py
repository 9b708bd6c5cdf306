"""The dashboard's page, in Solara. Mesa's controller plays the market and signals each step."""

import threading
from dataclasses import replace
from typing import Any

import solara
from mesa.visualization.utils import update_counter

from agents.iso.errors import MarketError
from scenarios import ScenarioError
from simulator.dashboard.controls import Download, Playback, SettingsFields, Takeover
from simulator.dashboard.live import LiveMarket
from simulator.dashboard.scoreboard import scoreboard
from simulator.dashboard.settings import Launch, PageSettings
from simulator.dashboard.views import NETWORK, TABS, Views
from simulator.reports.page import render_page

launch = Launch("three-bus")
"""The command line's choices. `serve` sets this, since Solara cannot pass the page arguments."""

_POLL_INTERVAL = 0.1  # seconds between checks of whether the figures are out of date


@solara.component
def Layout(children: list[Any]) -> None:
    """Replace Solara's default layout, which would add a title bar and margins."""
    solara.Div(children=children)


@solara.component
def Page() -> None:
    """Show the controls at the side, and the scoreboard and the figures beside them."""
    settings = solara.use_reactive(PageSettings(launch.scenario))
    first, first_error = solara.use_memo(lambda: _open(settings.value, None), [])
    opened, error = solara.use_reactive(first), solara.use_reactive(first_error)
    model = solara.use_reactive(opened.value)  # the opened market, until Reset replaces it

    def start(chosen: PageSettings, firm: str | None) -> None:
        """Open a market with these settings. If they are invalid, keep the current market."""
        settings.set(chosen)
        fresh, message = _open(chosen, firm)
        error.set(message)
        if fresh:
            opened.set(fresh)

    def change(name: str, value: str) -> None:
        if value == getattr(settings.value, name):
            return
        same_market = name != "scenario" and model.value
        start(replace(settings.value, **{name: value}), model.value.firm if same_market else None)

    live = model.value
    solara.Title("shiftbid")
    solara.Style(render_page("page.css") + render_page("dashboard.css"))
    with solara.Div(style="display: flex; height: 100vh"):
        with solara.Div(classes=["side"]):
            if live:
                Playback(opened.value, model.set)
            SettingsFields(launch, settings.value, change)
            if live:
                Takeover(live, lambda firm: start(settings.value, firm))
                Download(live)
        with solara.Div(classes=["stage"]):
            if error.value:
                kept = "\nThe market below still has the last settings that worked."
                solara.Error(error.value + kept * bool(live))
            if live:
                Scoreboard(live)
                Figures(live).key("figures")


@solara.component
def Scoreboard(live: LiveMarket) -> None:
    """Show the numbers of the latest round, and the error if the market has failed."""
    update_counter.get()
    with solara.Div():
        if live.error:
            solara.Error(live.error)
        solara.HTML(unsafe_innerHTML=scoreboard(live))


@solara.component
def Figures(live: LiveMarket) -> None:
    """Show the tabs of figures.

    A figure takes far longer than a round, so a thread draws the latest round and skips the rest.
    """
    views = solara.use_memo(lambda: Views(live), [live])
    tab, period = solara.use_reactive(0), solara.use_reactive(1)
    drawn = solara.use_reactive("")
    shown_period = min(period.value, views.periods)

    def keep_drawing(cancel: threading.Event) -> None:
        last = None
        while not cancel.is_set():
            if last == live.round:
                cancel.wait(_POLL_INTERVAL)
                continue
            last = live.round
            otherwise = "No agent chooses its offers here." if last else "No round is played yet."
            pictures = views.draw(TABS[tab.peek()], shown_period)
            if not cancel.is_set():
                drawn.set(render_page("pictures.html", pictures=pictures, otherwise=otherwise))

    drawing: solara.Result[None] = solara.use_thread(
        keep_drawing, [live, tab.value, shown_period], intrusive_cancel=False
    )
    with solara.Div():
        with solara.v.Tabs(v_model=tab.value, on_v_model=tab.set):
            for title in TABS:
                solara.v.Tab(children=[title])
        if TABS[tab.value] == NETWORK and views.periods > 1:
            label = f"Period {shown_period} of {views.periods}"
            solara.SliderInt(label, shown_period, 1, views.periods, on_value=period.set)
        if drawing.error:
            solara.Error(f"The figure could not be drawn: {drawing.error!r}")
        solara.HTML(unsafe_innerHTML=drawn.value)


def _open(settings: PageSettings, firm: str | None) -> tuple[Any, str]:
    """Give the market for these settings and no message, or None and the error message."""
    try:
        scenario = launch.load(settings)
        return LiveMarket(scenario, firm if firm in dict(scenario.agents()) else None), ""
    except (ScenarioError, MarketError, OSError) as error:
        return None, str(error)

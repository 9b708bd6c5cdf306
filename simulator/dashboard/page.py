"""The dashboard's page, in Solara. Mesa's controller plays the market and signals each step."""

import threading
from typing import Any

import solara
from mesa.visualization.utils import update_counter

from agents.iso.errors import MarketError
from scenarios import ScenarioError
from simulator.dashboard.controls import Download, Playback, SettingsFields
from simulator.dashboard.live import Activity, LiveMarket
from simulator.dashboard.offer_controls import Takeover
from simulator.dashboard.scoreboard import scoreboard
from simulator.dashboard.settings import Launch, PageSettings
from simulator.dashboard.user_offer import UserOffer
from simulator.dashboard.views import NETWORK, Views
from simulator.dashboard.widgets import Busy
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
    first, first_error = solara.use_memo(lambda: _open(settings.value), [])
    opened, error = solara.use_reactive(first), solara.use_reactive(first_error)
    model = solara.use_reactive(opened.value)  # the opened market, until Reset replaces it
    loading = solara.use_memo(threading.Event, [])
    live = model.value

    def start(chosen: PageSettings, firm: str | None, offer: UserOffer | None = None) -> None:
        """Open a market with these settings. If they are invalid, keep the current market."""
        settings.set(chosen)
        loading.set()
        try:
            fresh, message = _open(chosen, firm, offer)
        finally:
            loading.clear()
        error.set(message)
        if fresh:
            opened.set(fresh)

    def change(chosen: PageSettings) -> None:
        if live and chosen.scenario == settings.value.scenario:
            start(chosen, live.firm, live.offer)
        else:
            start(chosen, None)

    def activity() -> Activity:
        if loading.is_set():
            return Activity("Reading the scenario")
        return model.peek().activity if model.peek() else Activity()

    solara.Title("shiftbid")
    solara.Style(render_page("page.css") + render_page("dashboard.css"))
    with solara.Div(style="display: flex; height: 100vh"):
        with solara.Div(classes=["side"]):
            with solara.Div(classes=["playback"]):
                if live:
                    Playback(opened.value, model.set)
                Busy(activity).key("busy")
            if live:
                Takeover(live, lambda firm: start(settings.value, firm))
            SettingsFields(launch, settings.value, live and live.original, change).key("settings")
            if live:
                Download(live)
        with solara.Div(classes=["stage"]):
            if error.value:
                kept = "\nThe market below still has the last settings that worked."
                solara.Error(error.value + kept * bool(live))
            if live:
                Scoreboard(live)
                Figures(live).key("figures")
                Notes(live.original.notes)


@solara.component
def Scoreboard(live: LiveMarket) -> None:
    """Show the numbers of the latest round, and the error if the market has failed."""
    update_counter.get()
    with solara.Div():
        if live.error:
            solara.Error(live.error)
        solara.HTML(unsafe_innerHTML=scoreboard(live))


@solara.component
def Notes(notes: tuple[str, ...]) -> None:
    """Show the scenario's notes, which say what an import left out and what has no effect."""
    with solara.Div(classes=["notes", "quiet"]):
        if notes:
            solara.v.Html(tag="h3", children=["Notes on this scenario"])
        for note in notes:
            solara.v.Html(tag="p", children=[note.replace("`", "")])


@solara.component
def Figures(live: LiveMarket) -> None:
    """Show the tabs.

    A figure takes far longer than a round, so a thread draws the latest round and skips the rest.
    """
    views = solara.use_memo(lambda: Views(live), [live])
    chosen, period = solara.use_reactive(NETWORK), solara.use_reactive(1)
    tab = chosen.value if chosen.value in views.tabs else NETWORK
    periods = views.periods(tab)
    shown_period = min(period.value, periods)
    drawn = solara.use_reactive((id(live), tab, ""))

    def keep_drawing(cancel: threading.Event) -> None:
        last = None
        while not cancel.is_set():
            if last == live.round:
                cancel.wait(_POLL_INTERVAL)
                continue
            last = live.round
            html = views.html(tab, shown_period)
            if not cancel.is_set():
                drawn.set((id(live), tab, html))

    drawing: solara.Result[None] = solara.use_thread(
        keep_drawing, [live, tab, shown_period], intrusive_cancel=False
    )
    with solara.Div():
        with solara.v.Tabs(
            v_model=views.tabs.index(tab),
            on_v_model=lambda number: chosen.set(views.tabs[number or 0]),
            show_arrows=True,
        ).key(" ".join(views.tabs)):
            for title in views.tabs:
                solara.v.Tab(children=[title])
        if periods > 1:
            label = f"Period {shown_period} of {periods}"
            solara.SliderInt(label, shown_period, 1, periods, on_value=period.set)
        # What was drawn for another market or tab would be mistaken for this one.
        is_current = drawn.value[:2] == (id(live), tab) and drawn.value[2]
        html = drawn.value[2] if is_current else "<p class='quiet'>Drawing…</p>"
        if drawing.state == solara.ResultState.ERROR:
            html = ""
            solara.Error(f"This tab could not be drawn: {drawing.error!r}")
        solara.HTML(unsafe_innerHTML=html, attributes={"id": "tab"})


def _open(
    settings: PageSettings, firm: str | None = None, offer: UserOffer | None = None
) -> tuple[Any, str]:
    """Give the market for these settings and no message, or None and the error message."""
    try:
        scenario = launch.load(settings)
        return LiveMarket(scenario, firm if firm in dict(scenario.agents()) else None, offer), ""
    except (ScenarioError, MarketError, OSError) as error:
        return None, str(error)

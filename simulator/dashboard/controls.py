"""The dashboard's side panel: playback, settings, the user's own offer and the download."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import solara
from mesa.visualization.solara_viz import ModelController
from mesa.visualization.utils import force_update, update_counter
from solara.components.input import use_change

from simulator.dashboard.download import file_name, file_text
from simulator.dashboard.live import LiveMarket
from simulator.dashboard.settings import AS_WRITTEN, PAYMENT_RULES, Launch, PageSettings, learners
from simulator.wording.phrases import money, percent
from simulator.wording.units import PRICE

_PAUSE = 0.05  # seconds after each step
_ROUNDS_PER_STEP = [1, 10, 100]


@solara.component
def Playback(opened: LiveMarket, on_reset: Callable[[LiveMarket], None]) -> None:
    """Show the play, step and reset buttons. Each newly opened market starts paused."""
    rounds = solara.use_reactive(1)
    # Wait after each step: Mesa waits before it, and would take one more after Pause or Reset.
    solara.use_effect(lambda: update_counter.subscribe(lambda _: time.sleep(_PAUSE)), [])
    with solara.Column(gap="16px"):
        _Controller(opened, on_reset, rounds).key(str(id(opened)))
        solara.Select("Rounds per step", _ROUNDS_PER_STEP, rounds, dense=True)


@solara.component
def _Controller(
    opened: LiveMarket, on_reset: Callable[[LiveMarket], None], rounds: solara.Reactive[int]
) -> None:
    own = solara.use_reactive(opened, on_change=on_reset)
    # Stop the market on unmounting, since Mesa's thread would outlive the controller and play on.
    solara.use_effect(lambda: lambda: setattr(own.peek(), "running", False), [])
    wait, threads = solara.use_reactive(0), solara.use_reactive(False)
    update_counter.get()
    live = own.value
    reset = {"original": live.original, "firm": live.firm, "offer": live.offer}
    ModelController(
        own, model_parameters=reset, play_interval=wait, render_interval=rounds, use_threads=threads
    )


@solara.component
def SettingsFields(
    launch: Launch, settings: PageSettings, change: Callable[[str, str], None]
) -> None:
    """Show the market's settings, and call `change(name, value)` when the user edits one."""

    def field(name: str) -> dict[str, Any]:
        return {"value": getattr(settings, name), "on_value": lambda value: change(name, value)}

    with solara.Column(gap="4px"):
        _heading("Market")
        solara.Select("Scenario", launch.scenarios, **field("scenario"))
        solara.Select("Payment rule", [AS_WRITTEN, *PAYMENT_RULES], **field("payment"))
        solara.Select("Learner", [AS_WRITTEN, *learners()], **field("learner"))
        with solara.Row():
            _TextField("Seed", **field("seed"))
            _TextField("Rounds", **field("rounds"))


@solara.component
def _TextField(label: str, value: str, on_value: Callable[[str], None]) -> None:
    """Show a text field that keeps what is being typed. Solara's own clears it in every round."""
    field = solara.v.TextField(label=label)
    solara.use_effect(lambda: setattr(solara.get_widget(field), "v_model", value), [value])
    use_change(field, on_value)


@solara.component
def Takeover(live: LiveMarket, take: Callable[[str | None], None]) -> None:
    """Let the user take over a firm, by calling `take`, and set its offer with sliders."""
    update_counter.get()
    most = solara.use_memo(lambda: _highest_adder(live), [live])
    would_earn = solara.use_memo(live.would_earn, [live, live.round, live.offer])
    names: dict[int, str | None] = {-1: None, **dict(enumerate(live.market.offer_index.firms))}
    firms = [{"text": "nobody" if n < 0 else name, "value": n} for n, name in names.items()]

    def choose(number: int) -> None:
        if names[number] != live.firm:
            take(names[number])

    def slider(field: str, label: str, most: float, step: float) -> None:
        def move(value: float) -> None:
            live.offer = live.offer._replace(**{field: round(float(value), 2)})
            force_update()

        with solara.Div(classes=[field]):
            solara.Text(label)
            solara.v.Slider(
                v_model=getattr(live.offer, field),
                on_v_model=move,
                max=most,
                step=step,
                hide_details=True,
            )

    with solara.Column(gap="4px"):
        _heading("Beat the learners")
        taken = next(number for number, name in names.items() if name == live.firm)
        solara.v.Select(
            label="Take over", items=firms, v_model=taken, on_v_model=choose, hide_details=True
        )
        if live.firm:
            slider("adder", f"Adder: {live.offer.adder:g} {PRICE}", most, 0.25 if most <= 50 else 1)
            slider("share", f"Share offered: {percent(live.offer.share)} of capacity", 1, 0.05)
        if would_earn is not None:
            hint = f"In the latest round, this offer would have earned {money(would_earn)}."
            solara.Text(hint, classes=["quiet"])


@solara.component
def Download(live: LiveMarket) -> None:
    """Show a button that downloads the scenario, with the user's current offer in it."""
    update_counter.get()
    name = solara.use_memo(lambda: file_name(live.original), [live.original])
    # Solara cancels a download if its function changes, so keep the same one across rounds.
    text = solara.use_memo(lambda: lambda: file_text(live.present_scenario(), name), [live])
    with solara.Column(gap="4px", style="padding-top: 20px"):
        solara.FileDownload(text, name, "Download scenario")
        if not live.reproducible:
            solara.Text(
                "You changed your offer during this run, and a file holds only the present one. "
                "Press Reset to see the run that it reproduces.",
                classes=["quiet"],
            )


def _heading(text: str) -> None:
    solara.v.Html(tag="h2", children=[text])


def _highest_adder(live: LiveMarket) -> float:
    """Give the top of the adder slider: about the widest usual price gap, which a link earns."""
    prices = live.first_references["no_shifting"].clearing.prices
    low, high = np.percentile(prices, [2, 98])
    return 10.0 * max(math.ceil((high - low) / 10), 1)

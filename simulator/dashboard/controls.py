"""The side of the page: play, settings, the user's own offer and the download."""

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
from simulator.dashboard.settings import AS_WRITTEN, PAYMENT_RULES, Launch, Settings, learners
from simulator.wording.phrases import money, percent
from simulator.wording.units import PRICE

_PAUSE = 0.05  # seconds after each step
_ROUNDS_PER_STEP = [1, 10, 100]


@solara.component
def Playback(opened: LiveMarket, on_reset: Callable[[LiveMarket], None]) -> None:
    """Each market that is opened gets a controller of its own, at rest."""
    rounds = solara.use_reactive(1)
    # Mesa waits before a step, and so would take one more after Pause or Reset. This waits after.
    solara.use_effect(lambda: update_counter.subscribe(lambda _: time.sleep(_PAUSE)), [])
    with solara.Column(gap="16px"):
        _Controller(opened, on_reset, rounds).key(str(id(opened)))
        solara.Select("Rounds per step", _ROUNDS_PER_STEP, rounds, dense=True)


@solara.component
def _Controller(
    opened: LiveMarket, on_reset: Callable[[LiveMarket], None], rounds: solara.Reactive[int]
) -> None:
    own = solara.use_reactive(opened, on_change=on_reset)
    # Mesa's thread outlives its controller, and plays on for as long as its market runs.
    solara.use_effect(lambda: lambda: setattr(own.peek(), "running", False), [])
    wait, threads = solara.use_reactive(0), solara.use_reactive(False)
    update_counter.get()
    live = own.value
    again = {"written": live.written, "firm": live.firm, "offer": live.offer}  # for Reset
    ModelController(
        own, model_parameters=again, play_interval=wait, render_interval=rounds, use_threads=threads
    )


@solara.component
def Fields(launch: Launch, settings: Settings, change: Callable[[str, str], None]) -> None:
    def field(name: str) -> dict[str, Any]:
        return {"value": getattr(settings, name), "on_value": lambda value: change(name, value)}

    with solara.Column(gap="4px"):
        _heading("Market")
        solara.Select("Scenario", launch.scenarios, **field("scenario"))
        solara.Select("Payment rule", [AS_WRITTEN, *PAYMENT_RULES], **field("payment"))
        solara.Select("Learner", [AS_WRITTEN, *learners()], **field("learner"))
        with solara.Row():
            _Typed("Seed", **field("seed"))
            _Typed("Rounds", **field("rounds"))


@solara.component
def _Typed(label: str, value: str, on_value: Callable[[str], None]) -> None:
    """Solara's own text field would wipe what is being typed at each round that is played."""
    field = solara.v.TextField(label=label)
    solara.use_effect(lambda: setattr(solara.get_widget(field), "v_model", value), [value])
    use_change(field, on_value)


@solara.component
def Takeover(live: LiveMarket, take: Callable[[str | None], None]) -> None:
    update_counter.get()
    most = solara.use_memo(lambda: _highest_adder(live), [live])
    would_earn = solara.use_memo(live.would_earn, [live, live.round, live.offer])
    firms = [{"text": "nobody", "value": -1}]
    firms += [{"text": firm, "value": n} for n, firm in enumerate(live.market.offer_index.firms)]
    names: dict[int, str | None] = {-1: None, **dict(enumerate(live.market.offer_index.firms))}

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
    update_counter.get()
    name = solara.use_memo(lambda: file_name(live.written), [live.written])
    # Solara drops a download whose function changes, as a new one would in each round.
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
    """A link earns a gap between prices, so the slider reaches about the widest usual gap."""
    prices = live.opening["no_shifting"].clearing.prices
    low, high = np.percentile(prices, [2, 98])
    return 10.0 * max(math.ceil((high - low) / 10), 1)

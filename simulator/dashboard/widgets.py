"""The fields that the side panel is made of, and the line that says what the page is busy with."""

import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

import solara
from solara.components.input import use_change

from simulator.dashboard.live import Activity

_POLL_INTERVAL, _UNNOTICED = 0.2, 0.5  # seconds


def heading(text: str) -> None:
    """Show the heading of a part of the side panel."""
    solara.v.Html(tag="h2", children=[text])


def hint(text: str) -> None:
    """Show a sentence that explains the fields above it."""
    solara.Text(text, classes=["quiet"])


def select(label: str, texts: Mapping[Any, str], value: Any, choose: Callable[[Any], None]) -> None:
    """Show a list of choices, each with its text, and call `choose` when another is picked."""
    values = list(texts)

    def pick(number: int | None) -> None:
        if number is not None and values[number] != value:
            choose(values[number])

    items = [{"text": text, "value": number} for number, text in enumerate(texts.values())]
    solara.v.Select(
        label=label,
        items=items,
        v_model=values.index(value),
        on_v_model=pick,
        hide_details=True,
        menu_props={"maxHeight": 560},
    )


@solara.component
def TextField(label: str, value: str, on_value: Callable[[str], None], empty: str = "") -> None:
    """Show a text field that keeps what is being typed. Solara's own clears it in every round.

    While it is empty, it shows the text `empty` in grey.
    """
    field = solara.v.TextField(label=label, placeholder=empty or " ", hide_details=True)
    solara.use_effect(lambda: setattr(solara.get_widget(field), "v_model", value), [value])
    use_change(field, lambda text: None if (text or "") == value else on_value(text or ""))


@solara.component
def Busy(activity: Callable[[], Activity]) -> None:
    """Show what the page is busy with, once that has taken long enough to notice.

    It writes to its widgets directly, since Solara draws nothing while it handles a click.
    """
    text = solara.v.Html(tag="div", attributes={"id": "busy"})
    bar = solara.v.ProgressLinear(active=False)
    widgets: list[Any] = solara.use_memo(list, [])

    def find_widgets() -> None:
        widgets[:] = solara.get_widget(text), solara.get_widget(bar)

    def watch(cancel: threading.Event) -> None:
        last, since = Activity(), time.monotonic()
        while not cancel.wait(_POLL_INTERVAL):
            if (now := activity()).text != last.text:
                last, since = now, time.monotonic()
            shown = now.text and (now.done is not None or time.monotonic() - since > _UNNOTICED)
            if widgets:
                line, progress = widgets
                line.children = [f"{now.text}…"] if shown else []
                progress.active, progress.indeterminate = bool(shown), now.done is None
                progress.value = 100 * (now.done or 0.0)

    solara.use_effect(find_widgets, [])
    solara.use_thread(watch, [], intrusive_cancel=False)
    solara.Div(children=[text, bar], classes=["busy"])

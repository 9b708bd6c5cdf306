"""The dashboard's side panel: playback, training, the market's settings and the download."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

import solara
from mesa.visualization.solara_viz import ModelController
from mesa.visualization.utils import force_update, update_counter

from scenarios import Scenario
from simulator.dashboard.download import file_name, file_text
from simulator.dashboard.learners import AS_WRITTEN, learners
from simulator.dashboard.live import LiveMarket
from simulator.dashboard.settings import FEATURES, FIELDS, NONE, PAYMENT_RULES, Launch, PageSettings
from simulator.dashboard.widgets import TextField, heading, hint, select
from simulator.dashboard.words import PARTS, PAYMENTS, STRATEGIES, with_key
from simulator.wording.phrases import counted

_PAUSE = 0.05  # seconds after each step
_ROUNDS_PER_STEP = {rounds: str(rounds) for rounds in (1, 10, 100)}


@solara.component
def Playback(opened: LiveMarket, on_reset: Callable[[LiveMarket], None]) -> None:
    """Show the play, step and reset buttons. Each newly opened market starts paused."""
    rounds = solara.use_reactive(1)
    # Wait after each step: Mesa waits before it, and would take one more after Pause or Reset.
    solara.use_effect(lambda: update_counter.subscribe(lambda _: time.sleep(_PAUSE)), [])
    with solara.Column(gap="8px"):
        _Controller(opened, on_reset, rounds).key(str(id(opened)))
        select("Rounds per step", _ROUNDS_PER_STEP, rounds.value, rounds.set)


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

    def stop_training() -> None:
        live.running = False
        own.set(LiveMarket(live.original, live.firm, live.offer))

    if live.rounds_to_train:
        _Training(live, stop_training).key(str(id(live)))
    else:
        ModelController(
            own,
            model_parameters=reset,
            play_interval=wait,
            render_interval=rounds,
            use_threads=threads,
        )


@solara.component
def _Training(live: LiveMarket, stop: Callable[[], None]) -> None:
    """Show a button that trains the learners in a thread, and then one that abandons that."""
    begun = solara.use_reactive(False)

    def train() -> None:
        if begun.value:
            live.train()
            force_update()

    training: solara.Result[None] = solara.use_thread(train, [begun.value], intrusive_cancel=False)
    with solara.Column(gap="4px"):
        if begun.value:
            solara.Button("Reset", stop, color="primary")
        else:
            solara.Button("Train", lambda: begun.set(True), color="primary")
            rivals = " Your rivals train against the offer that you make now." * bool(live.firm)
            hint(f"Training takes {counted(live.rounds_to_train, 'round')}.{rivals}")
        if training.error:
            solara.Error(f"Training failed: {training.error!r}")


@solara.component
def SettingsFields(
    launch: Launch,
    settings: PageSettings,
    scenario: Scenario | None,
    change: Callable[[PageSettings], None],
) -> None:
    """Show the settings of the loaded `scenario`, and call `change` when the user edits one."""
    switches = solara.use_memo(
        lambda: launch.switches(settings, scenario) if scenario else {}, [settings, id(scenario)]
    )

    def choice(label: str, name: str, words: dict[str, str], keys: list[str]) -> None:
        texts = {key: with_key(words, key) for key in (AS_WRITTEN, *keys)}
        chosen = getattr(settings, name)
        select(label, texts, chosen, lambda key: change(replace(settings, **{name: key})))

    def typed(key: str, text: str) -> None:
        change(settings.with_text(key, text))

    def numbers(*keys: str) -> None:
        with solara.Row():
            for key in keys:
                text, own = settings.typed.get(key, ""), _own_value(scenario, key)
                TextField(FIELDS[key].label, text, partial(typed, key), own).key(key)

    def flip(name: str, on: bool) -> None:
        if bool(on) != switches[name]:
            change(settings.with_switch(name, bool(on)))

    with solara.Column(gap="4px"):
        heading("Scenario and learners")
        names = {name: name for name in launch.scenarios}
        select("Scenario", names, settings.scenario, lambda n: change(settings.with_scenario(n)))
        choice("Learner", "learner", STRATEGIES, learners())
        select(
            "One action for",
            {AS_WRITTEN: AS_WRITTEN, **PARTS},
            settings.per,
            lambda per: change(replace(settings, per=per)),
        )
        numbers("seed", "rounds", "training.rounds")
        heading("Market")
        choice("Links are paid", "payment", PAYMENTS, list(PAYMENT_RULES))
        numbers("market.offer_floor", "market.offer_cap", "market.tie_price")
        hint(
            "The floor and the cap hold for all sellers. Where a price is not unique, the one "
            "nearest to the tie price is taken."
        )
        for name, on in switches.items():
            label, flipped = FEATURES[name].label, partial(flip, name)
            switch = solara.v.Switch(label=label, v_model=on, on_v_model=flipped, hide_details=True)
            switch.key(name)
            if keys := [key for key, each in FIELDS.items() if on and each.needs == name]:
                numbers(*keys)
            if on and FEATURES[name].hint:
                hint(FEATURES[name].hint)


@solara.component
def Download(live: LiveMarket) -> None:
    """Show a button that downloads the scenario, with the user's current offer in it."""
    update_counter.get()
    name = solara.use_memo(lambda: file_name(live.original), [id(live.original)])
    # Solara cancels a download if its function changes, so keep the same one across rounds.
    text = solara.use_memo(lambda: lambda: file_text(live.present_scenario(), name), [live])
    with solara.Column(gap="4px", style="padding-top: 20px"):
        solara.FileDownload(text, name, "Download scenario")
        if not live.reproducible:
            hint(
                "You changed your offer during this run, and a file holds only the present one. "
                "Press Reset to see the run that it reproduces."
            )


def _own_value(scenario: Scenario | None, key: str) -> str:
    """Give the text of a key's value in the scenario, for a field that is left empty."""
    value = reduce(lambda section, name: getattr(section, name, None), key.split("."), scenario)
    if isinstance(value, int | float):
        return f"{value * FIELDS[key].scale:.10g}"
    return NONE if value is None else "by seller"

"""The command `shiftbid dashboard`."""

import os
import sys
from contextlib import suppress
from typing import Annotated

from typer import Option

from scenarios.loading.overrides import parse_overrides
from simulator.cli.options import Json, Plugins, ScenarioName, Settings, open_scenario
from simulator.cli.terminal import print_result, remark


def dashboard(
    scenario: ScenarioName = "three-bus",
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="The port; 0 picks any free one.")
    ] = 8765,
    plugins: Plugins = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Watch a market live in the browser, and bid against the learners."""
    loaded = open_scenario(scenario, settings, plugins)
    from simulator.dashboard.server import serve
    from simulator.dashboard.settings import Launch

    for note in loaded.notes:
        remark(f"Note: {note}")

    def announce(address: str) -> None:
        hint = f"Open {address} in a browser. Ctrl-C stops the dashboard."
        print_result(as_json, {"url": address, "scenario": loaded.name}, hint)
        sys.stdout.flush()

    with suppress(KeyboardInterrupt):
        serve(Launch(scenario, parse_overrides(settings or ())), port, announce)
    # A page's thread may be inside a figure or a solver, and would crash Python's orderly exit.
    # The dashboard stores nothing, so there is nothing to finish.
    sys.stdout.flush()
    os._exit(0)

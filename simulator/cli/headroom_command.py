"""The command `shiftbid headroom`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from simulator.analysis.defaults import CURTAIL
from simulator.cli.analysis_files import HEADROOM_FILES, claim_files, write_result
from simulator.cli.options import (
    Force,
    Json,
    Plugins,
    ScenarioName,
    Settings,
    Solver,
    open_scenario,
)
from simulator.cli.terminal import percent_bar, print_head, print_json, progress_bar, remark
from simulator.stored.run_folder import fresh_folder
from simulator.system.files import Content

if TYPE_CHECKING:
    from simulator.siting import Headroom

_DEFAULT_SHARES = ", ".join(f"{share:g}" for share in CURTAIL)


def headroom(
    scenario: ScenarioName,
    bus: Annotated[
        list[str] | None, Option(metavar="B", help="A bus to try; by default, every bus.")
    ] = None,
    curtail: Annotated[
        list[float] | None,
        Option(
            metavar="F",
            help=f"A share of its energy that may be cut; by default {_DEFAULT_SHARES}.",
        ),
    ] = None,
    run: Annotated[
        Path | None, Option(metavar="DIR", help="Also try only the links that this run offered.")
    ] = None,
    mw: Annotated[
        float | None, Option("--mw", metavar="MW", help="Say where a load of this size fits.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write; by default, under results/.")
    ] = None,
    force: Force = False,
    with_report: Annotated[bool, Option("--report/--no-report", help="Draw the page.")] = True,
    solver: Solver = None,
    plugins: Plugins = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find the largest flat new load that each bus can take, with and without flexibility.

    --bus and --curtail may be repeated.
    """
    loaded = open_scenario(scenario, settings, plugins, solver)
    from simulator import siting

    for note in loaded.notes:
        remark(f"Note: {note}")
    folder = out or fresh_folder(f"{loaded.name}-headroom", reuse=force)
    with claim_files(folder, HEADROOM_FILES, force) as paths:
        with percent_bar("Trying each bus") as progress:
            found = siting.headroom(
                loaded, bus or None, curtail or CURTAIL, run=run, mw=mw, progress=progress
            )
        if not as_json:
            _print(found)
        contents: dict[str, Content] = {"headroom": [found.headroom], "binding": [found.binding]}
        if with_report:
            from simulator.reports.headroom_report import render_headroom

            with progress_bar("Drawing the page"):
                contents["report"] = render_headroom(found)
        written = write_result(paths, contents)
    if as_json:
        print_json({**found.to_dict(), "files": written})
    else:
        print(*written.values(), sep="\n")


def _print(found: "Headroom") -> None:
    header, rows = found.ranked_rows()
    print_head(header, rows, text_columns=3)
    print(*found.sentences(), *(f"Note: {note}" for note in found.notes), sep="\n")

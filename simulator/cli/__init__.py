"""The `shiftbid` command. Each command imports what it needs, so that the others start quickly."""

import io
import sys
from typing import Annotated

import typer

from agents.iso.errors import InfeasibleError, MarketError, SolverUnavailableError
from scenarios import ScenarioError
from simulator.cli import (
    analysis_commands,
    clear_command,
    dashboard_command,
    headroom_command,
    run_commands,
    scenario_commands,
    study_commands,
)
from simulator.cli.terminal import remark
from simulator.system.failures import describe_failure, ran_out_of_memory

BAD_INPUT, FAILED = 2, 1

app = typer.Typer(
    help="Strategic bidding of data-center flexibility in an electricity market.",
    epilog="Start with: shiftbid run three-bus",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("list")(scenario_commands.list_)
app.command()(scenario_commands.new)
app.command()(scenario_commands.check)
app.command()(clear_command.clear)
app.command()(run_commands.run)
app.command()(run_commands.report)
app.command()(run_commands.export)
app.command()(analysis_commands.audit)
app.command()(analysis_commands.equilibria)
app.command()(analysis_commands.best_response)
app.command()(headroom_command.headroom)
app.command()(study_commands.batch)
app.command()(dashboard_command.dashboard)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"shiftbid {version('shiftbid')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line, and turn an expected error into a message and an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A pipe's encoding may lack a name's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="shiftbid")
    except Exception as error:
        if (status := _status_after(error)) is None:
            raise
        remark(describe_failure(error))
        sys.exit(status)


def _status_after(error: Exception) -> int | None:
    """Give the exit status for an error, or None for a bug, which should show its traceback."""
    if ran_out_of_memory(error):
        return FAILED
    if isinstance(error, ScenarioError | InfeasibleError | SolverUnavailableError | OSError):
        return BAD_INPUT
    return FAILED if isinstance(error, MarketError) else None

"""The arguments and options that several commands share, and the loading of what they name."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from scenarios import Scenario, ScenarioError, load_scenario
from scenarios.loading.overrides import parse_overrides
from scenarios.studies import Study, load_study
from simulator.cli.terminal import only_json

if TYPE_CHECKING:
    from simulator.runs.run import Run


def _reserve_stdout(context: Context, wanted: bool) -> bool:
    if wanted:
        context.find_root().with_resource(only_json())
    return wanted


ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario file, or a bundled name.")
]
RunPath = Annotated[Path, Argument(metavar="DIR", help="The folder of a run.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, such as generators.g1.cost=12."),
]
RunSettings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Only market.solver, such as market.solver=highs."),
]
WithAudit = Annotated[
    bool, Option("--audit/--no-audit", help="Put the audit in a run's report. It can be slow.")
]
Json = Annotated[
    bool, Option("--json", help="Print one JSON object and nothing else.", callback=_reserve_stdout)
]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE", help="A Python file that registers your own strategies."),
]
Solver = Annotated[str | None, Option(metavar="NAME", help="The solver: auto, gurobi or highs.")]
Force = Annotated[
    bool, Option("--force", help="Replace shiftbid's earlier output, but no other files.")
]
ForceFile = Annotated[bool, Option("--force", help="Replace the file if it exists.")]


def refuse_existing(path: Path, force: bool) -> None:
    """Raise `ScenarioError` if there is already a file at `path`, unless --force was given."""
    if os.path.lexists(path) and not force:
        raise ScenarioError(f"{path} exists. Choose another name, or replace it with --force.")


def _load_plugins(plugins: list[Path] | None) -> None:
    if plugins:
        from agents.strategies.registry import load_plugin

        for plugin in plugins:
            load_plugin(plugin)


def open_study(name: str, settings: list[str] | None, plugins: list[Path] | None) -> Study:
    """Load the plug-ins, and then the study with the overrides given by --set."""
    _load_plugins(plugins)
    return load_study(name, parse_overrides(settings or ()))


def open_scenario(
    name: str,
    settings: list[str] | None,
    plugins: list[Path] | None = None,
    solver: str | None = None,
    **flags: Any,
) -> Scenario:
    """Load the plug-ins, and then the scenario with the overrides given by --set.

    A flag such as `rounds` overrides the scenario's key of the same name, unless it is None.
    """
    _load_plugins(plugins)
    flags["market.solver"] = solver
    given = {key: value for key, value in flags.items() if value is not None}
    return load_scenario(name, parse_overrides(settings or ()) | given)


def open_run(folder: Path, settings: list[str] | None) -> "Run":
    """Load a stored run. --set may change only the solver that clears the run again."""
    from simulator.runs.run import load_run

    run, overrides = load_run(folder), parse_overrides(settings or ())
    for key in overrides.keys() - {"market.solver"}:
        raise ScenarioError(
            f"--set {key}: a stored run takes only market.solver. To change anything else, run "
            f"it again: shiftbid run {folder / 'scenario.json'} --set {key}=..."
        )
    if overrides:
        solver = overrides["market.solver"]
        if solver not in ("auto", "gurobi", "highs"):
            raise ScenarioError(f"--set market.solver={solver}: use auto, gurobi or highs.")
        run.scenario = run.scenario.with_solver(solver)
    return run

"""The arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from scenarios import Scenario, ScenarioError, load_scenario
from scenarios.loading.overrides import parse_overrides
from simulator.cli.terminal import only_json

if TYPE_CHECKING:
    from simulator.runs.run import Run


def _keep_output_for_json(context: Context, wanted: bool) -> bool:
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
Json = Annotated[
    bool,
    Option(
        "--json", help="Print one JSON object and nothing else.", callback=_keep_output_for_json
    ),
]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE", help="A Python file that registers your own strategies."),
]
Solver = Annotated[str | None, Option(metavar="NAME", help="auto, gurobi or highs.")]
Force = Annotated[
    bool, Option("--force", help="Replace what shiftbid wrote there, and nothing else.")
]
ForceFile = Annotated[bool, Option("--force", help="Replace the file if it exists.")]


def load_plugins(plugins: list[Path] | None) -> None:
    from agents.strategies.registry import load_plugin

    for plugin in plugins or ():
        load_plugin(plugin)


def open_scenario(
    name: str,
    settings: list[str] | None,
    plugins: list[Path] | None = None,
    solver: str | None = None,
    **flags: Any,
) -> Scenario:
    """A flag such as `rounds` sets the key of its name, unless it is None."""
    if plugins:
        load_plugins(plugins)
    flags["market.solver"] = solver
    given = {key: value for key, value in flags.items() if value is not None}
    return load_scenario(name, parse_overrides(settings or ()) | given)


def open_run(folder: Path, settings: list[str] | None) -> "Run":
    """Of a stored run's keys, only the solver that clears it again can be changed."""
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

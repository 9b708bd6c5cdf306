"""The commands `shiftbid audit`, `best-response` and `equilibria`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from scenarios import Scenario, ScenarioError
from simulator.analysis.defaults import PASSES, SAMPLES, TIME_LIMIT, TOLERANCE, TURN_TIME_LIMIT
from simulator.cli import analysis_output as output
from simulator.cli.analysis_files import GAME_FILES, ITERATION_FILES, claim_files, write_result
from simulator.cli.options import (
    Force,
    ForceFile,
    Json,
    Plugins,
    RunPath,
    RunSettings,
    ScenarioName,
    Settings,
    Solver,
    open_run,
    open_scenario,
    refuse_existing,
)
from simulator.cli.terminal import percent_bar, print_json, progress_bar
from simulator.stored.run_folder import fresh_folder
from simulator.system.files import Content, to_json, write_file, write_files

_Clearings = Annotated[
    int | None, Option(metavar="N", help="The most clearings; the default depends on market size.")
]


def audit(
    folder: RunPath,
    tolerance: Annotated[
        float, Option(metavar="SHARE", help="The gain allowed, as a share of the profit at stake.")
    ] = TOLERANCE,
    budget: _Clearings = None,
    quick: Annotated[
        bool, Option("--quick", help="Audit only the strategic agents, on half the budget.")
    ] = False,
    solver: Solver = None,
    settings: RunSettings = None,
    as_json: Json = False,
) -> None:
    """Test whether a run ended in an equilibrium: what could each agent gain by deviating alone?

    An agent's profit at stake is its best profit, less its profit from offering nothing.
    """
    stored = open_run(folder, [*(settings or ()), *([f"market.solver={solver}"] if solver else ())])
    from simulator.analysis.audit.run_audit import audit as audit_run

    with progress_bar("Trying deviations"):
        found = audit_run(stored, tolerance=tolerance, budget=budget, quick=quick)
    if as_json:
        print_json(found.to_dict())
    else:
        output.print_audit(found)


def best_response(
    scenario: ScenarioName,
    agent: Annotated[str, Option(metavar="NAME", help="The agent whose best offers to find.")],
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="When to stop with the best found; inf for never.")
    ] = TIME_LIMIT,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the offers as CSV, for `scripted`.")
    ] = None,
    force: ForceFile = False,
    solver: Solver = None,
    plugins: Plugins = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find one agent's profit-maximising offers against the others' bids."""
    loaded = open_scenario(scenario, settings, plugins, solver)
    if out and (out.is_dir() or out.suffix.lower() != ".csv"):
        raise ScenarioError(f"--out {out}: the offers are written as CSV. Give a .csv file.")
    if out:
        refuse_existing(out, force)
    from simulator.analysis.best_response.response import best_response as find

    with progress_bar(f"Solving, for at most {time_limit:g} s"):
        found = find(loaded, agent, time_limit)
    if out:
        write_file(out, [found.offers])
    if as_json:
        print_json(found.to_dict() | ({"file": out} if out else {}))
        return
    output.print_best_response(found)
    if out:
        print(f"Wrote {out}. To play it, set its strategy to {{kind: scripted, offers: {out}}}.")


def equilibria(
    scenario: ScenarioName,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write; by default, under results/.")
    ] = None,
    run: Annotated[
        Path | None, Option(metavar="DIR", help="Draw the learners' paths from this stored run.")
    ] = None,
    limit: _Clearings = None,
    samples: Annotated[
        int, Option(metavar="N", help="Rounds to average over, where inputs differ by round.")
    ] = SAMPLES,
    iterate: Annotated[
        bool, Option("--iterate", help="Take best responses in turn, over all possible offers.")
    ] = False,
    passes: Annotated[
        int, Option(metavar="N", help="With --iterate, the most turns of each learner.")
    ] = PASSES,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="With --iterate, the limit on each best response.")
    ] = TURN_TIME_LIMIT,
    force: Force = False,
    with_report: Annotated[bool, Option("--report/--no-report", help="Draw the page.")] = True,
    solver: Solver = None,
    plugins: Plugins = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Solve the game of the learners' listed actions, or iterate their best responses."""
    loaded = open_scenario(scenario, settings, plugins, solver)
    if iterate and (run or limit is not None or samples != SAMPLES):
        raise ScenarioError("--run, --limit and --samples are for listed actions, not --iterate.")
    if not iterate and (passes, time_limit) != (PASSES, TURN_TIME_LIMIT):
        raise ScenarioError("--passes and --time-limit need --iterate.")
    folder = out or fresh_folder(f"{loaded.name}-equilibria", reuse=force)
    with claim_files(folder, ITERATION_FILES if iterate else GAME_FILES, force) as paths:
        if iterate:
            _iterate(loaded, passes, time_limit, paths, as_json)
        else:
            _solve_game(loaded, run, limit, samples, with_report, paths, as_json)


def _solve_game(
    scenario: Scenario,
    run: Path | None,
    limit: int | None,
    samples: int,
    with_report: bool,
    paths: dict[str, Path],
    as_json: bool,
) -> None:
    stored = open_run(run, None) if run else None
    if stored:
        from simulator.analysis.games.profit_map import check_same_market

        check_same_market(scenario, stored)
    from simulator.games import equilibria as solve

    with percent_bar("Clearing each profile") as progress:
        found = solve(scenario, limit=limit, samples=samples, progress=progress)
    if not as_json:
        output.print_equilibria(found)
    contents: dict[str, Content] = {"payoffs": [found.payoffs], "nfg": found.to_nfg()}
    if with_report:
        from simulator.reports.game_report import render_equilibria
        from simulator.runs.experiment import run as play

        with progress_bar("Drawing the learners' paths"):
            contents["report"] = render_equilibria(found, stored or play(scenario))
    written = write_result(paths, contents)
    if as_json:
        print_json({**found.to_dict(), "files": written})
    else:
        print(*written.values(), sep="\n")


def _iterate(
    scenario: Scenario, passes: int, time_limit: float, paths: dict[str, Path], as_json: bool
) -> None:
    from simulator.analysis.games.iteration import iterate_best_responses

    with percent_bar("Taking best responses in turn") as progress:
        found = iterate_best_responses(scenario, passes, time_limit, progress)
    scripted = to_json(found.scenario.to_dict())
    write_files([(paths["scenario"], scripted), (paths["turns"], [found.history])])
    if as_json:
        print_json({**found.to_dict(), "files": paths})
    else:
        output.print_iteration(found)
        print(*paths.values(), sep="\n")

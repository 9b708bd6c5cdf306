"""`shiftbid audit`, `best-response` and `equilibria`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from scenarios import Scenario, ScenarioError
from simulator.analysis.defaults import PASSES, SAMPLES, TIME_LIMIT, TOLERANCE, TURN_TIME_LIMIT
from simulator.cli.analysis_output import (
    print_audit,
    print_best_response,
    print_equilibria,
    print_iteration,
)
from simulator.cli.options import (
    Force,
    Json,
    Plugins,
    RunFolder,
    ScenarioName,
    Settings,
    Solver,
    open_run,
    open_scenario,
)
from simulator.cli.terminal import print_json, progress_bar
from simulator.files import to_json, write_csv, write_file
from simulator.runs.folder import fresh_folder

_GAME_FILES = {"payoffs": "payoffs.csv", "nfg": "game.nfg", "report": "equilibria.html"}
_ITERATION_FILES = {"turns": "turns.csv", "scenario": "scripted.json"}


def audit(
    folder: RunFolder,
    tolerance: Annotated[
        float, Option(metavar="SHARE", help="The share of its stake that an agent may gain.")
    ] = TOLERANCE,
    budget: Annotated[
        int | None,
        Option(metavar="N", help="The most clearings; by default, by the market's size."),
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="Only the strategic agents, on half the budget.")
    ] = False,
    solver: Solver = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Test whether a run ended in an equilibrium: what could each agent gain alone?"""
    stored = open_run(folder, [*(settings or ()), *([f"market.solver={solver}"] if solver else ())])
    from simulator.analysis.audit import audit as audit_run

    with progress_bar("Trying deviations"):
        found = audit_run(stored, tolerance=tolerance, budget=budget, quick=quick)
    if as_json:
        print_json(found.to_dict())
    else:
        print_audit(found)


def best_response(
    scenario: ScenarioName,
    agent: Annotated[str, Option(metavar="NAME", help="Whose offers to find.")],
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="Then give the best found and its gap; inf for none.")
    ] = TIME_LIMIT,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the offers as CSV, for `scripted`.")
    ] = None,
    force: Force = False,
    solver: Solver = None,
    plugins: Plugins = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find one agent's profit-maximising offers against the others' bids."""
    loaded = open_scenario(scenario, settings, plugins, solver)
    if out and (out.is_dir() or out.suffix.lower() != ".csv"):
        raise ScenarioError(f"--out {out}: the offers are written as CSV. Give a .csv file.")
    if out and out.exists() and not force:
        raise ScenarioError(f"{out} exists. Choose another name, or replace it with --force.")
    from simulator.analysis.best_response import best_response as find

    with progress_bar(f"Solving, for at most {time_limit:g} s"):
        found = find(loaded, agent, time_limit)
    if out:
        write_csv(out, [found.offers])
    if as_json:
        print_json(found.to_dict() | ({"file": out} if out else {}))
        return
    print_best_response(found)
    if out:
        print(f"Wrote {out}. To play it, set its strategy to {{kind: scripted, offers: {out}}}.")


def equilibria(
    scenario: ScenarioName,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write; by default, under results/.")
    ] = None,
    run: Annotated[
        Path | None, Option(metavar="DIR", help="Draw this run's paths, and not a fresh one's.")
    ] = None,
    limit: Annotated[
        int | None,
        Option(metavar="N", help="The most clearings; by default, by the market's size."),
    ] = None,
    samples: Annotated[
        int, Option(metavar="N", help="Rounds to average over, where inputs differ by round.")
    ] = SAMPLES,
    iterate: Annotated[
        bool, Option("--iterate", help="Take best responses in turn, over all offers.")
    ] = False,
    passes: Annotated[
        int, Option(metavar="N", help="With --iterate, the most turns of each learner.")
    ] = PASSES,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="With --iterate, for each best response.")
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
    files = _ITERATION_FILES if iterate else _GAME_FILES
    paths = {key: folder / name for key, name in files.items()}
    _check_free(folder, list(paths.values()), force)
    if iterate:
        _iterate(loaded, passes, time_limit, paths, as_json)
        return
    stored = open_run(run, None) if run else None
    if stored:
        from simulator.analysis.profit_maps import check_same_market

        check_same_market(loaded, stored)
    from simulator.analysis.equilibria import equilibria as solve

    with progress_bar("Clearing each profile", 100) as progress:
        found = solve(
            loaded, limit=limit, samples=samples, progress=lambda share: progress(int(100 * share))
        )
    write_csv(paths["payoffs"], [found.payoffs])
    write_file(paths["nfg"], found.to_nfg())
    if not as_json:
        print_equilibria(found)
    if with_report:
        with progress_bar("Drawing the learners' paths"):
            found.report(paths["report"], stored)
    else:
        paths.pop("report").unlink(missing_ok=True)  # it would show an earlier game
    if as_json:
        print_json({**found.to_dict(), "files": paths})
    else:
        print(*paths.values(), sep="\n")


def _iterate(
    scenario: Scenario, passes: int, time_limit: float, paths: dict[str, Path], as_json: bool
) -> None:
    from simulator.analysis.iteration import iterate_best_responses

    with progress_bar("Taking best responses in turn", 100) as progress:
        found = iterate_best_responses(
            scenario, passes, time_limit, lambda share: progress(int(100 * share))
        )
    write_csv(paths["turns"], [found.history])
    write_file(paths["scenario"], to_json(found.scenario.to_dict()))
    if as_json:
        print_json({**found.to_dict(), "files": paths})
    else:
        print_iteration(found)
        print(*paths.values(), sep="\n")


def _check_free(folder: Path, paths: list[Path], force: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise ScenarioError(f"{folder} is a file. Give a folder.")
    for path in paths:
        if path.exists() and not force:
            raise ScenarioError(
                f"{path} exists. Choose another folder, or replace it with --force."
            )

"""The commands `shiftbid run`, `report` and `export`."""

import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from scenarios.schema.measures import CARRY_OVER_MEASURES, OPERATIONS_MEASURES
from simulator.cli.options import (
    Force,
    Json,
    Plugins,
    RunPath,
    RunSettings,
    ScenarioName,
    Settings,
    Solver,
    WithAudit,
    open_run,
    open_scenario,
)
from simulator.cli.terminal import print_result, print_table, progress_bar, remark
from simulator.stored.report_files import REPORT
from simulator.stored.run_folder import RunFolder, claimed_folder, fresh_folder
from simulator.system.own_files import is_ours, is_report_page
from simulator.wording.operations import operations_sentences
from simulator.wording.sequence import carry_over_sentences, training_sentences
from simulator.wording.units import CASES, LABELS, WELFARE_GAIN, written_alike

if TYPE_CHECKING:
    from simulator.runs.run import Run

INTERRUPTED = 130
_SHOWN = (
    "welfare",
    "surviving_share",
    "served",
    "shifted",
    "circular",
    "share_offered",
    "price_mean",
    "price_std",
    "real_time_price_mean",
    "generators_profit",
    "loads_profit",
    "data_centers_profit",
    "storage_profit",
    "network_surplus",
    "operator_balance",
    "emissions",
    "curtailed",
    "unserved",
    "load_payment",
    *CARRY_OVER_MEASURES,
    *OPERATIONS_MEASURES,
)


def run(
    scenario: ScenarioName,
    rounds: Annotated[int | None, Option(metavar="N", help="How many rounds to play.")] = None,
    seed: Annotated[int | None, Option(metavar="S", help="The seed of all random draws.")] = None,
    solver: Solver = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to store it; by default, under results/.")
    ] = None,
    force: Force = False,
    resume: Annotated[
        bool, Option("--resume", help="Continue a stopped run, or start it if there is none.")
    ] = False,
    with_report: Annotated[bool, Option("--report/--no-report", help="Draw the report.")] = True,
    with_audit: WithAudit = True,
    plugins: Plugins = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Play a multi-round experiment, store it and draw its report."""
    loaded = open_scenario(scenario, settings, plugins, solver, rounds=rounds, seed=seed)
    from simulator.runs import experiment

    for note in loaded.notes:
        remark(f"Note: {note}")
    if (force or resume) and not out:
        out = fresh_folder(loaded.name, reuse=True)
    with ExitStack() as claim:
        folder = out or claim.enter_context(claimed_folder(loaded.name))
        files = RunFolder(folder)
        claim.enter_context(files.lock.held())  # The lock also covers drawing the report.
        try:
            first = loaded.training.rounds if loaded.training else 0
            label = "Training, then playing rounds" if first else "Playing rounds"
            with progress_bar(label, first + loaded.rounds) as bar:
                result = experiment.run_in(files, loaded, force, resume, lambda n: bar(first + n))
        except (Exception, KeyboardInterrupt) as error:
            if kept := getattr(error, "run", None):
                remark(
                    f"Stopped after {kept.info['rounds']:,} of {loaded.rounds:,} rounds. They are "
                    f"in {folder}, marked as {kept.status}. To go on, give the same command with "
                    f"--resume{'' if out else f' --out {shlex.quote(str(folder))}'}."
                )
            if isinstance(error, KeyboardInterrupt):
                raise Exit(INTERRUPTED) from None
            raise
        if not as_json:
            _print_summary(result)
        page = files.path / REPORT if with_report else None
        if page and not is_ours(page, is_report_page):  # A finished run may have one already.
            _draw_report(result, with_audit)
    where = f"Report: {folder / page.name}" if page else f"Stored in {folder}"
    print_result(as_json, {**result.info, "folder": result.folder, "report": page}, where)


def report(
    folder: RunPath,
    with_audit: WithAudit = True,
    settings: RunSettings = None,
    as_json: Json = False,
) -> None:
    """Draw the report of a stored run or study again."""
    from simulator.stored.study_folder import PLAN

    if (folder / PLAN).is_file() and not settings:
        from simulator.studies.batch import load_batch

        page = load_batch(folder).report()
    else:
        page = _draw_report(open_run(folder, settings), with_audit)
    print_result(as_json, {"report": page}, f"Report: {page}")


def export(
    folder: RunPath,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write; by default, the run's folder.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Has no effect: an earlier export is always replaced.")
    ] = False,
    settings: RunSettings = None,
    as_json: Json = False,
) -> None:
    """Write a stored run's tables as CSV."""
    stored = open_run(folder, settings)
    with progress_bar("Writing tables"):
        paths = stored.export(out or stored.folder or folder, force=force)
    print_result(as_json, {"files": paths}, *paths)


def _draw_report(stored: "Run", audit: bool) -> Path:
    with progress_bar("Auditing the run and drawing its report" if audit else "Drawing the report"):
        return stored.report(audit=audit)


def _print_summary(stored: "Run") -> None:
    info, summary = stored.info, stored.summary
    print(
        f"{info['name']}: {info['rounds']:,} rounds on {info['solver']}, seed {info['seed']}. "
        f"Means over the last {summary['final_rounds']:,}:"
    )
    cases = {case: summary["references"][case] for case in ("no_shifting", "truthful")}
    cases["strategic"] = summary
    rows = [
        (str(LABELS[name]), *written_alike([c[name] for c in cases.values()], LABELS[name].unit))
        for name in _SHOWN
        if any(abs(case.get(name) or 0.0) > 1e-6 for case in cases.values())
    ]
    above = [case["welfare"] - summary["welfare_no_shifting"] for case in cases.values()]
    rows.insert(0, (str(WELFARE_GAIN), *written_alike(above)))
    print_table(("", *(CASES[case] for case in cases)), rows)
    if span := stored.covers_only_last():
        print(f"These are only {span}, whose inputs differ. The report also covers them all.")
    carried = carry_over_sentences(stored.rounds, summary["final_rounds"])
    operated = operations_sentences(stored.scenario, stored.rounds, summary)
    for sentence in (*training_sentences(stored.scenario, summary), *carried, *operated):
        print(sentence)

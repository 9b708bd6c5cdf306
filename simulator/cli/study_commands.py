"""The command `shiftbid batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from simulator.cli.options import Json, Plugins, Settings, open_study
from simulator.cli.run_commands import INTERRUPTED
from simulator.cli.terminal import print_json, print_table, progress_bar, remark
from simulator.stored.report_files import REPORT
from simulator.stored.run_folder import fresh_folder
from simulator.stored.study_columns import label_of
from simulator.wording.phrases import counted

if TYPE_CHECKING:
    from simulator.studies.batch import Batch

_SOME_FAILED = 1
_SHOWN = ("welfare", "share_offered", "data_centers_profit", "operator_balance")
_MOST_LINES = 6


def batch(
    study: Annotated[str, Argument(metavar="STUDY", help="A study file, or a bundled name.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to store it; by default, results/NAME.")
    ] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, help="Local workers; by default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler, in place of local workers.")
    ] = None,
    with_report: Annotated[bool, Option("--report/--no-report", help="Draw the report.")] = True,
    force: Annotated[
        bool, Option("--force", help="Replace a shiftbid report that is not of a study.")
    ] = False,
    plugins: Plugins = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Run a study and draw its report. If repeated, it plays only the runs that are missing.

    --set takes the study's keys, such as seeds=3, and its scenario's, such as rounds=50.
    """
    loaded = open_study(study, settings, plugins)
    from simulator.studies.runner import run_study

    for note in loaded.notes:
        remark(f"Note: {note}")
    folder = out or fresh_folder(loaded.name, reuse=True)
    try:
        with progress_bar("Playing runs", len(loaded.variants) * len(loaded.seeds)) as progress:
            options: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "force": force}
            result = run_study(loaded, folder, report=with_report, progress=progress, **options)
    except KeyboardInterrupt:
        remark(f"Stopped. The finished runs are in {folder}; repeat the command to resume.")
        raise Exit(INTERRUPTED) from None

    if as_json:
        print_json(_as_json(result, with_report))
    else:
        _print_summary(result)
        print(f"Report: {folder / REPORT}" if with_report else f"Stored in {folder}")
    for (label, cause), seeds in list(result.causes().items())[:_MOST_LINES]:
        remark(f'"{label}", seed {seeds}: {cause}')
    if len(result.failed):
        remark(f"{len(result.failed):,} of {len(result.runs):,} runs failed. runs.csv says why.")
        raise Exit(_SOME_FAILED)


def _as_json(result: "Batch", with_report: bool) -> dict[str, Any]:
    from simulator.analysis.published import printed_beside_computed
    from simulator.reports.study.ranking import ranking_in_words
    from simulator.stored.study_folder import TABLE

    tables = {
        "welfare": result.means(),
        "difference": result.differences(),
        "ranked": result.means(result.rank_by),
        "ranked_difference": result.differences(result.rank_by),
    }
    records = {key: table.to_dict("records") for key, table in tables.items()}
    variants = [
        {
            "label": variant["label"],
            "settings": variant["settings"],
            "baseline": result.labels[variant["baseline"]],
            **{key: rows[position] for key, rows in records.items()},
        }
        for position, variant in enumerate(result.info["variants"])
    ]
    return {
        "name": result.info["name"],
        "runs": len(result.runs),
        "played": result.played,
        "failed": len(result.failed),
        "folder": result.folder,
        "table": result.folder / TABLE,
        "report": result.folder / REPORT if with_report else None,
        "rank_by": result.rank_by,
        "ranking": ranking_in_words(result),
        "cautions": result.cautions,
        "variants": variants,
        "printed": printed_beside_computed(result).rename(columns=str.lower).to_dict("records"),
    }


def _print_summary(result: "Batch") -> None:
    from simulator.analysis.published import notes_on, printed_beside_computed
    from simulator.reports.study.ranking import estimate, ranking_in_words

    runs, seeds = counted(len(result.runs), "run"), len(result.seeds)
    print(
        f"{result.info['name']}: {runs}, {result.played:,} played now. "
        + (f"Means over {seeds:,} seeds, ± a 95% interval:" if seeds > 1 else "One seed:")
    )
    labels = {name: label_of(name) for name in (result.rank_by, *_SHOWN)}
    columns = [
        [estimate(row, label.unit) for _, row in result.means(name).iterrows()]
        for name, label in labels.items()
    ]
    header = "Variant", *map(str, labels.values())
    print_table(header, zip(result.labels, *columns, strict=True))
    print(*ranking_in_words(result)[:_MOST_LINES], sep="\n")
    for caution in result.cautions:
        print(f"Note: {caution}")
    printed = printed_beside_computed(result)
    if not printed.empty:
        shown = printed.drop(columns="Note")
        print_table(list(shown), shown.itertuples(index=False), text_columns=len(shown.columns))
        print(*notes_on(printed), sep="\n")

"""A study's report: one HTML page, with its figures and tables also as files for a paper."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from simulator.analysis.defaults import TOLERANCE
from simulator.analysis.published import notes_on
from simulator.reports.exhibits import Exhibits, ReportTable, Sections, figures_by_name
from simulator.reports.figures.study import gains_figures, key_figures, ranking_figures
from simulator.reports.page import Table, render_page
from simulator.reports.study.compared import compared_tables
from simulator.reports.study.learning import (
    Curves,
    learning_curves,
    learning_figures,
    learning_tables,
)
from simulator.reports.study.ranking import ranking_sentences, worse_off_sentence
from simulator.reports.study.tables import MEASURE_TABLES, study_tables
from simulator.stored.report_files import REPORT, Contents
from simulator.stored.study import StoredStudy
from simulator.stored.study_columns import noun_of
from simulator.wording.meanings import PROFIT_AT_STAKE
from simulator.wording.phrases import counted, percent

_MOST_FAILURES = 20


def report_files(study: StoredStudy) -> Contents:
    """Give the contents of the page, figures and tables, by path within the study's folder."""
    exhibits, curves = Exhibits(), learning_curves(study)
    exhibits.add_figures(_figures(study, curves))
    exhibits.add_tables(tables := _tables(study, curves))
    page = render_page(
        "batch.html",
        title=study.info["name"],
        info=study.info,
        variants=len(study.labels),
        finished=len(study.runs) - len(study.failed),
        runs=len(study.runs),
        ranked_by=noun_of(study.rank_by),
        ranking=ranking_sentences(study),
        worse_off=worse_off_sentence(study),
        cautions=study.cautions,
        exact=study.exact.all(),
        pictures=exhibits.pictures,
        tables=exhibits.tables,
        headings={name: heading for name, (heading, _) in MEASURE_TABLES.items()},
        differing=notes_on(tables["printed"].numbers) if "printed" in tables else [],
        audited=study.runs["equilibrium"].count(),
        passed=study.runs["equilibrium"].sum(),
        audit=_audit_sentence(study),
        profit_at_stake=PROFIT_AT_STAKE,
        tolerance=percent(TOLERANCE),
        failures=_failures(study),
        facts=_facts(study),
    )
    return {REPORT: page, **exhibits.files}


def report_figures(study: StoredStudy) -> dict[str, Figure]:
    """Give the report's figures by name."""
    return figures_by_name(_figures(study, learning_curves(study)))


def report_tables(study: StoredStudy) -> dict[str, pd.DataFrame]:
    """Give the numbers of the report's tables by name."""
    return {name: each.numbers for name, each in _tables(study, learning_curves(study)).items()}


def _figures(study: StoredStudy, curves: Curves) -> Sections:
    if len(study.failed) == len(study.runs):
        return {}
    return {
        "ranking": ranking_figures(study),
        "keys": key_figures(study),
        "learning": learning_figures(study, curves),
        "gains": gains_figures(study),
    }


def _tables(study: StoredStudy, curves: Curves) -> dict[str, ReportTable]:
    return compared_tables(study) | study_tables(study) | learning_tables(study, curves)


def _audit_sentence(study: StoredStudy) -> str:
    """Say in how many runs some agent would deviate, or give nothing if none was audited."""
    audited, undecided = study.runs["equilibrium"].count(), study.runs["undecided"].sum()
    refuted = audited - study.runs["equilibrium"].sum() - undecided
    runs = counted(audited, "audited run")
    every = f"all {runs}" if audited > 1 else "the one audited run"
    gain = f"gain over {percent(TOLERANCE)} of its profit at stake by changing its bids"
    short = f" In {counted(undecided, 'run')}, the search was too short to decide." * bool(
        undecided
    )
    if refuted:
        where = every if refuted == audited else f"{refuted:,} of {runs}"
        return f"In {where}, some strategic agent could {gain}.{short}"
    return f"In {every}, no strategic agent was found to {gain}.{short}" if audited else ""


def _failures(study: StoredStudy) -> Table | None:
    causes = study.causes()
    rows = [(label, seeds, cause) for (label, cause), seeds in causes.items()][:_MOST_FAILURES]
    caption = "runs.csv lists them all." * (len(causes) > _MOST_FAILURES)
    return Table(("Variant", "Seeds", "Cause"), rows, 3, caption) if rows else None


def _facts(study: StoredStudy) -> list[tuple[str, Any]]:
    seeds = study.seeds
    consecutive = len(seeds) > 2 and seeds == list(range(len(seeds)))
    return [
        ("Seeds", f"0 to {seeds[-1]}" if consecutive else ", ".join(map(str, seeds))),
        ("Solvers", ", ".join(sorted(study.runs["solver"].dropna().unique())) or "-"),
        ("Versions", ", ".join(" ".join(entry) for entry in study.info["versions"].items())),
        *(("Note", note) for note in study.info["notes"]),
    ]

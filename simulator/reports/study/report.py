"""A study's report: one HTML page, with its figures and tables also as files for a paper."""

import base64
import io
import warnings
from typing import Any

import matplotlib

from simulator.analysis.audit.run_audit import TOLERANCE
from simulator.analysis.published import notes_on
from simulator.reports.figures.study import gains_figures, key_figures, ranking_figures
from simulator.reports.figures.style import theme
from simulator.reports.page import Picture, Table, embed, render_page
from simulator.reports.study.latex import latex_table
from simulator.reports.study.ranking import ranking_in_words
from simulator.reports.study.tables import study_tables
from simulator.stored.run_folder import REPORT
from simulator.stored.study import StoredStudy
from simulator.stored.study_folder import FIGURES, TABLES, Contents

_SECTIONS = {"ranking": ranking_figures, "keys": key_figures, "gains": gains_figures}
_MOST_FAILURES = 20


def report_files(study: StoredStudy) -> Contents:
    """Give the contents of the page, figures and tables, by path within the study's folder."""
    files: Contents = {}
    pictures: dict[str, list[Picture]] = {section: [] for section in _SECTIONS}
    finished = len(study.runs) - len(study.failed)
    # Journals refuse matplotlib's default, Type 3 fonts.
    with theme(), matplotlib.rc_context({"pdf.fonttype": 42}):
        # Seaborn passes a deprecated argument to matplotlib. `theme` restores the filters.
        warnings.filterwarnings("ignore", "vert: bool")
        for section, draw in _SECTIONS.items() if finished else ():
            for name, figure, caption in draw(study):
                pictures[section].append(picture := embed(figure, caption))
                files[f"{FIGURES}/{name}.svg"] = base64.b64decode(picture.source.partition(",")[2])
                figure.set_layout_engine("none")  # it is laid out already
                figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
                files[f"{FIGURES}/{name}.pdf"] = pdf.getvalue()
    tables = study_tables(study)
    for name, table in tables.items():
        files[f"{TABLES}/{name}.csv"] = table.numbers
        files[f"{TABLES}/{name}.tex"] = latex_table(table.shown)

    files[REPORT] = render_page(
        "batch.html",
        title=study.info["name"],
        info=study.info,
        variants=len(study.labels),
        finished=finished,
        runs=len(study.runs),
        ranking=ranking_in_words(study),
        cautions=study.cautions,
        exact=study.exact.all(),
        pictures=pictures,
        tables={name: table.shown for name, table in tables.items()},
        differing=notes_on(tables["printed"].numbers) if "printed" in tables else [],
        audited=study.runs["equilibrium"].count(),
        passed=study.runs["equilibrium"].sum(),
        undecided=study.runs["undecided"].sum(),
        tolerance=f"{TOLERANCE:.0%}",
        failures=_failures(study),
        facts=_facts(study),
    )
    return files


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

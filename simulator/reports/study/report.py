"""The batch report: one page, with its figures and tables also as files for a paper."""

import base64
import io
import warnings
from typing import Any

import matplotlib

from simulator.analysis.audit.run_audit import TOLERANCE
from simulator.analysis.published import notes_on
from simulator.reports.figures.study import gains_figures, key_figures, welfare_figures
from simulator.reports.figures.style import theme
from simulator.reports.page import Picture, Table, embed, render_page
from simulator.reports.study.latex import latex_table
from simulator.reports.study.ranking import ranking_in_words
from simulator.reports.study.tables import batch_tables
from simulator.stored.run_folder import REPORT
from simulator.stored.study import StoredStudy
from simulator.stored.study_folder import FIGURES, TABLES, Contents

_SECTIONS = {"welfare": welfare_figures, "keys": key_figures, "gains": gains_figures}
_MOST_FAILURES = 20


def report_files(batch: StoredStudy) -> Contents:
    """By path within the study's folder."""
    files: Contents = {}
    pictures: dict[str, list[Picture]] = {section: [] for section in _SECTIONS}
    finished = len(batch.runs) - len(batch.failed)
    # Journals refuse matplotlib's default, Type 3 fonts.
    with theme(), matplotlib.rc_context({"pdf.fonttype": 42}):
        # Seaborn's own call. The theme restores the filters.
        warnings.filterwarnings("ignore", "vert: bool")
        for section, draw in _SECTIONS.items() if finished else ():
            for name, figure, caption in draw(batch):
                pictures[section].append(picture := embed(figure, caption))
                files[f"{FIGURES}/{name}.svg"] = base64.b64decode(picture.source.partition(",")[2])
                figure.set_layout_engine("none")  # it is laid out already
                figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
                files[f"{FIGURES}/{name}.pdf"] = pdf.getvalue()
    tables = batch_tables(batch)
    for name, table in tables.items():
        files[f"{TABLES}/{name}.csv"] = table.numbers
        files[f"{TABLES}/{name}.tex"] = latex_table(table.shown)

    files[REPORT] = render_page(
        "batch.html",
        title=batch.info["name"],
        info=batch.info,
        variants=len(batch.labels),
        finished=finished,
        runs=len(batch.runs),
        ranking=ranking_in_words(batch),
        pictures=pictures,
        tables={name: table.shown for name, table in tables.items()},
        differing=notes_on(tables["printed"].numbers) if "printed" in tables else [],
        audited=batch.runs["equilibrium"].count(),
        passed=batch.runs["equilibrium"].sum(),
        undecided=batch.runs["undecided"].sum(),
        tolerance=f"{TOLERANCE:.0%}",
        failures=_failures(batch),
        facts=_facts(batch),
    )
    return files


def _failures(batch: StoredStudy) -> Table | None:
    causes = batch.causes()
    rows = [(label, seeds, cause) for (label, cause), seeds in causes.items()][:_MOST_FAILURES]
    caption = "runs.csv lists them all." * (len(causes) > _MOST_FAILURES)
    return Table(("Variant", "Seeds", "Cause"), rows, 3, caption) if rows else None


def _facts(batch: StoredStudy) -> list[tuple[str, Any]]:
    seeds = batch.seeds
    counted = len(seeds) > 2 and seeds == list(range(len(seeds)))
    return [
        ("Seeds", f"0 to {seeds[-1]}" if counted else ", ".join(map(str, seeds))),
        ("Solvers", ", ".join(sorted(batch.runs["solver"].dropna().unique())) or "-"),
        ("Versions", ", ".join(" ".join(entry) for entry in batch.info["versions"].items())),
        *(("Note", note) for note in batch.info["notes"]),
    ]

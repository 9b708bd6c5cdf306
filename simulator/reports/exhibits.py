"""A report's figures and tables, both for its page and as files for a paper."""

import io
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from simulator.reports.figures.style import ReportFigure, theme
from simulator.reports.latex import latex_table
from simulator.reports.page import Picture, Table, as_svg, picture_of
from simulator.stored.report_files import FIGURES, TABLES, Contents

Sections = Mapping[str, Iterable[ReportFigure]]
"""The figures of each section of a page. They are drawn only as they are asked for."""


class ReportTable(NamedTuple):
    """A table as the page and LaTeX show it, and its numbers for the CSV file."""

    shown: Table
    numbers: pd.DataFrame


class Exhibits:
    """Collects the `pictures` and `tables` of a page, and if asked also the `files` beside it."""

    def __init__(self, with_files: bool = True) -> None:
        self._with_files = with_files
        self.pictures: dict[str, list[Picture]] = {}
        self.tables: dict[str, Table] = {}
        self.files: Contents = {}

    @theme()
    def add_figures(self, sections: Sections) -> None:
        """Draw the figures of these sections."""
        for section, figures in sections.items():
            for name, figure, caption in figures:
                svg = as_svg(figure)
                picture = picture_of(svg, figure.get_suptitle(), caption)
                self.pictures.setdefault(section, []).append(picture)
                if self._with_files:
                    self.files[f"{FIGURES}/{name}.svg"] = svg
                    self.files[f"{FIGURES}/{name}.pdf"] = _laid_out_as_pdf(figure)

    def add_tables(self, tables: Mapping[str, ReportTable]) -> None:
        """Add these tables, by name."""
        for name, table in tables.items():
            self.tables[name] = table.shown
            if self._with_files:
                self.files[f"{TABLES}/{name}.csv"] = table.numbers
                self.files[f"{TABLES}/{name}.tex"] = latex_table(table.shown)


@theme()
def figures_by_name(sections: Sections) -> dict[str, Figure]:
    """Give the figures of these sections, for a user to change and save."""
    figures = {name: figure for each in sections.values() for name, figure, _ in each}
    for axes in (axes for figure in figures.values() for axes in figure.axes):
        axes.get_xticklabels()  # Ticks take their style when they are made, which is on first use.
        axes.get_yticklabels()
    return figures


def _laid_out_as_pdf(figure: Figure) -> bytes:
    figure.set_layout_engine(None)
    figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return pdf.getvalue()

"""A run as its user sees it: the stored tables, and the report that is drawn from them."""

from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from simulator.stored.report_files import REPORT
from simulator.stored.run import StoredRun
from simulator.stored.run_folder import RunFolder
from simulator.system.files import write_file
from simulator.system.own_files import foreign_among, is_report_page, refuse_foreign

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Run(StoredRun):
    """The record of an experiment, as `run` and `load_run` give it.

    `rounds`, `agents`, `actions`, `prices`, `output_by_fuel`, `offers`, `flows` and `states` are
    DataFrames, each read when it is first used. `info` is the contents of run.json, which include
    the `status` ("finished", "unfinished" or "failed") and the `summary` of the final rounds.
    `folder` is None for a run in memory.
    """

    def report(self, path: str | PathLike[str] | None = None, *, audit: bool = True) -> Path:
        """Draw the report as one HTML page, and give its path.

        Args:
            path: A file for the page alone, which is replaced whatever it holds. By default it
                is report.html in the run's folder, with its figures in `figures/` as PDF and SVG
                and its tables in `tables/` as CSV and LaTeX. A run in memory writes only the page,
                into the working directory.
            audit: Whether to audit the final rounds, which on a large grid takes most of the time.

        Raises:
            ScenarioError: No `path` is given, and a user's report.html is in the way, or another
                command is using the folder or has replaced the run.
        """
        from simulator.reports.run import report  # matplotlib is slow to load.

        if path:
            write_file(Path(path), report.render_report(self, audit))
            return Path(path)
        page = (self.folder or Path()) / REPORT
        with self.files.lock.held() if isinstance(self.files, RunFolder) else nullcontext():
            refuse_foreign(page.parent, foreign_among({page: is_report_page}))
            self._check_not_replaced()
            if isinstance(self.files, RunFolder):
                self.files.report.replace(report.report_files(self, audit))
            else:
                write_file(page, report.render_report(self, audit))
        return page

    def figures(self) -> "dict[str, Figure]":
        """Draw the report's figures, and give them as matplotlib figures by name.

        The names, such as "welfare" and "prices", are those of the files in `figures/`. Each call
        draws new figures, which you may change and save. It clears the final rounds again, and
        raises `MarketError` if that fails.
        """
        from simulator.reports.run.report import report_figures

        return report_figures(self)

    def report_tables(self) -> dict[str, pd.DataFrame]:
        """Give the report's tables as DataFrames by name, as the CSV files in `tables/` hold them.

        This clears the final rounds again and audits them, and raises `MarketError` if that fails.
        """
        from simulator.reports.run.report import report_tables

        return report_tables(self)


def load_run(folder: str | PathLike[str]) -> Run:
    """Open the run that is stored in `folder`, finished or not, and give it as a `Run`.

    Raises `ScenarioError` if the folder holds no run, or one that is damaged.
    """
    return Run.open(folder)

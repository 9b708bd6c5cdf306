"""A study as its user sees it: the stored figures, and the report that is drawn from them."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from simulator.stored.report_files import REPORT
from simulator.stored.study import StoredStudy
from simulator.stored.study_folder import StudyFolder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Batch(StoredStudy):
    """The runs of one study, as `run_study` and `load_batch` give them.

    `runs` has a row for each variant and seed, and `failed` has those that did not finish. `means`,
    `differences` and `by_seed` compare the variants. `played` counts the runs that `run_study`
    played this time, `info` is the contents of batch.json, and `folder` is where it is stored.
    """

    def report(self) -> Path:
        """Draw report.html with its figures and tables as files beside it, and give its path.

        Raises `ScenarioError` if a file that the user wrote or edited is in the way, or if another
        command is writing to the folder.
        """
        from simulator.reports.study.report import report_files  # matplotlib is slow to load.

        with self._store.lock.held():
            self._store.replace_report(report_files(self))
        return self.folder / REPORT

    def figures(self) -> "dict[str, Figure]":
        """Draw the report's figures, and give them as matplotlib figures by name.

        The names, such as "differences", are those of the files in `figures/`. Each call draws new
        figures, which you may change and save.
        """
        from simulator.reports.study.report import report_figures

        return report_figures(self)

    def report_tables(self) -> dict[str, pd.DataFrame]:
        """Give the report's tables as DataFrames by name, as the CSV files in `tables/` hold them.

        Most have a row for each variant and measure, with the mean and its 95% interval.
        """
        from simulator.reports.study.report import report_tables

        return report_tables(self)


def load_batch(folder: str | PathLike[str]) -> Batch:
    """Open the study that is stored in `folder`, finished or not, and give it as a `Batch`.

    Raises `ScenarioError` if the folder holds no study in a format that this release reads.
    """
    return Batch(StudyFolder(Path(folder)))

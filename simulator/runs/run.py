"""A run as its user sees it: the stored tables, and the report that is drawn from them."""

from contextlib import nullcontext
from os import PathLike
from pathlib import Path

from simulator.stored.run import StoredRun
from simulator.stored.run_folder import REPORT, RunFolder
from simulator.system.files import write_file
from simulator.system.own_files import foreign_among, is_report_page, refuse_foreign


class Run(StoredRun):
    """The record of an experiment, as `run` and `load_run` give it.

    `rounds`, `agents`, `actions`, `prices`, `output_by_fuel`, `offers`, `flows` and `states` are
    DataFrames, each read when it is first used. `info` is the contents of run.json, which include
    the `status` ("finished", "unfinished" or "failed") and the `summary` of the final rounds.
    `folder` is None for a run in memory.
    """

    def report(self, path: str | PathLike[str] | None = None) -> Path:
        """Draw the report as one HTML page, and give its path.

        By default it is report.html in the run's folder, where only an earlier report is replaced.
        A `path` that is given is replaced whatever it holds. Without one, raises `ScenarioError` if
        a user's file is in the way, or if another command is using the folder or has replaced the
        run.
        """
        from simulator.reports.run.report import render_report  # matplotlib is slow to load.

        if path:
            write_file(Path(path), render_report(self))
            return Path(path)
        page = (self.folder or Path()) / REPORT
        with self.files.lock.held() if isinstance(self.files, RunFolder) else nullcontext():
            refuse_foreign(page.parent, foreign_among({page: is_report_page}))
            self._check_not_replaced()
            write_file(page, render_report(self))
        return page


def load_run(folder: str | PathLike[str]) -> Run:
    """Open the run that is stored in `folder`, finished or not, and give it as a `Run`.

    Raises `ScenarioError` if the folder holds no run, or one that is damaged.
    """
    return Run.open(folder)

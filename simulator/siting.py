"""The public `headroom` function, and the result that it gives, which can draw a page."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from os import PathLike
from pathlib import Path

from threadpoolctl import threadpool_limits

from scenarios import Scenario
from simulator.analysis.defaults import CURTAIL
from simulator.analysis.headroom.result import HeadroomResult
from simulator.analysis.headroom.survey import survey_headroom
from simulator.runs.run import Run, load_run
from simulator.system.files import write_file


class Headroom(HeadroomResult):
    """The largest flat new load that each bus can take, in MW."""

    def report(self, path: str | PathLike[str]) -> Path:
        """Write one HTML page with a map, the ranked buses and the hours that bind.

        Args:
            path: The file to write.

        Returns:
            The path of the page.
        """
        from simulator.reports.headroom_report import render_headroom  # matplotlib is slow to load.

        write_file(Path(path), render_headroom(self))
        return Path(path)


def headroom(
    scenario: Scenario,
    buses: str | int | Iterable[str | int] | None = None,
    curtail: float | Iterable[float] = CURTAIL,
    *,
    run: Run | str | PathLike[str] | None = None,
    mw: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Headroom:
    """Find the largest flat new load that each bus can take over all the scenario's windows.

    Each bus is tried alone. Only the new load may be cut, and every other load and site is served
    at least as it was without it. Prices play no part.

    Args:
        scenario: The scenario, from `load_scenario`.
        buses: The buses to try. By default, all of them.
        curtail: The shares of its energy by which the new load may be cut, each from 0 to 1.
        run: A run with the same links, or its folder. It adds the column `mw_offered`, with only
            the link capacity that the firms offered in its final rounds.
        mw: The size of a load to find room for. The summary and the page then say where it fits.
        progress: A function that is called with the share of the work that is done.

    Returns:
        The `Headroom`, in which a bus without a limit has infinity.

    Raises:
        ScenarioError: A bus does not exist, a share is outside 0 to 1, or `run` has other links.
        MarketError: The market cannot clear without the new load, or the solver fails.
    """
    stored = load_run(run) if isinstance(run, str | PathLike) else run
    with threadpool_limits(1):
        found = survey_headroom(scenario, buses, curtail, stored, mw, progress or (lambda _: None))
    return Headroom(*(getattr(found, field.name) for field in fields(found)))

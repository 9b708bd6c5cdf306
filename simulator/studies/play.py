"""Plays one job, wherever the worker is. It touches no folder."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from agents.iso.errors import MarketError, SolverUnavailableError
from agents.strategies.registry import install_strategies
from scenarios import ScenarioError
from scenarios.cost_curves import Kind
from scenarios.studies.loader import unpack
from simulator.analysis.audit.run_audit import UNDECIDED, audit
from simulator.runs.experiment import run
from simulator.runs.run import Run
from simulator.stored.study_columns import REFERENCE_COLUMNS
from simulator.studies.jobs import Job, Result
from simulator.system.failures import describe_failure, ran_out_of_memory
from simulator.system.files import to_json
from simulator.wording.units import LABELS

_DECIMALS = 6  # solvers differ beyond them
_unpack = lru_cache(maxsize=2)(unpack)


def play(job: Job) -> Result:
    with _heard() as remarks:
        try:
            install_strategies(job.strategies)
            played = run(_unpack(job.scenario).model_copy(update={"seed": job.seed}))
            row = {"status": "finished", **_figures(played), "solver": played.info["solver"]}
        except Exception as error:
            kept = getattr(error, "run", None)
            return Result.failure(_cause(error))._replace(
                files=dict(kept.files) if kept else {},
                refused=isinstance(error, SolverUnavailableError),
            )
        if job.audit:
            row |= _audit(played)
    return Result(row, dict(played.files), tuple(remarks), versions=played.info["versions"])


def _figures(played: Run) -> dict[str, Any]:
    summary = played.summary
    figures = {name: summary[name] for name in LABELS if name in summary}
    figures["link_margin"] = _link_margin(played)
    for column, (name, case) in REFERENCE_COLUMNS.items():
        figures[column] = summary["references"][case][name]
    return {
        name: None if figure is None else round(figure, _DECIMALS) + 0.0
        for name, figure in figures.items()
    }


def _link_margin(played: Run) -> float | None:
    """Offered price less true cost, weighted by the capacity offered."""
    offers = played.offers
    links = offers[(offers["kind"] == Kind.SHIFT) & ~offers["self_scheduled"]]
    offered = links["quantity"].sum()
    margins = (links["price"] - links["cost"]) * links["quantity"]
    return float(margins.sum() / offered) if offered else None


def _audit(played: Run) -> dict[str, Any]:
    try:
        found = audit(played, quick=True)
    except Exception as error:  # the run's own figures still stand
        return {"error": f"the audit failed: {_cause(error)}"}
    played.files["audit.json"] = to_json(found.to_dict()).encode()
    gains = found.agents["gain"].dropna()
    return {
        "equilibrium": found.equilibrium if len(gains) else None,
        "listed_equilibrium": found.listed_equilibrium,
        "undecided": found.status == UNDECIDED if len(gains) else None,
        "deviation_gain": float(gains.max()) if len(gains) else None,
        "demand_gain": max((g for g in found.demand_gain.values() if g is not None), default=None),
        "dynamics": found.dynamics,
    }


def _cause(error: Exception) -> str:
    if ran_out_of_memory(error):
        return describe_failure(error)
    explained = isinstance(error, ScenarioError | MarketError) and str(error)
    return explained or f"{type(error).__name__}: {error}"


@contextmanager
def _heard() -> Iterator[list[str]]:
    """Holds back the log, so that the user hears each remark once and not once for each worker."""
    remarks: list[str] = []
    log = logging.getLogger("shiftbid")

    def hold(record: logging.LogRecord) -> bool:
        remarks.append(record.getMessage())
        return False

    log.addFilter(hold)
    try:
        yield remarks
    finally:
        log.removeFilter(hold)

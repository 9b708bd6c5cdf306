"""Plays one job of a study in memory, on a local or a remote worker."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from agents.iso.errors import MarketError, SolverUnavailableError
from agents.strategies.registry import install_strategies
from scenarios import ScenarioError
from scenarios.cost_curves import Kind
from scenarios.schema.measures import OUTPUTS, PROFIT, REFERENCE_COLUMNS
from scenarios.studies.loader import unpack
from simulator.analysis.audit.run_audit import UNDECIDED, audit
from simulator.runs.experiment import run
from simulator.runs.run import Run
from simulator.studies.jobs import Job, JobResult
from simulator.system.failures import describe_failure, ran_out_of_memory
from simulator.system.files import to_json
from simulator.wording.units import LABELS

_DECIMALS = 6  # solvers differ beyond them
_unpack = lru_cache(maxsize=2)(unpack)


def play(job: Job) -> JobResult:
    """Play a job, audit the run if asked, and give the result. An error gives a failed result."""
    with _captured_log() as messages:
        try:
            install_strategies(job.strategies)
            finished = run(_unpack(job.scenario).model_copy(update={"seed": job.seed}))
            row = {"status": "finished", **_figures(finished), "solver": finished.info["solver"]}
            row["only_last"] = finished.covers_only_last()
        except Exception as error:
            partial = getattr(error, "run", None)
            files = dict(partial.files) if partial else {}
            refused = isinstance(error, SolverUnavailableError)
            return JobResult.failure(_cause(error))._replace(files=files, solver_refused=refused)
        if job.audit:
            row |= _audit(finished)
    return JobResult(row, dict(finished.files), tuple(messages), versions=finished.info["versions"])


def _figures(finished: Run) -> dict[str, Any]:
    summary = finished.summary
    figures = {name: summary[name] for name in LABELS if name in summary}
    figures["link_margin"] = _link_margin(finished)
    for column, (name, case) in REFERENCE_COLUMNS.items():
        figures[column] = summary["references"][case][name]
    cases = {"strategic": summary, **summary["references"]}
    for prefix, case in OUTPUTS.items():
        figures |= {f"{prefix}.{fuel}": output for fuel, output in cases[case]["output"].items()}
    figures |= {f"{PROFIT}.{agent}": profit for agent, profit in summary["profits"].items()}
    return {
        name: None if figure is None else round(figure, _DECIMALS) + 0.0
        for name, figure in figures.items()
    }


def _link_margin(finished: Run) -> float | None:
    """Give the links' mean offer price minus their true cost, weighted by the capacity offered."""
    offers = finished.offers
    links = offers[(offers["kind"] == Kind.SHIFT) & ~offers["self_scheduled"]]
    offered = links["quantity"].sum()
    margins = (links["price"] - links["cost"]) * links["quantity"]
    return float(margins.sum() / offered) if offered else None


def _audit(finished: Run) -> dict[str, Any]:
    """Audit the run, add audit.json to its files, and give the audit's columns of runs.csv."""
    try:
        found = audit(finished, quick=True)
    except Exception as error:  # the run's own figures still stand
        return {"error": f"the audit failed: {_cause(error)}"}
    finished.files["audit.json"] = to_json(found.to_dict()).encode()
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
def _captured_log() -> Iterator[list[str]]:
    """Collect log messages in a list, so that the study shows each once and not once per worker."""
    messages: list[str] = []
    log = logging.getLogger("shiftbid")

    def capture(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    log.addFilter(capture)
    try:
        yield messages
    finally:
        log.removeFilter(capture)

"""Tries to overturn a study's results: by the best response, the full audit and iteration.

Each takes from seconds to minutes, so its figures are kept in the study's folder.
"""

import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from simulator import Batch, audit, best_response, equilibria, load_run
from simulator.system.files import to_json, write_file

Figures = dict[str, float | str | None]

PASSES, TURN_SECONDS = 6, 5.0


def best_of_one_firm(folder: Path) -> Figures:
    """Only where one firm bids, on inputs that do not vary."""
    scenario = load_run(folder).scenario
    firms = [firm.name for firm in scenario.data_centers]
    bidders = [n for n in firms if scenario.strategy_of(n, "data_centers").kind != "truthful"]
    if len(bidders) != 1 or any(spread for _, spread in scenario.noise):
        return {}
    best = best_response(scenario, bidders[0])
    return {
        "best_response_gain": best.profit - best.truthful_profit,
        "best_response_bound": best.bound and best.bound - best.truthful_profit,
        "best_response_surviving_percent": best.surviving_share and 100 * best.surviving_share,
    }


def iterated(folder: Path) -> Figures:
    found = equilibria(
        load_run(folder).scenario, iterate=True, passes=PASSES, time_limit=TURN_SECONDS
    )
    return {
        "iterated_status": found.status,
        "iterated_surviving_percent": found.surviving_share and 100 * found.surviving_share,
        "iterated_gain_left": found.gain_left,
    }


def fully_audited(folder: Path) -> Figures:
    """The gain that the full audit finds, summed over the firms and over the generators."""
    agents = audit(load_run(folder)).agents
    gains = agents.groupby("group")["gain"].sum()
    return {
        "full_audit_firms_gain": gains["data_centers"],
        "full_audit_generators_gain": gains["generators"],
        "full_audit_demand_gain": agents["demand_gain"].sum(min_count=1),
    }


def scrutinise(
    batch: Batch, test: Callable[[Path], Figures], seeds: list[int], jobs: int | None
) -> pd.DataFrame:
    """For each variant, the test's figures on its first runs: as many as `seeds` says for it."""
    runs = batch.runs.assign(position=batch.runs.index // len(batch.seeds))
    runs = runs[runs.index % len(batch.seeds) < runs["position"].map(seeds.__getitem__)]
    paths = [batch.folder / folder / f"{test.__name__}.json" for folder in runs["folder"]]
    missing = [path for path in paths if not path.exists()]
    with ProcessPoolExecutor(jobs) as workers:
        for path, found in zip(
            missing, workers.map(test, [p.parent for p in missing]), strict=True
        ):
            write_file(path, to_json(found))
    return pd.DataFrame([json.loads(path.read_text()) for path in paths], runs["position"])

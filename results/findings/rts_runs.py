"""Plays `rts-firms` on the RTS-GMLC data: over the whole of 2020, or on one day of it."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import Scenario, load_scenario
from simulator import best_response, headroom, load_run, run

Changes = dict[str, Any]

CALENDAR = pd.date_range("2020-01-01", "2020-12-31").strftime("%Y-%m-%d").tolist()
HOURS = 24
FIRMS = ("alder", "birch", "cedar")
_IMPORTED = ("market.real_time", "market.commitment", "network.contingencies")
"""The keys that decide what is read from the data, and so must be set as it is loaded."""


@lru_cache(maxsize=1)
def _year(data: str, imported: tuple[tuple[str, Any], ...] = ()) -> dict[str, Any]:
    keys = {"network.case": data, "market.solver": "highs", **dict(imported)}
    return load_scenario("rts-firms", keys).to_dict()


def market(data: str, days: Sequence[str], changes: Changes) -> Scenario:
    """Give `rts-firms` with only the series of these days."""
    year = _year(data, tuple((key, changes[key]) for key in _IMPORTED if key in changes))
    hours = [CALENDAR.index(day) * HOURS + hour for day in days for hour in range(HOURS)]

    def cut(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: cut(value) for key, value in part.items()}
        if not isinstance(part, list | tuple):
            return part
        is_series = len(part) == len(CALENDAR) * HOURS
        return [part[hour] for hour in hours] if is_series else [cut(each) for each in part]

    keys = {"rounds": len(days), "series_start": f"{days[0]} 00:00", "strategies": {}}
    return load_scenario(cut(year) | keys, changes)


def peak_days(_: Path, data: str) -> dict[str, Any]:
    """Find the days of the highest hourly load, and of the highest load net of renewables."""
    year, hours = _year(data), len(CALENDAR) * HOURS
    load = sum(np.broadcast_to(each["demand"], hours) for each in year["loads"])
    renewables = [each for each in year["generators"] if each.get("renewable")]
    net_load = load - sum(np.broadcast_to(each["capacity"], hours) for each in renewables)
    return {"days": sorted({CALENDAR[series.argmax() // HOURS] for series in (load, net_load)})}


def played(folder: Path, data: str, day: str | None, changes: Changes) -> dict[str, Any]:
    """Play one day, or the year if `day` is None. Give each day's figures, and the run's folder.

    The figures of one day are those of its last round.
    """
    days = [day] if day else CALENDAR
    finished = run(market(data, days, changes))
    finished.save(folder / "run", force=True)
    firms = finished.agents[finished.agents["agent"].isin(FIRMS)].groupby("round")
    profits = firms[["profit", "profit_truthful", "profit_no_shifting"]].sum().add_prefix("firms_")
    figures = finished.rounds.set_index("round").join(profits).tail(len(days))
    return {"run": str(folder / "run"), "day": days} | figures.to_dict("list")


def last_offers(folder: str) -> Changes:
    """Give the strategies that repeat the firms' last offers of links in a stored run."""
    offers = load_run(folder).offers
    links = offers[(offers["kind"] == "shift") & (offers["round"] == offers["round"].max())]
    columns = ["name", "kind", "step", "period", "price", "quantity"]
    return {
        f"strategies.{firm}": {"kind": "scripted", "offers": rows[columns].to_dict("records")}
        for firm, rows in links[links["capacity"] > 0].groupby("agent")
    }


def responded(_: Path, data: str, day: str, firm: str, seconds: float) -> dict[str, Any]:
    """Give the strategy that plays a firm's best response to truthful rivals on one day."""
    offers = best_response(market(data, [day], {}), firm, seconds).offers
    rows = offers[["name", "kind", "step", "period", "price", "quantity"]].to_dict("records")
    return {f"strategies.{firm}": {"kind": "scripted", "offers": rows}}


def room(_: Path, data: str, day: str, folder: str, buses: list[str]) -> dict[str, Any]:
    """Give each bus's headroom on one day, with no curtailment, and at a stored run's offers."""
    return headroom(market(data, [day], {}), buses, 0, run=folder).headroom.to_dict("list")

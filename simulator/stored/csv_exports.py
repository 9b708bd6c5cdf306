"""Recognises the CSV files that `export` wrote, for any run and by any release."""

from pathlib import Path

from agents.market.actions import Action
from scenarios.schema.measures import FEATURE_MEASURES, IMPACTS, REFERENCES
from simulator.metrics import Measures
from simulator.stored.commitments import COMMITMENT_COLUMNS
from simulator.stored.states import STATE_LABELS
from simulator.system.own_files import csv_header, is_ours

_COLUMNS = {
    "rounds": ("window", *Measures._fields, "welfare_truthful", "welfare_no_shifting"),
    "agents": (
        *("agent", "group", "profit", *Action._fields),
        *("energy_profit", "shift_profit", "profit_truthful", "profit_no_shifting"),
    ),
    "actions": ("agent", "part", *Action._fields),
    "prices": ("period", "bus", "price"),
    "output_by_fuel": ("fuel", "output", "output_truthful", "output_no_shifting"),
    "offers": (
        *("period", "agent", "kind", "name", "step", "cost", "capacity"),
        *("price", "quantity", "self_scheduled", "accepted"),
    ),
    "flows": ("period", "line", "flow", "capacity"),
    "states": (*STATE_LABELS, "value"),
    "reserves": ("period", "name", "requirement", "price", "shortfall"),
    "commitments": COMMITMENT_COLUMNS,
}
_ADDED_SINCE_FIRST_RELEASE = {
    *("curtailed", "load_payment"),
    *(f"{name}_{case}" for name in ("undistorted", *IMPACTS) for case in REFERENCES),
    *FEATURE_MEASURES,
    *("day_ahead_profit", "accrual", "uplift"),
    *(
        f"real_time_{name}"
        for name in ("profit", "price", "flow", "capacity", "quantity", "accepted", "shortfall")
    ),
}


def is_export(path: Path) -> bool:
    """Tell whether the file is empty, or has the header of the table that it is named for."""
    found, expected = (
        [column for column in header if column not in _ADDED_SINCE_FIRST_RELEASE]
        for header in (csv_header(path), ["round", *_COLUMNS[path.stem]])
    )
    return not path.stat().st_size or found == expected


def exports_in(folder: Path) -> list[Path]:
    """Give the paths of the exported tables in `folder`."""
    return [path for name in _COLUMNS if is_ours(path := folder / f"{name}.csv", is_export)]

"""Recognises the CSV files that `export` wrote, for any run and by any release."""

from pathlib import Path

from agents.market.actions import Action
from simulator.metrics import Measures
from simulator.system.own_files import csv_header, is_ours

_COLUMNS = {
    "rounds": ("window", *Measures._fields, "welfare_truthful", "welfare_no_shifting"),
    "agents": (
        *("agent", "group", "profit", *Action._fields),
        *("energy_profit", "shift_profit", "profit_truthful", "profit_no_shifting"),
    ),
    "actions": ("agent", "part", *Action._fields),
    "prices": ("period", "bus", "price"),
    "offers": (
        *("period", "agent", "kind", "name", "step", "cost", "capacity"),
        *("price", "quantity", "self_scheduled", "accepted"),
    ),
    "flows": ("period", "line", "flow", "capacity"),
}
_ADDED_SINCE_FIRST_RELEASE = ("undistorted_truthful", "undistorted_no_shifting")


def is_export(path: Path) -> bool:
    """Tell whether the file is empty, or has the header of the table that it is named for."""
    header = [column for column in csv_header(path) if column not in _ADDED_SINCE_FIRST_RELEASE]
    return not path.stat().st_size or header == ["round", *_COLUMNS[path.stem]]


def exports_in(folder: Path) -> list[Path]:
    """Give the paths of the exported tables in `folder`."""
    return [path for name in _COLUMNS if is_ours(path := folder / f"{name}.csv", is_export)]

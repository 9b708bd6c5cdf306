"""Gives access to PyPSA's components one at a time, and tracks which attributes are imported."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import ScenarioError
from scenarios.readers.grid import UNLIMITED
from scenarios.readers.notes import ImportNotes
from scenarios.readers.pypsa.snapshots import Snapshots

Numbers = NDArray[np.float64]
"""One number, or one for each period."""

ROUNDING = 1e-6
"""The MW or MWh by which a solver's results may exceed a limit."""

# These are labels, or matter only to power flow or investment. Expansion has a note of its own.
NO_EFFECT = frozenset(
    {"name", "type", "carrier", "control", "q_set", "weight", "length", "terrain_factor"}
    | {"build_year", "lifetime", "capital_cost", "overnight_cost", "discount_rate", "fom_cost"}
    | {"num_parallel", "tap_ratio", "tap_side", "tap_position", "x", "r", "g", "b", "active"}
    | {"v_mag_pu_set"}
    | {"v_ang_min"}  # PyPSA ignores it, and applies v_ang_max in both directions.
    | {f"{size}_nom_{bound}" for size in "pse" for bound in ("min", "max", "mod", "set")}
)


class Asset:
    """An active component. Reading one of its attributes marks that attribute as imported."""

    def __init__(self, kind: "AssetType", name: str, static: dict[str, Any]) -> None:
        self.kind, self.name, self.static = kind, name, static
        self.imported: set[str] = set()

    def __getitem__(self, attribute: str) -> Any:
        self.imported.add(attribute)
        return self.static[attribute]

    def series(self, attribute: str, gaps: bool = False) -> Numbers:
        """Give the attribute in each period. With `gaps`, NaN is allowed and means "not set"."""
        varying = self.kind.varying.get(attribute, {})
        numbers = np.asarray(varying.get(self.name, self[attribute]), dtype=float)
        rows = self.kind.snapshots.rows
        numbers = numbers[rows] if numbers.ndim else numbers
        if not gaps and not (finite := np.isfinite(numbers)).all():
            where = f" in snapshot {rows[np.argmin(finite)] + 1}" if numbers.ndim else ""
            raise self.error(f"has an empty or infinite {attribute}{where}. Fill in a number.")
        return numbers

    def set_points(self, attribute: str) -> Numbers:
        """Give the set points, with NaN where there is none or PyPSA lacks the attribute."""
        return self.series(attribute, gaps=True) if attribute in self.static else np.array(np.nan)

    def constant(self, attribute: str) -> float:
        """Give an attribute as one number. If it varies in time, give its mean and add a note."""
        numbers = self.series(attribute)
        if np.ptp(numbers):
            self.note(f"{attribute} varies in time, and is replaced by its mean")
            return float(numbers.mean())
        return float(numbers.flat[0])

    def rating(self, attribute: str, unlimited: float = UNLIMITED) -> float:
        """Give a nominal rating such as `p_nom`, with `unlimited` in place of infinity.

        The rating of an extendable component is fixed, at its optimised value if there is one.
        """
        rating = self[attribute]
        if self[f"{attribute}_extendable"]:
            source = self._source_of_rating(attribute)
            self.note(f"expansion is left out, and the rating is fixed at {source}")
            rating = self[source]
        if not rating >= -ROUNDING:
            raise self.error(f"has {attribute} {rating:g}. Give it 0 or more.")
        if rating == np.inf != unlimited:
            self.note(f"an infinite {attribute} becomes {unlimited:,.0f}")
        return unlimited if rating == np.inf else max(float(rating), 0.0)

    def awaits_sizing(self, attribute: str) -> bool:
        """Tell whether PyPSA has yet to choose the rating, so that other inputs may not fit it."""
        unset = np.isnan(self.static.get(f"{attribute}_set", np.nan))
        return bool(self[f"{attribute}_extendable"] and unset and not self.kind.solved)

    def _source_of_rating(self, attribute: str) -> str:
        if not self.awaits_sizing(attribute):
            return f"{attribute}_opt" if self.kind.solved else f"{attribute}_set"
        if self[attribute] < self[f"{attribute}_min"]:
            return f"{attribute}_min"
        return f"{attribute}_max" if self[attribute] > self[f"{attribute}_max"] else attribute

    def curve(self, attribute: str) -> Numbers | None:
        """Give the breakpoints of a piecewise attribute as rows of x and y, or None without any."""
        curves = self.kind.piecewise.get(attribute)
        if curves is None or self.name not in curves.columns:
            return None
        self.imported.add(f"piecewise {attribute}")
        points = curves[self.name].dropna()
        return points[[*points.columns.drop(attribute), attribute]].to_numpy(dtype=float)

    def note(self, note: str) -> None:
        """Record an import note about this component."""
        self.kind.notes.add(f"{self.kind.name}: {note}", self.name)

    def error(self, cause: str) -> ScenarioError:
        """Give an error that begins with the component's type and name."""
        return ScenarioError(f'{self.kind.name} "{self.name}" {cause}')


class AssetType:
    """All the components of one type, such as Generator.

    `static` is their table with PyPSA's derived values. If it is empty, the network's own is used.
    """

    def __init__(
        self, network: Any, name: str, snapshots: Snapshots, notes: ImportNotes, static: Any
    ) -> None:
        components = network.components[name]
        self.name, self.notes, self.solved = name, notes, network.is_solved
        self.snapshots = snapshots
        self.static = components.static if static.empty else static
        self.varying = {key: frame for key, frame in components.dynamic.items() if not frame.empty}
        curves = getattr(components, "piecewise", {})
        self.piecewise = {key: frame for key, frame in curves.items() if not frame.empty}
        attributes = components.defaults
        inputs = attributes[attributes["status"].str.startswith("Input")]
        self.defaults = inputs["default"].drop(list(NO_EFFECT), errors="ignore").to_dict()

    def __iter__(self) -> Iterator[Asset]:
        """Yield each active asset, then note the attributes that it sets and nothing has read."""
        for name, static in zip(self.static.index, self.static.to_dict("records"), strict=True):
            asset = Asset(self, name, static)
            if not self._is_active(static):
                asset.note("inactive components are left out")
                continue
            yield asset
            for attribute in self._set_on(asset):
                if attribute not in asset.imported:
                    asset.note(f"{attribute} is left out")

    def _is_active(self, static: dict[str, Any]) -> bool:
        period, built = self.snapshots.investment_period, static.get("build_year")
        exists = period is None or built is None or built <= period < built + static["lifetime"]
        return exists and static.get("active", True)

    def _set_on(self, asset: Asset) -> Iterator[str]:
        """Yield the attributes in which the asset differs from PyPSA's defaults."""
        for attribute, default in self.defaults.items():
            static = asset.static.get(attribute, default)
            value = np.asarray(self.varying.get(attribute, {}).get(asset.name, static))
            # NaN, which means "not set", differs from itself.
            if np.any((value != default) & (value == value)):
                yield attribute
        for attribute, curves in self.piecewise.items():
            if attribute not in NO_EFFECT and asset.name in curves.columns:
                yield f"piecewise {attribute}"


def as_written(numbers: Any) -> float | list[float]:
    """Give a series as a scenario holds it: a list, or one number if it never changes."""
    array = np.asarray(numbers, dtype=float) + 0.0  # The sum turns -0.0 into 0.0.
    return array.tolist() if np.ptp(array) else float(array.flat[0])

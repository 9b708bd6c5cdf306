"""PyPSA's components one at a time, with a record of which attributes were carried over."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import ScenarioError
from scenarios.readers.grid import UNLIMITED
from scenarios.readers.pypsa.snapshots import Snapshots
from scenarios.readers.remarks import Remarks

Numbers = NDArray[np.float64]
"""One number, or one for each period."""

ROUNDING = 1e-6
"""MW or MWh by which a solver's results may pass a limit."""

# Labels, and what only power flow or investment uses. Extendable assets get a remark of their own.
NO_EFFECT = frozenset(
    {"name", "type", "carrier", "control", "q_set", "weight", "length", "terrain_factor"}
    | {"build_year", "lifetime", "capital_cost", "overnight_cost", "discount_rate", "fom_cost"}
    | {"num_parallel", "tap_ratio", "tap_side", "tap_position", "x", "r", "g", "b", "active"}
    | {"v_mag_pu_set"}
    | {"v_ang_min"}  # PyPSA ignores it, and applies v_ang_max in both directions.
    | {f"{size}_nom_{bound}" for size in "pse" for bound in ("min", "max", "mod", "set")}
)


class Asset:
    """An active component. Asking for an attribute counts as carrying it over."""

    def __init__(self, kind: "Kind", name: str, static: dict[str, Any]) -> None:
        self.kind, self.name, self.static = kind, name, static
        self.asked: set[str] = set()

    def __getitem__(self, attribute: str) -> Any:
        self.asked.add(attribute)
        return self.static[attribute]

    def series(self, attribute: str, gaps: bool = False) -> Numbers:
        """The attribute in each period. With `gaps`, NaN may stand for "not set"."""
        varying = self.kind.varying.get(attribute, {})
        numbers = np.asarray(varying.get(self.name, self[attribute]), dtype=float)
        rows = self.kind.snapshots.rows
        numbers = numbers[rows] if numbers.ndim else numbers
        if not gaps and not (finite := np.isfinite(numbers)).all():
            where = f" in snapshot {rows[np.argmin(finite)] + 1}" if numbers.ndim else ""
            raise self.error(f"has an empty or infinite {attribute}{where}. Fill in a number.")
        return numbers

    def set_points(self, attribute: str) -> Numbers:
        """NaN wherever it is not set, as in a version of PyPSA that lacks the attribute."""
        return self.series(attribute, gaps=True) if attribute in self.static else np.array(np.nan)

    def steady(self, attribute: str) -> float:
        """An attribute that can have only one value here."""
        numbers = self.series(attribute)
        if np.ptp(numbers):
            self.remark(f"{attribute} varies in time, and is replaced by its mean")
            return float(numbers.mean())
        return float(numbers.flat[0])

    def rating(self, attribute: str, unlimited: float = UNLIMITED) -> float:
        rating = self[attribute]
        if self[f"{attribute}_extendable"]:
            source = self._source_of_rating(attribute)
            self.remark(f"expansion is left out, and the rating is fixed at {source}")
            rating = self[source]
        if not rating >= -ROUNDING:
            raise self.error(f"has {attribute} {rating:g}. Give it 0 or more.")
        if rating == np.inf != unlimited:
            self.remark(f"an infinite {attribute} becomes {unlimited:,.0f}")
        return unlimited if rating == np.inf else max(float(rating), 0.0)

    def awaits_sizing(self, attribute: str) -> bool:
        """Whether PyPSA has yet to choose its rating, so that its other figures may not fit it."""
        unset = np.isnan(self.static.get(f"{attribute}_set", np.nan))
        return bool(self[f"{attribute}_extendable"] and unset and not self.kind.solved)

    def _source_of_rating(self, attribute: str) -> str:
        if not self.awaits_sizing(attribute):
            return f"{attribute}_opt" if self.kind.solved else f"{attribute}_set"
        if self[attribute] < self[f"{attribute}_min"]:
            return f"{attribute}_min"
        return f"{attribute}_max" if self[attribute] > self[f"{attribute}_max"] else attribute

    def curve(self, attribute: str) -> Numbers | None:
        """The breakpoints of a piecewise attribute, as rows of x and y."""
        curves = self.kind.piecewise.get(attribute)
        if curves is None or self.name not in curves.columns:
            return None
        self.asked.add(f"piecewise {attribute}")
        points = curves[self.name].dropna()
        return points[[*points.columns.drop(attribute), attribute]].to_numpy(dtype=float)

    def remark(self, remark: str) -> None:
        self.kind.remarks[f"{self.kind.name}: {remark}"].append(self.name)

    def error(self, cause: str) -> ScenarioError:
        return ScenarioError(f'{self.kind.name} "{self.name}" {cause}')


class Kind:
    """All the components of one kind, such as Generator."""

    def __init__(
        self, network: Any, name: str, snapshots: Snapshots, remarks: Remarks, static: Any = None
    ) -> None:
        components = network.components[name]
        self.name, self.remarks, self.solved = name, remarks, network.is_solved
        self.snapshots = snapshots
        self.static = components.static if static is None else static
        self.varying = {key: frame for key, frame in components.dynamic.items() if not frame.empty}
        self.piecewise = {
            key: frame
            for key, frame in getattr(components, "piecewise", {}).items()
            if not frame.empty
        }
        attributes = components.defaults
        inputs = attributes[attributes["status"].str.startswith("Input")]
        self.defaults = inputs["default"].drop(list(NO_EFFECT), errors="ignore").to_dict()

    def __iter__(self) -> Iterator[Asset]:
        """Yields each active asset, then remarks on whatever it has set and was not asked for."""
        for name, static in zip(self.static.index, self.static.to_dict("records"), strict=True):
            asset = Asset(self, name, static)
            if not self._is_active(static):
                asset.remark("inactive components are left out")
                continue
            yield asset
            for attribute in self._set_on(asset):
                if attribute not in asset.asked:
                    asset.remark(f"{attribute} is left out")

    def _is_active(self, static: dict[str, Any]) -> bool:
        period, built = self.snapshots.investment_period, static.get("build_year")
        exists = period is None or built is None or built <= period < built + static["lifetime"]
        return exists and static.get("active", True)

    def _set_on(self, asset: Asset) -> Iterator[str]:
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
    """A series as a scenario holds it: one number if it never changes."""
    array = np.asarray(numbers, dtype=float) + 0.0  # The sum turns -0.0 into 0.0.
    return array.tolist() if np.ptp(array) else float(array.flat[0])

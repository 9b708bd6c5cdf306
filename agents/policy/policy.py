"""A policy: the offers to make on any outlook."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.learning.strategy import Outlook, Setup
from agents.market.arrays import Floats
from agents.policy.axis import Axis
from agents.policy.controls import Control, list_controls
from agents.policy.features import CAPACITY, FEATURES, FeatureMap
from agents.policy.piecewise import Piece, Piecewise
from agents.search.space import ADDER, SHARE, OfferSpace

Functions = dict[Control, Piecewise]
"""A function for each control in use. Where two set the same offer, the later one holds."""

_DECIMALS = 6


class Policy:
    """Starts from the truth, and sets each control wherever its function has a value."""

    def __init__(self, setup: Setup) -> None:
        self.space = OfferSpace(
            setup.offers,
            setup.periods,
            setup.period_hours,
            setup.buses,
            setup.ranges,
            setup.real_time,
        )
        self.features = FeatureMap(setup)
        self.functions: Functions = {}
        self.set_price_level(1.0)

    def set_price_level(self, level: float) -> None:
        """Scale the default range of adders, and the axes, to a price per MWh."""
        self.price_level = level
        self.space.set_price_level(level, self.space.truthful())
        self._axes: dict[Control, Axis] = {}

    def axis(self, control: Control) -> Axis:
        """Give the axis of a control."""
        if control not in self._axes:
            self._axes[control] = Axis.of(control, self.space, self.price_level)
        return self._axes[control]

    def point(self, outlooks: Sequence[Outlook], functions: Functions | None = None) -> Floats:
        """Give the offers for these outlooks, under its own functions or the ones given."""
        point = self.space.truthful()
        for control, function in (self.functions if functions is None else functions).items():
            features = self.features.table(control, outlooks)
            positions = self.axis(control).position(
                function.values(features), features[:, CAPACITY]
            )
            point = self.with_control(point, control, positions)
        return point

    def with_control(self, point: Floats, control: Control, positions: Floats) -> Floats:
        """Give the point with the control at a position in each block. NaN leaves a block as is."""
        axis, cells = self.axis(control), (slice(None), *control.cells)
        offers = self.space.truthful()[cells]
        offers[axis.layer] = axis.value(positions).round(_DECIMALS)
        if axis.layer == SHARE and control.setting != "quantity":
            offers[ADDER] = -np.inf
        point = point.copy()
        point[cells] = np.where(np.isnan(positions), point[cells], offers)
        return self.space.clip(point)

    def to_data(self) -> dict[str, Any]:
        """Give the policy as plain data that names its features."""
        controls = [
            {
                "control": control._asdict(),
                "typical": function.typical,
                "pieces": [_piece_to_data(piece) for piece in function.pieces],
            }
            for control, function in self.functions.items()
        ]
        return {"price_level": self.price_level, "controls": controls}

    def load(self, data: dict[str, Any]) -> None:
        """Take what `to_data` gave. Raise `ValueError` if it is not a policy for this agent."""
        # The agent's own controls have whole numbers, where an edited file may have 1.0.
        controls = {control: control for control in list_controls(self.space)}
        try:
            level = float(data["price_level"])
            self.functions = {
                controls[Control(**each["control"])]: Piecewise(
                    tuple(map(_piece_from_data, each["pieces"])),
                    np.array(each["typical"], float).reshape(len(FEATURES)),
                )
                for each in data["controls"]
            }
        except (KeyError, IndexError, TypeError, ValueError, AttributeError):
            raise ValueError("its policy is damaged") from None
        if not 0 < level < np.inf:
            raise ValueError("its policy is damaged")
        self.set_price_level(level)


_UNUSED = {"lower": -np.inf, "upper": np.inf, "weights": 0.0}


def _piece_to_data(piece: Piece) -> dict[str, Any]:
    return {"intercept": piece.intercept} | {
        field: {
            name: value
            for name, value in zip(FEATURES, getattr(piece, field), strict=True)
            if value != unused
        }
        for field, unused in _UNUSED.items()
    }


def _piece_from_data(data: dict[str, Any]) -> Piece:
    arrays = {field: np.full(len(FEATURES), unused) for field, unused in _UNUSED.items()}
    for field, array in arrays.items():
        for name, value in data[field].items():
            array[FEATURES.index(name)] = value
    return Piece(intercept=float(data["intercept"]), **arrays)

"""Buses and the lines between them."""

import math
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from scenarios.schema.fields import Amounts, Name, Number, Section, Series, as_name, key


def _as_contingencies(value: Any) -> str | tuple[str, ...] | None:
    if value is None or (isinstance(value, str) and value.lower() == "all"):
        return value and "all"
    if isinstance(value, bool | dict):
        raise ValueError(f"expected all, none or a list of lines, not {value!r}")
    listed = value if isinstance(value, list | tuple) else [value]
    return tuple(dict.fromkeys(map(as_name, listed))) or None


Contingencies = Annotated[
    str | tuple[str, ...] | None,
    PlainValidator(_as_contingencies),
    PlainSerializer(lambda lines: lines),
]


class _Branch(Section):
    """The keys that AC lines and DC lines share."""

    name: Name = key(..., "Unique among lines and DC lines.")
    origin: Name = key(..., "The bus that a positive flow leaves.", alias="from")
    destination: Name = key(..., "The bus that a positive flow enters.", alias="to")


class Line(_Branch):
    """An AC line: flow = base_mva x susceptance x (angle difference - phase shift)."""

    susceptance: Number = key(..., "One over the reactance. It cannot be zero.", "per unit")
    capacity: Amounts | None = key(None, "The flow limit either way; by default, unlimited.", "MW")
    emergency_capacity: Amounts | None = key(
        None, "The flow limit while another line is out; by default `capacity`.", "MW"
    )
    cost: Amounts = key(0.0, "The cost of flow in either direction.", "per MWh")
    phase_shift: Number = key(0.0, "The angle of a phase-shifting transformer.", "degrees")
    min_angle: Number | None = key(None, "The lowest angle difference, `from` - `to`.", "degrees")
    max_angle: Number | None = key(None, "The highest angle difference.", "degrees")

    def flows_within_angles(self, base_mva: float) -> tuple[float, float]:
        """Give the lowest and the highest flow, in MW, that the angle limits allow."""
        low = -math.inf if self.min_angle is None else self.min_angle
        high = math.inf if self.max_angle is None else self.max_angle
        angles = (math.radians(angle - self.phase_shift) for angle in (low, high))
        flows = [base_mva * self.susceptance * angle for angle in angles]
        return min(flows), max(flows)

    @property
    def limits_angle(self) -> bool:
        """Whether the line has a limit on its angle difference."""
        return self.min_angle is not None or self.max_angle is not None


class DcLine(_Branch):
    """A line whose flow the ISO chooses. It withdraws the flow and delivers efficiency x flow."""

    capacity: Series = key(..., "The highest flow, measured at `from`.", "MW")
    minimum: Series | None = key(None, "The lowest flow; by default minus the capacity.", "MW")
    efficiency: Number = key(1.0, "The MW delivered at `to` for each MW withdrawn at `from`.", gt=0)
    cost: Amounts = key(0.0, "The cost of flow in either direction.", "per MWh")
    other_buses: dict[Name, Number] = key(
        {}, "The MW delivered at further buses for each MW of flow. A negative figure withdraws."
    )


class Network(Section):
    """The buses of the grid and the lines between them."""

    buses: tuple[Name, ...] = key(..., "The names of the buses.", min_length=1)
    lines: tuple[Line, ...] = key((), "The AC lines.")
    dc_lines: tuple[DcLine, ...] = key((), "The controllable lines.")
    contingencies: Contingencies = key(
        None, "The AC lines whose outage, one at a time, the grid must withstand: `all`, or a list."
    )
    base_mva: Number = key(100.0, "The MVA base; only phase shifts and angle limits use it.", gt=0)
    positions: dict[Name, tuple[Number, Number]] = key({}, "Where to draw each bus, as x and y.")

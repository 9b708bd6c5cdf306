"""Buses and the lines between them."""

import math

from scenarios.schema.fields import Amounts, Name, Number, Section, Series, key


class Line(Section):
    """An AC line: flow = base_mva x susceptance x (angle difference - phase shift)."""

    name: Name = key(..., "Unique among lines and DC lines.")
    origin: Name = key(..., "The bus that a positive flow leaves.", alias="from")
    destination: Name = key(..., "The bus that a positive flow enters.", alias="to")
    susceptance: Number = key(..., "One over the reactance; not zero.", "per unit")
    capacity: Amounts | None = key(None, "The limit in either direction; none is unlimited.", "MW")
    cost: Amounts = key(0.0, "The cost of flow in either direction.", "per MWh")
    phase_shift: Number = key(0.0, "The angle of a phase-shifting transformer.", "degrees")
    min_angle: Number | None = key(None, "The lowest angle at `from` less that at `to`.", "degrees")
    max_angle: Number | None = key(None, "The highest such difference.", "degrees")

    def flows_within_angles(self, base_mva: float) -> tuple[float, float]:
        """The lowest and the highest flow, in MW, that the angle limits allow."""
        angles = (
            -math.inf if self.min_angle is None else self.min_angle,
            math.inf if self.max_angle is None else self.max_angle,
        )
        flows = [base_mva * self.susceptance * math.radians(a - self.phase_shift) for a in angles]
        return min(flows), max(flows)

    @property
    def limits_angle(self) -> bool:
        return self.min_angle is not None or self.max_angle is not None


class DcLine(Section):
    """A line whose flow the ISO chooses. It takes the flow and delivers efficiency x flow."""

    name: Name = key(..., "Unique among lines and DC lines.")
    origin: Name = key(..., "The bus that a positive flow leaves.", alias="from")
    destination: Name = key(..., "The bus that a positive flow enters.", alias="to")
    capacity: Series = key(..., "The highest flow, measured at `from`.", "MW")
    minimum: Series | None = key(None, "The lowest flow; by default minus the capacity.", "MW")
    efficiency: Number = key(1.0, "Power at `to` for each MW at `from`.", gt=0)
    cost: Amounts = key(0.0, "The cost of flow in either direction.", "per MWh")
    other_buses: dict[Name, Number] = key(
        {}, "By bus, further power delivered for each MW of flow; below zero, it is drawn."
    )


class Network(Section):
    buses: tuple[Name, ...] = key(..., "The names of the buses.", min_length=1)
    lines: tuple[Line, ...] = key((), "The AC lines.")
    dc_lines: tuple[DcLine, ...] = key((), "The controllable lines.")
    base_mva: Number = key(100.0, "The base of `susceptance`; only phase shifts feel it.", gt=0)
    positions: dict[Name, tuple[Number, Number]] = key({}, "Where to draw each bus, as x and y.")

"""Turns the heat-rate curve of an RTS-GMLC unit into cost blocks and a no-load cost."""

import math
from typing import NamedTuple

from scenarios.readers.grid import Fragment
from scenarios.readers.notes import ImportNotes
from scenarios.readers.rts_gmlc.folder import RtsRow

TONNES_PER_POUND = 0.45359237e-3
MOST_STEPS = 10
ROUNDED_SHARE = 1e-6
"""The error in an `Output_pct` that counts as rounding."""

OUTPUTS = [f"Output_pct_{step}" for step in range(MOST_STEPS)]
HEAT_RATES = ["HR_avg_0", *(f"HR_incr_{step}" for step in range(1, MOST_STEPS))]
FUEL_PRICE, CO2 = "Fuel Price $/MMBTU", "Emissions CO2 Lbs/MMBTU"
COLUMNS = ["VOM", FUEL_PRICE, CO2, *OUTPUTS, *HEAT_RATES]


class HeatStep(NamedTuple):
    """One step of a heat-rate curve."""

    share: float  # of the unit's rating
    rate: float  # MMBTU per MWh


def burns_fuel(unit: RtsRow) -> bool:
    """Tell whether the unit is a thermal one, whose fuel has a price or emits CO2."""
    return bool(unit.number(FUEL_PRICE) or unit.number(CO2, 0.0))


def averaged_blocks(unit: RtsRow, notes: ImportNotes) -> list[Fragment]:
    """Give the blocks of a unit that is not committed, with its no-load fuel spread over them."""
    steps = _convex(unit, _steps(unit), notes) if burns_fuel(unit) else [HeatStep(1.0, 0.0)]
    return [_block(unit, step) for step in steps]


def committed_blocks(unit: RtsRow, notes: ImportNotes) -> tuple[list[Fragment], float]:
    """Give a committed unit's blocks and its no-load cost per hour, which add up to its curve.

    The first block is priced at the next one's heat rate, and the rest of its fuel is the no-load
    cost. It emits at its own, average rate, since a unit that is on always runs all of it.
    """
    steps = _steps(unit)
    if len(steps) == 1 or not unit.number(OUTPUTS[0], 0.0):
        return averaged_blocks(unit, notes), 0.0
    first, *rest = steps
    rest = _convex(unit, rest, notes)
    # An average rate below the first incremental one is convex as it is.
    priced_rate = min(first.rate, rest[0].rate)
    blocks = [_block(unit, step) for step in (first, *rest)]
    blocks[0]["cost"] = _block(unit, first._replace(rate=priced_rate))["cost"]
    # Output_pct_0 is PMin as a rounded share, which would leave a sliver of a block above it.
    width, minimum = blocks[0]["capacity"], unit.number("PMin MW", 0.0)
    if math.isclose(width, minimum, abs_tol=ROUNDED_SHARE * unit.number("PMax MW")):
        blocks[0]["capacity"] = minimum
        blocks[1]["capacity"] += width - minimum
    no_load_fuel = (first.rate - priced_rate) * blocks[0]["capacity"]
    return blocks, no_load_fuel * unit.number(FUEL_PRICE)


def _block(unit: RtsRow, step: HeatStep) -> Fragment:
    return {
        "capacity": step.share * unit.number("PMax MW"),
        "cost": step.rate * unit.number(FUEL_PRICE) + unit.number("VOM", 0.0),
        "emission_rate": step.rate * unit.number(CO2, 0.0) * TONNES_PER_POUND,
    }


def _steps(unit: RtsRow) -> list[HeatStep]:
    """Give the steps of the unit's curve as they are written."""
    steps, reached = [], 0.0
    for output, heat_rate in zip(OUTPUTS, HEAT_RATES, strict=True):
        if (point := unit.number(output, 0.0)) > reached:
            steps.append(HeatStep(point - reached, unit.number(heat_rate) / 1000))
            reached = point
    if abs(reached - 1) > ROUNDED_SHARE:
        raise unit.error(
            f"the heat-rate curve ends at {reached:g} of PMax MW. Make the last Output_pct 1."
        )
    return steps


def _convex(unit: RtsRow, steps: list[HeatStep], notes: ImportNotes) -> list[HeatStep]:
    """Make the fuel curve convex by averaging each step that descends with the one before it.

    The result is the highest convex curve that lies below the original.
    """
    merged: list[HeatStep] = []
    for share, rate in steps:
        while merged and merged[-1].rate > rate:
            share_before, rate_before = merged.pop()
            rate = (share * rate + share_before * rate_before) / (share + share_before)
            share += share_before
        merged.append(HeatStep(share, rate))
    if merged != steps:
        note = "Heat-rate steps that descend are averaged, which keeps the full-load cost"
        notes.add(note, unit.name("GEN UID"))
    return merged

"""Reads what it takes to start and stop a thermal unit of RTS-GMLC."""

import math

from scenarios.readers.grid import Fragment
from scenarios.readers.notes import ImportNotes
from scenarios.readers.rts_gmlc.folder import RtsRow
from scenarios.readers.rts_gmlc.heat_rates import FUEL_PRICE

# The data's MBTU is a million BTU, as the MMBTU of its fuel prices is.
START_HEAT = "Start Heat Cold MBTU"
START_COST, STOP_COST = "Non Fuel Start Cost $", "Non Fuel Shutdown Cost $"
MIN_UP, MIN_DOWN, OUTPUT = "Min Up Time Hr", "Min Down Time Hr", "MW Inj"
COLUMNS = [START_HEAT, START_COST, STOP_COST, MIN_UP, MIN_DOWN, OUTPUT]


def commitment_keys(
    unit: RtsRow, no_load_cost: float, period_hours: float, notes: ImportNotes
) -> Fragment:
    """Give the `commitment` section for a row of gen.csv."""

    def amount(title: str) -> float:
        if not unit.has(title):
            notes.add(f'"{title}" is not given, and is taken as 0', unit.name("GEN UID"))
        return unit.amount(title, 0.0)

    def periods(title: str) -> int:
        # Rounding first keeps a quotient such as 3.0000000000000004 from gaining a period.
        return max(math.ceil(round(amount(title) / period_hours, 6)), 1)

    return unit.keys(
        start_cost=amount(START_HEAT) * unit.number(FUEL_PRICE) + amount(START_COST),
        stop_cost=amount(STOP_COST),
        no_load_cost=no_load_cost,
        min_up=periods(MIN_UP),
        min_down=periods(MIN_DOWN),
        initially_on=amount(OUTPUT) > 0,
    )

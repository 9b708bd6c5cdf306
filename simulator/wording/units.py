"""The label and unit of each measure, and how its numbers are written for people."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Label(NamedTuple):
    """A measure's title and unit, which print as "Welfare ($ per round)"."""

    title: str
    unit: str

    def __str__(self) -> str:
        return f"{self.title} ({self.unit})"


MONEY, PRICE, ENERGY, SHARE = "$ per round", "$/MWh", "MWh per round", "%"
EMISSION_RATE, RESERVE, RESERVE_PRICE = "t/MWh", "MW-hours per round", "$ per MW-hour"
_ROUNDING_ERROR = 5e-7  # results are kept to six decimals
_SHARE_OF_ROUNDING_ERROR = 1e-10

LABELS = {
    "welfare": Label("Welfare", MONEY),
    "bid_welfare": Label("Welfare at bid prices", MONEY),
    "generation_cost": Label("Generation cost", MONEY),
    "network_surplus": Label("Network surplus", MONEY),
    "operator_balance": Label("Operator's balance", MONEY),
    "generators_profit": Label("Generators' profit", MONEY),
    "loads_profit": Label("Loads' profit", MONEY),
    "data_centers_profit": Label("Data centers' profit", MONEY),
    "storage_profit": Label("Storage's profit", MONEY),
    "served": Label("Load served", ENERGY),
    "unserved": Label("Load not served", ENERGY),
    "shifted": Label("Energy shifted", ENERGY),
    "circular": Label("Energy shifted in circles", ENERGY),
    "share_offered": Label("Link capacity offered", SHARE),
    "price_mean": Label("Mean price", PRICE),
    "price_std": Label("Price standard deviation", PRICE),
    "price_mad": Label("Median absolute deviation of prices", PRICE),
    "price_range": Label("Price range", PRICE),
    "price_swing": Label("Price swing between rounds", PRICE),
    "emissions": Label("CO2 emissions", "t per round"),
    "curtailed": Label("Renewable energy curtailed", ENERGY),
    "load_payment": Label("Consumers' bills", MONEY),
    "mitigated": Label("Rounds mitigated", SHARE),
    "in_flight": Label("Work in flight as a round ends", ENERGY),
    "dropped": Label("Delayed work dropped", ENERGY),
    "ramp_waived": Label("Ramp limits waived", "MW per round"),
    "energy_adjusted": Label("Stored energy adjusted", ENERGY),
    "real_time_price_mean": Label("Mean real-time price", PRICE),
    "price_spread": Label("Gap from day-ahead to real-time price", PRICE),
    "shift_deviation": Label("Shifts changed in real time", ENERGY),
    "outage_limits": Label("Lines at an outage limit", "line-hours per round"),
    "reserve_price_mean": Label("Mean reserve price", RESERVE_PRICE),
    "reserve_payment": Label("Payments for reserve", MONEY),
    "reserve_shortfall": Label("Reserve not held", RESERVE),
    "site_reserve": Label("Reserve held by data centers", RESERVE),
    "starts": Label("Unit starts", "per round"),
    "commitment_cost": Label("Start, stop and no-load costs", MONEY),
    "total_uplift": Label("Uplift", MONEY),
    "commitment_gap": Label("Commitment's optimality gap", SHARE),
    "possible_saving": Label("Most that a better commitment could save", MONEY),
    "commitment_waived": Label("Commitments waived", "unit-hours per round"),
    "trained_gain": Label("Data centers' gain on trained days", MONEY),
    "unseen_gain": Label("Data centers' gain on unseen days", MONEY),
    "flexibility_value": Label("Value of flexibility", MONEY),
    "surviving_share": Label("Flexibility's value that survives", SHARE),
}

WELFARE_GAIN = Label("Welfare above no shifting", MONEY)

MAIN_CASES = ("no_shifting", "truthful", "strategic")
CASES = {
    "no_shifting": "No shifting",
    "truthful": "Everyone truthful",
    "strategic": "This run",
    "generators_truthful": "Generators truthful",
    "data_centers_truthful": "Data centers truthful",
}


def unit_of_difference(unit: str) -> str:
    """Give the unit of a difference, which for shares is percentage points."""
    return "percentage points" if unit == SHARE else unit


def written(value: float | None, unit: str = MONEY, beside: float = 0.0) -> str:
    """Write a number for a table, or "-" if it is missing. A share is written in per cent.

    The number gets no more decimals than the one that it stands `beside`. If it would then read as
    zero and is more than a rounding error, it keeps two significant digits.
    """
    if value is None or math.isnan(value):
        return "-"
    is_zero = abs(value) < max(_ROUNDING_ERROR, _SHARE_OF_ROUNDING_ERROR * abs(beside))
    if unit == SHARE:
        value, decimals = 100 * value, 1
    else:
        decimals = 0 if max(abs(value), abs(beside)) >= 100_000 else 2
    if not is_zero and round(value, decimals) == 0:
        return f"{value:.{1 - math.floor(math.log10(abs(value)))}f}".rstrip("0")
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def with_unit(number: str, unit: str) -> str:
    """Join a written number and its unit, as in "$5.00 per round", "3.0%" or "2.00 t per round"."""
    if unit.startswith("$"):
        return "-" * number.startswith("-") + f"${number.removeprefix('-')}{unit[1:]}"
    return number + " " * (unit != SHARE) + unit


def written_alike(values: Sequence[float | None], unit: str = MONEY) -> list[str]:
    """Write a row of numbers, all with the same number of decimals."""
    largest = max(abs(value or 0.0) for value in values)
    return [written(value, unit, beside=largest) for value in values]

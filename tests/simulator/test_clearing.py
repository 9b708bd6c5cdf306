"""One labelled clearing, its price ranges and its measures."""

import numpy as np
import pytest
from pytest import approx

from scenarios import load_scenario
from simulator import clear
from simulator.metrics import price_statistics
from simulator.wording.units import SHARE, written, written_alike
from tests.markets import one_bus, two_islands


def test_fixed_strategies_bid_as_set_and_learners_truthfully():
    strategies = {"dear": {"kind": "fixed", "markup": 0.1, "adder": 2}, "cheap": {"kind": "random"}}
    result = clear(load_scenario(two_islands(), {"strategies": strategies}))
    assert result.prices[1].to_dict() == approx({"a": 50 * 1.1 + 2, "b": 20})
    assert result.welfare == approx(2000 - 4 * 50 - 16 * 20 - 6 * 2)
    assert result.bid_welfare == approx(result.welfare - 4 * 7)


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
@pytest.mark.parametrize(
    ("costs", "demand", "ends", "price"),
    [
        ((10, 30), 15, [30, 30], 30),
        ((10, 30), 10, [10, 30], 10),
        ((10, 30), 20, [30, 100], 30),
        ((-10, 30), 10, [-10, 30], 0),
        ((-30, -10), 10, [-30, -10], -10),
        ((10, 30), 0, [None, 10], 0),
    ],
)
def test_a_price_ranges_between_the_offers_around_it(costs, demand, ends, price, solver):
    source = one_bus(
        generators=[{"name": f"g{cost}", "capacity": 10, "cost": cost} for cost in costs],
        loads=[{"name": "town", "demand": demand, "value": 100}],
    )
    result = clear(load_scenario(source, {"market.solver": solver}), price_ranges=True).to_dict()
    assert (result["price_ranges"], result["prices"]) == ({"1": [ends]}, {"1": [price]})


def test_price_statistics_pool_buses_and_periods():
    # Squares about the mean 30 add to 400 + 100 + 0 + 900; distances from 25 are 15, 5, 5, 35.
    statistics = price_statistics(np.array([[60.0, 10], [30, 20]]))
    assert statistics == approx((30, (1400 / 3) ** 0.5, 10, 50))


def test_a_single_price_has_no_spread():
    assert price_statistics(np.array([[7.0]])) == (7, 0, 0, 0)


def test_numbers_are_written_without_negative_zeros_or_false_precision():
    numbers = -1e-9, 2782.5, 123456.78, None, float("nan")
    assert [*map(written, numbers)] == ["0.00", "2,782.50", "123,457", "-", "-"]
    assert written(0.8306, SHARE) == "83.1"


def test_a_small_figure_is_never_written_as_zero():
    numbers = 0.004, -0.00012345, 0.000002, 0.006
    assert [*map(written, numbers)] == ["0.004", "-0.00012", "0.000002", "0.01"]
    assert written(0.0002, SHARE) == "0.02"
    assert written_alike([250_000, 0.3, 1e-6]) == ["250,000", "0.3", "0"]


def test_unserved_load_counts_energy_and_not_injections():
    source = one_bus(
        2,
        generators=[{"name": "unit", "capacity": 10, "cost": 10}],
        loads=[
            {"name": "town", "demand": [8, 30], "value": 100},
            {"name": "roof", "demand": -2, "value": 0, "fixed": True},
        ],
    )
    assert clear(load_scenario(source, {"period_hours": 0.5})).unserved == (30 - 10 - 2) * 0.5

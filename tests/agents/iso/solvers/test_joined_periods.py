"""What the random markets of the property tests seldom show of periods that are solved apart."""

import numpy as np
import pytest
from pytest import approx

from agents.iso.formulation.angles import AngleFormulation
from agents.iso.solvers.periods_apart import PeriodsApart
from tests.markets import assert_same_outcome, open_market, play


@pytest.fixture(autouse=True)
def any_congestion_is_too_much(monkeypatch):
    monkeypatch.setattr("agents.iso.formulation.ptdf._MOST_FACTORS", 0)
    monkeypatch.setattr("agents.iso.formulation.ptdf._MOST_FACTORS_PER_ROW", 0)


def behind_a_line(demand, **unit):
    """A site draws on one unit through a line of 10 MW, and may delay its work by an hour."""
    site = {"name": "site", "bus": 2, "demand": demand, "value": 100, "capacity": 30}
    link = {"name": "wait", "from": "site", "to": "site", "delay": 1, "capacity": 10, "cost": 1}
    line = {"name": "line", "from": 1, "to": 2, "susceptance": 1e5, "capacity": 10}
    return {
        "format": 1,
        "periods": 2,
        "network": {"buses": [1, 2], "lines": [line]},
        "generators": [{"name": "coal", "bus": 1, "capacity": 50, "cost": 20, **unit}],
        "data_centers": [{"name": "cloud", "sites": [site], "links": [link]}],
    }


def test_a_period_that_cannot_balance_alone_is_cleared_with_the_others():
    # The unit must make 10 MW in the second hour, when only delayed work can use it.
    market = open_market(behind_a_line([10, 0], minimum=[0, 10]))
    clearing = play(market, {}).clearing
    assert isinstance(market.day_ahead.program, AngleFormulation)
    assert clearing.flows == approx(np.array([[0, 10]]))


def test_values_that_miss_a_periods_equations_are_corrected(monkeypatch):
    source, solve = behind_a_line([15, 2]), PeriodsApart.solve

    def roughly(apart):
        x, bases = solve(apart)
        basic = np.concatenate([basis.basic for basis in bases])
        x[basic[basic < len(x)]] += 1e-3
        return x, bases

    monkeypatch.setattr(PeriodsApart, "solve", roughly)
    outcome = play(open_market(source), {})
    assert outcome.clearing.flows == approx(np.array([[10, 7]]), abs=1e-8)
    assert_same_outcome(outcome, play(open_market(source, fast=False), {}))

"""`make bench` uses the product's inner names, so a small case of it runs with the tests."""

import pytest

from tests.benchmarks import cases
from tests.benchmarks.peer_scripts import rebuild_in_gurobipy, solve_angle_form_cold
from tests.benchmarks.stopwatch import first_outcomes


@pytest.mark.parametrize("peer", [rebuild_in_gurobipy, solve_angle_form_cold])
def test_a_users_script_reaches_the_markets_objective(peer):
    scenario = cases.thirty_bus_firms(2)
    outcomes = first_outcomes(scenario, 2)
    welfare = [welfare for _, welfare in peer(scenario, outcomes)]
    assert welfare == pytest.approx([each.clearing.bid_welfare for each in outcomes], rel=1e-7)

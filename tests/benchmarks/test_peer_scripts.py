"""`make bench` uses the product's inner names, so a small case of it runs with the tests."""

import pytest

from tests.benchmarks import cases
from tests.benchmarks.peer_scripts import rebuild_in_gurobipy, solve_angle_form_cold
from tests.benchmarks.stopwatch import first_outcomes, time_run


def test_the_stopwatch_finds_every_stage_of_a_round():
    assert all(seconds > 0 for seconds in time_run(cases.thirty_bus_firms(3)).stages.values())


@pytest.mark.parametrize("peer", [rebuild_in_gurobipy, solve_angle_form_cold])
def test_a_users_script_reaches_the_markets_objective(peer):
    scenario = cases.thirty_bus_firms(2)
    outcomes = first_outcomes(scenario, 2)
    welfare = [welfare for _, welfare in peer(scenario, outcomes)]
    assert welfare == pytest.approx([each.clearing.bid_welfare for each in outcomes], rel=1e-7)

"""`make bench` uses the product's inner names, so a small case of it runs with the tests."""

import pytest

from scenarios import load_scenario
from tests.benchmarks import cases
from tests.benchmarks.peer_pypsa import solve_secure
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


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_pypsa_reaches_the_objective_of_a_market_with_firms_and_outages():
    grid = {"case": "pglib:case118_ieee", "load_profile": [0.7, 1.1], "ramp_share": 0.25}
    changes = {"periods": 2, "network": grid | {"contingencies": "all"}}
    scenario = load_scenario("ieee118-firms", changes)
    (outcome,) = first_outcomes(scenario, 1)
    *_, welfare = solve_secure(grid, scenario, outcome)
    assert welfare == pytest.approx(outcome.clearing.bid_welfare, rel=1e-7)

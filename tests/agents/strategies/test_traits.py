"""Audits, games and reports go by what a strategy's class says of it, and not by its name."""

import pytest
from pytest import approx

from agents import Action, Strategy, register_strategy
from agents.strategies import registry
from scenarios import load_scenario
from scenarios.schema.strategy_kinds import STRATEGY_KINDS
from simulator import audit, equilibria, load_run, run


def three_bus_with(**traits):
    """The firm has the shares 0 and 1 listed, and always offers everything."""
    namespace = {"choose": lambda self: Action(), "__module__": __name__, **traits}
    register_strategy("mine", type("Mine", (Strategy,), namespace))
    choice = {"kind": "mine", "share": [0, 1]}
    return load_scenario("three-bus", {"strategies.cloud": choice, "rounds": 5})


@pytest.mark.parametrize(("continuous", "gain"), [(False, 0), (True, 2782.5 - 2310)])
def test_a_continuous_learner_is_audited_between_its_listed_values(continuous, gain, tmp_path):
    """A share of 0.5 earns 2,782.50, against 2,310 for 1 and 2,080 for 0."""
    run(three_bus_with(continuous=continuous), tmp_path)
    del STRATEGY_KINDS["mine"], registry._registered["mine"]  # The reader has no plug-in.
    found = audit(load_run(tmp_path), quick=True)
    assert found.agents["listed_gain"].item() == approx(gain)
    assert found.listed_equilibrium is not continuous


@pytest.mark.parametrize("continuous", [False, True])
def test_a_game_notes_that_it_holds_a_continuous_learner_to_its_list(continuous):
    notes = equilibria(three_bus_with(continuous=continuous)).notes
    assert any("between its listed values" in note for note in notes) is continuous


@pytest.mark.parametrize("learns", [False, True])
def test_a_report_warns_of_a_short_run_only_if_someone_learns(learns, tmp_path):
    page = run(three_bus_with(learns=learns), tmp_path).report().read_text("utf-8")
    assert ("With only 5 rounds" in page) is learns

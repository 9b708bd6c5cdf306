"""The small grids in tests/faults, which are easy to misread, give the right results."""

import json
from pathlib import Path

from pytest import approx

from scenarios import load_scenario
from simulator import best_response, clear
from simulator.cli import app

FAULTS = Path(__file__).parents[2] / "faults"


def cleared(folder, overrides=None):
    return clear(load_scenario(FAULTS / folder / "s.yaml", overrides))


def test_an_empty_optional_cell_of_a_global_constraint_does_no_harm():
    result = cleared("pypsa-co2-limit")
    assert result.generation_cost == approx(20 * 30)
    assert "GlobalConstraint: all are left out: cap." in result.notes


def test_a_committable_link_may_be_off():
    assert cleared("pypsa-committable-link").generation_cost == approx(100 * 20)


def test_fuel_drawn_from_a_store_emits_and_pays_the_carbon_price():
    assert cleared("pypsa-fuel-store").emissions == approx(100 / 0.4 * 0.2)
    # Gas would cost (20 + 0.2 x 100) / 0.4 = 100, so biomass sets the price.
    taxed = cleared("pypsa-fuel-store", {"market.carbon_price": 100})
    assert (taxed.prices.at["el", 1], taxed.emissions) == approx((80, 0))


def test_a_dispatchable_load_follows_the_profile_and_is_no_seller():
    result = cleared("dispatchable-load")
    assert result.served.at["gen3", 1] == approx(30)
    assert result.welfare == approx(50 * 1000 + 30 * 200 - 80 * 10)
    assert list(result.generation.index) == ["gen1", "gen2"]
    marked_up = cleared(
        "dispatchable-load", {"strategies.generators": {"kind": "fixed", "adder": 5}}
    )
    assert marked_up.bid_welfare == approx(55_200 - 80 * 5)


def test_two_reference_buses_in_one_island_are_noted():
    (note,) = (note for note in cleared("two-reference-buses").notes if "reference buses" in note)
    assert note.endswith(": 1, 2.")


def test_clear_shows_the_load_that_is_shed_and_the_imports_notes(capsys):
    def printed(*options):
        app(["clear", str(FAULTS / "shed-load-not-shown/s.yaml"), *options], standalone_mode=False)
        return capsys.readouterr().out

    text, result = printed(), json.loads(printed("--json"))
    assert result["unserved"] == 90
    assert "90.00 MWh of load is unserved" in text
    assert "expansion is left out" in result["notes"][0]
    assert all(f"Note: {note}" in text for note in result["notes"])


def test_a_best_response_with_too_many_sos_sets_for_the_licence_falls_back():
    scenario = load_scenario(FAULTS / "sos-sets-count/s.json")
    assert best_response(scenario, "acme", time_limit=8).profit == approx(13_615, abs=0.02)

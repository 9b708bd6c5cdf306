"""Imports give each generator its fuel, and say whether it is renewable."""

from collections import Counter

import pytest

from scenarios import load_scenario
from scenarios.readers.fuels import fuel_keys
from tests.rts_gmlc import needs_rts_gmlc, rts_gmlc_days

CASE = """function mpc = two_units
mpc.baseMVA = 100;
mpc.bus = [1 3 10 0 0 0 1 1 0 1 1 1 1];
mpc.gen = [1 0 0 0 0 1 100 0 50 0; 1 0 0 0 0 1 100 1 50 0; 1 0 0 0 0 1 100 1 50 0];
mpc.branch = [];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 0 0; 2 0 0 2 30 0];
"""


def fuels(case):
    scenario = load_scenario({"format": 1, "network": {"case": case}})
    return [(unit.fuel, unit.renewable) for unit in scenario.generators], " ".join(scenario.notes)


@pytest.mark.parametrize(
    "name",
    [
        *("Wind", "onwind", "offwind-ac", "Wind Offshore", "solar", "solar rooftop", "PV", "csp"),
        *("ror", "Run of River", "hydro", "Hydropower", "geothermal"),
    ],
)
def test_a_fuel_that_is_lost_if_unused_is_renewable(name):
    assert fuel_keys(name) == {"fuel": name, "renewable": True}


@pytest.mark.parametrize(
    "name", ["CCGT", "coal", "nuclear", "biomass", "hydrogen", "Pumped Hydro", "mirror", "load"]
)
def test_a_fuel_that_keeps_is_not(name):
    assert fuel_keys(name) == {"fuel": name, "renewable": False}


def test_pypsas_carriers_are_the_fuels(tmp_path):
    (tmp_path / "buses.csv").write_text("name\nb\n")
    rows = "a,b,10,onwind\nc,b,10,OCGT\nd,b,10,\n"
    (tmp_path / "generators.csv").write_text("name,bus,p_nom,carrier\n" + rows)
    assert fuels(tmp_path)[0] == [("onwind", True), ("OCGT", False), (None, False)]


@pytest.mark.parametrize(
    "written",
    [
        "mpc.genfuel = {\n\t'coal';\n\t'wind';  % a farm\n\t'natural gas';\n};",
        'mpc.genfuel = {"coal", "wind", "natural gas"};',
    ],
)
def test_matpowers_fuels_keep_to_their_rows_when_a_unit_is_out_of_service(tmp_path, written):
    (tmp_path / "c.m").write_text(CASE + written)
    found, notes = fuels(tmp_path / "c.m")
    assert found == [("wind", True), ("natural gas", False)] and "genfuel" not in notes


@pytest.mark.parametrize(
    "written",
    ["mpc.genfuel = {'coal'; 'wind'};", "mpc.genfuel = {'a'; 'b'; 'c'};\nmpc.genfuel{2} = 'wind';"],
)
def test_matpowers_fuels_are_left_out_with_a_note_if_they_are_in_doubt(tmp_path, written):
    (tmp_path / "c.m").write_text(CASE + written)
    found, notes = fuels(tmp_path / "c.m")
    assert found == [(None, False)] * 2 and "genfuel" in notes


@needs_rts_gmlc
def test_rts_gmlc_has_its_published_fuels_and_dates():
    scenario = rts_gmlc_days("2020-03-01", 2)
    renewable = {("Solar", True): 57, ("Hydro", True): 20, ("Wind", True): 4}
    thermal = {("NG", False): 37, ("Oil", False): 19, ("Coal", False): 16, ("Nuclear", False): 1}
    assert Counter((u.fuel, u.renewable) for u in scenario.generators) == renewable | thermal
    assert scenario.series_start == "2020-03-01 00:00"

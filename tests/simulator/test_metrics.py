"""Emissions, curtailment, unserved load, loads' payments and output by fuel."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from scenarios import ScenarioError, load_scenario
from simulator import clear, load_run, run
from tests.markets import one_bus, windy_night

# Half-hour periods. With no shifting, the night spills 10 MW of wind at a price of 0, and the day
# burns 50 MW of gas at 30. The link moves 8 MW from day to night, or 4 when half is offered.
CASES = {
    "_no_shifting": {"emissions": 10, "curtailed": 5, "gas": 25, "wind": 15},
    "_truthful": {"emissions": 8.4, "curtailed": 1, "gas": 21, "wind": 19},
    "": {"emissions": 9.2, "curtailed": 3, "gas": 23, "wind": 17},
}


def assert_are_the_totals(figure):
    for suffix, expected in CASES.items():
        assert figure(f"emissions{suffix}") == approx(expected["emissions"])
        assert figure(f"curtailed{suffix}") == approx(expected["curtailed"])
        assert figure(f"load_payment{suffix}") == approx(0.5 * 40 * 30)
        assert figure(f"unserved{suffix}") == 0


def test_a_clearing_gives_them_with_their_references():
    found = clear(load_scenario(windy_night())).to_dict()
    assert_are_the_totals(found.__getitem__)
    assert found["output_by_fuel"] == {"wind": [34, 0], "gas": [0, 46]}


def test_a_run_keeps_them_for_every_round_and_in_its_summary(tmp_path):
    run(load_scenario(windy_night(), {"rounds": 3}), tmp_path)
    stored = load_run(tmp_path)
    assert_are_the_totals(stored.summary.__getitem__)
    for _, row in stored.rounds.iterrows():
        assert_are_the_totals(row.__getitem__)
    by_fuel = stored.output_by_fuel.set_index(["fuel", "round"])
    for suffix, expected in CASES.items():
        means = stored.summary["references"].get(suffix[1:], stored.summary)["output"]
        for fuel in ("wind", "gas"):
            assert by_fuel.loc[fuel, f"output{suffix}"].tolist() == approx([expected[fuel]] * 3)
            assert means[fuel] == approx(expected[fuel])


def test_each_case_has_its_own_unserved_load_and_payments():
    # Without the link, 5 MW of the firm's work go unserved by day, which sets the price at 200.
    found = clear(load_scenario(windy_night(), {"generators.gas.capacity": 45}))
    assert (found.unserved_no_shifting, found.unserved, found.unserved_truthful) == (2.5, 0.5, 0)
    assert (found.load_payment_no_shifting, found.load_payment_truthful) == (4000, 600)


def test_renewable_capacity_that_is_withheld_counts_as_curtailed():
    withholding = {"strategies.wind": {"kind": "fixed", "share": 0.5}}
    assert clear(load_scenario(windy_night(), withholding)).curtailed == 0.5 * 20


def test_a_clearing_stands_where_its_reference_is_infeasible():
    # The wind must all be taken, and only the link can find 38 MW of load for it.
    must_run = {"generators.wind.minimum": [38, 0], "strategies": {}}
    found = clear(load_scenario(windy_night(), must_run))
    assert (found.curtailed, found.curtailed_truthful, found.curtailed_no_shifting) == (1, 1, None)


def test_a_unit_without_a_fuel_is_counted_beside_those_with_one():
    found = clear(load_scenario(windy_night(), {"generators.gas.fuel": None}))
    assert found.output_by_fuel.sum(axis=1).to_dict() == {"wind": 34, "unspecified": 46}


def test_a_market_without_fuels_stores_and_exports_no_table_of_them(tmp_path):
    (tmp_path / "output_by_fuel.csv").write_text("mine")
    result = run(load_scenario("three-bus", {"rounds": 2}), tmp_path)
    assert result.output_by_fuel.empty and len(result.export(tmp_path)) == 6
    assert (tmp_path / "output_by_fuel.csv").read_text() == "mine"


def test_a_fuels_name_stays_text_in_an_export_which_can_be_repeated(tmp_path):
    result = run(load_scenario(windy_night(), {"rounds": 1, "generators.gas.fuel": "=1+1"}))
    for _ in range(2):
        result.export(tmp_path)
    assert pd.read_csv(tmp_path / "output_by_fuel.csv")["fuel"].tolist() == ["wind", "'=1+1"]


def test_a_lost_table_of_fuels_is_an_error(tmp_path):
    run(load_scenario(windy_night(), {"rounds": 2}), tmp_path)
    shutil.rmtree(tmp_path / "output_by_fuel.parquet")
    with pytest.raises(ScenarioError, match="has lost its rows from round 1"):
        load_run(tmp_path).table("output_by_fuel")


def test_a_released_run_is_still_the_run_of_a_grid_whose_import_now_adds_fuels(tmp_path):
    released = Path(__file__).parents[1] / "released/stored-run"
    folder = shutil.copytree(released, tmp_path / "run")
    labels = {"generators.*.fuel": "gas", "series_start": "2020-01-01"}
    resumed = run(load_scenario(folder / "scenario.json", labels), folder, resume=True)
    assert resumed.info == json.loads((released / "run.json").read_text())


def test_a_market_of_loads_alone_has_no_fuels():
    source = one_bus(loads=[{"name": "town", "demand": 5, "value": 10}])
    assert run(load_scenario(source, {"rounds": 1})).summary["output"] == {}

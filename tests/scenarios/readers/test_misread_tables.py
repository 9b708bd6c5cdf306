"""The tables in tests/faults, whose times or cells are easy to misread, are read correctly."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from scenarios import load_scenario
from simulator import clear

FAULTS = Path(__file__).parents[2] / "faults"


def cost(folder, overrides=None):
    return clear(load_scenario(FAULTS / folder / "s.yaml", overrides)).to_dict()["generation_cost"]


def test_a_column_titled_as_the_intervals_end_is_read_as_ends():
    assert cost("hour-ending-title") == pytest.approx(1 * 10 + 2 * 20)


def test_a_utc_column_is_not_lined_up_with_local_times(refusal):
    message = refusal(FAULTS / "utc-beside-local" / "s.yaml")
    assert all(word in message for word in ("begin_utc", "begin_local", "`time_column`"))
    for mend in (
        {"loads.town.demand.time_column": "begin_local"},
        {"timezone": "America/New_York"},
    ):
        assert cost("utc-beside-local", mend) == pytest.approx(1 * 10 + 2 * 20)


def test_a_change_of_the_clocks_outside_the_span_refuses_nothing():
    assert cost("clock-change-outside-span") == pytest.approx((301 + 302) * 10)


def test_a_row_for_each_node_is_refused_until_one_is_picked(refusal):
    message = refusal(FAULTS / "row-per-node" / "s.yaml")
    assert 'the column "node"' in message and "clocks" not in message
    assert cost("row-per-node", {"generators.g.cost.where.node": "EAST"}) == pytest.approx(30)


def test_the_zero_stored_for_an_uncalculated_formula_is_refused(refusal):
    assert "has not been calculated" in refusal(FAULTS / "uncalculated-formula" / "s.yaml")


def test_a_merged_owner_owns_each_of_its_units():
    generators = load_scenario(FAULTS / "merged-cells" / "s.yaml").generators
    assert [unit.name for unit in generators if unit.owner == "acme"] == ["coal", "gas"]


def test_check_says_which_time_column_it_used_and_how():
    command = [sys.executable, "-m", "simulator", "check", FAULTS / "hour-ending-title" / "s.yaml"]
    notes = json.loads(subprocess.check_output([*command, "--json"]))["notes"]
    assert notes[1].startswith('load.csv: the times are from "Hour Ending", as each period\'s end')

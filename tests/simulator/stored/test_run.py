"""Reading, copying and exporting stored runs.

Release 0.1.0 wrote tests/released/stored-run, and every later one must open it: never replace it.
On three-bus the firm offers half its link for three rounds, and is unpaid for it in the last.
"""

import csv
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from scenarios import ScenarioError, load_scenario
from simulator import load_run, run
from simulator.stored.replay import replay
from simulator.stored.run_folder import TABLES
from tests.markets import two_islands
from tests.simulator.runs.checks import learning

FORMAT_1 = Path(__file__).parents[2] / "released" / "stored-run"
FIRST_PART = "rounds.parquet/part-000000001.parquet"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "run")


def test_a_run_of_format_1_opens():
    stored = load_run(FORMAT_1)
    assert (stored.status, stored.scenario.name) == ("finished", "three-bus")
    assert stored.rounds["welfare"].tolist() == approx([2997.5] * 3)
    profits = [2782.5, 2782.5, 2730 - 7.5 * 3]
    assert stored.agents.query("agent == 'cloud'")["profit"].tolist() == approx(profits)
    assert stored.actions["share"].tolist() == [0.5] * 3
    assert stored.prices["price"].tolist() == approx([10, 20, 13] * 3)
    assert stored.offers.query("name == 'v12'")["accepted"].tolist() == approx([0, 7.5] * 2)
    assert stored.flows.query("line == 'l12'")["flow"].tolist() == approx([5, 5])
    assert stored.summary["profits"]["cloud"] == approx(sum(profits[1:]) / 2)
    assert [result.strategic.profits[-1] for result in replay(stored).rounds] == approx(profits[1:])


def test_a_run_written_today_has_all_that_format_1_has():
    old = load_run(FORMAT_1)
    new = run(old.scenario)
    assert new.info.keys() >= old.info.keys() and new.summary.keys() >= old.summary.keys()
    for name in TABLES:
        expected = old.table(name)
        pd.testing.assert_frame_equal(new.table(name)[list(expected)], expected, atol=1e-6)


def test_a_replay_gives_the_stored_profits():
    result = run(learning(final_rounds=4))
    profits = [profit for each in replay(result).rounds for profit in each.strategic.profits]
    assert profits == approx(result.agents.set_index("round").loc[9:, "profit"].tolist())


def test_pandas_reads_a_table_by_itself():
    pd.testing.assert_frame_equal(
        pd.read_parquet(FORMAT_1 / "agents.parquet"), load_run(FORMAT_1).agents
    )


def edit_manifest(**changes):
    return lambda path: path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("run.json", Path.unlink, "it has no run.json"),
        ("run.json", lambda path: path.write_text('{"format"'), "its run.json is damaged"),
        ("run.json", lambda path: path.write_text("[]"), "is not that of a shiftbid run"),
        ("run.json", edit_manifest(rounds="many"), "is not that of a shiftbid run"),
        ("run.json", edit_manifest(format=2), "it has format 2.*Install a newer shiftbid"),
        ("run.json", edit_manifest(rounds=5), "has lost its rows from round 4"),
        ("scenario.json", Path.unlink, "it has no scenario.json"),
        ("scenario.json", lambda path: path.write_text("{}"), "its scenario.json cannot be used"),
        (FIRST_PART, Path.unlink, "rounds.parquet has lost its rows from round 1"),
        (FIRST_PART, lambda path: path.write_bytes(path.read_bytes()[:99]), "parquet is damaged"),
        (FIRST_PART, pd.DataFrame({"x": [1]}).to_parquet, "is not a table of a run"),
    ],
)
def test_a_damaged_folder_is_refused_with_its_cause(folder, name, damage, cause):
    damage(folder / name)
    with pytest.raises(ScenarioError, match=cause) as caught:
        stored = load_run(folder)
        _ = stored.scenario, stored.rounds
    assert str(caught.value).count("cannot be read as a run") == 1


def test_an_unknown_table_is_not_taken_for_a_lost_one():
    with pytest.raises(ScenarioError, match=r'no table "price"\. Its tables: rounds, '):
        load_run(FORMAT_1).table("price")


def test_a_saved_copy_is_the_same_run(tmp_path):
    original = load_run(FORMAT_1)
    assert dict(original.save(tmp_path).files) == dict(original.files)
    with pytest.raises(ScenarioError, match="already holds a finished run"):
        original.save(tmp_path)


def test_an_export_keeps_names_as_text_and_numbers_as_numbers(tmp_path):
    source = two_islands()
    source["generators"][0]["name"], source["generators"][1]["name"] = "=1+1", '@a,"b"'
    run(load_scenario(source, {"rounds": 1, "market.offer_cap": 40})).export(tmp_path)
    with (tmp_path / "agents.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["agent"] for row in rows] == ["'=1+1", '\'@a,"b"', "cloud"]
    assert rows[0]["profit"] == "-40.0"  # 4 MW at 40, which cost 50


def test_an_export_replaces_an_earlier_one_but_not_a_users_file(folder):
    stored = load_run(folder)
    (folder / "prices.csv").write_text("hour,price\n1,20\n")
    for force in (False, True):
        with pytest.raises(ScenarioError, match=r"did not write.*: prices\.csv\. They"):
            stored.export(folder, force=force)
    assert [path.read_text() for path in folder.glob("*.csv")] == ["hour,price\n1,20\n"]

    (folder / "prices.csv").unlink()
    run(load_scenario(two_islands(), {"rounds": 1})).export(folder)
    stored.export(folder)
    for path in stored.export(folder):
        assert pd.read_csv(path).shape == stored.table(path.stem).shape

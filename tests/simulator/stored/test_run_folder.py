"""Which folder a run is given, and what it may replace there."""

import pytest

from agents.iso.errors import InfeasibleError
from scenarios import ScenarioError, load_scenario
from simulator import run
from simulator.stored.run_folder import claimed_folder
from tests.markets import two_islands
from tests.simulator.runs.checks import learning


def test_a_failed_run_is_replaced_without_force(tmp_path):
    with pytest.raises(InfeasibleError):
        run(load_scenario(two_islands(), {"generators.cheap.minimum": 19}), tmp_path)
    assert run(learning(rounds=1), tmp_path).status == "finished"


@pytest.mark.parametrize("name", ["run.json", "scenario.json", "report.html"])
def test_another_programs_file_is_not_replaced(tmp_path, name):
    (tmp_path / name).write_text('{"status": "failed"}')
    with pytest.raises(ScenarioError, match=f"did not write.*: {name}. They are in the way"):
        run(learning(), tmp_path)
    assert (tmp_path / name).read_text() == '{"status": "failed"}'


def test_runs_started_together_get_a_folder_each(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with claimed_folder("../a b") as first, claimed_folder("../a b") as second:
        run(learning(rounds=1), second)
    assert (first.as_posix(), second.as_posix()) == ("results/a-b", "results/a-b-2")
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["a-b-2"]

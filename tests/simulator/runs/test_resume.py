"""A resumed run has the tables and the summary of an uninterrupted one, to the last bit."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from agents import load_plugin
from agents.iso.errors import MarketError
from scenarios import ScenarioError, load_scenario
from scenarios.schema.strategy_kinds import BUILT_IN_KINDS
from simulator import load_run, run
from simulator.runs import checkpoint, recorder
from tests.simulator.runs.checks import assert_same_run, contents, learning, resume, stop_after

pytestmark = pytest.mark.usefixtures("small_chunks")

FORMAT_1 = Path(__file__).parents[2] / "released" / "stored-run"
WITH_SMALL_CHUNKS = """
from simulator import cli, model
from simulator.runs import checkpoint, recorder
recorder._MOST_ROUNDS_PER_CHUNK = 5
recorder.monotonic = checkpoint.monotonic = lambda: 0.0
model._MOST_ROUNDS_BETWEEN_RESTARTS = 8
cli.main()
"""
PLUGIN = """
import dataclasses, os, pathlib, sys
from collections import defaultdict
import numpy as np
from agents import Action, Strategy, register_strategy

@dataclasses.dataclass(slots=True)
class Tally:
    seen: list

@register_strategy("own")
class Own(Strategy):
    def __init__(self, setup):
        super().__init__(setup)
        self.table, self.tally = np.zeros((2, 3)), Tally([])
        self.row = self.table[1]
        self.values = defaultdict(lambda: np.zeros(len(self.actions)))

    def choose(self):
        noise = self.rng.spawn(1)[0].random() + self.setup.rng.random() + sum(self.tally.seen)
        return Action(share=(noise + self.table.sum() + self.values["all"].sum()) % 1)

    def learn(self, feedback):
        if os.environ.get("FAIL_IN") == str(feedback.round):
            raise RuntimeError("the licence server is down")
        if os.environ.get("WAIT_IN") == str(feedback.round):
            print("waiting", flush=True)
            sys.stdin.read()
        self.row += feedback.profit / 7
        self.values["all"][0] += feedback.prices.sum() / 11
        self.tally.seen.append(feedback.reward / 13)

@register_strategy("counting")
class Counting(Strategy):
    def __init__(self, setup):
        self.shares = (1 / n for n in range(1, 99))

    def choose(self):
        return Action(share=next(self.shares))
"""


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "own.py").write_text(PLUGIN)
    load_plugin(tmp_path / "own.py")
    return tmp_path / "own.py"


def with_strategy(kind, **overrides):
    return learning(**{"strategies.cloud": {"kind": kind}, **overrides})


@pytest.mark.parametrize("noise", [0, 0.05])
def test_every_built_in_strategy_resumes_as_if_it_had_not_stopped(tmp_path, noise):
    kinds = [kind for kind in BUILT_IN_KINDS if kind not in ("price_chaser", "scripted")]
    units = [
        {"name": k, "bus": n % 3 + 1, "capacity": 12, "cost": 9 + n} for n, k in enumerate(kinds)
    ]
    strategies = {kind: {"kind": kind} for kind in kinds} | {"cloud": {"kind": "price_chaser"}}
    changes = [{"round": number, "offer_cap": number + 10} for number in (6, 20)]
    market = {"generators": units, "strategies": strategies, "market.changes": changes}
    scenario = learning(rounds=30, final_rounds=17, **market, **{"noise.demand": noise})
    stop_after(3, scenario, tmp_path)
    for last in (8, 19, 27):
        stop_after(last, scenario, tmp_path, resume=True)
    resumed, new_rounds = resume(scenario, tmp_path)
    assert new_rounds == [28, 29, 30]
    assert_same_run(resumed, run(scenario))


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("thirty-bus-search", {"market.solver": "highs"}),
        ("thirty-bus-firms", {"market.ties": "solver", "noise.cost": 0.05}),
    ],
)
def test_the_solver_resumes_with_the_same_warm_start(tmp_path, name, overrides):
    """On this grid, a cold solver differs from a warm one in its last digits and in its ties."""
    scenario = load_scenario(name, {"rounds": 16, **overrides})
    stop_after(11, scenario, tmp_path)
    stop_after(16, scenario, tmp_path, resume=True)
    resumed, new_rounds = resume(scenario, tmp_path)
    assert not new_rounds
    assert_same_run(resumed, run(scenario))


def test_a_kill_between_any_two_changes_to_the_folder_loses_nothing(tmp_path, monkeypatch):
    """A copy of the folder before each rename and removal is what a kill there would leave."""
    scenario, out, copies = learning(rounds=11, final_rounds=4), tmp_path / "out", []

    def copying(change):
        def copy_and_change(path, *arguments, **options):
            if path.exists() and path.is_relative_to(out):
                copies.append(shutil.copytree(out, tmp_path / str(len(copies))))
            return change(path, *arguments, **options)

        return copy_and_change

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(Path, name, copying(getattr(Path, name)))
        stop_after(9, scenario, out)
        unbroken = resume(scenario, out)[0]
    assert_same_run(unbroken, run(scenario))
    firsts = set()
    for folder in copies:
        stored = len(load_run(folder).rounds) if (folder / "run.json").exists() else 0
        resumed, new_rounds = resume(scenario, folder)
        closing = stored == 11 and bool(new_rounds)  # The last chunk has no checkpoint of its own.
        assert new_rounds == list(range(10 if closing else stored + 1, 12)), folder
        assert resumed.info == unbroken.info
        assert resumed.agents.equals(unbroken.agents) and resumed.offers.equals(unbroken.offers)
        assert not list(folder.rglob(".*"))
        firsts.add(stored)
    assert firsts == {0, 5, 8, 9, 11}


def test_a_killed_process_frees_its_folder_and_is_resumed(tmp_path, plugin, monkeypatch):
    scenario, out = with_strategy("own"), tmp_path / "out"
    (tmp_path / "s.json").write_text(json.dumps(scenario.to_dict()))
    command = [sys.executable, "-c", WITH_SMALL_CHUNKS, "run", tmp_path / "s.json", "--out", out]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with monkeypatch.context() as patch:
        patch.setenv("WAIT_IN", "10")
        other = subprocess.Popen([*command, "--plugin", plugin, "--resume"], **pipes)
    with other:
        try:
            assert other.stdout.readline() == "waiting\n"
            before = contents(out)
            with pytest.raises(ScenarioError, match="Another shiftbid command is writing to"):
                run(learning(), out, force=True)
            assert contents(out) == before
        finally:
            other.kill()
    resumed, new_rounds = resume(scenario, out)
    assert new_rounds == [9, 10, 11, 12]
    assert_same_run(resumed, run(scenario))
    assert not list(out.rglob(".*"))


def test_a_failed_run_resumes_from_before_the_round_that_failed(tmp_path, plugin, monkeypatch):
    scenario, out = with_strategy("own"), tmp_path / "out"
    monkeypatch.setenv("FAIL_IN", "11")
    with pytest.raises(ScenarioError, match="licence server"):
        run(scenario, out)
    monkeypatch.delenv("FAIL_IN")
    load_plugin(shutil.copy(plugin, out))  # The plug-in may be somewhere else by then.
    resumed, new_rounds = resume(scenario, out)
    assert new_rounds == [9, 10, 11, 12]
    assert_same_run(resumed, run(scenario))


def test_a_run_that_failed_in_its_summary_is_resumed(tmp_path, monkeypatch):
    def fail(*arguments):
        raise MarketError("no optimum")

    scenario = learning(**{"strategies.generators": {"kind": "random"}})
    with monkeypatch.context() as patch, pytest.raises(MarketError):
        patch.setattr("agents.rounds.Market.with_truthful", fail)
        run(scenario, tmp_path)
    assert_same_run(resume(scenario, tmp_path)[0], run(scenario))


def test_a_slow_run_is_saved_by_the_clock_and_checkpoints_do_not_pile_up(tmp_path, monkeypatch):
    stored, files = [], []
    clock = iter([0.0])
    monkeypatch.setattr(recorder, "monotonic", lambda: next(clock, 3.0 * (len(stored) + 1)))

    def look(done):
        stored.append(load_run(tmp_path).info["rounds"])
        files.append(len(list(tmp_path.glob(".checkpoint/*"))))

    run(learning(rounds=25, final_rounds=1), tmp_path, progress=look)
    assert stored == [*range(1, 25), 24]
    assert files[8:16] == files[16:24] and files[15] == 2


def test_checkpoints_that_take_long_are_spaced_out(tmp_path, monkeypatch):
    """A round takes 1 s and a checkpoint 2 s, so the next is due 20 s after the last began."""
    seconds, saved, state = [], [], checkpoint.Checkpoints._state

    def slow_state(self):
        saved.append(seconds.count(1) + 1)
        seconds.append(2)
        return state(self)

    def progress(done):
        seconds.append(1)
        if done == 29:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "monotonic", lambda: sum(seconds))
    monkeypatch.setattr(checkpoint.Checkpoints, "_state", slow_state)
    scenario = learning(rounds=30, final_rounds=28)
    with pytest.raises(KeyboardInterrupt):
        run(scenario, tmp_path, progress=progress)
    assert saved == [5, 24]
    resumed, new_rounds = resume(scenario, tmp_path)
    assert new_rounds[0] == 25
    assert_same_run(resumed, run(scenario))


def flip_a_bit(path):
    content = path.read_bytes()
    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        (".checkpoint", shutil.rmtree, "it has no checkpoint"),
        (".checkpoint/state-000000008.snapshot", flip_a_bit, "its checksum is wrong"),
        (".checkpoint/actions-000000010.snapshot", Path.unlink, "round 9 are missing"),
        (".checkpoint/final-000000008.snapshot", Path.unlink, "final rounds are missing"),
        ("prices.parquet/part-000000006.parquet", Path.unlink, "lost its rows from round 6"),
    ],
)
def test_a_run_that_cannot_resume_is_played_again_and_says_why(
    tmp_path, caplog, name, damage, cause
):
    scenario = learning(final_rounds=6)
    stop_after(10, scenario, tmp_path)
    damage(tmp_path / name)
    resumed, new_rounds = resume(scenario, tmp_path)
    assert new_rounds[0] == 1 and "again from round 1" in caplog.text and cause in caplog.text
    assert_same_run(resumed, run(scenario))


def test_a_plugin_that_cannot_be_saved_is_played_again(tmp_path, plugin, caplog):
    scenario = with_strategy("counting")
    stop_after(10, scenario, tmp_path)
    assert_same_run(resume(scenario, tmp_path)[0], run(scenario))
    assert "holds an object of the type builtins.generator, which cannot be saved" in caplog.text


def test_rounds_of_other_code_or_libraries_are_never_mixed_in(
    tmp_path, plugin, caplog, monkeypatch
):
    scenario = with_strategy("own")
    older = checkpoint.package_versions() | {"numpy": "0.1"}
    for name, value, cause in [
        ("package_versions", lambda: older, "it was played with numpy 0.1 and not"),
        ("LOADED_CODE", "older", "shiftbid's code has changed"),
        ("source_digests", lambda kinds: {"own": "older"}, "your own strategies has changed"),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(checkpoint, name, value)
            stop_after(6, scenario, tmp_path / name)
        assert resume(scenario, tmp_path / name)[1][0] == 1 and cause in caplog.text


def test_an_unfinished_run_of_the_first_release_is_played_again(tmp_path, caplog):
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    manifest = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(manifest | {"status": "unfinished"}))
    scenario = load_scenario(folder / "scenario.json")
    assert_same_run(resume(scenario, folder)[0], run(scenario))
    assert "again from round 1, since it has no checkpoint" in caplog.text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 3}, "seed is 0 in the stored run and 3 now"),
        ({"rounds": 13}, "rounds is 12 in the stored run and 13 now"),
        ({"generators.g2.cost": 21}, "generators.g2.cost is 20.0 in the stored run and 21.0 now"),
        ({"strategies.cloud.share": [0, 1]}, "strategies.cloud.share differs"),
    ],
)
def test_another_run_is_not_resumed(tmp_path, change, cause):
    stop_after(6, learning(), tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ScenarioError, match=cause):
        resume(learning(**change), tmp_path)
    assert contents(tmp_path) == before
    assert run(learning(**change), tmp_path, resume=True, force=True).status == "finished"


def test_a_job_script_can_always_ask_to_resume(tmp_path):
    first, new_rounds = resume(learning(), tmp_path / "new")
    before = contents(tmp_path)
    again, new_rounds_again = resume(learning(seed=0, description="reworded"), tmp_path / "new")
    assert (len(new_rounds), new_rounds_again, again.info) == (12, [], first.info)
    assert contents(tmp_path) == before
    with pytest.raises(ScenarioError, match="a run in memory cannot be resumed"):
        run(learning(), resume=True)


def test_a_saved_copy_of_a_stopped_run_is_resumed_too(tmp_path):
    stop_after(10, learning(), tmp_path / "first")
    load_run(tmp_path / "first").save(tmp_path / "copy")
    assert resume(learning(), tmp_path / "copy")[1] == [11, 12]

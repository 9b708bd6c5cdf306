"""The command line, as a script sees it: exit status, standard output and standard error."""

import errno
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
import typer

from agents.iso import checks
from agents.iso.errors import MarketError
from agents.strategies import registry
from scenarios import load_scenario
from scenarios.schema.strategy_kinds import STRATEGY_KINDS
from simulator import clear, load_run
from simulator.cli import app, main
from simulator.runs.recorder import Recorder
from simulator.studies import runner
from simulator.studies.play import play
from tests.simulator.runs.checks import contents

FORMAT_1 = Path(__file__).parents[2] / "released" / "stored-run"
STUDY = {"format": 1, "scenario": "three-bus", "seeds": 1, "audit": False, "set": {"rounds": 2}}
PLUGIN = """
from agents import Action, Strategy, register_strategy

print("loading")

@register_strategy("chatty")
class Chatty(Strategy):
    def choose(self):
        print("choosing")
        return Action(share=0.5)

@register_strategy("impatient")
class Impatient(Chatty):
    def learn(self, feedback):
        if feedback.round == 3:
            raise KeyboardInterrupt
"""
JSON_COMMANDS = {
    "list": ("", "scenarios"),
    "new": ("five-period", "file"),
    "check": ("three-bus", "valid"),
    "clear": ("three-bus --price-ranges", "price_ranges"),
    "run": ("three-bus --rounds 3 --no-report", "summary"),
    "report": ("stored", "report"),
    "export": ("stored", "files"),
    "audit": ("stored --quick", "agents"),
    "equilibria": ("three-bus --no-report", "files"),
    "best-response": ("three-bus --agent cloud", "profit"),
    "headroom": ("three-bus --no-report", "headroom"),
    "batch": ("study.json --no-report", "variants"),
}


def fail(error):
    raise error


class CommandResult(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def shiftbid(tmp_path, monkeypatch, capfd):
    """Runs a command in this process, in a folder with a stored run, a study and a plug-in."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runner, "play_locally", lambda jobs, count: ((j, play(j)) for j in jobs))
    shutil.copytree(FORMAT_1, "stored")
    Path("study.json").write_text(json.dumps(STUDY))
    Path("plugin.py").write_text(PLUGIN)
    Path("broken.yaml").write_text("format: 1\nnetwork: {buses: [1]}\ngenerator: []\n")

    def command(line):
        monkeypatch.setattr(sys, "argv", ["shiftbid", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        return CommandResult(ended.value.code, *capfd.readouterr())

    yield command
    for kind in ("chatty", "impatient"):
        STRATEGY_KINDS.pop(kind, None)
        registry._registered.pop(kind, None)


def test_every_command_that_ends_by_itself_is_tried_with_json():
    assert set(typer.main.get_command(app).commands) - {"dashboard"} == set(JSON_COMMANDS)


@pytest.mark.parametrize("name", JSON_COMMANDS)
def test_json_prints_one_object_and_nothing_else(shiftbid, name):
    arguments, key = JSON_COMMANDS[name]
    status, out, _ = shiftbid(f"{name} {arguments} --json")
    assert status == 0
    assert json.loads(out, parse_constant=pytest.fail)[key]


def test_what_a_plugin_prints_stays_out_of_the_json(shiftbid):
    options = "--plugin plugin.py --set 'strategies.cloud={kind: chatty}' --no-report --json"
    _, out, err = shiftbid(f"run three-bus --rounds 2 {options}")
    assert json.loads(out)["summary"]["profits"]["cloud"] == pytest.approx(2782.5)
    assert err.split() == ["loading", "choosing", "choosing"]


def test_clear_prints_what_python_gives(shiftbid):
    _, out, _ = shiftbid("clear five-period --set generators.g1.ramp=15 --solver highs --json")
    overrides = {"generators.g1.ramp": 15, "market.solver": "highs"}
    assert json.loads(out) == clear(load_scenario("five-period", overrides)).to_dict()


def test_clear_shows_a_name_as_it_is_written(shiftbid):
    _, out, _ = shiftbid("""clear three-bus --set 'generators.g1.owner="[bold]x[/b]"'""")
    assert ["[bold]x[/b]", "350.00"] in [line.split() for line in out.splitlines()]


def test_run_shows_its_result_beside_the_references(shiftbid):
    fixed = "--set 'strategies.cloud={kind: fixed, share: 0.25}'"
    status, out, _ = shiftbid(f"run three-bus --rounds 2 --seed 5 {fixed} --no-report")
    (welfare,) = (line.split()[-3:] for line in out.splitlines() if "Welfare (" in line)
    assert (status, welfare) == (0, ["2,920.00", "2,997.50", "2,971.25"])  # 3.75 MW short, x 7
    assert load_run("results/three-bus").info["seed"] == 5


def test_a_second_run_gets_a_new_folder_unless_forced(shiftbid):
    for options in ("--rounds 1", "--rounds 2", "--rounds 3 --force"):
        shiftbid(f"run three-bus --no-report {options}")
    rounds = {path.name: len(load_run(path).rounds) for path in Path("results").iterdir()}
    assert rounds == {"three-bus": 3, "three-bus-2": 2}


def test_new_writes_a_scenario_with_its_overrides(shiftbid):
    shiftbid("new three-bus --set rounds=7")
    assert load_scenario("three-bus.yaml") == load_scenario("three-bus", {"rounds": 7})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("check broken.yaml", "broken.yaml:3"),
        ("check missing.yaml", "missing.yaml"),
        ("check stored", "stored"),
        ("clear three-bs", "three-bus"),
        ("clear three-bus --set rounds", "rounds"),
        ("clear three-bus --set generators.g9.cost=1", "g9"),
        ("clear three-bus --solver cplex", "cplex"),
        ("clear three-bus --plugin missing.py", "missing.py"),
        (
            "clear five-period --set generators.g1.minimum=50",
            "bus 1 has 10 MW too much in period 2",
        ),
        ("run three-bus --rounds 0", "rounds"),
        ("run three-bus --rounds many", "--rounds"),
        ("run three-bus --seed -1", "seed"),
        ("run three-bus --out stored", "already holds a finished run"),
        ("run three-bus --out plugin.py", "is a file"),
        ("run three-bus --out plugin.py/run", "plugin.py"),
        ("new three-bus broken.yaml", "--force"),
        ("new tree-bus", "three-bus"),
        ("list --set a=1", "reads no scenario"),
        ("report missing", "no such folder"),
        ("report .", "no run.json"),
        ("report stored --set rounds=5", "takes only market.solver"),
        ("export plugin.py", "no run.json"),
        ("export stored --out plugin.py", "plugin.py"),
        ("audit stored --solver cplex", "cplex"),
        ("best-response three-bus --agent nobody", "nobody"),
        ("batch broken.yaml", "broken.yaml"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_changes_no_file(shiftbid, line, cause):
    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = files()
    status, out, err = shiftbid(f"{line} --json")
    assert (status, out) == (2, "")
    assert cause in err and "Traceback" not in err
    assert files() == before


def test_a_failed_check_exits_1_and_says_where_the_run_is(shiftbid, monkeypatch):
    monkeypatch.setattr(checks, "_MW", -1)
    status, _, err = shiftbid("run three-bus --out kept")
    assert (status, load_run("kept").status) == (1, "failed")
    assert "They are in kept, marked as failed" in err and "failed a check" in err


def test_ctrl_c_exits_130_and_says_where_the_run_is(shiftbid):
    options = "--plugin plugin.py --set 'strategies.cloud={kind: impatient}' --out kept"
    status, _, err = shiftbid(f"run three-bus {options}")
    assert (status, len(load_run("kept").rounds)) == (130, 2)
    assert "Stopped after 2 of 1,000 rounds. They are in kept, marked as unfinished." in err
    assert "give the same command with --resume." in err


def test_resume_goes_on_in_the_default_folder_and_then_has_nothing_to_do(shiftbid, monkeypatch):
    command = "run three-bus --rounds 9 --no-report --json"
    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "close", lambda *_: fail(MemoryError()))
        status, _, err = shiftbid(command)
    assert status == 1 and "--resume --out results/three-bus." in err
    assert (
        "Ran out of memory" in err
        and "Ran out of memory" in load_run("results/three-bus").info["error"]
    )
    first, second = (json.loads(shiftbid(f"{command} --resume").out) for _ in "12")
    assert first == second and (first["status"], first["rounds"]) == ("finished", 9)
    assert [path.name for path in Path("results").iterdir()] == ["three-bus"]


@pytest.mark.parametrize(
    "error",
    [
        MemoryError("std::bad_alloc"),
        MarketError("HiGHS found no optimum: Memory limit reached."),
        MarketError("Gurobi failed with error 10001: Out of memory"),
        RuntimeError("SUPERLU_MALLOC failed for buf in doubleCalloc()\n at line 705 in dmemory.c"),
    ],
)
def test_running_out_of_memory_is_explained_whoever_reports_it(shiftbid, monkeypatch, error):
    monkeypatch.setattr("agents.iso.stages.stage.Stage.clear", lambda *_: fail(error))
    status, _, err = shiftbid("clear three-bus")
    assert status == 1 and err.startswith("Ran out of memory") and "fewer `periods`" in err


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("run three-bus", ["flows.parquet", "report.html", "run.json", "scenario.json"]),
        ("export stored", ["agents.csv", "prices.csv"]),
        ("batch study.json", ["batch.json", "figures/welfare.pdf", "report.html", "runs.csv"]),
        ("equilibria three-bus --no-report", ["equilibria.html", "game.nfg", "payoffs.csv"]),
        ("equilibria three-bus --iterate", ["scripted.json", "turns.csv"]),
    ],
)
def test_force_lists_the_users_files_and_touches_none(shiftbid, line, names):
    for name in names:
        Path("mine", name).parent.mkdir(parents=True, exist_ok=True)
        Path("mine", name).write_text("{}")
    before = contents(Path())
    status, _, err = shiftbid(f"{line} --out mine --force")
    assert status == 2 and f": {', '.join(names)}. They are in the way" in err
    assert contents(Path()) == before


@pytest.mark.parametrize("options", ["--no-report", "--iterate"])
def test_a_games_files_are_replaced_by_force_and_all_at_once(shiftbid, monkeypatch, options):
    command = f"equilibria three-bus --out game {options}"
    assert shiftbid(command).status == 0
    before = contents(Path("game"))
    assert "replace what is there with --force" in shiftbid(command).err
    command += " --force --set generators.g2.cost=25"
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", lambda *_: fail(OSError(errno.EDQUOT, "Quota exceeded")))
        status, _, err = shiftbid(command)
    assert status == 2 and re.search(r"game/\w+\.\w+: Quota exceeded\. Free some", err)
    assert contents(Path("game")) == before
    assert shiftbid(command).status == 0
    after = contents(Path("game"))
    assert after.keys() == before.keys() and all(after[name] != before[name] for name in after)


@pytest.mark.parametrize("arguments", ["--help", "check thirty-bus-firms"])
def test_a_quick_command_imports_no_solver_mesa_or_plotting_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "simulator", *arguments.split()]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"gurobipy", "highspy", "daqp", "mesa", "matplotlib", "seaborn"}


def test_a_name_that_the_terminal_cannot_encode_is_escaped():
    command = [sys.executable, "-m", "simulator", "check", "three-bus", "--set", "name=Köln"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert r"K\xf6ln" in done.stdout

"""Users' own strategies: registering them, loading plug-ins, and sending them to workers."""

import os
import pickle
import subprocess
import sys
from importlib.metadata import EntryPoint, EntryPoints

import pytest

from agents import Action, Strategy, load_plugin, register_strategy
from agents.strategies.registry import registered_strategies
from scenarios import Scenario, ScenarioError, load_scenario
from scenarios.schema.strategy_kinds import ENTRY_POINT_GROUP
from simulator.model import MarketModel

PLUGIN = """\
from __future__ import annotations

from dataclasses import dataclass

from agents import Action, Strategy, register_strategy


@dataclass
class Plan:
    share: float


@register_strategy("steady")
class Steady(Strategy):
    class Options(Strategy.Options):
        level: float = 0.5

    def choose(self):
        return Action(share=Plan(self.options.level).share)
"""
STEADY = {"strategies.cloud.kind": "steady", "rounds": 1}


class Half(Strategy):
    def choose(self):
        return Action(share=0.5)


@pytest.fixture
def plugin(tmp_path):
    def save(text=PLUGIN, name="mine.py", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return save


def python(code, *arguments, stdin=b""):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, input=stdin, capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


def test_a_registered_class_bids_in_a_scenario(play):
    register_strategy("steady", Half)
    assert play("three-bus", STEADY) == pytest.approx([2782.5])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_plug_in_brings_its_strategy_and_options(play, plugin, encoding):
    assert load_plugin(plugin(name="random.py", encoding=encoding)) == ["steady"]
    quarter = STEADY | {"strategies.cloud.level": 0.25}
    assert play("three-bus", quarter) == pytest.approx([2756.25])
    with pytest.raises(ScenarioError, match=r'unknown key "levle".*"level"'):
        load_scenario("three-bus", STEADY | {"strategies.cloud.levle": 1})


def test_a_model_with_a_plug_in_pickles(plugin):
    load_plugin(plugin())
    model = pickle.loads(pickle.dumps(MarketModel(load_scenario("three-bus", STEADY))))
    model.step()
    assert model.traders[-1].profit == pytest.approx(2782.5)


def test_loading_a_plug_in_imports_neither_mesa_nor_a_solver(plugin):
    code = (
        "import sys, agents; agents.load_plugin(sys.argv[1]);"
        "print(sorted({'mesa', 'gurobipy', 'highspy', 'daqp'} & set(sys.modules)))"
    )
    assert python(code, plugin()) == "[]"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1\n", "registers no strategy"),
        ("x = (\n", r"SyntaxError.*line 1"),
        ("x = 1\n1 / 0\n", r"ZeroDivisionError.*\(mine.py, line 2\)"),
        (PLUGIN.replace('"steady"', '"ucb"'), '"ucb" is a built-in strategy'),
        (PLUGIN.replace('("steady")', ""), "needs a name"),
        (PLUGIN.replace("Steady(Strategy)", "Steady"), "extends agents.Strategy"),
        (PLUGIN.replace("(Strategy.Options)", ""), "must extend Strategy.Options"),
        (PLUGIN.replace("level", "share"), 'option "share", a key of every strategy'),
    ],
)
def test_a_faulty_plug_in_is_refused_with_its_file_and_cause(plugin, text, cause):
    with pytest.raises(ScenarioError, match=f"mine.py.*{cause}"):
        load_plugin(plugin(text))


def test_a_missing_plug_in_is_named(tmp_path):
    with pytest.raises(ScenarioError, match=r"gone\.py: cannot read"):
        load_plugin(tmp_path / "gone.py")


@pytest.mark.parametrize("kind", ["mine.py", "mine", "mine:Steady", "mine.Steady", "learner"])
def test_a_scenario_alone_runs_no_code(plugin, monkeypatch, kind):
    path = plugin("open('ran', 'w').close()\n" + PLUGIN)
    monkeypatch.chdir(path.parent)
    monkeypatch.syspath_prepend(path.parent)
    scenario = load_scenario("three-bus").to_dict() | {"strategies": {"cloud": {"kind": kind}}}
    with pytest.raises(ScenarioError, match=r"unknown kind.*--plugin"):
        load_scenario(scenario)
    with pytest.raises(ScenarioError, match=r"not registered.*--plugin"):
        MarketModel(Scenario.model_validate(scenario))
    assert not path.with_name("ran").exists()


def test_an_entry_point_offers_a_strategy(play, monkeypatch):
    entries = {"steady": f"{__name__}:Half", "broken": "no_such_module:Mine"}
    offered = EntryPoints(EntryPoint(*entry, ENTRY_POINT_GROUP) for entry in entries.items())
    monkeypatch.setattr("scenarios.validation.strategies.entry_points", offered.select)
    monkeypatch.setattr("agents.strategies.registry.entry_points", offered.select)
    with pytest.raises(ScenarioError, match=r'"steady".*unknown key "depth"'):
        play("three-bus", STEADY | {"strategies.cloud.depth": 2})
    assert play("three-bus", STEADY) == pytest.approx([2782.5])
    with pytest.raises(ScenarioError, match=r'"broken".*No module named'):
        play("three-bus", {"strategies.cloud.kind": "broken"})


def test_a_worker_gets_a_strategy_without_its_files(plugin):
    beside = plugin("def halve(level):\n    return level / 2\n", "beside_steady.py")
    main = plugin(
        PLUGIN.replace("Plan(self", "Plan(beside_steady.halve(self").replace("level)", "level))")
        + "import beside_steady\n"
    )
    load_plugin(main)
    serialised_strategies = pickle.dumps(registered_strategies())
    beside.unlink(), main.unlink()
    worker = f"""
import pickle, sys
from agents.strategies.registry import install_strategies
from scenarios import load_scenario
from simulator.model import MarketModel
install_strategies(pickle.load(sys.stdin.buffer))
model = MarketModel(load_scenario("three-bus", {STEADY}))
model.step()
print(round(model.traders[-1].profit, 2))
"""
    assert python(worker, stdin=serialised_strategies) == "2756.25"


def test_the_digest_follows_the_source_and_not_its_path(plugin):
    def digest(*arguments):
        load_plugin(plugin(*arguments))
        return registered_strategies(["steady", "ucb"])["steady"].digest

    assert digest(PLUGIN) == digest(PLUGIN, "moved.py") != digest(PLUGIN.replace("0.5", "0.4"))

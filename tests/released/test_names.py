"""Every name in the tables and prose of the manual of release 0.1.0 is still there.

Names may be added. None of those written here may be changed or removed.
"""

import json
from inspect import signature
from operator import attrgetter
from pathlib import Path

import mesa
import pandas as pd
import pytest

import agents
import scenarios
import simulator
from scenarios import ScenarioError, load_scenario
from simulator import MarketEnv, MarketModel, audit, best_response, clear, equilibria, run
from tests.examples import run_examples, shiftbid

HERE = Path(__file__).parent

EXPORTS = {
    scenarios: "Scenario ScenarioError load_scenario",
    agents: "Action Feedback Setup Strategy load_plugin register_strategy",
    simulator: "Batch MarketError MarketModel Run audit best_response clear equilibria load_batch "
    "load_run run run_study",
}

# Those before a star may also be given by position.
ARGUMENTS = {
    (scenarios, "load_scenario"): "source overrides",
    (agents, "Action"): "markup adder share discount",
    (agents, "Strategy.learn"): "self feedback",
    (agents, "Strategy.adapt"): "self rounds",
    (simulator, "clear"): "scenario price_ranges",
    (simulator, "run"): "scenario out * force progress",
    (simulator, "load_run"): "folder",
    (simulator, "Run.chunks"): "self name",
    (simulator, "Run.save"): "self out * force",
    (simulator, "Run.export"): "self out * force",
    (simulator, "Run.report"): "self path",
    (simulator, "audit"): "run * tolerance budget quick",
    (simulator, "best_response"): "scenario agent time_limit",
    (simulator, "equilibria"): "scenario * limit samples progress",
    (simulator, "run_study"): "study out * jobs scheduler overrides report force progress",
    (simulator, "load_batch"): "folder",
    (simulator, "MarketModel"): "scenario",
    (simulator, "MarketEnv"): "scenario agents continuous",
}

# Every command also takes --set and --json.
FLAGS = {
    "list": "",
    "new": "--force",
    "check": "--plugin=x",
    "clear": "--plugin=x --solver=highs --price-ranges",
    "run": "--plugin=x --solver=highs --out=x --force --report --no-report --rounds=1 --seed=1",
    "report": "",
    "export": "--out=x --force",
    "audit": "--solver=highs --tolerance=0.1 --budget=1 --quick",
    "best-response": "--plugin=x --solver=highs --agent=x --time-limit=inf",
    "equilibria": "--plugin=x --solver=highs --out=x --force --report --no-report --run=x "
    "--limit=1 --samples=1",
    "batch": "--plugin=x --out=x --force --report --no-report --jobs=1 --scheduler=x",
    "dashboard": "--plugin=x --port=0",
}

TOTALS = "welfare bid_welfare generation_cost network_surplus operator_balance emissions shifted"
MEASURES = (
    f"{TOTALS} circular generators_profit loads_profit data_centers_profit storage_profit served "
    "unserved share_offered price_mean price_std price_mad price_range mitigated"
)
ACTION = "markup adder share discount"
COLUMNS = {
    "rounds": f"window {MEASURES} welfare_truthful welfare_no_shifting",
    "agents": f"agent group profit {ACTION} shift_profit energy_profit profit_truthful "
    "profit_no_shifting",
    "actions": f"agent part {ACTION}",
    "prices": "period bus price",
    "offers": "period agent name kind step cost capacity price quantity self_scheduled accepted",
    "flows": "period line flow capacity",
}

OPTIONS = {
    "truthful": "",
    "fixed": "",
    "random": "",
    "roth_erev": "explore_for recency experimentation",
    "q_learning": "explore_for exploration learning_rate future_weight states",
    "ucb": "explore_for exploration optimism recency",
    "exp3": "explore_for exploration learning_rate recency",
    "thompson": "explore_for exploration optimism recency",
    "hill_climb": "explore_for largest_step smallest_step trials",
    "best_reply": "inertia",
    "price_chaser": "smoothing",
}

STRATEGY = """```python
from agents import Action, Feedback, Setup, Strategy, register_strategy
from scenarios import load_scenario
from simulator import run

heard = []

@register_strategy("listener")
class Listener(Strategy):
    informed = True

    def choose(self):
        return Action(0, 0, 0.5, 0)

    def learn(self, feedback):
        setup = self.setup
        assert isinstance(setup, Setup) and isinstance(feedback, Feedback)
        assert (setup.agent, setup.part) == ("cloud", "all") and setup.rounds >= 1
        assert setup.actions == self.actions and setup.options == self.options
        assert setup.rng is self.rng and 0 <= self.rng.random() < 1
        assert round(setup.what_if(Action())) == 2310
        assert round(feedback.profit, 2) == round(feedback.reward, 2) == 2782.50
        assert feedback.action.share == 0.5 and feedback.prices.shape == (3, 1)
        number, action, profit, reward, prices = feedback
        heard.append(feedback.round)

    def adapt(self, rounds):
        heard.append(f"{rounds} more")

changes = {"market.changes": [{"round": 2, "offer_cap": 99}], "rounds": 3}
run(load_scenario("three-bus", {"strategies.cloud.kind": "listener", **changes}))
assert heard == [1, "2 more", 2, 3], heard
```
"""


def assert_has_keys(table, names):
    assert [name for name in names.split() if name not in table] == []


def assert_has_attributes(thing, names):
    assert [name for name in names.split() if not hasattr(thing, name)] == []


@pytest.fixture(scope="module")
def three_bus():
    return load_scenario("three-bus", {"rounds": 3})


@pytest.fixture
def printed(capsys, tmp_path, monkeypatch):
    """Gives what a command prints under --json."""
    monkeypatch.chdir(tmp_path)

    def print_json(*arguments):
        shiftbid(*arguments, "--json")
        return json.loads(capsys.readouterr().out)

    return print_json


def test_the_packages_export_the_released_names():
    for package, names in EXPORTS.items():
        assert_has_keys(package.__all__, names)
        assert_has_attributes(package, names)


def test_functions_take_the_released_arguments_in_the_released_order():
    for (package, name), arguments in ARGUMENTS.items():
        function = signature(attrgetter(name)(package))
        ordered, _, named = (part.split() for part in arguments.partition("*"))
        bound = function.bind(*ordered, **{argument: argument for argument in named})
        assert bound.arguments == {argument: argument for argument in ordered + named}, name


def test_commands_take_the_released_flags():
    shiftbid("--version")
    for command, flags in FLAGS.items():
        # With --help, a command refuses an unknown option and does nothing else.
        shiftbid(command, *flags.split(), "--set=rounds=1", "--json", "--help")


def test_the_released_scenarios_and_studies_are_bundled(printed):
    bundled = printed("list")
    small = "three-bus five-period thirty-bus thirty-bus-firms"
    assert_has_keys(bundled["scenarios"], f"{small} ieee118-firms rts-firms")
    studies = "paper survival competition payment-rules bid-or-chase learners real-grid"
    assert_has_keys(bundled["studies"], studies)


def test_a_run_has_the_released_members_columns_and_keys(printed):
    described = printed("run", HERE / "every-key.yaml", "--out", "out", "--no-report")
    info = "format name seed status error rounds planned_rounds solver versions summary"
    assert_has_keys(described, f"{info} folder report")
    stored = simulator.load_run("out")
    assert_has_attributes(stored, "summary status info scenario folder")
    assert_has_keys(stored.info, info)
    for name, columns in COLUMNS.items():
        on_disk = pd.read_parquet(f"out/{name}.parquet")
        for table in (getattr(stored, name), next(stored.chunks(name)), on_disk):
            assert_has_keys(table, f"round {columns}")
    assert set(stored.offers["kind"]) == {"generation", "demand", "shift", "charge", "discharge"}
    assert set(stored.agents["group"]) == {"generators", "loads", "data_centers", "storage"}
    assert {"spatial", "temporal", "coal"} <= set(stored.actions["part"])
    assert {"west-east", "west-west+1", "west-east+1"} <= set(stored.offers["name"])
    assert {"back", "training"} <= set(stored.offers["step"])
    measures = f"{MEASURES} surviving_share price_swing profits"
    references = "references welfare_truthful welfare_no_shifting flexibility_value"
    assert_has_keys(stored.summary, f"{measures} {references} final_rounds")
    for case in ("truthful", "no_shifting", "generators_truthful", "data_centers_truthful"):
        assert_has_keys(stored.summary["references"][case], measures)


def test_an_exception_that_stops_a_run_holds_the_finished_rounds(three_bus):
    def stop(finished):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stopped:
        run(three_bus, progress=stop)
    assert (stopped.value.run.status, len(stopped.value.run.rounds)) == ("unfinished", 1)


def test_a_clearing_has_the_released_members(three_bus):
    cleared = clear(three_bus, price_ranges=True)
    keys = f"{TOTALS} circular solver profits prices generation served flows shifts storage"
    assert_has_attributes(cleared, f"{keys} lowest_prices highest_prices")
    assert_has_keys(cleared.to_dict(), f"{keys} price_ranges")


def test_the_model_and_its_traders_have_the_released_members(three_bus):
    model = MarketModel(three_bus)
    model.step()
    assert isinstance(model, mesa.Model) and model.round == 1
    assert_has_attributes(model, "iso running")
    assert [trader.name for trader in model.traders] == ["g1", "g2", "g3", "cloud"]
    for trader in model.traders:
        assert_has_attributes(trader, "actions profit")


def test_the_environment_has_the_released_members(three_bus):
    env = MarketEnv(three_bus, agents=["cloud"], continuous=True)
    assert_has_attributes(env, "agents possible_agents observation_space action_space state")
    (listed,) = env.menus["cloud"]
    assert [action.share for action in listed] == [0, 0.25, 0.5, 0.75, 1]


def test_a_strategy_is_told_what_the_release_told_it(tmp_path):
    # In a process of its own, so that the strategy stays unknown to other tests.
    (tmp_path / "page.txt").write_text(STRATEGY)
    run_examples(tmp_path / "page.txt", tmp_path)


def test_an_audit_has_the_released_members(three_bus):
    found = audit(run(three_bus), tolerance=0.02, budget=50, quick=True)
    keys = (
        "verdict equilibrium listed_equilibrium tolerance dynamics period exploring sampled "
        "clearings concentration agents"
    )
    assert_has_attributes(found, keys)
    assert_has_keys(found.to_dict(), keys)
    columns = (
        "profit gain stake gain_share deviates better_offer better_actions better_bid "
        "gain_bound exact listed_gain listed_offer lerner withheld priced_out residual_supply "
        "pivotal"
    )
    assert_has_keys(found.agents, f"agent {columns}")
    assert_has_keys(found.to_dict()["agents"]["cloud"], columns)


def test_a_best_response_has_the_released_members(three_bus):
    best = best_response(three_bus, "cloud")
    keys = "profit truthful_profit bound gap exact note offers solver dual_limit"
    assert_has_attributes(best, keys)
    assert_has_keys(best.to_dict(), keys)
    assert_has_keys(best.offers, "name kind step period price quantity accepted cost capacity")


def test_a_game_has_the_released_members(three_bus):
    game = equilibria(three_bus, limit=100, samples=2)
    keys = "pure welfare_truthful welfare_no_shifting payoffs pure_payoffs notes"
    assert_has_attributes(game, f"{keys} to_nfg")
    signature(game.report).bind(path="page.html", run=None)
    described = game.to_dict()
    assert_has_keys(described, f"{keys} actions")
    assert_has_keys(described["coarse_correlated"], "worst_welfare best_welfare")
    for payoffs in ("payoffs", "pure_payoffs"):
        assert_has_keys(described[payoffs][0], "actions profits welfare")


def test_a_game_is_written_to_the_released_files(printed):
    printed("equilibria", "three-bus", "--set", "rounds=3", "--out", "game")
    written = [path.name for path in Path("game").iterdir()]
    assert_has_keys(written, "payoffs.csv game.nfg equilibria.html")


def test_each_strategy_takes_its_released_options():
    for kind, names in OPTIONS.items():
        options = {name: 2 if name in ("states", "trials") else 0.5 for name in names.split()}
        choice = {"strategies.cloud": {"kind": kind, **options}, "rounds": 2}
        assert run(load_scenario("three-bus", choice)).status == "finished"


def test_a_scenario_takes_the_released_choices_and_keys_of_files_and_grids(tmp_path):
    workbook = tmp_path / "book.xlsx"
    pd.DataFrame({"name": ["wind"], "bus": [1], "capacity": [9], "cost": [0]}).to_excel(
        workbook, sheet_name="Units", index=False
    )
    column = {"file": workbook, "sheet": "Units", "column": "capacity", "scale": 2}
    overrides = {
        "generators": {"file": workbook, "sheet": "Units"},
        "loads.town": {"bus": 1, "value": 50, "demand": column},
        "strategies.cloud.per": "link",
        "market": {"solver": "gurobi", "ties": "solver"},
        "windows": "sample",
    }
    assert load_scenario("three-bus", overrides).generators[0].name == "wind"
    grid = {"case": "pglib:case5_pjm", "load_profile": [0.5, 0.6, 0.7], "start": 1}
    grid |= {"load_value": 500, "cost_blocks": 2, "minimum_output": True, "ramp_share": 0.5}
    assert load_scenario({"format": 1, "windows": "walk", "network": grid}).rounds == 2
    with pytest.raises(ScenarioError, match="colour"):
        load_scenario("three-bus", {"colour": "red"})


def test_a_study_takes_the_released_keys_and_overrides(printed):
    figures = {"welfare": 1, "note": "Made up."}
    figures |= {name: [1] for name in ("prices", "served", "generation", "flows", "shifts")}
    study = {
        "format": 1,
        "name": "every-key",
        "description": "A study that uses every released key",
        "scenario": {"extends": "three-bus", "rounds": 5},
        "seeds": [3, 4],
        "variants": {"a": {"firms": 2}, "b": {"scenario": "five-period"}},
        "sweep": {"market.shift_payment": ["lmp", "vcg"]},
        "set": {"final_rounds": 2},
        "audit": False,
        "printed": {"a": figures | {"price_std": [1]}},
    }
    Path("study.yaml").write_text(json.dumps(study))
    for setting, runs in {
        "baseline=a": 8,
        "baseline={variant: a, market.shift_payment: lmp}": 8,
        "baseline=[a, b]": 8,
        "seeds=3": 12,
        "sweep.market.carbon_price=[0, 50]": 16,
        "sweep.market.shift_payment=null": 4,
        "market.shift_payment=vcg": 4,
        "variant=a": 4,
        "variants.b.market.carbon_price=50": 8,
    }.items():
        assert printed("check", "study.yaml", "--set", setting)["runs"] == runs, setting

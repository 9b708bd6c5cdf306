"""The commands `audit`, `best-response`, `equilibria` and `headroom`, as a user types them."""

import json

import pandas as pd
import pytest
from pytest import approx

from scenarios import load_scenario
from simulator import run
from simulator.cli import main
from tests.markets import two_islands
from tests.simulator.analysis.small_games import NASH, PROFILES, two_firms


@pytest.fixture
def shiftbid(monkeypatch, capsys, tmp_path):
    """Runs a command line in an empty folder. Gives what it prints, or its error if it fails."""
    monkeypatch.chdir(tmp_path)

    def call(line, status=0):
        monkeypatch.setattr("sys.argv", ["shiftbid", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        assert not (status and printed.out)
        return printed.err if status else printed.out

    return call


@pytest.fixture(scope="module")
def truthful(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "truthful"
    run(load_scenario("three-bus", {"strategies.cloud.kind": "truthful", "rounds": 5}), folder)
    return folder


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_best_response_prints_its_figures_as_json(shiftbid, solver):
    found = json.loads(shiftbid(f"best-response three-bus --agent cloud --solver {solver} --json"))
    figures = [found[key] for key in ("profit", "truthful_profit", "bound", "exact", "solver")]
    assert figures == [2782.5, 2310, 2782.5, True, solver]
    assert [(o["name"], o["quantity"]) for o in found["offers"] if o["quantity"]] == [("v12", 7.5)]


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_the_audit_of_a_stored_run_prints_each_gain_as_json(shiftbid, truthful, solver):
    found = json.loads(shiftbid(f"audit {truthful} --solver {solver} --json"))
    assert found["equilibrium"] is False
    assert found["agents"]["cloud"]["gain"] == approx(472.5)
    assert found["agents"]["cloud"]["better_actions"]["all"]["share"] == 0.5


def test_equilibria_prints_json_and_writes_the_table_the_game_and_the_page(shiftbid, tmp_path):
    (tmp_path / "two.json").write_text(json.dumps(two_firms({"name": "<b>two"}).to_dict()))
    found = json.loads(shiftbid("equilibria two.json --out game --json"))
    assert {(p["alder"]["share"], p["birch"]["share"]) for p in found["pure"]} == set(NASH)
    ends = found["coarse_correlated"]
    for payoff in found["pure_payoffs"]:
        assert ends["worst_welfare"] <= payoff["welfare"] <= ends["best_welfare"]
    table = pd.read_csv(found["files"]["payoffs"])
    assert table["equilibrium"].tolist() == [profile in NASH for profile in PROFILES]
    assert (tmp_path / "game/game.nfg").read_text().startswith("NFG 1 R")
    page = (tmp_path / "game/equilibria.html").read_text(encoding="utf-8")
    assert "2 are pure Nash equilibria" in page
    assert "&lt;b&gt;two" in page
    assert "<b>two" not in page


def test_without_json_each_command_opens_with_its_answer(shiftbid, truthful):
    assert shiftbid(f"audit {truthful}").startswith("Not an equilibrium")
    assert shiftbid("best-response three-bus --agent cloud").startswith("cloud earns $2,782.50")
    game = shiftbid("equilibria three-bus --no-report")
    assert game.startswith("Of 5 combinations of listed actions, 1 is a pure")
    assert "Offer 50% of its capacity at cost." in game


def test_only_shiftbids_own_game_is_replaced_and_only_by_force(shiftbid, tmp_path):
    (tmp_path / "game.nfg").write_text("mine")
    assert "--force" in shiftbid("equilibria three-bus --out . --no-report", status=2)
    assert "game.nfg" in shiftbid("equilibria three-bus --out . --no-report --force", status=2)
    assert (tmp_path / "game.nfg").read_text() == "mine"
    (tmp_path / "game.nfg").unlink()
    shiftbid("equilibria three-bus --out . --no-report")
    assert "--force" in shiftbid("equilibria three-bus --out . --no-report", status=2)
    shiftbid("equilibria three-bus --out . --no-report --force")
    assert (tmp_path / "game.nfg").read_text().startswith("NFG")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("audit nowhere", "nowhere"),
        ("audit RUN --tolerance 5", "the tolerance is 5"),
        ("audit RUN --budget 0", "the budget is 0"),
        ("audit RUN --set rounds=3", "takes only market.solver"),
        ("best-response three-bus --agent clod", 'Did you mean "cloud"?'),
        ("best-response three-bus --agent v12", 'belongs to agent "cloud"'),
        ("best-response three-bus --agent cloud --time-limit nan", "the time limit is nan"),
        ("best-response three-bus --agent cloud --out offers.xlsx", "Give a .csv file"),
        ("equilibria three-bus --iterate --passes 0", "passes is 0"),
        ("equilibria three-bus --iterate --limit 5", "not --iterate"),
        ("equilibria three-bus --passes 5", "need --iterate"),
        ("equilibria three-bus --limit 4", "it has 5 profiles"),
        ("equilibria three-bus --samples 0", "samples is 0"),
        ("equilibria three-bus --set strategies.cloud.kind=truthful", "has no learner"),
        ("equilibria five-period --run RUN", "a run of another market"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(
    shiftbid, truthful, tmp_path, line, cause
):
    assert cause in shiftbid(f"{line.replace('RUN', str(truthful))} --json", status=2)
    assert not list(tmp_path.iterdir())


def test_best_response_writes_offers_that_scripted_plays(shiftbid, tmp_path):
    command = "best-response five-period --agent cloud --out best.csv"
    assert "100.0% of flexibility's value survives" in shiftbid(command)
    script = "--set strategies.cloud.kind=scripted --set strategies.cloud.offers=best.csv"
    cleared = json.loads(shiftbid(f"clear five-period {script} --json"))
    assert cleared["profits"]["cloud"] == approx(6200, abs=0.01)
    (tmp_path / "best.csv").write_text("mine")
    assert "--force" in shiftbid(command, status=2)
    assert (tmp_path / "best.csv").read_text() == "mine"


def test_iterated_best_responses_write_a_scenario_that_plays_them(shiftbid):
    found = json.loads(shiftbid("equilibria five-period --iterate --out game --json"))
    assert (found["status"], found["passes"], found["gain_left"]) == ("converged", 2, 0)
    cleared = json.loads(shiftbid(f"clear {found['files']['scenario']} --json"))
    assert cleared["profits"]["cloud"] == approx(6200, abs=0.01)
    assert shiftbid("equilibria five-period --iterate").startswith("Best responses converged")


def test_headroom_prints_json_and_writes_its_tables_and_page(shiftbid, tmp_path):
    source = two_islands() | {"name": "islands", "rounds": 2}
    source["strategies"] = {"cloud": {"kind": "fixed", "share": 0.5}}
    (tmp_path / "s.json").write_text(json.dumps(source).replace('"a"', '"=<i>a"'))
    shiftbid("run s.json --out played --no-report")
    line = "headroom s.json --bus =<i>a --curtail 0 --curtail 0.04 --run played --mw 92"
    found = json.loads(shiftbid(f"{line} --json"))
    # The bus has 100 MW and uses 10, of which the link can move 6, and the firm offers 3.
    at_0 = {"bus": "=<i>a", "curtail": 0, "mw": 96, "mw_no_shifting": 90, "mw_offered": 93}
    assert found["headroom"][0] == at_0 and found["headroom"][1]["mw"] == 100
    folder = tmp_path / "results/islands-headroom"
    assert pd.read_csv(folder / "headroom.csv").iloc[0].to_dict() == at_0 | {"bus": "'=<i>a"}
    page = (folder / "headroom.html").read_text("utf-8")
    assert "92 MW can connect at bus =&lt;i&gt;a with the links as offered." in page
    for title in (
        "Where 92 MW",
        "Headroom by bus",
        "Headroom against",
        "The headroom that",
        "The periods",
    ):
        assert f'alt="{title}' in page


def test_headroom_replaces_only_its_own_files_and_only_with_force(shiftbid, tmp_path):
    line = "headroom three-bus --curtail 0.0025 --out room --no-report"
    assert "0.25% cut (MW)" in shiftbid(line)
    assert "already holds headroom.csv, binding.csv" in shiftbid(line, status=2)
    shiftbid(f"{line} --force")
    (tmp_path / "room/binding.csv").write_text("mine")
    assert "shiftbid did not write" in shiftbid(f"{line} --force", status=2)
    assert (tmp_path / "room/binding.csv").read_text() == "mine"


def test_headroom_draws_a_page_where_no_bus_has_a_limit(shiftbid, tmp_path):
    assert "no limit" in shiftbid("headroom three-bus --curtail 1 --out room")
    assert "have no limit" in (tmp_path / "room/headroom.html").read_text("utf-8")


def test_headroom_refuses_an_unknown_bus_and_leaves_nothing(shiftbid, tmp_path):
    assert 'there is no bus "7"' in shiftbid("headroom three-bus --bus 7", status=2)
    assert not list(tmp_path.glob("results/*"))


def test_clear_adds_marginal_emissions_when_asked(shiftbid):
    line = "clear five-period --marginal-emissions"
    assert "Nothing emits CO2 here" in shiftbid(line)
    found = json.loads(shiftbid(f"{line} --set generators.*.emission_rate=0.5 --json"))
    assert 0.5 in found["marginal_emissions"]["1"]

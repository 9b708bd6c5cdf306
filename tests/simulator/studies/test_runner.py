import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from itertools import cycle

import pandas as pd
import pytest
from typer.testing import CliRunner

from agents import load_plugin
from scenarios import ScenarioError, load_scenario
from simulator import load_batch, load_run, run, run_study
from simulator.cli import app
from simulator.studies import runner
from simulator.studies.jobs import JobResult
from simulator.studies.play import play
from tests.simulator.runs.checks import contents

pytestmark = pytest.mark.usefixtures("here")

PLUGIN = """
from agents import Action, Strategy, register_strategy

@register_strategy("mine")
class Mine(Strategy):
    def choose(self):
        return Action(share={})
"""


@pytest.fixture
def play_study(tmp_path):
    return lambda study, **options: run_study(study, tmp_path / "out", report=False, **options)


def test_a_row_has_the_figures_of_the_same_run_played_alone(play_study, small):
    batch = play_study(small, overrides={"noise.demand": 0.1})
    table = pd.read_csv(batch.folder / "runs.csv")
    assert table.iloc[:, :4].to_numpy().tolist() == [
        ["base", rule, seed, "finished"] for rule in ("lmp", "vcg") for seed in (0, 1)
    ]
    changes = {"rounds": 12, "noise.demand": 0.1, "market.shift_payment": "vcg", "seed": 1}
    alone = run(load_scenario("three-bus", changes))
    assert table["welfare"][3] == pytest.approx(alone.summary["welfare"], abs=1e-6)
    pd.testing.assert_frame_equal(load_run(batch.folder / table["folder"][3]).rounds, alone.rounds)
    # The references depend on the draws alone, and each variant has the same for a seed.
    lmp, vcg = batch.by_seed("welfare_truthful").to_numpy()
    assert lmp[0] == vcg[0] != lmp[1] == vcg[1]


def test_five_megawatts_at_cost_earn_what_each_rule_pays(play_study, small):
    offer = {"strategies.cloud": {"kind": "fixed", "share": 1 / 3}, "seeds": 1}
    rules = {"sweep.market.shift_payment": ["lmp", "pay_as_bid", "unpaid", "vcg"]}
    runs = play_study(small, overrides=offer | rules).runs
    # 5 MW earn the price gap of 10 under lmp, their cost of 3 as bid, and nothing unpaid.
    assert runs["data_centers_profit"].tolist() == pytest.approx([2765, 2730, 2715, 2140])
    assert runs["link_margin"].tolist() == [0] * 4
    # Offering all, the firm would earn 2,157.50 under vcg.
    assert not runs["equilibrium"][3]


@pytest.mark.parametrize("scenario", ["five-period", "thirty-bus-firms"])
def test_the_number_of_firms_leaves_truthful_welfare_as_it_is(play_study, scenario):
    study = {"format": 1, "scenario": scenario, "seeds": 1, "sweep": {"firms": ["none", 1, 3]}}
    runs = play_study(study, overrides={"rounds": 1, "audit": False}).runs
    for column in ("welfare_truthful", "welfare_no_shifting"):
        assert runs[column].tolist() == pytest.approx([runs[column][0]] * 3)


def test_only_what_is_missing_is_played(play_study, small):
    first = play_study(small)
    assert (first.played, play_study(small).played) == (4, 0)
    assert play_study(small | {"seeds": 3}).played == 2
    assert play_study(small | {"variants": {"renamed": {}, "twin": {}}}).played == 0
    next((first.folder / first.runs["folder"][0]).rglob("part-*.parquet")).write_bytes(b"cut")
    again = play_study(small)
    assert again.played == 1
    pd.testing.assert_frame_equal(again.runs, first.runs)


def test_a_changed_data_file_is_played_again_and_old_runs_are_kept(play_study, small, tmp_path):
    def welfare(cost):
        (tmp_path / "units.csv").write_text(f"name,bus,capacity,cost\ng,1,500,{cost}\n")
        changes = {"generators": str(tmp_path / "units.csv"), "strategies": {}, "seeds": 1}
        batch = play_study(small, overrides=changes)
        return batch.played, batch.runs["welfare"][0]

    (_, cheap), (played, dear) = welfare(10), welfare(11)
    assert played == 2
    assert dear < cheap
    assert welfare(10) == (0, cheap)


def test_changed_code_is_played_again(play_study, small, tmp_path, monkeypatch):
    def offered(share):
        (tmp_path / "mine.py").write_text(PLUGIN.format(share))
        load_plugin(tmp_path / "mine.py")
        batch = play_study(small, overrides={"strategies.cloud.kind": "mine", "seeds": 1})
        return batch.played, batch.runs["share_offered"][0]

    assert [offered(0.5), offered(0.5), offered(0.2)] == [(2, 0.5), (0, 0.5), (2, 0.2)]
    monkeypatch.setattr(runner, "code_digest", lambda: "of a newer shiftbid")
    assert offered(0.2) == (2, 0.2)


def test_a_failed_run_is_recorded_and_the_rest_continue(small, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN.format("1 / 0"))
    study = small | {"sweep": {"strategies.cloud.kind": ["mine", "ucb"]}}
    (tmp_path / "study.json").write_text(json.dumps(study))
    command = ["batch", tmp_path / "study.json", "--out", tmp_path, "--json", "--no-report"]
    command = [*map(str, command), "--plugin", str(tmp_path / "mine.py")]
    for played in (4, 2):  # failed runs are tried again
        result = CliRunner().invoke(app, command)
        output = json.loads(result.stdout)
        assert (result.exit_code, output["failed"], output["played"]) == (1, 2, played)
    runs = load_batch(tmp_path).runs
    assert runs["status"].tolist() == ["failed", "failed", "finished", "finished"]
    assert "ZeroDivisionError" in runs["error"][0]


def test_a_bad_variant_stops_the_study_before_any_work(play_study, small, tmp_path):
    with pytest.raises(ScenarioError, match="rounds"):
        play_study(small | {"set": {}, "sweep": {"rounds": [5, -1]}})
    assert not list(tmp_path.iterdir())


def test_a_users_own_table_is_not_written_over(small, tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    for force in (False, True):
        with pytest.raises(ScenarioError, match=r"did not write.*: runs\.csv\. They"):
            run_study(small, tmp_path, force=force)
    assert (tmp_path / "runs.csv").read_text() == "mine"


def test_only_the_files_of_the_last_report_are_replaced(play_study, small, monkeypatch):
    drawn = {"figures/by-rounds.svg": "<svg/>", "tables/ranking.tex": "first"}
    monkeypatch.setattr("simulator.reports.study.report.report_files", lambda batch: drawn)
    batch = play_study(small | {"seeds": 1, "audit": False})
    batch.report()
    table, mine = batch.folder / "tables/ranking.tex", batch.folder / "figures/mine.svg"
    mine.write_text("mine")
    table.write_text("edited for the paper")
    before = contents(batch.folder)
    for command in (batch.report, lambda: play_study(small, force=True)):
        with pytest.raises(ScenarioError, match=r"changed since: tables/ranking\.tex\. They"):
            command()
        assert contents(batch.folder) == before

    # The first release recorded only the names of what it drew.
    (batch.folder / ".drawn.json").write_text(json.dumps(list(drawn)))
    del drawn["figures/by-rounds.svg"]
    batch.report()
    assert (table.read_text(), list(mine.parent.iterdir())) == ("first", [mine])


def test_playing_a_damaged_run_again_spares_the_users_files_in_it(play_study, small):
    study = small | {"seeds": 1, "audit": False}
    first = play_study(study)
    folder = first.folder / first.runs["folder"][0]
    for name in ("run.json", "report.html", "prices.parquet/mine.csv"):
        (folder / name).write_text("mine")
    assert play_study(study).played == 1
    assert load_run(folder).status == "finished"
    assert list(contents(folder).values()).count(b"mine") == 2


def test_runs_are_filed_under_the_versions_of_their_workers(play_study, small, monkeypatch, caplog):
    study, own = small | {"audit": False}, runner.package_versions()
    older, oldest = (own | {"numpy": version} for version in ("0.2", "0.1"))

    def on_cluster(*versions):
        def play_there(jobs, client):
            for job, theirs in zip(jobs, cycle(versions)):
                yield job, play(job)._replace(versions=theirs)

        monkeypatch.setattr(runner, "connected", nullcontext)
        monkeypatch.setattr(runner, "worker_versions", lambda client: list(versions))
        monkeypatch.setattr(runner, "play_on_cluster", play_there)
        batch = play_study(study, scheduler="a client")
        return batch.played, batch.info["versions"]["numpy"]

    assert on_cluster(older, oldest, older) == (4, "0.1 and 0.2")
    assert "different versions: numpy 0.1 and 0.2" in caplog.text
    assert on_cluster(older, oldest, older)[0] == 0
    assert on_cluster(older) == (1, "0.2")
    here = play_study(study)
    assert (here.played, here.info["versions"]) == (4, own)


def test_a_second_batch_waits_for_the_first_and_repeats_nothing(play_study, small, monkeypatch):
    waiting, second = threading.Event(), []
    monkeypatch.setattr("simulator.system.locking._log.warning", lambda *_: waiting.set())
    with ThreadPoolExecutor() as thread:

        def start_another(done):
            if done == 1:
                second.append(thread.submit(play_study, small))
                assert waiting.wait(60)

        first = play_study(small, progress=start_another)
    assert (first.played, second[0].result().played) == (4, 0)


def test_runs_that_were_refused_a_licence_are_played_afterwards(play_study, small, monkeypatch):
    def refuse(jobs, count):
        yield from (
            (job, JobResult.failure("in use")._replace(solver_refused=True)) for job in jobs
        )

    monkeypatch.setattr(runner, "play_locally", refuse)
    assert play_study(small).runs["status"].tolist() == ["finished"] * 4


def test_the_paper_is_matched_but_for_its_misprint_and_its_tied_prices(tmp_path):
    command = ["batch", "paper", "--set", "seeds=1", "--out", str(tmp_path), "--no-report"]
    printed = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)["printed"]
    assert len(printed) == 7 * 6 + 7 * 5 + 2 * 2
    assert {row["variant"]: row["computed"] for row in printed if row["agrees"] == "no"} == {
        "table-1-2": "47.5, 27.5, 50",
        "30-bus-no-links": "9.79, 14.42, 10.71",
        "30-bus-links": "4.59, 5.49, 4.27",
    }
    assert all(row["note"] for row in printed if row["agrees"] == "no")


def test_the_audit_finds_a_better_offer_outside_the_listed_ones(play_study):
    learner = {"kind": "roth_erev", "adder": [0, 10, 20, 30], "share": [0, 0.2, 0.4, 0.6, 1]}
    changes = {"rounds": 600, "strategies": {"data_centers": learner}}
    run = play_study(
        {"format": 1, "scenario": "five-period", "seeds": 1, "set": changes}
    ).runs.iloc[0]
    assert run["share_offered"] == 0.4 and run["listed_equilibrium"] and not run["equilibrium"]
    # It earns 4,200 on its load and 40% of the links' 1,659. Its best response earns 6,200.
    assert run["deviation_gain"] == pytest.approx(6200 - (4200 + 0.4 * 1659), abs=0.01)

"""Playing a run: its tables, its summary, and what is kept when it stops."""

import signal

import pandas as pd
import pytest
from pytest import approx

from agents.iso.errors import InfeasibleError, MarketError
from scenarios import ScenarioError, load_scenario
from simulator import load_run, run
from simulator.reports.page import render_page
from simulator.stored.replay import replay
from tests.markets import two_islands
from tests.simulator.runs.checks import assert_same_tables, learning


def test_the_same_seed_gives_the_same_tables_and_another_does_not(tmp_path):
    stored, in_memory, other = run(learning(), tmp_path), run(learning()), run(learning(seed=1))
    assert_same_tables(load_run(tmp_path), in_memory)
    assert stored.summary == in_memory.summary
    assert not other.actions.equals(stored.actions)


def test_a_stored_scenario_plays_its_run_again(tmp_path):
    first = run(learning(), tmp_path)
    assert_same_tables(run(load_scenario(tmp_path / "scenario.json")), first)


def test_the_size_of_chunks_does_not_change_the_tables(monkeypatch):
    whole = run(learning(final_rounds=7))
    monkeypatch.setattr("simulator.runs.recorder._MOST_ROUNDS_PER_CHUNK", 5)
    chunked = run(learning(final_rounds=7))
    assert [len(chunk) for chunk in chunked.chunks("rounds")] == [5, 5, 2]
    assert_same_tables(chunked, whole)


def test_the_summary_tells_each_sides_effect_apart():
    strategies = {"cheap": {"kind": "fixed", "adder": 5}, "cloud": {"kind": "fixed", "share": 0.5}}
    summary = run(load_scenario(two_islands(), {"rounds": 2, "strategies": strategies})).summary
    cases = {"strategic": summary, **summary["references"]}

    # Without shifting, welfare is 2,000 - 500 - 200. Each MW moved adds 28.
    assert summary["flexibility_value"] == approx(6 * 28)
    for name, moved, markup in [
        ("no_shifting", 0, 0),
        ("truthful", 6, 0),
        ("strategic", 3, 5),
        ("generators_truthful", 3, 0),
        ("data_centers_truthful", 6, 5),
    ]:
        case = cases.pop(name)
        assert case["welfare"] == approx(1300 + 28 * moved), name
        assert case["surviving_share"] == approx(moved / 6), name
        assert case["profits"]["cheap"] == approx(markup * (10 + moved)), name
    assert not cases


def test_one_strategic_side_needs_no_split():
    assert set(run(learning()).summary["references"]) == {"truthful", "no_shifting"}


def test_worthless_flexibility_has_no_surviving_share():
    result = run(load_scenario(two_islands(), {"rounds": 1, "generators.dear.cost": 20}))
    assert (result.summary["flexibility_value"], result.summary["surviving_share"]) == (0, None)


def test_the_summary_is_the_mean_of_the_final_rounds():
    overrides = {
        "final_rounds": 3,
        "generators.dear.cost": [90, 50, 60, 56],
        "data_centers.cloud.links.move.capacity": [6, 6, 0, 6],
    }
    result = run(load_scenario(two_islands(), overrides))
    assert result.rounds["window"].tolist() == [1, 2, 3, 4]
    assert result.summary["price_mean"] == approx((50 + 60 + 56 + 3 * 20) / 6)
    assert result.summary["price_swing"] == approx((10 + 4) / 4)
    assert result.summary["share_offered"] == 1  # in the rounds that had a link


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_leaves_a_readable_run_marked_unfinished(tmp_path, small_chunks, number):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            run(
                learning(),
                tmp_path,
                progress=lambda done: done == 7 and signal.raise_signal(number),
            )
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    stopped = load_run(tmp_path)
    assert (stopped.status, stopped.info["rounds"]) == ("unfinished", 7)
    pd.testing.assert_frame_equal(stopped.rounds, run(learning()).rounds.head(7))
    assert stopped.summary["welfare"] == stopped.rounds["welfare"].iloc[-1]


def test_a_run_killed_between_chunks_has_the_chunks_before(tmp_path, small_chunks):
    seen = {}
    run(learning(), tmp_path, progress=lambda done: seen.update({done: load_run(tmp_path)}))
    killed = seen[7]  # its run.json is that of round 7, and the later files are there too
    assert (killed.status, killed.summary) == ("unfinished", {})
    assert killed.rounds["round"].tolist() == [1, 2, 3, 4, 5]
    assert killed.offers.empty
    with pytest.raises(ScenarioError, match="has no final rounds"):
        replay(killed)


@pytest.mark.parametrize("done", [0, 2])
def test_a_failed_solve_keeps_the_finished_rounds_and_says_why(tmp_path, done):
    scenario = load_scenario(two_islands(), {"generators.cheap.minimum": [0] * done + [19, 0]})
    with pytest.raises(InfeasibleError) as caught:
        run(scenario, tmp_path)
    failed = load_run(tmp_path)
    assert (failed.status, len(failed.rounds)) == ("failed", done)
    assert "bus b has 3 MW too much in period 1" in failed.info["error"]
    assert caught.value.run.info == failed.info


def test_a_failure_in_the_summarys_own_clearings_keeps_the_run(monkeypatch):
    def fail(*arguments):
        raise MarketError("no optimum")

    monkeypatch.setattr("agents.rounds.Market.with_truthful", fail)
    with pytest.raises(MarketError) as caught:
        run(learning(**{"strategies.generators": {"kind": "random"}}))
    kept = caught.value.run
    assert (kept.status, kept.info["error"], len(kept.rounds)) == ("failed", "no optimum", 12)


def test_only_force_replaces_a_finished_run_and_it_spares_other_files(tmp_path, small_chunks):
    run(learning(), tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "report.html").write_text(render_page("page.html", title="of the old run"))
    with pytest.raises(ScenarioError, match=r"already holds a finished run.*--force"):
        run(learning(rounds=3), tmp_path)
    assert len(load_run(tmp_path).rounds) == 12

    assert_same_tables(run(learning(rounds=3), tmp_path, force=True), run(learning(rounds=3)))
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(("share", "expected"), [(1, 0.4167), (0.5, 1)])
def test_the_surviving_share_is_measured_without_the_subsidy(share, expected):
    choice = {"kind": "fixed", "share": share, "adder": 5 * (share < 1)}
    overrides = {"strategies.cloud": choice, "rounds": 2}
    plain = run(load_scenario("three-bus", overrides)).summary
    summary = run(load_scenario("three-bus", overrides | {"market.shift_subsidy": 5})).summary
    assert summary["flexibility_value"] == pytest.approx(plain["flexibility_value"])
    assert summary["surviving_share"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("lever", [{"offer_cap": 12}, {"offer_floor": 11}])
def test_a_cap_or_a_floor_changes_neither_end_of_the_surviving_share(lever):
    plain = run(load_scenario("three-bus", {"rounds": 1})).summary
    summary = run(load_scenario("three-bus", {"rounds": 1, "market": lever})).summary
    assert summary["welfare_truthful"] < plain["welfare_truthful"]
    ends = summary["undistorted_truthful"], summary["undistorted_no_shifting"]
    assert ends == pytest.approx((plain["welfare_truthful"], plain["welfare_no_shifting"]))

"""Carry-over, real time and training work with every command, and with each other."""

import pandas as pd
import pytest
from pytest import approx

from scenarios import ScenarioError, load_scenario
from simulator import audit, best_response, equilibria, headroom, load_run, run, run_study
from simulator.runs import checkpoint, recorder
from simulator.stored.replay import replay
from tests.markets import assert_same_outcome
from tests.rts_gmlc import copy_rts_gmlc, needs_rts_gmlc
from tests.sequences import failing_wind, past_midnight, played
from tests.simulator.reports.conftest import Report
from tests.simulator.runs.checks import assert_same_run, resume, stop_after


def everything(**changes):
    """Twelve days with a store, a ramp, a deadline, forecast errors and a subsidy."""
    source = past_midnight((50, 60, 10, 40) * 6, demand=[4, 10] * 12, deadline=2)
    source["generators"].append({"name": "coal", "bus": 1, "capacity": 12, "cost": 30, "ramp": 3})
    source |= {
        "storage": [{"name": "store", "bus": 1, "power": 2, "energy": 4}],
        "strategies": {"cloud": {"kind": "offer_search"}},
        "market": {"real_time": True, "shift_subsidy": 0.5},
        "forecast_error": {"demand": 0.2},
        "final_rounds": 6,
    }
    return load_scenario(source, changes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"windows": "sample"}, "carry_over needs days in sequence"),
        ({"market.shift_payment": "vcg"}, "vcg cannot go with a real-time market"),
        (
            {"market.real_time": False, "market.changes": [{"round": 2, "shift_payment": "vcg"}]},
            "vcg cannot go with a look-ahead",
        ),
        (
            {"market.real_time": False, "strategies.gas": {"kind": "ucb", "per": "market"}},
            "one market",
        ),
        ({"training": {"rounds": 5, "windows": [3, 13]}}, "window 13, but the series hold 12"),
        ({"training": {"rounds": 5, "windows": "weekdays"}}, "expected odd, even, all"),
        ({"training": {"rounds": 5, "windows": [0]}}, "counts from 1"),
        ({"training": {"windows": "odd"}}, '"cloud" would be tested with no training'),
        ({"carry_over.look_ahead": -1}, "look_ahead: must be greater than or equal to 0"),
        ({"carry_over.look_ahead": 10**9}, "with those of the look-ahead"),
        ({"generators.gas.actual_capacity": -1}, "negative actual_capacity"),
        ({"loads.town.actual_demand": [1, -1]}, "negative actual_demand"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        everything(**changes)


def test_the_word_none_turns_a_feature_off():
    off = load_scenario(
        everything(training={"rounds": 5}), {"carry_over": "none", "training": "none"}
    )
    assert off.carry_over is None and off.training is None


def test_keys_that_have_no_effect_get_a_note_for_as_long_as_that_is_so():
    off = load_scenario(failing_wind(), {"market.real_time": False, "training.rounds": 5})
    assert [note[:22] for note in off.notes] == ["There is no real-time ", "No agent is a learner,"]
    assert not load_scenario(off, {"market.real_time": True, "training": None}).notes


def test_a_stored_run_is_replayed_from_its_stored_states_and_both_its_bids(tmp_path):
    run(scenario := everything(training={"rounds": 200}), tmp_path)
    _, results = played(scenario)
    for stored, first in zip(replay(load_run(tmp_path)).rounds, results[6:], strict=True):
        for case in ("strategic", "truthful", "no_shifting"):
            assert_same_outcome(getattr(stored, case).actual, getattr(first, case).actual)
        assert_same_outcome(stored.undistorted[0], first.undistorted[0])
    assert (
        results[-2].truthful.inputs.state.in_flight.any()
        or results[-1].truthful.inputs.state.in_flight.any()
    )
    for _ in range(2):  # The second export must know the first for shiftbid's own.
        assert tmp_path / "states.csv" in load_run(tmp_path).export(tmp_path)


@pytest.mark.parametrize("last", [6, 11])
def test_a_resumed_run_goes_on_from_the_same_states(last, tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_MOST_ROUNDS_PER_CHUNK", 5)
    monkeypatch.setattr("simulator.model._MOST_ROUNDS_BETWEEN_RESTARTS", 8)
    for module in (recorder, checkpoint):
        monkeypatch.setattr(module, "monotonic", lambda: 0.0)
    scenario = everything(
        **{"strategies.coal": {"kind": "ucb", "share": [0.5, 1], "per": "market"}}
    )
    stop_after(last, scenario, tmp_path)
    resumed, new_rounds = resume(scenario, tmp_path)
    assert new_rounds == [*range(last + 1, 13)]
    assert_same_run(resumed, run(scenario))


def test_an_audit_holds_the_incoming_state_and_sees_no_gain_in_putting_off_a_bill():
    # Prices are flat, so delay only costs. It would seem to save the last hour's whole bill.
    source = past_midnight((50, 50), demand=10) | {"rounds": 4, "final_rounds": 4}
    found = audit(
        run(load_scenario(source, {"strategies.cloud": {"kind": "fixed", "share": 1}})), quick=True
    )
    assert found.agents.set_index("agent").loc["cloud", "gain"] == 0
    assert found.verdict.endswith("The state that each round starts from is held fixed.")


def test_a_best_response_covers_both_markets_and_can_be_played_as_a_script():
    scenario = load_scenario(failing_wind(), {"rounds": 1})
    found = best_response(scenario, "wind", time_limit=20)
    # It offers 8 MW or less day-ahead at up to 80, and so need not buy anything back.
    assert found.truthful_profit == -640 and found.profit >= 8 * 80 - 0.01
    assert found.bound is None and "best of a search" in found.note
    assert set(found.offers["market"]) == {"day_ahead", "real_time"}
    script = {"kind": "scripted", "offers": found.offers.to_dict("records")}
    again = run(load_scenario(scenario, {"strategies.wind": script}))
    assert again.summary["profits"]["wind"] == approx(found.profit)
    gain = audit(run(scenario), budget=600).agents.set_index("agent").loc["wind", "gain"]
    assert gain >= 2 * 640 - 0.01


def test_games_and_headroom_say_what_they_leave_out():
    scenario = everything(**{"strategies.cloud": {"kind": "ucb", "share": [0, 1]}})
    assert any("scenario's own state" in note for note in equilibria(scenario).notes)
    found = headroom(scenario, curtail=0)
    assert sum("is left out" in note for note in found.notes) == 2
    plain = headroom(
        load_scenario(scenario, {"carry_over": None, "market.real_time": False}), curtail=0
    )
    pd.testing.assert_frame_equal(found.headroom, plain.headroom)


def test_a_firm_that_moves_its_own_load_does_so_in_both_markets():
    chaser = {
        "strategies.cloud": {"kind": "price_chaser"},
        "training.rounds": 8,
        "forecast_error": {},
    }
    costs = {"generators.gas.cost": [60, 10], "generators.coal": None, "storage": []}
    result = run(everything(**chaser, **costs))
    assert result.rounds["shifted"].tolist() == approx([0] + [4] * 11)
    assert not result.rounds[["shift_deviation", "in_flight", "unserved"]].any(axis=None)


def test_a_study_sweeps_the_features_and_ranks_by_their_measures(tmp_path):
    scenario = everything(training={"rounds": 40, "windows": "odd"}).to_dict()
    study = {
        "format": 1,
        "scenario": scenario,
        "seeds": [0, 1],
        "rank_by": "unseen_gain",
        "audit": False,
    }
    batch = run_study(study | {"sweep": {"market.real_time": [False, True]}}, tmp_path, jobs=1)
    assert batch.runs["price_spread"].isna().tolist() == [True, True, False, False]
    assert batch.means("unseen_gain")["seeds"].tolist() == [2, 2]
    page = batch.report().read_text("utf-8")
    assert '<h2 id="real-time">' in page and '<h2 id="training">' in page


def test_the_report_gives_both_prices_both_profits_and_both_kinds_of_day(monkeypatch):
    monkeypatch.setattr("simulator.analysis.deviations.evaluator._MOST_CLEARINGS", 30)
    result = run(everything(training={"rounds": 200, "windows": "odd"}, rounds=11))
    report, cloud = Report(result), result.agents.query("agent == 'cloud'").set_index("round")
    assert "Real time" in report.labels("Day-ahead and real-time prices")
    assert "Unseen days" in report.labels("Gain over truthful bids after training")
    split = cloud.tail(6)[["day_ahead_profit", "real_time_profit", "profit"]].mean()
    assert report.row("Firm cloud") == [f"{money:,.2f}" for money in split]
    assert report.row("cloud")[5:7] == report.row("Firm cloud")[:2]
    gain = cloud.eval("profit - profit_truthful")
    shown = [float(cell.split()[0]) for cell in report.row("cloud: gain ($ per round)")]
    assert shown == approx([gain[::2].mean(), gain[1::2].mean()], abs=0.005)
    assert "The final rounds inherit 10.00 MWh" in report.text
    headline = report.html.partition('id="result"')[2].partition("</strong>")[0]
    assert "On the 5 unseen days, the gain over truthful bids" in headline
    assert "In the last 6 of 11 rounds, whose inputs differ" in report.text
    assert "still in flight when the run ended" in report.text
    assert "Rounds are independent" not in report.text and "This page lacks" not in report.text


def test_a_round_that_is_judged_alone_is_charged_for_the_work_that_it_puts_off():
    found = equilibria(
        load_scenario(
            past_midnight(), {"rounds": 1, "strategies.cloud": {"kind": "ucb", "share": [0, 1]}}
        )
    )
    assert found.welfare_truthful - found.welfare_no_shifting == approx(10 * (50 - 10 - 1))


@needs_rts_gmlc
def test_the_bundled_scenario_uses_every_feature_on_rts_gmlc(tmp_path):
    copy_rts_gmlc(tmp_path, "2020-01-01", 4)
    result = run(load_scenario("rts-real-time", {"network.case": tmp_path, "training.rounds": 8}))
    rounds, unseen = result.rounds, result.summary["training"]["unseen"]
    assert (rounds["price_spread"] > 0).all()
    assert rounds["in_flight"].iloc[:-1].any() and rounds["in_flight"].iloc[-1] == 0
    assert unseen["rounds"] == 2 and [*unseen["gains"]] == ["alder", "birch", "cedar"]

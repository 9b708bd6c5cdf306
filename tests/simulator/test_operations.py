"""Outages, reserves and commitment work with every command, and with each other."""

import numpy as np
import pytest
from pytest import approx

from agents.iso.stages.commitment import CommitmentStage
from scenarios import ScenarioError, load_scenario
from scenarios.studies.ownership import split_among_firms
from scenarios.tree import Place
from simulator import audit, best_response, clear, equilibria, headroom, load_run, run, run_study
from simulator.runs import checkpoint, recorder
from simulator.stored.replay import replay
from simulator.wording.operations import describe_periods_on
from tests.markets import extension_markets, one_bus
from tests.operations import evening_peak, triangle
from tests.rts_gmlc import copy_rts_gmlc, needs_rts_gmlc
from tests.simulator.reports.conftest import Report
from tests.simulator.runs.checks import assert_same_run, resume, stop_after

SPIN = {"name": "spin", "requirement": 12, "shortfall_cost": 200}


def everything(**changes):
    """Four days on the triangle, where a peaker must start unless the firm moves its load."""
    source = triangle(emergency_capacity=70)
    source["generators"][1] |= {"minimum": 10, "reserve": {"capacity": 20, "cost": 3}, "ramp": 30}
    source["generators"][1]["commitment"] = {"start_cost": 300, "no_load_cost": 20, "min_up": 2}
    source["loads"][0]["demand"] = [40, 65, 40, 40, 50, 66, 90, 40]
    site = {"name": "site", "bus": 3, "demand": 10, "value": 500, "capacity": 20}
    site["reserve"] = {"capacity": 10, "cost": 1}
    link = {"name": "wait", "from": "site", "to": "site", "delay": 1, "capacity": 8, "cost": 1}
    source |= {
        "periods": 2,
        "final_rounds": 4,
        "data_centers": [{"name": "cloud", "sites": [site], "links": [link]}],
        "strategies": {"cloud": {"kind": "offer_search"}},
        "market": {
            "commitment": "costs",
            "reserves": [SPIN | {"requirement": 2}],
            "real_time": True,
        },
        "carry_over": {"look_ahead": 1},
        "forecast_error": {"demand": 0.02},
    }
    return load_scenario(source, changes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"network.contingencies": ["1-4"]}, 'names "1-4", which is not an AC line'),
        ({"network.contingencies": True}, "expected all, none or a list of lines"),
        ({"network.lines.1-2.emergency_capacity": -1}, "cannot be negative"),
        ({"market.reserves": [SPIN, SPIN]}, "has the same name as another"),
        ({"market.reserves.spin.buses": [9]}, 'names bus "9", which the network does not have'),
        ({"market.reserves.spin.shortfall_cost": 0}, "must be greater than 0"),
        ({"generators.dear.owner": "utility", "generators.dear.name": "site"}, "two holders"),
        ({"market.commitment": "yes"}, "none, bids, costs"),
        ({"market.commitment_gap": 5}, "must be less than 1"),
        ({"generators.dear.minimum": -5}, "only a unit that produces can be committed"),
        (
            {"generators.dear.commitment.start_ramp": 5, "generators.dear.ramp": None},
            "has a start_ramp and no `ramp`",
        ),
        ({"generators.dear.commitment.min_upp": 5}, 'Did you mean "min_up"'),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        everything(**changes)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"market.commitment": "none"}, "every unit is always on"),
        ({"generators.dear.commitment": None}, "no unit is ever turned off"),
        ({"market.reserves": []}, "no `reserve` is offered"),
        ({"market.reserves.spin.buses": [1]}, "always short: spin."),
        ({"strategies.dear": {"kind": "ucb"}}, "uplift repays its bid"),
    ],
)
def test_a_key_that_has_no_effect_gets_a_note(changes, note):
    assert not everything().notes
    (found,) = everything(**changes).notes
    assert note in found


def test_without_commitment_a_units_minimum_always_binds_and_nothing_is_added_to_the_result():
    result = clear(load_scenario(evening_peak(), {"market.commitment": "none"})).to_dict()
    assert result["generation"]["peaker"] == [10, 10]
    assert not {"committed", "uplift", "reserves", "binding_outages", "starts"} & result.keys()


def test_a_stored_run_is_replayed_with_its_own_commitments_and_solves_none(tmp_path, monkeypatch):
    stored = run(everything(**{"market.shift_subsidy": 2}), tmp_path)
    assert set(stored.commitments["case"]) >= {"no_shifting", "undistorted_truthful"}
    assert stored.agents.groupby("round")["uplift"].sum().tolist() == approx(
        stored.rounds["total_uplift"].tolist()
    )
    assert stored.reserves.groupby("round")["price"].mean().tolist() == approx(
        stored.rounds["reserve_price_mean"].tolist()
    )
    monkeypatch.setattr(CommitmentStage, "_clear", None)
    profits = [result.strategic.profits for result in replay(load_run(tmp_path)).rounds]
    assert np.ravel(profits) == approx(stored.agents["profit"].to_numpy())
    for _ in range(2):  # The second export must know the first for shiftbid's own.
        assert {"commitments", "reserves"} <= {path.stem for path in stored.export(tmp_path)}


def test_a_resumed_run_goes_on_from_the_same_commitments(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_MOST_ROUNDS_PER_CHUNK", 2)
    monkeypatch.setattr("simulator.model._MOST_ROUNDS_BETWEEN_RESTARTS", 2)
    for module in (recorder, checkpoint):
        monkeypatch.setattr(module, "monotonic", lambda: 0.0)
    stop_after(3, scenario := everything(), tmp_path)
    resumed, new_rounds = resume(scenario, tmp_path)
    assert new_rounds == [4]
    assert_same_run(resumed, run(scenario))


@pytest.mark.parametrize("kind", ["price_chaser", "policy_search", "ucb"])
def test_each_sort_of_strategy_plays_with_all_three(kind):
    choice = {"kind": kind} | ({"per": "link_type"} if kind == "ucb" else {})
    result = run(everything(**{"strategies.cloud": choice, "training.rounds": 12}))
    assert result.status == "finished" and result.rounds["site_reserve"].any()
    assert set(result.actions["part"]) == ({"temporal", "reserve"} if kind == "ucb" else {"all"})


def test_offer_search_learns_to_price_its_reserve_just_under_its_rival():
    units = [{"name": "gas", "capacity": 100, "cost": 20, "reserve": {"capacity": 50, "cost": 9}}]
    site = {"name": "site", "demand": 20, "value": 100, "capacity": 20}
    firm = {"name": "cloud", "sites": [site | {"reserve": {"capacity": 20, "cost": 1}}]}
    source = one_bus(generators=units, data_centers=[firm], market={"reserves": [SPIN]}, rounds=150)
    scenario, most = load_scenario(source, {"strategies.cloud.kind": "offer_search"}), 12 * (9 - 1)
    found = best_response(scenario, "cloud")
    assert found.exact and found.profit - found.truthful_profit == approx(most, abs=0.01)
    assert run(scenario).summary["profits"]["cloud"] - found.truthful_profit > 0.95 * most


@pytest.mark.parametrize(("kind", "agent"), [("outages", "g4"), ("reserves", "g0")])
def test_a_best_response_is_still_proved_with_outages_or_reserves(kind, agent):
    scenario = load_scenario(extension_markets(kind)[2 - 2 * (kind == "outages")]["scenario"])
    found = best_response(scenario, agent, time_limit=20)
    assert found.exact and found.profit > found.truthful_profit + 1
    script = {"kind": "scripted", "offers": found.offers.to_dict("records")}
    again = clear(load_scenario(scenario, {f"strategies.{agent}": script}))
    assert again.profits[agent] == approx(found.profit)


def test_with_commitment_the_analyses_give_no_bound_and_say_so():
    no_link = {"data_centers.cloud.links": [], "rounds": 1}
    found = best_response(load_scenario(evening_peak(), no_link), "peaker", time_limit=1)
    assert found.bound is None and not found.exact and "commitment" in found.note
    assert found.truthful_profit == 0 < found.profit

    # In the linear market, a unit that sells nothing is proved unable to gain. Here it is not.
    scenario = load_scenario(evening_peak(), {"rounds": 1, "strategies.cloud.kind": "ucb"})
    checked = audit(run(load_scenario(scenario, {"strategies": {}})), budget=60)
    assert checked.agents["gain_bound"].isna().all() and not checked.agents["exact"].any()
    assert "no gain has a proved bound" in checked.verdict
    assert "commits the units anew" in checked.sampled
    assert "commits the units anew" in equilibria(scenario).notes[0]


def test_the_periods_that_a_unit_is_on_are_written_as_spans():
    assert [*map(describe_periods_on, ([1, 1, 0, 1], [0, 0]))] == ["1-2, 4", "none"]


def test_headroom_says_what_it_leaves_out():
    found = headroom(everything(), 3, 0)
    assert (
        sum(note.startswith(("Reserves are left", "Commitment is left")) for note in found.notes)
        == 2
    )


def test_splitting_the_sites_among_firms_splits_their_reserve_and_their_actual_demand():
    whole = everything(**{"data_centers.cloud.sites.site.actual_demand": 6})
    for firm in load_scenario(split_among_firms(whole, 2, Place())).data_centers:
        assert (firm.sites[0].reserve.capacity, firm.sites[0].actual_demand) == (5, 3)


def test_a_study_turns_a_feature_on_and_off_and_ranks_by_its_measures(tmp_path):
    scenario = everything(**{"strategies.cloud": {"kind": "fixed", "share": 0.25}}).to_dict()
    sweep = {"market.commitment": ["none", "costs", "bids"]}
    study = {"format": 1, "scenario": scenario, "sweep": sweep, "seeds": [0], "audit": False}
    never, on_costs, on_bids = run_study(study | {"rank_by": "starts"}, tmp_path, jobs=1).runs[
        "starts"
    ]
    assert np.isnan(never) and on_costs < on_bids  # Only `bids` sees that the link is withheld.


def test_the_report_names_the_outages_that_bind_and_shows_starts_uplift_and_reserve(monkeypatch):
    monkeypatch.setattr("simulator.analysis.deviations.evaluator._MOST_CLEARINGS", 30)
    result = run(everything(**{"strategies.cloud": {"kind": "fixed", "share": 0.25}}))
    report, summary = Report(result), result.summary
    assert report.row("1-2")[0] == "1-3"
    assert report.row("dear")[2] == f"{summary['total_uplift']:,.2f}"
    assert f"and {summary['starts']:.2f} in this run" in report.text
    assert "dear" in report.labels("When each unit is on, and how shifting changes that")
    assert "Data centers" in report.labels("The price of reserve, and who holds it")
    assert "counted on offers that were not made" in report.text
    assert "The commitment is optimal." in report.text
    assert "There is no unit commitment" not in report.text and "This page lacks" not in report.text


@needs_rts_gmlc
def test_the_bundled_scenario_uses_every_feature_on_rts_gmlc(tmp_path):
    copy_rts_gmlc(tmp_path, "2020-07-06", 1)
    hours = {"periods": 2, "carry_over.look_ahead": 1, "rounds": 2, "market.commitment_gap": 0.02}
    result = run(load_scenario("rts-operator", {"network.case": tmp_path} | hours))
    rounds, commitments = result.rounds, result.commitments
    assert (rounds[["outage_limits", "commitment_cost", "price_spread"]] > 0).all(axis=None)
    assert commitments["generator"].nunique() == 73 and 0 < commitments["on"].mean() < 1
    assert result.reserves["name"].nunique() == 3 and not rounds["unserved"].any()

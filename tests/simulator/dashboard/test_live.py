import re

import pytest

from agents import Action
from scenarios import load_scenario
from simulator import run
from simulator.dashboard.live import LiveMarket
from simulator.dashboard.scoreboard import scoreboard
from simulator.dashboard.settings import Launch, PageSettings
from simulator.dashboard.user_offer import UserOffer
from simulator.dashboard.words import describe_what_if
from tests.operations import evening_peak
from tests.sequences import past_midnight
from tests.simulator.dashboard.playing import (
    assert_download_reproduces,
    downloaded,
    stepped,
    text_of,
    three_bus,
)

HALF = UserOffer(Action(share=0.5))
TRAINED = {"rounds": 3, "training.rounds": 20, "strategies.g2": {"kind": "ucb"}}


def settings(scenario, *choices, **typed):
    return PageSettings(scenario, *choices, typed=typed)


@pytest.mark.parametrize(
    ("chosen", "overrides", "firm"),
    [
        (settings("three-bus", rounds="130"), {}, None),
        (
            settings("five-period", "vcg", "q_learning", seed="3", rounds="20"),
            {"noise.demand": 0.1},
            None,
        ),
        (settings("thirty-bus-firms", "pay_as_bid", "ucb", seed="4", rounds="8"), {}, 1),
        (settings("thirty-bus-firms", rounds="8"), {"market.ties": "solver"}, 0),
        (settings("three-bus", rounds="5"), {"strategies.cloud": {"kind": "price_chaser"}}, 0),
        (
            settings("three-bus", rounds="5"),
            {"market.changes": [{"round": 3, "must_offer": 1}]},
            0,
        ),
    ],
)
def test_the_download_reproduces_the_run(chosen, overrides, firm, tmp_path):
    scenario = Launch(chosen.scenario, overrides).load(chosen)
    name = None if firm is None else scenario.data_centers[firm].name
    offer = UserOffer(Action(adder=1.25, share=0.35, discount=0.1))
    assert_download_reproduces(LiveMarket(scenario, name, offer), tmp_path)


def test_long_series_are_downloaded_as_json(tmp_path):
    costs = [10 + number / 70_001 for number in range(20_000)]
    live = LiveMarket(three_bus(**{"generators.g1.cost": costs}))
    file = downloaded(live, tmp_path)
    assert file.name == "three-bus-dashboard.json"
    assert load_scenario(file) == live.original


def test_the_sliders_set_the_next_rounds_offer():
    live = stepped(LiveMarket(three_bus(), "cloud"), 1)
    assert live.would_earn() is None
    live.offer = HALF
    assert live.would_earn().profit == pytest.approx(2782.5)
    assert not live.reproducible
    live.step()
    live.offer = UserOffer(Action(adder=100.0))  # above the price gap, so nothing is shifted
    rounds, agents, _ = stepped(live, 1).history()
    cloud = agents[agents["agent"] == "cloud"]
    assert list(cloud["profit"]) == pytest.approx(
        [2310, 2782.5, cloud["profit_no_shifting"].iloc[2]]
    )
    assert list(rounds["share_offered"]) == [1, 0.5, 1]


def test_what_an_offer_would_have_earned_is_the_profit_that_the_page_would_have_shown():
    live = stepped(
        LiveMarket(load_scenario(past_midnight(), {"market.real_time": True}), "cloud"), 1
    )
    live.offer = HALF
    # Of 10 MWh worth 100, it runs 5 at a price of 50, and delays 5 past midnight at a cost of 1.
    assert live.would_earn().profit == pytest.approx(10 * 100 - 5 * 50 - 5 * 1)
    # Against delaying all 10, it pays 50 for 5 MWh and saves 1 on each. They cost 10 tomorrow.
    assert describe_what_if(live.would_earn()).endswith(
        "$245.00 less than you did. Counting what it leaves for later rounds, it is $195.00 less."
    )


def test_an_offer_that_is_tried_out_is_committed_for():
    live = stepped(LiveMarket(load_scenario(evening_peak()), "cloud"), 1)
    live.offer = UserOffer(Action(share=0.0))
    # Without its link the peaker starts, and the site pays 20 in both hours.
    assert live.would_earn().profit == pytest.approx(2 * 10 * (500 - 20))


def test_the_user_is_measured_against_the_learner_that_was_replaced():
    scenario = three_bus(rounds=30)
    learner = run(scenario).agents.query("agent == 'cloud'")["profit"].mean()
    text = text_of(stepped(LiveMarket(scenario, "cloud", HALF), 30))
    assert f"you are ${2782.5 - learner:,.2f} per round ahead of the firm's own" in text
    assert "strategy, Roth-Erev reinforcement (roth_erev)." in text
    assert f"In your place it earns ${learner:,.2f} per round" in text
    assert "cloud you 2,782.50 2,782.50 2,310.00" in text
    assert "behind the firm's own" in text_of(stepped(LiveMarket(scenario, "cloud"), 30))


def test_a_round_that_cannot_be_cleared_stops_the_market_and_keeps_the_others():
    # In round 3, g1 must make 200 MW, and the market has 125 MW of demand.
    generator = {"bus": 1, "capacity": 200, "cost": 10, "minimum": [0, 0, 200, 0]}
    live = stepped(LiveMarket(three_bus(rounds=4, **{"generators.g1": generator})), 4)
    assert not live.running
    assert live.error.startswith("Stopped after round 2: ")
    assert list(live.history().rounds["round"]) == [1, 2]


def test_names_stay_text_on_the_page_and_in_the_download(tmp_path):
    name = "<b>$x$.1: #no"
    scenario = three_bus(name="../<i>", strategies={}, **{"data_centers.cloud.name": name})
    live = stepped(LiveMarket(scenario, name, HALF), 1)
    assert "&lt;b&gt;$x$.1: #no" in scoreboard(live)
    assert not re.search("<[bi]>", scoreboard(live))
    file = downloaded(live, tmp_path)
    assert file.name == "i-dashboard.yaml"
    assert load_scenario(file) == live.present_scenario()


def test_rivals_train_against_the_offer_that_stands_when_training_begins(tmp_path):
    live = LiveMarket(three_bus(**TRAINED), "cloud")
    assert live.rounds_to_train == 2 * 20  # in this market, and in the one without the user
    assert "Press Train" in text_of(live)
    live.offer = HALF
    live.train()
    assert (live.rounds_to_train, live.round) == (0, 0)
    live.offer = UserOffer()
    assert not live.reproducible
    live.offer = HALF
    assert_download_reproduces(live, tmp_path)


def test_training_reports_its_progress_and_can_be_abandoned(monkeypatch):
    live, seen = LiveMarket(three_bus(**TRAINED)), []

    def watch(_):
        seen.append(live.activity)
        live.running = len(seen) < 5

    monkeypatch.setattr("simulator.dashboard.live.time.sleep", watch)
    live.step()
    assert seen[-1] == ("Training: round 5 of 20", 0.25)
    assert (len(seen), live.round, live.error, live.activity.text) == (5, 0, "", "")


def test_the_page_says_whether_a_day_was_trained_on():
    live = LiveMarket(load_scenario("spare-wind", {"training.rounds": 8}))
    assert "Round 1 of 60 , one of the training days" in text_of(stepped(live, 1))
    assert "Round 2 of 60 , a day that training left out" in text_of(stepped(live, 1))

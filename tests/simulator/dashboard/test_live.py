import re

import pytest
from pandas.testing import assert_frame_equal

from agents import Action
from scenarios import ScenarioError, load_scenario
from simulator import run
from simulator.dashboard.download import file_name, file_text
from simulator.dashboard.live import LiveMarket
from simulator.dashboard.scoreboard import scoreboard
from simulator.dashboard.settings import PAYMENT_RULES, Launch, PageSettings, learners
from simulator.dashboard.views import TABS, Views
from tests.operations import evening_peak
from tests.sequences import past_midnight

HALF = Action(share=0.5)


def stepped(live, rounds):
    for _ in range(rounds):
        live.step()
    return live


def text_of(live):
    return " ".join(re.sub(r"<[^>]+>", " ", scoreboard(live)).split())


def downloaded(live, folder):
    name = file_name(live.original)
    (folder / name).write_text(file_text(live.present_scenario(), name), encoding="utf-8")
    return folder / name


def three_bus(**overrides):
    return load_scenario("three-bus", overrides)


@pytest.mark.parametrize(
    ("settings", "overrides", "firm"),
    [
        (PageSettings("three-bus", rounds="130"), {}, None),
        (PageSettings("five-period", "vcg", "q_learning", "3", "20"), {"noise.demand": 0.1}, None),
        (PageSettings("thirty-bus-firms", "pay_as_bid", "ucb", "4", "8"), {}, 1),
        (PageSettings("thirty-bus-firms", rounds="8"), {"market.ties": "solver"}, 0),
        (PageSettings("three-bus", rounds="5"), {"strategies.cloud": {"kind": "price_chaser"}}, 0),
        (
            PageSettings("three-bus", rounds="5"),
            {"market.changes": [{"round": 3, "must_offer": 1}]},
            0,
        ),
    ],
)
def test_the_download_reproduces_the_run(settings, overrides, firm, tmp_path):
    scenario = Launch(settings.scenario, overrides).load(settings)
    name = None if firm is None else scenario.data_centers[firm].name
    live = stepped(LiveMarket(scenario, name, Action(adder=1.25, share=0.35)), scenario.rounds)
    assert live.reproducible and not live.running and not live.error
    again = run(load_scenario(downloaded(live, tmp_path)))
    for table, rows in live.history()._asdict().items():
        assert_frame_equal(rows, again.table(table), check_exact=True)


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
    assert live.would_earn() == pytest.approx(2782.5)
    assert not live.reproducible
    live.step()
    live.offer = Action(adder=100.0)  # above the price gap, so nothing is shifted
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
    assert live.would_earn() == pytest.approx(10 * 100 - 5 * 50 - 5 * 1)


def test_an_offer_that_is_tried_out_is_committed_for():
    live = stepped(LiveMarket(load_scenario(evening_peak()), "cloud"), 1)
    live.offer = Action(share=0.0)
    # Without its link the peaker starts, and the site pays 20 in both hours.
    assert live.would_earn() == pytest.approx(2 * 10 * (500 - 20))


def test_the_user_is_measured_against_the_learner_that_was_replaced():
    scenario = three_bus(rounds=30)
    learner = run(scenario).agents.query("agent == 'cloud'")["profit"].mean()
    text = text_of(stepped(LiveMarket(scenario, "cloud", HALF), 30))
    assert f"you are ${2782.5 - learner:,.2f} per round ahead of roth_erev" in text
    assert f"in your place earns ${learner:,.2f} per round" in text
    assert "cloud you 2,782.50 2,782.50 2,310.00" in text
    assert "behind roth_erev" in text_of(stepped(LiveMarket(scenario, "cloud"), 30))


def test_a_learner_replaces_every_learner_and_keeps_its_listed_actions():
    before = load_scenario("thirty-bus-firms").strategies
    after = Launch("three-bus").load(PageSettings("thirty-bus-firms", learner="exp3")).strategies
    assert {name: choice.kind for name, choice in after.items()} == {
        "generators": "exp3",
        "g13": "truthful",
        "data_centers": "exp3",
    }
    assert after["data_centers"].share == before["data_centers"].share


def test_where_nobody_learns_the_firms_get_the_learner():
    launch = Launch("three-bus", {"strategies.cloud": {"kind": "fixed", "share": 0.5}})
    choice = launch.load(PageSettings("three-bus", learner="ucb")).strategies["cloud"]
    assert (choice.kind, choice.share) == ("ucb", None)


def test_every_learner_and_payment_rule_on_offer_can_be_played():
    for index, learner in enumerate(learners()):
        rule = PAYMENT_RULES[index % len(PAYMENT_RULES)]
        live = stepped(
            LiveMarket(Launch("three-bus").load(PageSettings("three-bus", rule, learner))), 2
        )
        assert f"Round 2 of 1,000 , payment rule {rule}" in text_of(live)
        assert f"cloud {learner} " in text_of(live)


def test_the_command_lines_overrides_stay_with_its_scenario():
    launch = Launch("three-bus", {"generators.g2.cost": 25, "seed": 9})
    assert launch.load(PageSettings("three-bus")).generators[1].cost == 25
    assert launch.load(PageSettings("three-bus", seed="2")).seed == 2
    assert launch.load(PageSettings("five-period")) == load_scenario("five-period")


@pytest.mark.parametrize("field", ["seed", "rounds"])
@pytest.mark.parametrize("text", ["-1", "many", "1.5", "[1"])
def test_a_bad_number_is_refused_by_the_name_of_its_field(field, text):
    with pytest.raises(ScenarioError, match=field):
        Launch("three-bus").load(PageSettings("three-bus", **{field: text}))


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


def test_before_the_first_round_only_the_network_is_drawn():
    views = Views(LiveMarket(load_scenario("five-period")))
    assert views.periods == 1  # its one bus is drawn in every period at once
    assert [len(views.draw(tab)) for tab in TABS] == [1, 0, 0, 0]

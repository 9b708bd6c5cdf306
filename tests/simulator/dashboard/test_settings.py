import pytest

from scenarios import ScenarioError, load_scenario
from scenarios.schema.strategy_kinds import BUILT_IN_KINDS
from simulator.dashboard.learners import SELF_SCHEDULE, learners
from simulator.dashboard.live import LiveMarket
from simulator.dashboard.settings import FEATURES, PAYMENT_RULES, Launch, PageSettings
from simulator.dashboard.words import PAYMENTS, STRATEGIES
from tests.simulator.dashboard.playing import assert_download_reproduces, stepped, text_of

THREE_BUS = PageSettings("three-bus")
OPERATED = {
    "generators.g2.commitment": {"start_cost": 50},
    "generators.g1.reserve": {"capacity": 10, "cost": 1},
    "market.reserves": [{"name": "spin", "requirement": 5, "shortfall_cost": 100}],
}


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
    assert {"offer_search", "policy_search", "price_chaser", SELF_SCHEDULE} < set(learners())
    assert STRATEGIES.keys() >= BUILT_IN_KINDS.keys()
    for index, learner in enumerate(filter(STRATEGIES.__contains__, learners())):
        rule = PAYMENT_RULES[index % len(PAYMENT_RULES)]
        live = stepped(
            LiveMarket(Launch("three-bus").load(PageSettings("three-bus", rule, learner))), 2
        )
        paid = f"Links are paid {PAYMENTS[rule]} ({rule})."
        assert f"Round 2 of 1,000 , seed 0. {paid}" in text_of(live)
        assert f"cloud {STRATEGIES[learner]} ({learner}) " in text_of(live)


def test_the_command_lines_overrides_stay_with_its_scenario():
    launch = Launch("three-bus", {"generators.g2.cost": 25, "seed": 9})
    assert launch.load(PageSettings("three-bus")).generators[1].cost == 25
    assert launch.load(PageSettings("three-bus", typed={"seed": "2"})).seed == 2
    assert launch.load(PageSettings("five-period")) == load_scenario("five-period")


@pytest.mark.parametrize("field", ["seed", "rounds"])
@pytest.mark.parametrize("text", ["-1", "many", "1.5", "[1"])
def test_a_bad_number_is_refused_by_the_name_of_its_field(field, text):
    with pytest.raises(ScenarioError, match=field):
        Launch("three-bus").load(PageSettings("three-bus", typed={field: text}))


def test_moving_its_own_load_is_for_the_firms_and_the_generators_go_on_learning():
    before = load_scenario("thirty-bus-firms")
    after = Launch("three-bus").load(PageSettings("thirty-bus-firms", learner=SELF_SCHEDULE))
    assert after.strategies["generators"] == before.strategies["generators"]
    assert all(after.strategy_of(f.name, "data_centers").self_scheduled for f in after.data_centers)


def test_the_plain_search_offers_links_even_if_the_scenarios_own_does_not():
    launch = Launch("five-period-search", {"strategies.cloud.self_schedule": True})
    scenario = launch.load(PageSettings(launch.scenario, learner="offer_search"))
    assert not scenario.strategies["cloud"].self_scheduled


def test_a_learner_can_have_an_action_for_each_period():
    live = LiveMarket(Launch("five-period").load(PageSettings("five-period", per="period")))
    assert list(stepped(live, 1).history().actions["part"]) == [f"period {t}" for t in range(1, 6)]
    assert "(roth_erev), with an action for each period" in text_of(live)


@pytest.mark.parametrize(
    ("learner", "per", "reason"),
    [
        ("offer_search", "period", "sets each offer in each period already"),
        ("price_chaser", "link", "No agent here learns an action for each link"),
        ("ucb", "unit", "No agent here learns an action for each unit"),
        ("ucb", "market", "there is only one market"),
    ],
)
def test_a_division_of_actions_that_would_do_nothing_is_refused(learner, per, reason):
    with pytest.raises(ScenarioError, match=reason):
        Launch("three-bus").load(PageSettings("three-bus", learner=learner, per=per))


def switches(launch, settings):
    return launch.switches(settings, launch.load(settings))


def test_only_the_features_that_have_data_get_a_switch():
    always = {"real_time": False, "carry_over": False}
    assert switches(Launch("three-bus"), PageSettings("five-period")) == always
    assert switches(Launch("three-bus"), THREE_BUS) == always | {"outages": False}
    with_data = {"outages": False, "reserves": True, "commitment": False}
    assert switches(Launch("three-bus", OPERATED), THREE_BUS) == always | with_data


def test_a_switch_that_is_flipped_back_restores_the_scenario_and_empties_its_fields():
    launch = Launch("three-bus", OPERATED | {"carry_over.look_ahead": 2})
    written = launch.load(THREE_BUS)
    for name, on in switches(launch, THREE_BUS).items():
        flipped = THREE_BUS.with_switch(name, not on)
        assert switches(launch, flipped)[name] is not on
        assert bool(FEATURES[name].is_on(launch.load(flipped))) is not on
        assert launch.load(flipped.with_switch(name, on)) == written
    typed = THREE_BUS.with_switch("real_time", True).with_text("forecast_error.demand", "5")
    assert launch.load(typed).forecast_error.demand == 0.05
    assert typed.with_switch("real_time", False) == THREE_BUS


def test_a_market_with_every_feature_is_described_and_reproduced(tmp_path):
    typed = {
        "rounds": "3",
        "training.rounds": "6",
        "market.offer_floor": "-2",
        "market.offer_cap": "35.5",
        "market.tie_price": "1000",
        "forecast_error.capacity": "10",
        "carry_over.look_ahead": "1",
    }
    switched = dict.fromkeys(("real_time", "carry_over", "outages", "commitment"), True)
    settings = PageSettings("three-bus", learner="offer_search", typed=typed, switched=switched)
    live = LiveMarket(Launch("three-bus", OPERATED).load(settings))
    assert (
        "The market has a second clearing in real time, carry-over with a look-ahead of 1 period, "
        "limits for line outages, reserves, unit commitment on bids, a tie price of 1000 $/MWh, "
        "an offer floor of -2 $/MWh and an offer cap of 35.5 $/MWh."
    ) in text_of(live)
    assert_download_reproduces(live, tmp_path)


def test_none_removes_the_scenarios_own_cap_or_training():
    launch = Launch("spare-wind", {"market.offer_cap": 80})
    typed = {"market.offer_cap": "None", "training.rounds": "none"}
    scenario = launch.load(PageSettings("spare-wind", typed=typed))
    assert (scenario.market.offer_cap, scenario.training) == (None, None)
    with pytest.raises(ScenarioError, match='offer cap must be a number or none, not "inf"'):
        launch.load(PageSettings("spare-wind", typed={"market.offer_cap": "inf"}))

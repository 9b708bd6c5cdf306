import pytest

from agents import Action
from scenarios import load_scenario
from simulator.dashboard.live import LiveMarket
from simulator.dashboard.user_offer import Scope, UserOffer
from simulator.dashboard.words import describe_change, describe_what_if
from tests.sequences import past_midnight
from tests.simulator.dashboard.playing import assert_download_reproduces, stepped, three_bus


def five_period(**overrides):
    return LiveMarket(load_scenario("five-period", {"rounds": 3} | overrides), "cloud")


def script_of(live):
    return live.present_scenario().strategies[live.firm].options["offers"]


def test_a_narrower_change_overrides_a_wider_one_in_whatever_order_they_are_made():
    link = five_period().user.usable[-1]
    scopes = Scope(link, 3), Scope(period=3), Scope(period=1), Scope(link), Scope()
    offer = UserOffer()
    for adder, scope in enumerate(scopes, 1):
        offer = offer.with_value(scope, "adder", adder)
    assert [offer.value(Scope(link, period), "adder") for period in (1, 2, 3)] == [3, 4, 1]
    assert offer.value(Scope(period=2), "adder") == 5
    assert offer.with_value(Scope(link, 3), "adder", 2) == offer.without(Scope(link, 3), "adder")


def test_changes_become_the_rows_of_a_script():
    live = five_period()
    demand, link = live.user.usable
    live.offer = (
        UserOffer(Action(adder=1.0))
        .with_value(Scope(link, 3), "share", 0.5)
        .with_value(Scope(period=1), "adder", -5.0)
        .with_value(Scope(demand, 2), "discount", 0.25)
    )
    # The link costs 3 and has 21 MW in period 3. Work in period 2 is worth 60.
    wait = {"name": "wait", "kind": "shift"}
    assert script_of(live) == [
        {"name": "s1", "kind": "demand", "period": 2, "price": 45},
        wait | {"period": 1, "price": -2},
        wait | {"period": 2, "price": 4},
        wait | {"period": 3, "price": 4, "quantity": 10.5},
        wait | {"period": 4, "price": 4},
        wait | {"period": 5, "price": 4},
    ]
    assert describe_change(live.offer.changes[-1]) == (
        "Share offered in period 3 for link wait (at s1, 1 period later): 50% of capacity"
    )


def test_a_change_to_one_direction_of_a_link_leaves_the_other_alone():
    live = stepped(LiveMarket(three_bus(), "cloud"), 1)
    unused, used = live.user.usable[-2:]
    live.offer = UserOffer().with_value(Scope(unused), "share", 0.5)
    assert describe_what_if(live.would_earn()).endswith("$2,310.00: the same as you did.")
    live.offer = UserOffer().with_value(Scope(used), "share", 0.5)
    assert describe_what_if(live.would_earn()) == (
        "In round 1, this offer would have earned $2,782.50: $472.50 more than you did."
    )
    assert stepped(live, 1).score.totals[-1] == pytest.approx(2310 + 2782.5)


def test_shading_demand_lowers_the_price_that_the_firms_own_bid_sets():
    live = stepped(LiveMarket(three_bus(), "cloud", UserOffer(Action(share=0.0))), 1)
    live.offer = live.offer.with_value(Scope(), "discount", 0.1)
    # The bid sets bus 2's price, which falls by 3 on 42.5 MW. Bus 3's falls by half that on 40 MW.
    assert live.would_earn().gain == pytest.approx(42.5 * 3 + 40 * 1.5)


@pytest.mark.parametrize(
    ("overrides", "varies"),
    [
        ({}, False),
        ({"market.real_time": True, "forecast_error.demand": 0.2, "noise.demand": 0.1}, False),
        ({"carry_over.look_ahead": 2, "market.offer_floor": 0}, False),
        ({"training.rounds": 10, "strategies.g1": {"kind": "ucb"}}, False),
        ({"noise.cost": 0.2}, True),
        ({"market.changes": [{"round": 2, "shift_subsidy": 2}]}, True),
        ({"data_centers.cloud.links.wait.capacity": list(range(20, 5, -1))}, True),
    ],
)
def test_the_download_reproduces_offers_by_period(overrides, varies, tmp_path):
    live = five_period(**overrides)
    demand, link = live.user.usable
    live.offer = (
        UserOffer(Action(adder=0.7, share=0.9, discount=0.05))
        .with_value(Scope(link, 3), "share", 1 / 3)
        .with_value(Scope(period=1), "adder", -12.1)
        .with_value(Scope(demand, 3), "discount", 0.6)
    )
    assert live.user.varies is varies
    assert_download_reproduces(live, tmp_path)


def test_trying_offers_out_leaves_the_run_as_it_would_have_been(tmp_path):
    live = LiveMarket(load_scenario(past_midnight(), {"market.ties": "solver"}), "cloud")
    stepped(live, 1).offer = UserOffer().with_value(Scope(period=2), "share", 0.0)
    assert live.would_earn().gain != 0
    live.offer = UserOffer()
    assert_download_reproduces(live, tmp_path)


def test_a_firm_can_be_taken_out_of_its_groups_script(tmp_path):
    firms = load_scenario("thirty-bus-firms").data_centers
    rows = [{"name": firm.links[0].name, "price": 9} for firm in firms[:2]]
    strategies = {"data_centers": {"kind": "scripted", "offers": rows}}
    scenario = load_scenario("thirty-bus-firms", {"strategies": strategies, "rounds": 1})
    live = LiveMarket(scenario, firms[0].name)
    assert live.present_scenario().strategies["data_centers"].options["offers"] == rows[1:]
    assert_download_reproduces(live, tmp_path)


def test_a_change_to_reserve_is_dropped_when_the_market_stops_buying_reserve():
    site = {"data_centers.cloud.sites.s1.reserve": {"capacity": 5}}
    spin = {"market.reserves": [{"name": "spin", "requirement": 5, "shortfall_cost": 100}]}
    live = five_period(**site, **spin)
    offer = UserOffer().with_value(Scope(live.user.usable[-1]), "adder", 2.0)
    assert LiveMarket(live.original, "cloud", offer).offer == offer
    assert LiveMarket(five_period(**site).original, "cloud", offer).offer == UserOffer()


def test_changes_that_restore_the_truth_leave_an_empty_script_that_still_plays(tmp_path):
    live = five_period()
    live.offer = UserOffer(Action(adder=5.0)).with_value(Scope(live.user.usable[-1]), "adder", 0.0)
    assert script_of(live) == []
    assert_download_reproduces(live, tmp_path)

"""What learners converge to in markets whose answer is known."""

import numpy as np
import pandas as pd
import pytest

from agents import Action
from agents.agent_types import build_market
from scenarios import load_scenario
from simulator.stored import intervals
from tests.benchmarks.regret import FINAL, Game, unlike_days

TRUTHFUL, BEST = 2310.0, 2782.5  # on three-bus: all of the link offered, and half of it
NINE_TENTHS = TRUTHFUL + 0.9 * (BEST - TRUTHFUL)


def duopoly(kind, capacity):
    """Two generators at cost 10 that bid in steps of 1, and 100 MW of load."""
    return {
        "format": 1,
        "rounds": 1000,
        "network": {"buses": [1]},
        "generators": [{"name": n, "bus": 1, "capacity": capacity[n], "cost": 10} for n in "ab"],
        "loads": [{"name": "town", "bus": 1, "demand": 100, "value": 100}],
        "strategies": {"generators": {"kind": kind, "adder": [0, 1, 2, 3, 4, 5, 6, 7]}},
    }


def price(model):
    return model.outcome.clearing.prices.item()


@pytest.mark.parametrize(
    ("share", "profit"), [(1, 2310), (0.25, 2756.25), (0.5, 2782.5), (0.501, 2310)]
)
def test_withholding_pays_on_three_bus_up_to_half(share, profit):
    market = build_market(load_scenario("three-bus"))
    inputs = market.input_source.on(1)
    outcome = market.play(market.book({"cloud": [Action(share=share)]}, inputs), inputs)
    assert outcome.profits[-1] == pytest.approx(profit)


def test_each_learner_captures_the_gain_from_withholding(play, learner):
    choice = {"kind": learner, "share": [0, 0.25, 0.5, 0.75, 1]}
    runs = [{"strategies.cloud": choice, "rounds": 1000, "seed": seed} for seed in range(10)]
    profits = np.array([play("three-bus", run)[-100:].mean() for run in runs])
    assert (profits >= 2730).sum() >= 9
    assert profits.mean() >= NINE_TENTHS


def test_a_learner_needs_nothing_but_its_kind(play, learner):
    scenario = load_scenario("three-bus").to_dict() | {"strategies": {"cloud": {"kind": learner}}}
    assert play(scenario)[-100:].mean() >= NINE_TENTHS


def test_identical_generators_compete_to_within_two_steps_of_cost(play, learner):
    scenario = duopoly(learner, {"a": 150, "b": 150})
    prices = [play(scenario, {"seed": seed}, price)[-100:].mean() for seed in range(3)]
    assert max(prices) <= 12.05


def test_a_pivotal_generator_bids_the_highest_price_in_its_list(play, learner):
    # Bidding 17 earns at least 80 x 7. Undercutting its rival earns 100 x 6 at most, and only
    # while the rival bids 17, which does not pay the rival.
    scenario = duopoly(learner, {"a": 150, "b": 20})
    assert np.median(play(scenario, watch=price)[-100:]) == pytest.approx(17)


def test_learners_offer_more_once_the_rule_makes_it_pay(play, learner):
    change = {"round": 501, "shift_payment": "vcg"}
    overrides = {"strategies.cloud.kind": learner, "market.changes": [change]}
    profits = play("three-bus", overrides)
    assert profits[450:500].mean() >= NINE_TENTHS
    assert profits[-50:].mean() == pytest.approx(2157.5, abs=1)  # the best under vcg: offer it all


def test_a_baseline_lets_learners_see_through_unlike_days(play, reward_learner):
    """The day moves profit by about 10,000 either way, and the bid by at most 472.50."""
    values = np.random.default_rng(0).uniform(40, 900, 25).tolist()
    days = {"data_centers.cloud.sites.s3.value": values, "windows": "sample", "rounds": 300}

    def gain(model):
        return model.traders[-1].profit - model.market.truthful(model.outcome.inputs).profits[-1]

    def captured(baseline):
        choice = {"strategies.cloud.kind": reward_learner, "strategies.cloud.baseline": baseline}
        runs = [play("three-bus", days | choice | {"seed": seed}, gain) for seed in range(4)]
        return np.mean(runs, axis=0)[-30:].mean() / (BEST - TRUTHFUL)

    assert captured("auto") > 0.9 > captured("none")


@pytest.mark.parametrize("kind", ["roth_erev", "q_learning", "ucb", "exp3", "thompson"])
def test_learners_with_lists_find_the_best_share_when_days_change_the_gain_too(kind):
    game = Game("three-bus", unlike_days())
    assert np.mean([game.captured(game.plays(kind, seed)[FINAL]) for seed in range(3)]) > 0.9


def two_pockets(choice):
    """Work at `near` and `far` costs 30 and 50 where it is, and 10 at `hub`."""
    sites = [
        {"name": "hub", "bus": 0, "demand": 0, "value": 100, "capacity": 100},
        {"name": "near", "bus": 1, "demand": 20, "value": 100, "capacity": 20},
        {"name": "far", "bus": 2, "demand": 20, "value": 100, "capacity": 20},
    ]
    links = [{"name": f"from {s}", "from": s, "to": "hub", "capacity": 10} for s in ("near", "far")]
    return {
        "format": 1,
        "rounds": 600,
        "network": {"buses": [0, 1, 2]},
        "generators": [
            {"name": f"g{bus}", "bus": bus, "capacity": 99, "cost": 10 + 20 * bus}
            for bus in range(3)
        ],
        "data_centers": [{"name": "cloud", "sites": sites, "links": links}],
        "strategies": {"cloud": choice},
        "market": {"shift_payment": "pay_as_bid"},
    }


def test_per_link_finds_a_different_action_for_each_link(play, learner):
    # Paid as bid, each link can ask for up to its price gap: 20 and 40.
    scenario = two_pockets({"kind": learner, "adder": [0, 15, 35, 45], "per": "link"})
    adders = play(scenario, watch=lambda m: [action.adder for action in m.traders[-1].actions])
    near, far = np.median(adders[-50:], axis=0)
    assert 15 <= near <= 20
    assert 35 <= far <= 40


def test_a_buyer_learns_to_shade_the_bid_that_sets_its_price(play, learner):
    # Supply is short, so the load's own bid is the price. Below 10, it gets nothing.
    scenario = duopoly("truthful", {"a": 30, "b": 30})
    scenario["strategies"] = {"town": {"kind": learner, "discount": [0, 0.4, 0.8, 0.95]}}
    assert 10 <= np.median(play(scenario, watch=price)[-100:]) <= 20 + 1e-6


def test_reversing_a_list_leaves_the_results_within_their_intervals(play, learner):
    """Unpaid on five-period, offering everything and offering nothing earn the same."""

    def offered(shares):
        choice = {"kind": learner, "share": shares}
        overrides = {"strategies.cloud": choice, "market.shift_payment": "unpaid", "rounds": 100}
        runs = [
            play(
                "five-period", overrides | {"seed": seed}, lambda m: m.traders[-1].actions[0].share
            )
            for seed in range(20)
        ]
        return intervals.means(pd.DataFrame([np.mean(runs, axis=1, where=np.arange(100) >= 90)]))

    one, other = (offered(shares).iloc[0] for shares in ([0, 0.6, 1], [1, 0.6, 0]))
    assert one["low"] <= other["high"] and other["low"] <= one["high"]

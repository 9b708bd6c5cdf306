"""`policy_search` in markets whose best responses are known. `make policy` measures it in full."""

import json

import numpy as np
import pytest
from pytest import approx

from agents.baselines import baseline_for
from agents.rounds import Market
from scenarios import ScenarioError, load_scenario
from simulator import best_response, run
from simulator.model import MarketModel
from tests.benchmarks.policy_markets import (
    delay,
    spare_wind_best_constant,
    spare_wind_even_days,
    store,
)
from tests.simulator.runs.checks import resume, stop_after

POLICY = {"kind": "policy_search"}
UNTRAINED = {"training": None, "windows": "repeat"}


def offers(model):
    """Give the price and the quantity of each of the learner's offers in each period."""
    return np.array(model.bids.bid(model.market.offer_index.rows["cloud"])[:2])


def gain(model):
    truthful = model.market.truthful(model.outcome.inputs)
    return (model.outcome.profits - truthful.profits)[model.market.offer_index.agents["cloud"]]


def one_day(spare, gas):
    day = {"generators.wind.capacity": 30 + spare, "loads.town.demand": 30}
    day |= {"generators.gas.cost": gas, "strategies": {}, "training": None, "rounds": 1}
    return load_scenario("spare-wind", day)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """A run of `spare-wind` that plays each day twice after its training, and its folder."""
    folder = tmp_path_factory.mktemp("trained")
    return run(load_scenario("spare-wind", {"rounds": 120, "windows": "repeat"}), folder), folder


def test_it_captures_four_fifths_of_the_best_responses_gain_on_unseen_days(trained):
    spare, gas = spare_wind_even_days()
    gains = (gas - 1) * spare  # The whole gap, less the link's cost of 1, on all the spare wind.
    for day in gas.argsort()[[0, 10, 20, -1]]:
        best = best_response(one_day(float(spare[day]), float(gas[day])), "cloud")
        assert best.exact
        assert best.profit - best.truthful_profit == approx(gains[day], abs=0.05)
    captured = trained[0].summary["training"]["unseen"]["gains"]["cloud"]["mean"]
    assert 0.8 < captured / np.mean(gains) <= 1


def test_no_constant_offer_captures_half_of_that_gain(play):
    spare, gas = spare_wind_even_days()
    share, price, quantity = spare_wind_best_constant()
    fixed = {"kind": "fixed", "adder": price - 1.001, "share": (quantity - 0.001) / 70}
    gains = play("spare-wind", {"strategies.cloud": fixed, "training": None}, gain)
    assert gains[1::2].sum() / ((gas - 1) @ spare) == approx(share, abs=0.001)
    assert share < 0.5


def test_frozen_offers_follow_the_day_and_repeat_with_it(trained):
    cloud = trained[0].agents.query("agent == 'cloud'")
    first, second = cloud[["adder", "share"]].to_numpy().reshape(2, 60, 2)
    assert len(np.unique(first, axis=0)) > 10
    assert first.tolist() == second.tolist()


@pytest.mark.parametrize("whole_number", [int, float])
def test_a_saved_policy_makes_the_same_offers(trained, tmp_path, whole_number):
    result, folder = trained
    saved = json.loads((folder / "learners.json").read_bytes(), parse_int=whole_number)
    (tmp_path / "learners.json").write_text(json.dumps(saved))
    loaded = run(load_scenario("spare-wind", {"training": {"learners": str(tmp_path)}}))
    columns = ["adder", "share", "profit"]
    again = loaded.agents.query("agent == 'cloud'")[columns].to_numpy()
    assert again == approx(result.agents.query("agent == 'cloud'")[columns].to_numpy()[:60])


@pytest.mark.parametrize("word", ["intercept", "pieces", "quantity"])
def test_a_damaged_policy_is_refused(trained, tmp_path, word):
    saved = (trained[1] / "learners.json").read_text("utf-8")
    (tmp_path / "learners.json").write_text(saved.replace(json.dumps(word), '"other"'), "utf-8")
    with pytest.raises(ScenarioError, match="its policy is damaged"):
        MarketModel(load_scenario("spare-wind", {"training": {"learners": str(tmp_path)}}))


def test_it_starts_from_the_truth_and_keeps_to_its_ranges_while_it_explores(play):
    choice = POLICY | {"adder": [-2, 5], "share": [0.4, 1]}
    changes = UNTRAINED | {"strategies.cloud": choice, "rounds": 300}
    prices, quantities = play(store(days=4), changes, offers).transpose(1, 0, 2, 3)
    assert (prices[0] == 0).all() and (quantities[0] == 40).all()
    assert -2 <= prices.min() < 0 < prices.max() <= 5
    assert 0.4 * 40 <= quantities.min() < quantities.max() <= 40


@pytest.mark.parametrize(("ranges", "lowest"), [({}, 200), ({"discount": [0, 0.5]}, 100)])
def test_it_shades_its_demand_only_within_a_range_that_is_given(ranges, lowest):
    choice = POLICY | {"adder": 0, "share": 1} | ranges
    model = MarketModel(load_scenario("spare-wind", UNTRAINED | {"strategies.cloud": choice}))
    bids = []
    for _ in range(180):
        model.step()
        bids.append(offers(model)[0, 0, 0])
    assert lowest <= min(bids) <= 1.2 * lowest and max(bids) == 200


def test_it_asks_for_nothing_that_rests_on_the_costs_of_others(monkeypatch):
    for name in ("truthful", "typical_cost", "profit_with"):
        monkeypatch.setattr(Market, name, lambda *_, name=name: pytest.fail(f"{name} was called"))
    model = MarketModel(load_scenario("spare-wind", {"training.rounds": 150}))
    model.step()
    (cloud,) = model.learners()
    assert cloud.setups[0].what_if is None
    assert baseline_for(model.market, cloud.portfolio, cloud.strategies) is None


def test_it_learns_to_delay_just_less_than_the_wind_that_will_be_spare(play):
    """The second period has a load of 70, and each MW delayed to its spare wind saves 40 - 1."""
    market = delay(days=30)
    spare = np.clip(np.array(market["generators"][0]["capacity"][3::4]) - 70, 0, 40)
    training = {"rounds": 500, "windows": "odd"}
    changes = {"strategies.cloud": POLICY, "training": training, "rounds": 30}
    # Truthful delay also lifts the second price to 39 for the 20 MW of its own that run there.
    best = 39 * (spare + 20 * (spare > 0)) * (spare < 40)
    assert 0.8 < play(market, changes, gain)[1::2].sum() / best.sum() <= 1


def test_in_real_time_its_offer_follows_its_actual_capacity(play):
    """Only in real time is the unit pivotal, and it sets the price if its own wind blows hard.

    It sells nothing day-ahead. In real time a rival's outage leaves 30 MW to it or to a peaker at
    50, so with more than 30 MW it sets the price at 0, and forgoes 30 x 50.
    """
    actual = np.random.default_rng(0).uniform(10, 60, 20).round()
    market = {
        "format": 1,
        "network": {"buses": [1]},
        "market": {"real_time": True},
        "generators": [
            {"name": "cloud", "bus": 1, "cost": 0, "capacity": 0, "actual_capacity": list(actual)},
            {"name": "base", "bus": 1, "cost": -1, "capacity": 110, "actual_capacity": 70},
            {"name": "peaker", "bus": 1, "cost": 50, "capacity": 100},
        ],
        "loads": [{"name": "town", "bus": 1, "demand": 100, "value": 200}],
        "strategies": {"cloud": POLICY | {"adder": 0}},
        "training": {"rounds": 350, "windows": "odd"},
        "rounds": 20,
    }
    best = 30 * 50 * (actual[1::2] > 30)
    assert 0.9 < play(market, None, gain)[1::2].sum() / best.sum() <= 1


def test_without_training_it_learns_from_days_that_come_round_again(play):
    spare, gas = spare_wind_even_days()
    gains = play("spare-wind", UNTRAINED | {"rounds": 900}, gain)
    assert gains[-60:][1::2].sum() > 0.6 * (gas - 1) @ spare


def test_on_a_single_day_it_finds_constant_offers_and_adapts_them_to_new_rules(play):
    """The best response adds 472.50 on `three-bus`."""
    changes = {"strategies.cloud": POLICY, "rounds": 400}
    changes |= {"market.changes": [{"round": 201, "shift_subsidy": 2}]}
    gains = play("three-bus", changes, gain)
    assert min(gains[199], gains[-1]) > 400


def test_days_that_never_recur_are_left_to_the_constant_search(play):
    changes = {"strategies.cloud": POLICY, "rounds": 150, "noise.demand": 0.01}
    assert len(np.unique(play("three-bus", changes, offers)[:, 0], axis=0)) > 1


@pytest.mark.parametrize("source", ["three-bus", "spare-wind"])
def test_a_run_that_is_stopped_while_it_learns_resumes_exactly(source, tmp_path, monkeypatch):
    monkeypatch.setattr("simulator.model._MOST_ROUNDS_BETWEEN_RESTARTS", 50)
    scenario = load_scenario(source, UNTRAINED | {"strategies.cloud": POLICY, "rounds": 150})
    stop_after(130, scenario, tmp_path)
    resumed, played = resume(scenario, tmp_path)
    assert played[0] > 100
    assert resumed.agents.equals(run(scenario).agents)

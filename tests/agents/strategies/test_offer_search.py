"""`offer_search` in markets whose best response is known. `make search` measures it in full."""

import pickle

import numpy as np
import pytest
from pytest import approx

from scenarios import ScenarioError, load_scenario
from simulator import best_response, run
from simulator.model import MarketModel
from tests.markets import best_response_markets, one_bus
from tests.simulator.analysis.small_games import duopoly, two_firms

SEARCH = {"kind": "offer_search"}


def last_profit(play, source, agent, rounds, overrides=None, **keys):
    def profit(model):
        return model.outcome.profits[model.market.offer_index.agents[agent]]

    changes = {f"strategies.{agent}": SEARCH | keys, "rounds": rounds, **(overrides or {})}
    return play(source, changes, profit)[-1]


def bids(model):
    return np.array(model.outcome.bids.bid(model.market.offer_index.rows["cloud"])[:2])


@pytest.mark.parametrize("seed", range(3))
def test_it_reaches_the_best_response_on_five_period(play, seed):
    profit = last_profit(play, "five-period", "cloud", 1500, {"seed": seed})
    assert 4350 + 0.99 * (6200 - 4350) <= profit <= 6200.01


def test_it_captures_nine_tenths_of_the_gain_on_the_reference_markets(play):
    shares = [
        (last_profit(play, case["scenario"], "cloud", 700) - case["truthful"])
        / (case["best"] - case["truthful"])
        for case in best_response_markets()
    ]
    assert np.mean(shares) >= 0.9 and max(shares) <= 1.001


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_rivals_true_cost_changes_no_choice_while_its_bids_stay(play, noise):
    def choices(cost):
        rival = {"kind": "fixed", "adder": 20 - cost}
        overrides = {"strategies": {"cloud": SEARCH, "g2": rival}, "generators.g2.cost": cost}
        return play("three-bus", overrides | {"rounds": 300, "noise.demand": noise}, bids)

    one, other = choices(20), choices(12)
    assert len(np.unique(one, axis=0)) > 20
    assert np.array_equal(one, other)


def test_a_generator_prices_each_period_up_to_its_rivals_cost(play):
    market = duopoly([150, 150], {"periods": 2, "generators.b.cost": [14, 30], "strategies": {}})
    assert last_profit(play, market, "a", 600) == approx(100 * 4 + 100 * 20, rel=0.01)


def test_a_generator_with_blocks_withholds_the_one_that_holds_the_price_down(play):
    blocks = [{"capacity": 60, "cost": 10}, {"capacity": 60, "cost": 28}]
    generators = [{"name": "a", "blocks": blocks}, {"name": "b", "capacity": 99, "cost": 30}]
    market = one_bus(generators=generators, loads=[{"name": "town", "demand": 100, "value": 90}])
    profit = last_profit(play, market, "a", 600, adder=0)
    assert profit == approx(60 * 20 + 40 * 2, rel=0.01)


def test_a_store_stops_short_of_closing_the_gap_that_it_earns(play):
    market = one_bus(
        periods=2,
        generators=[
            {"name": "base", "capacity": 50, "cost": 10},
            {"name": "peak", "capacity": 50, "cost": 40},
        ],
        loads=[{"name": "town", "demand": [20, 60], "value": 90}],
        storage=[{"name": "battery", "power": 25, "energy": 25}],
    )
    # Up to 10 MW, it buys at 10 and sells at 40. Truthful, it earns nothing.
    assert last_profit(play, market, "battery", 600) == approx(10 * 30, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_it_shades_demand_only_when_given_a_discount(play, seed):
    vcg = {"market.shift_payment": "vcg", "seed": seed}
    assert last_profit(play, "three-bus", "cloud", 400, vcg) == approx(2157.5)
    assert last_profit(play, "three-bus", "cloud", 1000, vcg, discount=[0, 0.5]) > 2157.5 + 600


def test_it_keeps_to_its_ranges(play):
    choice = SEARCH | {"adder": [-1, 2], "share": [0.5, 0.9]}
    price, quantity = play("five-period", {"strategies.cloud": choice, "rounds": 300}, bids).T[0, 1]
    assert (price.min(), price.max()) == approx((3 - 1, 3 + 2))
    assert (quantity.min(), quantity.max()) == approx((0.5 * 21, 0.9 * 21))


def test_a_firm_that_schedules_itself_learns_not_to_close_its_own_price_gap():
    choice = SEARCH | {"self_schedule": True}
    result = run(load_scenario("three-bus", {"strategies.cloud": choice, "rounds": 600}))
    assert result.rounds["shifted"][0] == 0
    assert (result.rounds["share_offered"] == 0).all()
    # A price taker moves all 15 MW. Half of that keeps the gap open.
    assert result.summary["profits"]["cloud"] == approx(2782.5, abs=2)
    assert result.summary["shifted"] == approx(7.5, abs=0.3)


def test_it_learns_under_noise_without_a_baseline():
    overrides = {"strategies.cloud": SEARCH, "noise.demand": 0.05, "rounds": 1500}
    summary = run(load_scenario("three-bus", overrides)).summary
    gain = summary["profits"]["cloud"] - summary["references"]["truthful"]["profits"]["cloud"]
    assert gain > 0.6 * 472.5  # the gain without noise, which a firm cannot time as exactly


@pytest.mark.parametrize("kind", ["offer_search", "ucb", "roth_erev", "hill_climb"])
def test_beside_another_learner_it_ends_near_its_best_response(kind):
    rival = {"kind": kind} | ({} if kind == "offer_search" else {"share": [0.2, 0.6, 1]})
    scenario = two_firms({"strategies": {"alder": SEARCH, "birch": rival}, "rounds": 1500})
    result = run(scenario)
    last = result.offers.query("agent == 'birch' and kind == 'shift'").iloc[-1]
    row = {"name": last["name"], "price": last["price"], "quantity": last["quantity"]}
    scripted = load_scenario(scenario, {"strategies.birch": {"kind": "scripted", "offers": [row]}})
    best = best_response(scripted, "alder").profit
    # Without its link, alder earns 10 x (60 - 50).
    assert result.agents.query("agent == 'alder'")["profit"].iloc[-1] - 100 >= 0.85 * (best - 100)


def test_rivals_take_turns_so_that_few_trials_coincide():
    model = MarketModel(two_firms({"strategies": {"data_centers": SEARCH}, "rounds": 1000}))
    on_trial = []
    for _ in range(800):
        model.step()
        on_trial.append([t.strategies[0]._on_trial for t in model.traders if t.strategies])
    assert np.mean(on_trial, axis=0).min() > 0.2
    assert np.all(on_trial, axis=1).mean() < 0.1


def test_it_searches_again_when_the_rules_change(play):
    change = {"round": 401, "shift_payment": "pay_as_bid"}
    overrides = {"strategies.cloud": SEARCH, "rounds": 800, "market.changes": [change]}
    profits = play("three-bus", overrides)
    assert profits[399] == approx(2782.5, abs=2)
    assert profits[-1] >= 2782.5 - 2  # it asks for the price gap that it was paid before


def test_a_pickled_search_goes_on_as_the_original_does():
    model = MarketModel(load_scenario("five-period", {"strategies.cloud": SEARCH}))
    for _ in range(60):
        model.step()
    copy = pickle.loads(pickle.dumps(model))
    for _ in range(40):
        model.step(), copy.step()
        assert bids(copy) == approx(bids(model))


def test_a_firm_without_links_stays_truthful(play):
    profit = last_profit(play, "three-bus", "cloud", 40, {"data_centers.cloud.links": []})
    assert profit == approx(2080)


def test_changing_the_kind_drops_the_lists_of_the_old_one():
    scenario = load_scenario("five-period", {"strategies.cloud.kind": "offer_search"})
    assert scenario.strategies["cloud"].ranges == {}


@pytest.mark.parametrize(
    ("agent", "keys", "cause"),
    [
        ("cloud", {"adder": [40, -40]}, r"\[lowest, highest\], such as \[-40, 40\]"),
        ("cloud", {"share": [0, 0.5, 1]}, r"\[lowest, highest\]"),
        ("cloud", {"markup": [0, 1]}, "markup would do nothing"),
        ("cloud", {"per": "link"}, "Remove `per`"),
        ("cloud", {"self_schedule": True, "adder": [0, 1]}, "offers no links"),
        ("cloud", {"self_schedule": "yes"}, "true or false"),
        ("g1", {"self_schedule": True}, "for data centers"),
        ("loads", {}, "Add `discount"),
    ],
)
def test_keys_that_it_cannot_honour_are_refused(agent, keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        load_scenario("three-bus", {f"strategies.{agent}": SEARCH | keys})

import math
import pickle

import numpy as np
import pytest

from agents import Action, Strategy
from scenarios import ScenarioError, load_scenario
from simulator.model import MarketModel


def market(**strategies):
    """One bus and two periods, with an agent of each group."""
    sites = [
        {"name": name, "bus": 1, "demand": 10, "value": 100, "capacity": 30} for name in ("x", "y")
    ]
    links = [
        {"name": "move", "from": "x", "to": "y", "capacity": 8, "cost": 1, "two_way": True},
        {"name": "wait", "from": "x", "to": "x", "capacity": 4, "cost": 2, "delay": 1},
        {"name": "both", "from": "x", "to": "y", "capacity": 2, "cost": 3, "delay": 1},
    ]
    scenario = {
        "format": 1,
        "periods": 2,
        "rounds": 20,
        "network": {"buses": [1]},
        "generators": [
            {"name": "coal", "owner": "utility", "bus": 1, "capacity": 30, "cost": [20, 10]},
            {"name": "gas", "owner": "utility", "bus": 1, "capacity": 60, "cost": [40, 30]},
        ],
        "loads": [{"name": "town", "bus": 1, "demand": 20, "value": 200}],
        "data_centers": [{"name": "cloud", "sites": sites, "links": links}],
        "storage": [{"name": "battery", "bus": 1, "power": 5, "energy": 5}],
        "strategies": strategies,
    }
    return scenario


def start(scenario, agent, overrides=None):
    model = MarketModel(load_scenario(scenario, overrides))
    return model, next(trader for trader in model.traders if trader.name == agent)


def take_over(strategy):
    model, firm = start("three-bus", "cloud")
    firm.strategies = [strategy(firm.strategies[0].setup)]
    return model


def first_period(trader, actions):
    bid = trader.portfolio.bid(actions, trader.market.input_source.on(1))
    return bid.price[:, 0].tolist(), bid.quantity[:, 0].tolist()


@pytest.mark.parametrize(
    ("agent", "choice", "parts"),
    [
        ("utility", {}, ["all"]),
        ("utility", {"per": "unit"}, ["coal", "gas"]),
        ("cloud", {"per": "link"}, ["move", "wait", "both"]),
        ("cloud", {"per": "link_type"}, ["spatial", "temporal"]),
        ("cloud", {"per": "link_type", "discount": [0, 0.1]}, ["demand", "spatial", "temporal"]),
    ],
)
def test_each_part_gets_its_own_learner(agent, choice, parts):
    _, trader = start(market(**{agent: {"kind": "ucb", **choice}}), agent)
    assert [strategy.setup.part for strategy in trader.strategies] == parts


def test_each_unit_is_offered_by_its_own_action():
    _, utility = start(market(utility={"kind": "ucb", "per": "unit"}), "utility")
    actions = [Action(markup=0.5, adder=1), Action(share=0.25)]
    assert first_period(utility, actions) == ([20 * 1.5 + 1, 40], [30, 15])


def test_spatial_and_temporal_links_are_offered_apart_and_demand_stays_true():
    _, cloud = start(market(cloud={"kind": "ucb", "per": "link_type"}), "cloud")
    prices, quantities = first_period(cloud, [Action(adder=5), Action(share=0.5)])
    assert prices == [100, 100, 6, 6, 2, 3]
    assert quantities == [10, 10, 8, 8, 2, 1]


def test_a_discount_lowers_demand_bids_and_no_offer():
    _, cloud = start(market(), "cloud")
    assert first_period(cloud, [Action(discount=0.25)])[0] == [75, 75, 1, 1, 2, 3]


@pytest.mark.parametrize(
    ("agent", "varied"),
    [
        ("utility", {"adder"}),
        ("town", {"discount"}),
        ("cloud", {"adder", "share"}),
        ("battery", {"adder", "share"}),
    ],
)
def test_default_lists_hold_the_truth_and_suit_the_group(agent, varied):
    actions = start(market(**{agent: {"kind": "exp3"}}), agent)[1].strategies[0].actions
    assert Action() in actions
    assert {f for f in Action._fields if len({getattr(a, f) for a in actions}) > 1} == varied


def test_default_adders_follow_the_markets_unit_of_money():
    def top_adder(overrides):
        _, utility = start(market(utility={"kind": "exp3"}), "utility", overrides)
        return max(action.adder for action in utility.strategies[0].actions)

    cents = {"generators.coal.cost": [2000, 1000], "generators.gas.cost": [4000, 3000]}
    assert top_adder(cents) == pytest.approx(100 * top_adder({}))


def test_another_learner_changes_nobodys_draws():
    def choices(**others):
        model, cloud = start(market(cloud={"kind": "random"}, **others), "cloud")
        return [model.step() or cloud.actions for _ in range(20)]

    assert choices() == choices(utility={"kind": "random"})
    assert len(set(choices())) > 1


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (Action(adder=math.nan), "not finite"),
        (Action(markup=math.inf), "not finite"),
        (Action(markup=1e308), "not finite"),
        (Action(share=math.nan), "not finite"),
        (Action(share=1.01), "1.01 times its true capacity"),
        (Action(share=-0.5), "between 0 and 1"),
        (Action(adder="5"), "not an Action of numbers"),
        (Action(share=np.ones(2)), "not an Action of numbers"),
        (None, "not an Action"),
        ({"share": 0.5}, "not an Action"),
    ],
)
def test_an_impossible_offer_is_refused_with_the_agents_name(action, cause):
    class Wild(Strategy):
        def choose(self):
            return action

    with pytest.raises(ScenarioError, match=f'agent "cloud".*{cause}'):
        take_over(Wild).step()


def test_numpy_numbers_make_an_action():
    class Typed(Strategy):
        def choose(self):
            return Action(adder=np.int64(0), share=np.float32(0.5))

    model = take_over(Typed)
    model.step()
    assert model.traders[-1].profit == pytest.approx(2782.5)


@pytest.mark.parametrize("method", ["choose", "learn"])
def test_an_error_in_a_strategy_names_the_agent_the_strategy_and_the_line(method):
    methods = {"choose": lambda self: Action()} | {method: lambda *_: 1 / 0}
    message = r'"roth_erev" of agent "cloud" failed: ZeroDivisionError.*test_trader.py, line \d+'
    with pytest.raises(ScenarioError, match=message):
        take_over(type("Faulty", (Strategy,), methods)).step()


def test_strategies_hear_of_each_real_change_of_rules():
    changes = [
        {"round": 4, "shift_payment": "vcg"},
        {"round": 6, "shift_payment": "vcg"},
        {"round": 9, "carbon_price": 5},
        {"round": 99, "carbon_price": 9},
    ]
    overrides = {"market.changes": changes, "rounds": 10}
    model, cloud = start("three-bus", "cloud", overrides)
    (strategy,), heard = cloud.strategies, []
    strategy.adapt = lambda rounds: heard.append((model.round + 1, rounds))
    while model.running:
        model.step()
    assert (strategy.setup.rounds, heard) == (3, [(4, 5), (9, 2)])


def test_only_an_informed_strategy_may_ask_what_if():
    assert start("three-bus", "cloud")[1].strategies[0].setup.what_if is None
    model, cloud = start("three-bus", "cloud", {"strategies.cloud.kind": "best_reply"})
    model.step()
    what_if = cloud.strategies[0].setup.what_if
    assert [what_if(Action(share=share)) for share in (0.25, 1)] == pytest.approx([2756.25, 2310])


@pytest.mark.parametrize("kind", ["q_learning", "best_reply", "price_chaser"])
def test_a_pickled_model_goes_on_as_the_original_does(kind):
    model, _ = start(market(cloud={"kind": kind}, utility={"kind": "thompson"}), "cloud")
    for _ in range(5):
        model.step()
    copy = pickle.loads(pickle.dumps(model))
    for _ in range(10):
        model.step(), copy.step()
        assert copy.outcome.profits == pytest.approx(model.outcome.profits)

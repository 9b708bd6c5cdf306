import math
import sys

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from agents import Action
from scenarios import ScenarioError, load_scenario
from simulator import MarketEnv

MANY = {
    "rounds": 12,
    "noise.demand": 0.1,
    "strategies.cloud.per": "link",
    "strategies.g1": {"kind": "ucb"},
    "strategies.g2": {"kind": "random"},
}


def environment(overrides=None, **arguments):
    return MarketEnv(load_scenario("three-bus", overrides), **arguments)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("agents", [None, ["cloud", "g3"]])
def test_it_passes_pettingzoos_own_tests(agents, continuous):
    def make():
        return environment(MANY, agents=agents, continuous=continuous)

    parallel_api_test(make(), num_cycles=20)
    parallel_seed_test(make, num_cycles=20)


def test_a_reward_is_the_profit_of_the_listed_action():
    env = MarketEnv("three-bus")
    env.reset()
    rewards = [env.step({"cloud": index})[1]["cloud"] for index in (1, 2, 4)]
    assert rewards == pytest.approx([2756.25, 2782.5, 2310])


@pytest.mark.parametrize(("position", "share"), [(-1, 0), (-0.5, 0.25), (1, 1), (3, 1)])
def test_a_continuous_action_spans_the_listed_range(position, share):
    env = environment(continuous=True)
    env.reset()
    assert env.step({"cloud": [position]})[4]["cloud"]["actions"] == (Action(share=share),)


def test_an_agent_sees_public_prices_and_only_its_own_figures():
    env = environment(agents=["g2"])
    assert env.reset()[0]["g2"].tolist() == [0, 0, 0, 0, 20, 30]
    seen = env.step({"g2": 0})[0]["g2"]
    clearing = env.model.outcome.clearing
    assert seen == pytest.approx([*clearing.prices[:, 0], clearing.accepted[1, 0], 20, 30])
    assert env.observation_space("g2").contains(seen)
    assert env.state_space.contains(env.state())


def test_agents_that_it_does_not_control_go_on_learning():
    env = environment(agents=["g3"])
    env.reset()
    while env.agents:
        env.step({"g3": 0})
    assert (env.model.round, env.model.traders[-1].profit) == (1000, pytest.approx(2782.5))


def test_an_episode_ends_with_the_last_window():
    env = environment({"generators.g1.cost": [10, 11], "rounds": 2})
    env.reset()
    assert [env.step({"cloud": 0})[3]["cloud"] for _ in range(2)] == [False, True]
    with pytest.raises(ScenarioError, match="reset"):
        env.step({"cloud": 0})


def test_episodes_differ_unless_they_are_given_one_seed():
    env = environment({"noise.demand": 0.1})
    first, second, again = (env.reset(seed)[0]["cloud"] for seed in (5, None, 5))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, second)


@pytest.mark.parametrize("kind", ["truthful", "price_chaser"])
def test_a_firm_without_lists_gets_the_default_ones(kind):
    env = environment({"strategies.cloud.kind": kind})
    env.reset()
    truthful = env.menus["cloud"][0].index(Action())
    assert env.step({"cloud": truthful})[1] == {"cloud": pytest.approx(2310)}


@pytest.mark.parametrize(
    ("continuous", "action"),
    [(False, 5), (False, -1), (False, 0.5), (False, [1, 2]), (True, [math.nan]), (True, [0, 0])],
)
def test_an_action_outside_the_space_is_refused_with_the_agents_name(continuous, action):
    env = environment(continuous=continuous)
    env.reset()
    with pytest.raises(ScenarioError, match='agent "cloud" chose'):
        env.step({"cloud": action})


def test_an_unknown_agent_is_refused_with_a_suggestion():
    with pytest.raises(ScenarioError, match=r'"clod" is not an agent.*"cloud"'):
        environment(agents=["clod"])


def test_without_its_extra_only_the_environment_is_refused_with_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    monkeypatch.delitem(sys.modules, "simulator.environment")
    exec("from simulator import *", {})
    with pytest.raises(ScenarioError, match=r'pip install "\.\[rl\]"'):
        exec("from simulator import MarketEnv", {})


def test_an_action_of_arrays_is_taken_and_the_info_holds_the_outlook():
    env = MarketEnv("five-period", forecasts=True)
    observations, infos = env.reset()
    assert [offer.name for offer in env.offers["cloud"]] == ["s1", "wait"]
    assert infos["cloud"]["outlook"].capacity[1].tolist() == [21, 0, 21, 10, 0]
    assert observations["cloud"][-10:].tolist() == [70, 20, 70, 40, 40, *[50] * 5]
    best = Action(adder=np.array([-13, 0, -8, -8, 0]) - 1e-5, share=[20 / 21, 1, 20 / 21, 1, 1])
    _, rewards, _, _, infos = env.step({"cloud": best})
    assert rewards["cloud"] == pytest.approx(6200, abs=0.01)
    assert infos["cloud"]["accepted"][1] == pytest.approx([20, 0, 20, 10, 0])


def test_the_outlook_has_the_last_rounds_prices_as_a_strategys_does():
    env = environment()
    assert env.reset()[1]["cloud"]["outlook"].recent_prices is None
    outlook = env.step({"cloud": Action()})[4]["cloud"]["outlook"]
    assert outlook.recent_prices.ravel() == pytest.approx(env.state())


@pytest.mark.filterwarnings("error")
def test_by_offer_spans_each_field_of_each_offer_and_period():
    choice = {"kind": "offer_search", "adder": [-20, 20]}
    env = MarketEnv(load_scenario("five-period", {"strategies.cloud": choice, "rounds": 9}))
    parallel_api_test(env, num_cycles=20)
    env.reset()
    (action,) = env.step({"cloud": [-1, -0.5, 0, 0.5, 1, *[0] * 5]})[4]["cloud"]["actions"]
    assert (action.adder[1].tolist(), action.share[1, 0]) == ([-20, -10, 0, 10, 20], 0.5)
    assert MarketEnv("five-period", by_offer=True).action_space("cloud").shape == (10,)

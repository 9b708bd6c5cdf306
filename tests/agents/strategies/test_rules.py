"""Each learning rule checked by arithmetic, and what all learners share, outside any market."""

import math
import pickle
from itertools import pairwise

import numpy as np
import pytest

from agents import Feedback
from agents.learning.rewards import RewardNormaliser

PAYOFFS = [0.0, 70.0, 100.0, 85.0, -400.0]


def tell(strategy, action, reward, price=0.0, round_number=1):
    strategy.learn(Feedback(round_number, action, reward, reward, np.array([[price]])))


def payoff(action):
    return float(np.interp(action.adder, range(len(PAYOFFS)), PAYOFFS))


def drive(strategy, reward, rounds):
    """Play some rounds, and give the adders played. The price equals the adder."""
    adders = []
    for index in range(rounds):
        action = strategy.choose()
        tell(strategy, action, reward(action, index), action.adder, index + 1)
        adders.append(action.adder)
    return adders


@pytest.mark.parametrize("noise", [0.0, 30.0])
@pytest.mark.parametrize(("scale", "constant"), [(1, 1e6), (1, -2345.6), (1e-3, 0), (7e4, 1e9)])
def test_the_level_and_unit_of_profit_change_no_choice(make, learner, noise, scale, constant):
    shocks = (noise * np.random.default_rng(1).standard_normal(300)).tolist()

    def choices(money):
        strategy = make(learner, 5, 300, what_if=lambda action: money(payoff(action)))
        return drive(strategy, lambda action, index: money(payoff(action) + shocks[index]), 300)

    assert choices(lambda profit: scale * profit + constant) == choices(lambda profit: profit)


def test_learners_find_good_actions_under_noise_larger_than_their_gaps(make, reward_learner):
    def final_payoff(seed):
        shocks = (40.0 * np.random.default_rng([1, seed]).standard_normal(1000)).tolist()
        strategy = make(reward_learner, 5, seed=seed)
        adders = drive(strategy, lambda action, index: payoff(action) + shocks[index], 1000)
        return np.interp(adders[-100:], range(5), PAYOFFS).mean()

    assert np.mean([final_payoff(seed) for seed in range(10)]) > 85  # the second best action


def test_play_settles_before_the_final_rounds(make, reward_learner):
    adders = drive(make(reward_learner, 5), lambda action, _: payoff(action), 1000)
    assert len(set(adders[:100])) >= 5
    assert len(set(adders[-100:])) == 1


@pytest.mark.parametrize(("count", "rounds"), [(1, 50), (2, 1), (500, 50), (3, 20_000)])
def test_learners_cope_with_flat_profits_and_lists_of_any_length(
    make, reward_learner, count, rounds
):
    adders = drive(make(reward_learner, count, rounds), lambda *_: 5.0, rounds + 50)
    assert 0 <= min(adders) <= max(adders) <= count - 1


def test_a_pickled_learner_goes_on_as_the_original_does(make, learner):
    strategy = make(learner, 5, what_if=payoff)
    drive(strategy, lambda action, _: payoff(action), 50)
    both = strategy, pickle.loads(pickle.dumps(strategy))
    first, second = (drive(each, lambda action, _: payoff(action), 400) for each in both)
    assert first == second


def test_roth_erev_follows_the_modified_rule(make):
    strategy = make("roth_erev", 3, recency=0.2, experimentation=0.1)
    strategy.propensities = [4.0, 4.0, 4.0]
    action = strategy.choose()
    tell(strategy, action, 123.0)  # A first reward is the mean, so it reinforces by 1.
    expected = [0.8 * 4 + 4 * 0.1 / 2] * 3
    expected[int(action.adder)] = 0.8 * 4 + 1 * 0.9
    assert strategy.propensities == pytest.approx(expected)


def test_roth_erev_plays_in_proportion_to_propensities(make):
    strategy = make("roth_erev", 3)
    strategy.propensities = [1.0, 0.0, 3.0]
    counts = np.bincount([int(strategy.choose().adder) for _ in range(4000)])
    assert counts / 4000 == pytest.approx([0.25, 0, 0.75], abs=0.02)


def test_q_learning_follows_the_bellman_update(make):
    strategy = make("q_learning", 1, future_weight=0.5, learning_rate=0.6)
    for reward in (10.0, 12.0, 16.0):  # 0, 1 and 3 on the learner's scale
        tell(strategy, strategy.choose(), reward)
    second = 0 + 0.6 * (1 + 0.5 * 0 - 0)
    assert strategy.values[0] == pytest.approx([second + 0.6 * (3 + 0.5 * second - second)])


def test_q_learning_answers_the_last_price(make):
    """Prices are high and low by turns, and the adder that pays is 1 after a high price."""
    strategy, rewards = make("q_learning", 2), []
    for index in range(1000):
        action = strategy.choose()
        rewards.append(float(action.adder == index % 2))
        tell(strategy, action, rewards[-1], price=20.0 if index % 2 else 50.0)
    assert rewards[-100:] == [1.0] * 100


def test_ucb_plays_the_highest_upper_bound(make):
    strategy = make("ucb", 3, exploration=0, optimism=1, recency=0, explore_for=1e12)
    rng, rewards = np.random.default_rng(0), {0: [], 1: [], 2: []}
    for done in range(40):
        action = strategy.choose()
        if done >= 3:
            spread = np.std(np.concatenate(list(rewards.values())))
            width = spread * math.sqrt(2 * math.log(done))
            bounds = [np.mean(each) + width / math.sqrt(len(each)) for each in rewards.values()]
            assert action.adder == np.argmax(bounds)
        rewards[action.adder].append(rng.normal(0.3 * action.adder))
        tell(strategy, action, rewards[action.adder][-1])


def test_thompson_plays_an_action_with_the_chance_that_it_is_best(make):
    strategy = make("thompson", 2, exploration=0, recency=0, explore_for=1e12)
    drive(strategy, lambda action, _: action.adder, 2)
    # The means are 0 and 1, each with the error 0.5: P(N(1, 0.5) > 0) = (1 + erf(1)) / 2.
    share = np.mean([strategy.choose().adder for _ in range(5000)])
    assert share == pytest.approx((1 + math.erf(1)) / 2, abs=0.015)


def test_exp3_weighs_a_reward_by_the_chance_of_its_action(make):
    strategy = make("exp3", 4, learning_rate=0.4, recency=0)
    tell(strategy, strategy.choose(), 10.0)
    action = strategy.choose()
    tell(strategy, action, 30.0)  # one standard deviation above the mean of 10 and 30
    expected = [0.0] * 4
    expected[int(action.adder)] = 0.1 * 1 / (0.25 + 0.05)
    assert strategy.log_weights == pytest.approx(expected)


def test_hill_climb_finds_a_peak_between_the_listed_values(make):
    adders = drive(make("hill_climb", 2), lambda action, _: -abs(action.adder - 0.37), 1000)
    assert adders[-1] == pytest.approx(0.37, abs=0.005)
    assert 0 <= min(adders) <= max(adders) <= 1


def test_hill_climb_wastes_no_trial_at_the_end_of_a_range(make):
    # It stays at adder 0, and half of its rounds are trials.
    strategy = make("hill_climb", 2, explore_for=1e9)
    adders = drive(strategy, lambda action, _: -action.adder, 1000)
    assert np.count_nonzero(adders) == pytest.approx(500, abs=50)


def test_best_reply_takes_the_best_action_after_one_round(make):
    strategy = make("best_reply", 5, what_if=payoff)
    assert drive(strategy, lambda *_: 0.0, 5)[1:] == [2.0] * 4


@pytest.mark.parametrize(("inertia", "replies"), [(0.0, 200), (0.75, 50)])
def test_best_reply_lets_a_share_of_rounds_pass_without_a_reply(make, inertia, replies):
    asked = []
    strategy = make("best_reply", 1, what_if=lambda action: asked.append(1) or 0, inertia=inertia)
    drive(strategy, lambda *_: 0.0, 200)
    assert len(asked) / 2 == pytest.approx(replies, abs=15)  # Each reply asks twice.


def test_best_reply_keeps_its_action_among_equals(make):
    strategy = make("best_reply", 5, what_if=lambda action: 7.0, inertia=0)
    assert len(set(drive(strategy, lambda *_: 0.0, 30))) == 1


@pytest.mark.parametrize("kind", ["ucb", "thompson"])
def test_a_bandit_weighs_an_old_reward_less(make, kind):
    strategy = make(kind, 1, recency=0.5)
    for reward in (10.0, 12.0):  # 0 and 1 on the learner's scale
        tell(strategy, strategy.choose(), reward)
    assert strategy.means == pytest.approx([(0.5 * 0 + 1) / (0.5 + 1)])


def test_a_bandit_plays_at_random_with_the_chance_given(make):
    strategy = make("ucb", 2, exploration=0.4, optimism=0, explore_for=1e12)
    adders = drive(strategy, lambda action, _: action.adder, 2000)
    assert adders.count(0) / 2000 == pytest.approx(0.4 / 2, abs=0.03)


def test_exp3_forgets_a_share_of_each_weight(make):
    strategy = make("exp3", 2, recency=0.25)
    strategy.log_weights = [4.0, -8.0]
    tell(strategy, strategy.choose(), 10.0)  # A first reward is the mean, and adds nothing.
    assert strategy.log_weights == pytest.approx([3, -6])


def test_a_very_low_reward_does_not_reinforce_roth_erev(make):
    strategy = make("roth_erev", 1, recency=0.5, experimentation=0)
    drive(strategy, lambda _, index: index % 2, 20)
    (before,) = strategy.propensities
    tell(strategy, strategy.choose(), -100.0)
    assert strategy.propensities == pytest.approx([0.5 * before])


def test_hill_climb_seldom_takes_noise_for_a_gain(make):
    def moves(seed):
        strategy, shocks = make("hill_climb", 2, seed=seed), np.random.default_rng([2, seed])
        bests = []
        drive(strategy, lambda *_: bests.append(strategy.best) or shocks.standard_normal(), 1000)
        return sum(before != after for before, after in pairwise(bests))

    # A climber that moves on any gain makes about 40 moves here.
    assert np.mean([moves(seed) for seed in range(10)]) < 25


def test_hill_climb_goes_on_after_all_profits_have_fallen(make):
    def reward(action, index):
        return -abs(action.adder - 0.2) if index < 50 else -abs(action.adder - 0.8) - 1

    assert drive(make("hill_climb", 2), reward, 1000)[-1] == pytest.approx(0.8, abs=0.05)


def test_the_mean_that_rewards_are_scored_against_follows_recent_ones():
    rewards = RewardNormaliser()
    for reward in [0.0] * 5000 + [1.0] * 50:
        rewards.record(reward)
    assert rewards.z_score(1 - 0.98**50) == pytest.approx(0, abs=1e-6)

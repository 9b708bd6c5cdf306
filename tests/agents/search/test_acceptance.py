"""When offer_search accepts that a trial earns more than its incumbent offers."""

import numpy as np

from agents import Feedback
from agents.search.acceptance import AcceptanceTest
from scenarios import load_scenario
from simulator.model import MarketModel
from tests.markets import two_islands


def searching(overrides):
    """Give a model after its first round, and the strategy of its firm."""
    changes = {"strategies.cloud": {"kind": "offer_search"}, "rounds": 200, **overrides}
    model = MarketModel(load_scenario(two_islands(), changes))
    model.step()
    return model, model.traders[-1].strategies[0]


def after(rewards):
    acceptance = AcceptanceTest()
    for reward in rewards:
        acceptance.add_incumbent(reward)
    acceptance.begin_trial()
    return acceptance


def test_beside_steady_rivals_a_gain_must_come_twice_and_a_loss_ends_the_trial():
    acceptance = after([10.0] * 20)
    assert (acceptance.add_trial(13.0), acceptance.add_trial(12.0)) == (None, (2.0, True))
    assert after([10.0] * 20).add_trial(9.0) == (-1.0, False)


def test_under_noise_a_gain_must_be_clear_and_come_in_four_rounds():
    noise = [(-1) ** number * (1 + number / 1000) for number in range(40)]
    small, large = after(noise), after(noise)
    assert [small.add_trial(0.5) for _ in range(8)] == [None] * 8
    verdicts = [large.add_trial(5.0) for _ in range(4)]
    assert verdicts[:3] == [None] * 3 and verdicts[3].keep
    # Before another trial, the new incumbent must show what it really earns.
    assert small.trial_chance > large.trial_chance == 0


def test_the_best_offers_are_remembered_when_the_search_moves_to_worse_ones():
    search = searching({})[1]._search
    start = search.current
    search.propose()
    search.report(-5.0, start.observed, keep=True)
    assert (search.current.gain, search.best.gain) == (-5, 0)


def test_of_a_trial_in_several_stretches_only_the_one_that_gained_is_tried_again():
    search = searching({"periods": 8})[1]._search
    start = search.current
    while len(search._trial.moves) < 2:
        trial = search.propose()
    first = search._trial.moves[0][1]
    change = np.where(first, 1.0, -9.0)
    observed = start.observed._replace(period_profits=start.observed.period_profits + change)
    search.report(change.sum(), observed, keep=False)
    assert (search.propose() == np.where(first, trial, start.point)).all()


def test_a_gain_that_the_next_round_does_not_repeat_is_given_up():
    """No offer changes this firm's profit, but one trial meets a windfall."""
    model, search = searching({"generators.dear.cost": 20})
    learn, windfalls = search.learn, [100.0]

    def with_windfall(feedback):
        reward = feedback.reward + (windfalls.pop() if windfalls and search._on_trial else 0.0)
        learn(Feedback(*feedback[:3], reward, feedback.prices, accepted=feedback.accepted))

    search.learn, truthful = with_windfall, model.outcome.bids
    while model.running:
        model.step()
    assert not windfalls and model.outcome.bids.digest == truthful.digest


def test_it_keeps_its_offers_when_the_rules_change():
    blocks = [{"capacity": 14, "cost": 20}, {"capacity": 50, "cost": 45}]
    changes = [{"round": 151, "offer_subsidy": 0.01}]
    model, _ = searching(
        {"generators.cheap": {"bus": "b", "blocks": blocks}, "market.changes": changes}
    )
    digests = [model.outcome.bids.digest]
    for _ in range(150):
        model.step()
        digests.append(model.outcome.bids.digest)
    assert digests[0] != digests[-2] == digests[-1]

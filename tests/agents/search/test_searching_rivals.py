"""How a searcher among other searchers limits its changes, so that their play settles."""

import numpy as np
import pytest

from agents.search.local_search import Candidate
from agents.search.pruning import MOST_STRETCHES, Pruning
from agents.search.settled_periods import SettledPeriods
from agents.search.space import Observation


def candidate(changed, gains):
    """Give a candidate with one offer, whose change in a period adds that period's gain."""
    period_profits = np.multiply(changed, gains)
    observed = Observation(*[None] * 4, period_profits, None, 1.0)
    return Candidate(np.reshape(changed, (1, 1, -1)).astype(float), observed, period_profits.sum())


def pruned(gains, least_gain):
    """Give the periods whose change is kept, and the number of rounds that pruning took."""
    incumbent, found = (candidate(np.full(len(gains), changed), gains) for changed in (0, 1))
    pruning, trials = Pruning(incumbent, found, least_gain), 0
    while not pruning.done:
        tried = candidate(pruning.trial.ravel(), gains)
        pruning.report(tried.gain, tried.observed)
        trials += 1
    return pruning.result.point.ravel().tolist(), trials


@pytest.mark.parametrize(
    ("gains", "kept"),
    [
        ([50, 4, 0, 11], [1, 0, 0, 1]),
        ([4, 4, 4, 4], [0, 0, 0, 0]),  # they add up to 16, but none is worth making
        ([50, -20, 30, 30], [1, 0, 1, 1]),
    ],
)
def test_a_change_stays_only_in_the_periods_where_it_gains_enough(gains, kept):
    assert pruned(gains, least_gain=10)[0] == kept


def test_a_long_round_is_pruned_by_stretches():
    kept, trials = pruned([30] + [1] * 23, least_gain=10)
    assert (kept, trials) == ([1] * 4 + [0] * 20, MOST_STRETCHES)


def test_a_period_settles_while_its_prices_stay_and_is_searched_again_when_they_move():
    settled = SettledPeriods(periods=2)
    prices = [[10, 20], [10, 21], [10, 22], [10, 22], [11, 22]]
    searched = [
        settled.unsettled(np.array([row], float), turn_length=250).tolist() for row in prices
    ]
    assert searched == [[1, 1], [1, 1], [0, 1], [0, 1], [1, 0]]


def test_settled_play_is_reviewed_for_four_turns_and_again_after_it_has_been_upset():
    settled = SettledPeriods(periods=1)
    for price in (10.0, 11.0):
        searched = []
        for _ in range(8):
            if settled.unsettled(np.array([[price]]), turn_length=250).any():
                searched.append("search")
            else:
                searched.append("review" if settled.to_review(turn_length=250).any() else "rest")
        assert searched == ["search"] * 2 + ["review"] * 4 + ["rest"] * 2

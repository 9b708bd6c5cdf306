"""A clearing is remembered only for the same bids under the same limits."""

import numpy as np
import pytest

from agents.iso.stages.day_ahead import _published
from agents.market.actions import Action
from tests.markets import assert_same_outcome, open_market, play, two_islands

LINE = {"name": "ab", "from": "a", "to": "b", "capacity": 5}
STORE = {"name": "store", "bus": "a", "power": 4, "energy": 9, "initial": 3, "final": 0}
ONLY_CHANGE = {
    "a line's capacity": {"network.lines": [LINE | {"susceptance": 1, "capacity": [5, 1]}]},
    "a line's cost": {"network.lines": [LINE | {"susceptance": 1, "cost": [0, 40]}]},
    "a DC line's capacity": {"network.dc_lines": [LINE | {"minimum": 1, "capacity": [5, 1]}]}
    | {"generators.dear.cost": 1},
    "a DC line's minimum": {"network.dc_lines": [LINE | {"minimum": [0, 2]}]},
    "a site's capacity": {"data_centers.cloud.sites.b.capacity": [30, 12]},
    "a unit's minimum": {"generators.dear.minimum": [0, 8]},
    "a store's inflow": {"storage": [STORE | {"inflow": [0.5, 1]}]},
    "a store's lowest level": {"storage": [STORE | {"min_level": [0, 2]}]},
    "a store's highest level": {"storage": [STORE | {"cost": 99, "max_level": [9, 1]}]},
    "a store's lowest output": {"storage": [STORE | {"cost": 99, "min_output": [0, 2]}]},
    "a store's highest output": {"storage": [STORE | {"max_output": [4, 1]}]},
}


@pytest.mark.parametrize("change", ONLY_CHANGE)
def test_the_same_bids_clear_anew_when_one_limit_changes(change):
    cached, plain = (open_market(two_islands(), ONLY_CHANGE[change], way) for way in (True, False))
    first, second = (cached.truthful(cached.input_source.on(number)) for number in (1, 2))
    assert first.bids.digest == second.bids.digest
    assert not np.allclose(first.clearing.accepted, second.clearing.accepted)
    assert_same_outcome(second, plain.truthful(plain.input_source.on(2)))


def test_a_move_already_made_does_not_clear_as_the_same_offer_does():
    """Power is cheap at a, so an offer to move work to b is declined. A move is not an offer."""
    market = open_market(two_islands(), {"generators.dear.cost": 1})
    inputs, rows = market.input_source.on(1), market.offer_index.rows["cloud"]
    offered = market.book({"cloud": [Action(share=np.array([[1], [1], [1], [0]]))]}, inputs)
    moved = offered.with_bid(rows, offered.bid(rows)._replace(self_scheduled=True))
    clearings = [
        market.day_ahead.clear(book, inputs.parameters.limits, inputs.state)
        for book in (offered, moved)
    ]
    assert [each.accepted[market.offer_index.rows["cheap"]].item() for each in clearings] == [
        10,
        16,
    ]


def test_the_clearing_that_was_used_longest_ago_is_forgotten():
    market = open_market(two_islands())
    market.day_ahead.cache_size = 2

    def clearing(adder):
        return play(market, {"dear": [Action(adder=adder)]}).clearing

    first, second = clearing(1), clearing(2)
    assert clearing(1) is first
    clearing(3)
    assert clearing(1) is first
    assert clearing(2) is not second


def test_a_shared_clearing_cannot_be_changed_and_has_no_negative_zero():
    clearing = play(open_market("three-bus", {"generators.*.cost": 0}), {}).clearing
    for values in (clearing.accepted, clearing.prices, clearing.flows):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 1
    assert not np.signbit(_published(np.array([-1e-12]))).any()

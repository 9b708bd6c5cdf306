"""A stage starts from the state that it is given, and gives the state that it leaves."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from pytest import approx

from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState
from tests.markets import one_bus, open_market

STORE = {"name": "store", "power": 4, "energy": 9, "initial": 3, "final": 0}


def market_with(solver="highs", **store):
    """A load of 2 MW in each of two periods, which costs 10 to serve unless the store does."""
    source = one_bus(
        2,
        generators=[{"name": "g", "capacity": 9, "cost": 10}],
        loads=[{"name": "town", "demand": 2, "value": 100}],
        storage=[STORE | store],
    )
    return open_market(source, {"market.solver": solver})


def clearing_from(market, level):
    inputs = replace(market.input_source.on(1), state=MarketState(np.array([level], float)))
    return market.play(market.book({}, inputs), inputs).clearing


def generated(market, clearing):
    return clearing.accepted[market.offer_index.rows["g"]].sum()


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_a_store_that_one_round_has_emptied_serves_nothing_in_the_next(solver):
    market = market_with(solver)
    first = clearing_from(market, 6)
    second = clearing_from(market, *first.end_state.storage_level)
    third = clearing_from(market, *second.end_state.storage_level)
    # Of its 6 MWh, the store gives 4 and then 2. The same bids are cleared each time.
    assert [generated(market, each) for each in (first, second, third)] == approx([0, 2, 4])
    assert first.end_state.storage_level == approx([2])
    assert clearing_from(market, 6) is first


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_the_state_that_is_left_has_its_losses_and_spills_only_what_does_not_fit(solver):
    market = market_with(solver, cost=50, inflow=[6, 1], standing_loss=0.5)
    # The store is too dear to run. 8 / 2 + 6 is cut to its 9 MWh, and 9 / 2 + 1 is left.
    assert clearing_from(market, 8).end_state.storage_level == approx([5.5])


def test_every_round_of_a_run_starts_from_the_scenarios_level():
    source = market_with().input_source
    assert [source.on(number).state.storage_level.item() for number in (1, 2)] == [3, 3]


def test_a_cyclic_store_takes_no_level_and_leaves_none():
    market = market_with(initial=None, final=None)
    assert np.isnan(clearing_from(market, np.nan).end_state.storage_level).all()
    with pytest.raises(ValueError, match="stores that are not cyclic"):
        clearing_from(market, 3)


def test_a_new_public_input_is_in_the_cache_key_without_being_listed():
    @dataclass(frozen=True, eq=False)
    class WithReserve(OperatingLimits):
        reserve: np.ndarray

    market = market_with()
    inputs = market.input_source.on(1)
    book, limits = market.book({}, inputs), inputs.parameters.limits
    arrays = [getattr(limits, field.name) for field in fields(limits)]
    first, same, other = (
        market.day_ahead.clear(book, WithReserve(*arrays, np.array([reserve])), inputs.state)
        for reserve in (5, 5, 6)
    )
    assert same is first
    assert other is not first

"""A commitment honours that of the day before, and in real time the day-ahead one."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from scenarios import load_scenario
from simulator import clear
from simulator.clearing import label_outcome
from tests.markets import (
    cleared,
    open_market,
    play,
    random_actions,
    random_market,
)
from tests.operations import (
    NO_LINK,
    committing,
    evening_peak,
    unit,
    with_everything,
)
from tests.sequences import played, with_real_time


def late_start(demand, **terms):
    units = [unit("coal", 50, 10, 20, **terms), {"name": "gas", "capacity": 50, "cost": 30}]
    return committing(2, units, demand, 100, carry_over={})


def test_a_unit_that_is_on_at_midnight_needs_no_start_and_sees_out_its_minimum_time():
    source = late_start([0, 50, 20, 20, 20, 20], start_cost=500, min_up=4, no_load_cost=450)
    _, results = played(source)
    outcomes = [result.strategic for result in results]
    assert np.hstack([o.settlement.commitment.on for o in outcomes]).tolist() == [
        [0, 1, 1, 1, 1, 0]
    ]
    assert [o.clearing.commitment_costs[0] for o in outcomes] == approx([950, 900, 450])


def test_a_unit_that_stopped_before_midnight_stays_off_for_its_minimum_time():
    _, results = played(late_start([50, 0, 50, 50], min_down=2, initially_on=True))
    assert results[1].strategic.settlement.commitment.on.tolist() == [[False, True]]


def test_a_minimum_time_that_leaves_no_dispatch_is_waived_and_counted():
    market, results = played(late_start([0, 50, 30, 5], min_up=4))
    last = label_outcome(market, results[1].strategic)
    assert last.committed.loc["coal"].tolist() == [1, 0] and last.commitment_waived == 1


def test_a_minimum_time_that_only_the_look_ahead_cannot_meet_is_not_waived():
    source = late_start([30, 30, 5, 30], min_up=9, initially_on=True, initial_periods=1)
    first = clear(load_scenario(source, {"carry_over.look_ahead": 1, "generators.coal.cost": 90}))
    assert first.committed.loc["coal"].tolist() == [1, 1] and not first.commitment_waived


@pytest.mark.parametrize(("is_fast", "on", "unserved"), [(True, 1, 0), (False, 0, 15)])
def test_only_a_fast_unit_starts_in_real_time(is_fast, on, unserved):
    changes = {"generators.base.actual_capacity": [50, 35], "generators.peaker.real_time": is_fast}
    result = clear(load_scenario(evening_peak(), changes | {"market.real_time": True}))
    assert result.committed.loc["peaker", 2] == 0
    assert result.real_time.committed.loc["peaker", 2] == on and result.unserved == approx(unserved)
    assert result.profits["peaker"] == approx(0) and result.starts == on


def test_a_unit_that_was_committed_day_ahead_stays_on_in_real_time():
    changes = {"market.real_time": True, "loads.town.actual_demand": 20}
    result = cleared(evening_peak(), changes, **NO_LINK)
    assert result.real_time.generation.loc["peaker"].tolist() == [0, 10]
    assert result.uplift["peaker"] == approx(300 + 20 + 10 * (40 - 20))


def test_a_day_ahead_commitment_is_waived_before_a_ramp_gives_way_by_a_sliver():
    coal = unit("coal", 50, 10, [10, 20], ramp=5, initially_on=True)
    source = committing(2, [coal, {"name": "gas", "capacity": 50, "cost": 30}], 30)
    actual = {"market.real_time": True, "loads.town.actual_demand": [14.995, 30]}
    assert clear(load_scenario(source, actual)).commitment_waived == 1


def hour_by_hour(minimum, gas_cost, demand):
    coal = unit("coal", 60, 20, minimum, ramp=5, initially_on=True)
    units = [coal, {"name": "gas", "capacity": 100, "cost": gas_cost}]
    _, results = played(committing(1, units, demand, carry_over={}))
    return [result.strategic.clearing for result in results]


def test_a_unit_can_stop_from_the_minimum_that_it_had_before_midnight():
    clearings = hour_by_hour([50, 20], [200, 1], [50, 60])
    assert [each.accepted[0, 0] for each in clearings] == approx([50, 0])


def test_a_rounding_error_in_the_last_output_does_not_stop_the_run():
    coal = unit("coal", 60, 20, 20, ramp=5, initially_on=True)
    market = open_market(committing(1, [coal], 0, carry_over={}))
    inputs = market.input_source.on(1)
    state = replace(inputs.state, output=np.array([20 + 5e-8]), minimum=np.array([20.0]))
    clearing = market.truthful(replace(inputs, state=state)).clearing
    assert not clearing.accepted.any() and clearing.handover.ramp_waived == 0


def test_a_forced_stop_from_above_the_stop_ramp_counts_as_a_waived_ramp():
    _, second = hour_by_hour(20, 200, [60, 10])
    assert second.accepted[0, 0] == 0 and second.handover.ramp_waived == approx(60 - 20)


@pytest.mark.parametrize("seed", range(12))
def test_real_time_changes_nothing_under_perfect_forecasts(seed):
    source = with_everything(random_market(seed), seed)
    alone, both = open_market(source), open_market(with_real_time(source, seed))
    one, other = (play(market, random_actions(alone, seed)) for market in (alone, both))
    np.testing.assert_allclose(other.actual.clearing.accepted, one.clearing.accepted, atol=1e-5)
    np.testing.assert_allclose(other.profits, one.profits, atol=1e-3)

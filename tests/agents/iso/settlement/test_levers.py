"""Subsidies, caps, floors, must-offer, mitigation, the carbon price, and rules that change."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from agents.iso.settlement.circular_shifts import circular_shifts
from scenarios import load_scenario
from scenarios.cost_curves import Kind
from simulator import audit, run
from tests.markets import (
    cleared,
    one_bus,
    open_market,
    play,
    random_actions,
    random_market,
    two_islands,
)

ENERGY_PROFIT = 10 * (100 - 50) + 10 * (100 - 20)  # of the firm on the two islands


def coal_and_gas(demand=15):
    return one_bus(
        generators=[
            {"name": "coal", "capacity": 10, "cost": 10, "emission_rate": 1},
            {"name": "gas", "capacity": 10, "cost": 20, "emission_rate": 0.4},
        ],
        loads=[{"name": "town", "demand": demand, "value": 100}],
    )


def price(result):
    return result.prices.iloc[0, 0]


def test_the_operator_pays_a_subsidy_on_each_mwh_shifted():
    result = cleared(two_islands(), {"market.shift_subsidy": 1.5})
    assert result.profits["cloud"] == approx(ENERGY_PROFIT + 6 * (30 - 2 + 1.5))
    assert (result.operator_balance, result.circular) == approx((-9, 0))
    assert result.welfare == approx(cleared(two_islands()).welfare)


def test_a_truthful_offer_passes_the_subsidy_on():
    dear_link = {"data_centers.cloud.links.move.cost": 33}
    plain, paid = (cleared(two_islands(), dear_link | {"market.shift_subsidy": s}) for s in (0, 4))
    assert (plain.shifted, paid.shifted) == approx((0, 6))  # 33 - 4 is below the gap of 30
    assert paid.welfare == approx(plain.welfare - 6 * 3)


@pytest.mark.parametrize(("subsidy", "circular"), [(2, 0), (5, 12)])
def test_a_subsidy_above_the_cost_of_shifting_moves_load_in_circles(subsidy, circular):
    result = cleared(two_islands(), {"generators.dear.cost": 20, "market.shift_subsidy": subsidy})
    assert (result.shifted, result.circular) == approx((circular, circular))
    assert result.shifts.loc["move", 1] == approx(0)
    assert result.welfare == approx(20 * 80 - 2 * circular)
    assert result.operator_balance == approx(-subsidy * circular)


def test_only_the_shifts_that_cancel_count_as_circular():
    links = [
        {"name": "out", "from": "a", "to": "b", "capacity": 6, "cost": 2},
        {"name": "back", "from": "b", "to": "a", "capacity": 2, "cost": 2},
    ]
    result = cleared(two_islands(), {"data_centers.cloud.links": links, "market.shift_subsidy": 40})
    assert (result.shifted, result.circular) == approx((8, 4))


def test_a_shift_that_the_solver_leaves_just_below_zero_is_in_no_circle():
    market = open_market(two_islands(), {"market.shift_subsidy": 5})
    settlement = play(market, {}).settlement
    accepted = settlement.clearing.accepted
    clearing = replace(settlement.clearing, accepted=np.where(accepted > 0, accepted, -1e-6))
    assert (clearing.accepted[market.offer_index.is_shift] < 0).any()
    assert circular_shifts(market.offer_index, [replace(settlement, clearing=clearing)]) == [0]


def test_an_offer_subsidy_pays_a_two_way_link_once_whether_or_not_it_is_used():
    result = cleared(two_islands(), {"market.offer_subsidy": 2}, cloud={"share": 0.5, "adder": 99})
    assert result.shifted == 0
    assert result.profits["cloud"] == approx(ENERGY_PROFIT + 2 * 3)
    assert result.operator_balance == approx(-6)


@pytest.mark.parametrize("closed", ["", "back"])
def test_each_direction_of_a_two_way_link_counts_half_of_its_capacity(closed):
    rows = [{"name": "move", "step": closed, "price": 2, "quantity": 0}]
    overrides = {"strategies.cloud": {"kind": "scripted", "offers": rows}, "rounds": 1}
    result = run(load_scenario(two_islands(), overrides | {"market.offer_subsidy": 2}))
    assert result.summary["share_offered"] == 0.5
    assert result.summary["operator_balance"] == approx(-2 * 3)
    assert audit(result).agents.set_index("agent").loc["cloud", "withheld"] == approx(3)


def test_a_cap_lowers_an_offer_and_not_a_demand_bid():
    capped = {"market.offer_cap": 25}
    assert price(cleared(coal_and_gas(), capped, gas={"adder": 40})) == approx(25)
    assert price(cleared(coal_and_gas(demand=30), capped)) == approx(100)


def test_a_cap_below_cost_makes_a_seller_lose_money():
    assert cleared(coal_and_gas(), {"market.offer_cap": 15}).profits["gas"] == approx(5 * -5)


def test_a_floor_raises_an_offer():
    assert price(cleared(coal_and_gas(demand=5), {"market.offer_floor": 12})) == approx(12)


def test_a_lever_for_one_group_binds_no_other():
    result = cleared(two_islands(), {"market.offer_cap": {"data_centers": 5}}, cloud={"adder": 99})
    assert result.shifted == approx(6)
    assert result.prices[1].tolist() == approx([50, 20])


@pytest.mark.parametrize(("share", "shifted"), [(0, 3), (0.75, 4.5)])
def test_must_offer_raises_only_a_share_below_it(share, shifted):
    result = cleared(two_islands(), {"market.must_offer": 0.5}, cloud={"share": share})
    assert result.shifted == approx(shifted)


@pytest.mark.parametrize(
    ("adder", "impact", "expected"),
    [(12, 0, 32), (13, 0, 20), (13, 12.9, 20), (13, 13, 33)],
    ids=["passes conduct", "fails both", "just fails impact", "passes impact"],
)
def test_mitigation_resets_an_offer_that_fails_both_tests(adder, impact, expected):
    test = {"conduct_markup": 0.5, "conduct_adder": 2, "impact": impact}  # 20 x 1.5 + 2 = 32
    market = {"market.mitigation": test}
    assert price(cleared(coal_and_gas(), market, gas={"adder": adder})) == approx(expected)


def test_mitigation_takes_the_carbon_charge_as_a_cost():
    market = {"market": {"mitigation": {}, "carbon_price": 10}}
    assert price(cleared(coal_and_gas(), market, gas={"adder": 9})) == approx(20 + 0.4 * 10)


@pytest.mark.parametrize(
    ("lever", "action"),
    [
        ({"offer_cap": 15}, {}),
        ({"offer_floor": 50}, {}),
        ({"mitigation": {"conduct_adder": 45}}, {"markup": 1.5}),  # 20 is offered at 50, 40 at 40
    ],
)
def test_a_unit_runs_its_cheap_block_first_whatever_a_rule_does_to_its_offers(lever, action):
    blocks = [{"capacity": 10, "cost": 20}, {"capacity": 10, "cost": 40, "emission_rate": 1}]
    source = one_bus(
        generators=[{"name": "unit", "blocks": blocks}],
        loads=[{"name": "town", "demand": 12, "value": 200}],
    )
    result = cleared(source, {"market": lever}, unit=action)
    assert (result.generation_cost, result.emissions) == approx((10 * 20 + 2 * 40, 2))
    assert result.profits["unit"] == approx(12 * price(result) - 280)


@pytest.mark.parametrize("seed", range(15))
def test_filling_blocks_in_order_changes_no_units_output(seed):
    market = open_market(random_market(seed), {"market.offer_cap": 8})
    outcome = play(market, random_actions(market, seed))
    book, accepted = outcome.settlement.book, outcome.clearing.accepted
    as_cleared = market.day_ahead.clear(
        book, outcome.inputs.parameters.limits, outcome.inputs.state
    ).accepted
    assert market.offer_index.in_unit(accepted) == approx(
        market.offer_index.in_unit(as_cleared), abs=1e-6
    )
    for rows in market.offer_index.units[Kind.GENERATION].values():
        idle_below = (book.quantity - accepted)[rows[:-1]]
        assert np.minimum(idle_below, accepted[rows[1:]]).max(initial=0) < 1e-6


def test_a_carbon_price_reorders_the_units_and_its_charge_goes_to_the_operator():
    before, after = (cleared(coal_and_gas(), {"market.carbon_price": p}) for p in (0, 50))
    assert (before.emissions, after.emissions) == approx((10 + 5 * 0.4, 5 + 10 * 0.4))
    assert price(after) == approx(10 + 50)  # coal is now marginal; gas offers 20 + 0.4 x 50
    assert after.profits.tolist() == approx([0, 10 * (60 - 40), 15 * (100 - 60)])
    assert after.operator_balance == approx(9 * 50)
    assert after.welfare == approx(15 * 100 - 5 * 10 - 10 * 20)


def test_a_rule_changes_at_its_round_and_the_others_stay():
    changes = [
        {"round": 4, "must_offer": None},
        {"round": 2, "must_offer": 1},
        {"round": 3, "shift_payment": "unpaid"},
    ]
    overrides = {
        "rounds": 4,
        "strategies.cloud": {"kind": "fixed", "share": 0.5},
        "market": {"shift_subsidy": 1, "changes": changes},
    }
    result = run(load_scenario(two_islands(), overrides))
    assert result.rounds["shifted"].tolist() == approx([3, 6, 6, 3])
    assert result.rounds["operator_balance"].tolist() == approx([-3, -6, 6 * 29, 3 * 29])
    assert (
        result.scenario.market.timetable()
        == load_scenario(two_islands(), overrides).market.timetable()
    )


def test_mitigation_leaves_a_price_chasers_own_moves_alone():
    """It moves work to bus b just as power there comes to cost more than the work is worth."""
    overrides = {
        "generators.cheap.cost": [20, 110],
        "strategies.cloud": {"kind": "price_chaser"},
        "market": {"shift_subsidy": 40, "mitigation": {}},
    }
    rounds = run(load_scenario(two_islands(), overrides)).rounds
    assert rounds["served"].tolist() == approx([20, 4])
    assert not rounds["mitigated"].any()

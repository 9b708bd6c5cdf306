"""Whom each rule binds, in what order the rules act, and how they scale with a period's length."""

import numpy as np
import pytest
from pytest import approx

from agents.iso.errors import MarketError
from agents.market.actions import Action
from scenarios.cost_curves import Kind
from tests.markets import one_bus, open_market, play, two_islands


def gas_on_the_margin(cost=20, periods=1, demand=15):
    return one_bus(
        periods,
        generators=[
            {"name": "hydro", "capacity": 10, "cost": -50},
            {"name": "gas", "capacity": 10, "cost": cost, "emission_rate": 0.4},
        ],
        loads=[{"name": "town", "demand": demand, "value": 100}],
    )


def settled(source, overrides, **actions):
    chosen = {agent: [Action(**fields)] for agent, fields in actions.items()}
    return play(open_market(source, overrides), chosen).settlement


def test_half_an_hour_emits_half_as_much_and_is_charged_half_as_much():
    settlement = settled(gas_on_the_margin(), {"period_hours": 0.5, "market.carbon_price": 10})
    assert (settlement.emissions, settlement.operator_balance) == approx((5 * 0.4 * 0.5, 10))


def test_an_offer_that_is_only_capped_is_not_reported_as_mitigated():
    assert not settled(gas_on_the_margin(), {"market.offer_cap": 25}, gas={"adder": 40}).mitigated


def test_pay_as_bid_pays_the_capped_offer():
    rules = {"shift_payment": "pay_as_bid", "offer_cap": {"data_centers": 5}}
    assert settled(two_islands(), {"market": rules}, cloud={"adder": 99}).shift_payments[2] == 6 * 5


def test_the_conduct_test_allows_a_markup_on_a_negative_cost():
    rules = {"market.mitigation": {"conduct_markup": 0.5}}  # -20 + 0.5 x 20 = -10
    source = gas_on_the_margin(cost=-20)
    assert [settled(source, rules, gas={"adder": a}).mitigated for a in (10, 11)] == [False, True]


def test_the_impact_test_looks_at_the_price_that_moves_most():
    source = gas_on_the_margin(periods=2, demand=[15, 5])  # The prices move by 12 and by 0.
    assert settled(source, {"market.mitigation": {"impact": 10}}, gas={"adder": 12}).mitigated


def test_the_impact_test_counts_a_price_that_the_offer_lowers():
    """Priced out, the link leaves 6 MW at a. So b's price stays at 20, and does not rise to 45."""
    blocks = [{"capacity": 12, "cost": 20}, {"capacity": 50, "cost": 45}]
    changes = {"generators.cheap": {"bus": "b", "blocks": blocks}, "market.mitigation": {}}
    assert settled(two_islands(), changes, cloud={"adder": 99}).clearing.prices[1].item() == 45


def test_mitigation_resets_only_the_offers_that_fail():
    rules = {"market.mitigation": {"conduct_adder": 5}}
    book = settled(gas_on_the_margin(), rules, hydro={"adder": 3}, gas={"adder": 40}).book
    assert book.price[:2, 0].tolist() == [-47, 20]


def test_a_mitigated_offer_still_keeps_to_the_floor():
    rules = {"market": {"mitigation": {}, "offer_floor": 25}}
    assert settled(gas_on_the_margin(), rules, gas={"adder": 40}).clearing.prices.item() == 25


def test_a_floor_does_not_reach_a_stores_bid_to_charge():
    source = gas_on_the_margin() | {"storage": [{"name": "s", "bus": 1, "power": 1, "energy": 1}]}
    market = open_market(source, {"market.offer_floor": 25})
    price, is_kind = play(market, {}).settlement.book.price, market.offer_index.is_kind
    assert (price[is_kind[Kind.CHARGE]].item(), price[is_kind[Kind.DISCHARGE]].item()) == (0, 25)


def test_must_offer_does_not_move_the_load_of_a_firm_that_schedules_itself():
    market = open_market(two_islands(), {"market.must_offer": 1})
    inputs, rows = market.input_source.on(1), market.offer_index.rows["cloud"]
    book = market.book({"cloud": [Action(share=0)]}, inputs)
    book = book.with_bid(rows, book.bid(rows)._replace(self_scheduled=True))
    quantity = market.play(book, inputs).settlement.book.quantity
    assert not quantity[market.offer_index.is_shift].any()


@pytest.mark.parametrize(
    ("minimum", "demand", "expected"), [(12, 20, [10, 2, 0]), (-5, 1, [-5, 0, 0])]
)
def test_blocks_that_a_cap_levels_are_filled_from_the_units_minimum(minimum, demand, expected):
    blocks = [{"capacity": 10, "cost": cost} for cost in (20, 30, 40)]
    source = one_bus(
        generators=[
            {"name": "unit", "blocks": blocks, "minimum": minimum},
            {"name": "wind", "capacity": 8, "cost": 0},
        ],
        loads=[{"name": "town", "demand": demand, "value": 200}],
    )
    accepted = settled(source, {"market.offer_cap": 15}).clearing.accepted
    assert accepted[:3, 0].tolist() == approx(expected)


def test_a_stores_initial_level_leaks_for_the_length_of_the_first_period():
    store = {"name": "s", "power": 9, "energy": 9, "initial": 4, "final": 0, "standing_loss": 0.5}
    source = one_bus(storage=[store], loads=[{"name": "town", "demand": 9, "value": 100}])
    assert settled(source, {"period_hours": 2}).clearing.accepted[0].item() == approx(
        4 * 0.5**2 / 2
    )


def test_a_flow_below_a_lines_minimum_is_caught():
    line = {"name": "ab", "from": "a", "to": "b", "capacity": 5, "minimum": 0}
    market = open_market(two_islands(), {"network.dc_lines": [line, line | {"name": "ab2"}]})
    flows = market.day_ahead.program.flows
    market.day_ahead.program.flows = lambda x: flows(x) + np.array([[1], [-1]])
    with pytest.raises(MarketError, match="a line is overloaded"):
        play(market, {})

"""What a firm earns for its links on the paper's three buses (Table I, scenario 3).

With up to 7.5 MW shifted, prices are 10, 20 and 13, and the firm's demand earns
40 x 30 + 45 x 10 + 40 x 27 = 2,730. Each MW shifted costs 3 and closes a gap of 10.
"""

import pytest

from agents.iso.errors import InfeasibleError
from agents.market.actions import Action
from simulator.metrics import Metrics
from tests.markets import open_market, play, two_islands


def settle(rule="lmp", overrides=None, **action):
    market = open_market("three-bus", {"market.shift_payment": rule, **(overrides or {})})
    return market, play(market, {"cloud": [Action(**action)]})


@pytest.mark.parametrize(
    ("rule", "profit"), [("lmp", 2765), ("pay_as_bid", 2730), ("unpaid", 2715), ("vcg", 2140)]
)
def test_five_mw_at_cost_earn_what_the_rule_says_and_the_operator_keeps_the_rest(rule, profit):
    # 2,730 + 5 x (10 - 3), + 5 x (3 - 3), - 5 x 3; and 2,080 without links + 2,980 - 2,920.
    market, outcome = settle(rule, share=1 / 3)
    assert outcome.profits[-1] == pytest.approx(profit)
    assert outcome.settlement.operator_balance == pytest.approx(2765 - profit, abs=1e-6)
    assert Metrics(market.offer_index).shift_profits(outcome)[-1] == pytest.approx(profit - 2730)
    assert outcome.profits[:-1] == pytest.approx([0, 0, 150])


def test_under_vcg_a_firm_that_offers_all_earns_the_welfare_that_its_links_add():
    assert settle("vcg")[1].profits[-1] == pytest.approx(2157.50)  # 2,080 + 2,997.50 - 2,920


def test_pay_as_bid_pays_the_offer_and_the_firm_bears_its_true_cost():
    assert settle("pay_as_bid", share=1 / 3, adder=4)[1].profits[-1] == pytest.approx(2730 + 5 * 4)


@pytest.mark.parametrize("rule", ["lmp", "pay_as_bid", "unpaid", "vcg"])
def test_money_scales_with_the_length_of_a_period(rule):
    levers = {"market.shift_subsidy": 1, "market.offer_subsidy": 2}
    hour, quarter = (settle(rule, levers | {"period_hours": h}, share=1 / 3)[1] for h in (1, 0.25))
    assert quarter.profits == pytest.approx(hour.profits / 4)
    assert quarter.clearing.prices == pytest.approx(hour.clearing.prices)


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
@pytest.mark.parametrize(
    ("share", "profit"), [(0, 2080), (0.25, 2756.25), (0.5, 2782.50), (0.5001, 2310), (1, 2310)]
)
def test_withholding_pays_until_the_link_closes_the_price_gap(share, profit, solver):
    _, outcome = settle(overrides={"market.solver": solver}, share=share)
    assert outcome.profits[-1] == pytest.approx(profit)


def test_vcg_says_when_the_market_needs_the_firms_links():
    market = open_market(
        two_islands(), {"generators.cheap.minimum": 14, "market.shift_payment": "vcg"}
    )
    with pytest.raises(InfeasibleError, match=r'without the links of "cloud".*bus b has 4 MW too'):
        play(market, {})

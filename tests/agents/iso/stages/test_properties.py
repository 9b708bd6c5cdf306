"""What holds in every market, tried on random ones with storage, workloads and DC lines."""

import copy
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.iso.ties import polyhedron
from agents.iso.ties import rules as ties
from agents.market.actions import Action
from simulator.clearing import label_outcome
from simulator.metrics import Metrics
from tests.markets import assert_same_outcome, open_market, play, random_actions, random_market

HIGHS = {"market.solver": "highs"}
LEVERS = {
    "shift_payment": ["lmp", "pay_as_bid", "unpaid", "vcg"],
    "shift_subsidy": [0, 4],
    "offer_subsidy": [0, 1],
    "carbon_price": [0, 15],
    "offer_cap": [None, 15],
    "offer_floor": [None, 2],
    "must_offer": [None, 0.75],
    "mitigation": [None, {"conduct_adder": 1, "impact": 1}],
}


def on_random_markets(test):
    seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)
    return seeded(given(seed=st.integers(0, 10**9))(test))


@on_random_markets
def test_the_two_solvers_agree(seed):
    gurobi = open_market(random_market(seed), {"market.solver": "gurobi"})
    highs = open_market(random_market(seed), HIGHS)
    actions = random_actions(highs, seed)
    assert_same_outcome(play(gurobi, actions), play(highs, actions))


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
@on_random_markets
def test_a_warm_solve_gives_the_cold_outcome(solver, seed):
    warm, cold = (open_market(random_market(seed), {"market.solver": solver}) for _ in range(2))
    for earlier in range(3):
        play(warm, random_actions(warm, earlier))
    actions = random_actions(warm, "last")
    assert_same_outcome(play(warm, actions), play(cold, actions))


@pytest.mark.parametrize("line_costs", [False, True])
@on_random_markets
def test_every_fast_path_gives_the_plain_outcome(line_costs, seed):
    source = random_market(seed, line_costs)
    fast, plain = open_market(source), open_market(source, HIGHS, fast=False)
    for turn in (0, 1, 2, 0):  # the last is served from the cache
        actions = random_actions(fast, turn)
        assert_same_outcome(play(fast, actions), play(plain, actions))


@on_random_markets
def test_the_ways_of_large_grids_give_the_plain_outcome(seed):
    source = random_market(seed, line_costs=False)
    plain = open_market(source, HIGHS, fast=False)
    expected = [play(plain, random_actions(plain, turn)) for turn in range(2)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("agents.iso.ties.basis._MOST_DENSE_ENTRIES", 0)
        patch.setattr("agents.iso.formulation.grid._MOST_DENSE_FACTORS", 0)
        patch.setattr("agents.iso.formulation.ptdf._LINES_ADDED_PER_PERIOD", 1)
        fast = open_market(source, HIGHS)
        for turn, outcome in enumerate(expected):
            assert_same_outcome(play(fast, random_actions(fast, turn)), outcome)


@on_random_markets
def test_wolfes_method_breaks_ties_as_the_active_set_method_does(seed):
    first, second = (open_market(random_market(seed), HIGHS) for _ in range(2))
    actions = random_actions(first, seed)
    expected = play(first, actions)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(polyhedron, "by_active_set", lambda *problem: None)
        assert_same_outcome(play(second, actions), expected)


@on_random_markets
def test_scouting_for_directions_breaks_ties_as_trying_them_all_does(seed):
    first, second = (open_market(random_market(seed)) for _ in range(2))
    actions = random_actions(first, seed)
    expected = play(first, actions)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ties, "_MANY_UNWEIGHTED_TIES", 0)
        assert_same_outcome(play(second, actions), expected)


@on_random_markets
def test_reordering_agents_changes_nothing(seed):
    source = random_market(seed)
    shuffled = copy.deepcopy(source)
    lists = [shuffled[key] for key in ("generators", "loads", "data_centers", "storage")]
    lists += [firm[key] for firm in shuffled["data_centers"] for key in ("sites", "links")]
    for entries in (*lists, *shuffled["network"].values()):
        random.Random(seed).shuffle(entries)

    one, other = (
        label_outcome(market, play(market, random_actions(market, seed)))
        for market in (open_market(source), open_market(shuffled))
    )
    for name in ("prices", "generation", "served", "shifts", "flows", "storage", "profits"):
        first, second = (getattr(each, name).sort_index() for each in (one, other))
        np.testing.assert_allclose(first, second, atol=1e-4, err_msg=name)


@on_random_markets
def test_more_link_capacity_never_lowers_bid_welfare(seed):
    market = open_market(random_market(seed))
    others = random_actions(market, seed)
    welfare = [
        play(market, others | {"firm0": [Action(share=share)]}).clearing.bid_welfare
        for share in (0, 0.3, 0.6, 1)
    ]
    assert (np.diff(welfare) > -1e-6).all()


@on_random_markets
def test_the_money_adds_up_under_every_rule_and_lever(seed):
    draw = random.Random(seed)
    for rule in LEVERS["shift_payment"]:
        levers = {lever: draw.choice(levels) for lever, levels in LEVERS.items()}
        market = open_market(random_market(seed), {"market": levers | {"shift_payment": rule}})
        outcome = play(market, random_actions(market, seed))
        measures = Metrics(market.offer_index).measure(outcome)
        everyones = outcome.profits.sum() + measures.network_surplus + measures.operator_balance
        assert everyones == pytest.approx(measures.welfare, abs=1e-4)


@on_random_markets
def test_misreporting_links_never_pays_under_vcg(seed):
    market = open_market(random_market(seed), {"market.shift_payment": "vcg"})
    others, firm = random_actions(market, seed), market.offer_index.agents["firm0"]
    honest = play(market, others | {"firm0": [Action()]}).profits[firm]
    for lie in (Action(share=0.5), Action(adder=7), Action(adder=-3), Action(2, 1, 0.25)):
        assert play(market, others | {"firm0": [lie]}).profits[firm] <= honest + 1e-5


@on_random_markets
def test_every_price_lies_in_its_range(seed):
    market = open_market(random_market(seed))
    cleared = label_outcome(market, play(market, random_actions(market, seed)), price_ranges=True)
    assert (cleared.lowest_prices <= cleared.prices + 1e-6).all(axis=None)
    assert (cleared.prices <= cleared.highest_prices + 1e-6).all(axis=None)


@on_random_markets
def test_the_tie_rules_cost_no_bid_welfare(seed):
    by_rule = open_market(random_market(seed))
    by_solver = open_market(random_market(seed), {"market.ties": "solver"})
    actions = random_actions(by_rule, seed)
    one, other = (play(market, actions).clearing for market in (by_rule, by_solver))
    assert one.bid_welfare == pytest.approx(other.bid_welfare, abs=1e-5)

"""What holds in every market, tried on random ones with storage, workloads and DC lines."""

import copy
import random
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given, note, reject, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from agents.iso.errors import InfeasibleError
from agents.iso.formulation.deadlines import SlackDeadlines
from agents.iso.solvers.joined_periods import _Join
from agents.iso.ties import polyhedron
from agents.iso.ties import rules as ties
from agents.market.actions import Action
from agents.market.bids import Book
from simulator.clearing import label_outcome
from simulator.metrics import Metrics
from tests.markets import assert_same_outcome, open_market, play, random_actions, random_market
from tests.operations import with_everything, with_outages, with_reserves
from tests.sequences import random_days, with_real_time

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


def with_spare_work(source, seed):
    """Deadlines on every site, and links so small that the deadlines are often slack."""
    source, draw = copy.deepcopy(source), random.Random(f"deadlines {seed}")
    for firm in source["data_centers"]:
        for site in firm["sites"]:
            site |= {"deadline": draw.choice([0, 1, 1, 2]), "demand": draw.choice([5, 10, 20])}
        for link in firm["links"]:
            link |= {"workload": None, "capacity": draw.choice([2, 5])}
    return source


def with_operations(source, seed):
    return with_real_time(with_reserves(with_outages(source, seed), seed), seed)


def with_costs_commitment(source, seed):
    """The commitment is the same for all bids, so that no tie between commitments is met."""
    source = with_everything(source, seed)
    return source | {"market": source["market"] | {"commitment": "costs"}}


MARKETS = {
    "plain": lambda seed: random_market(seed, line_costs=False),
    "line costs": lambda seed: random_market(seed, line_costs=True),
    "deadlines": lambda seed: with_spare_work(random_market(seed), seed),
    "outages, reserves, real time": lambda seed: with_operations(
        with_spare_work(random_market(seed, line_costs=False), seed), seed
    ),
    "carry-over": lambda seed: random_days(seed, line_costs=False),
    "commitment": lambda seed: with_costs_commitment(random_market(seed, line_costs=False), seed),
}
SIZES = {
    "as a small grid": {},
    "as a large grid": {
        "ties.basis._MOST_DENSE_ENTRIES": 0,
        "ties.polyhedron._MOST_ROWS_AT_ONCE": 0,
        "formulation.grid._MOST_DENSE_FACTORS": 0,
        "formulation.ptdf._LINES_ADDED_PER_PERIOD": 1,
    },
    "as a congested grid": {
        "ties.basis._MOST_DENSE_ENTRIES": 0,
        "formulation.ptdf._MOST_FACTORS": 0,
        "formulation.ptdf._MOST_FACTORS_PER_ROW": 0,
        "solvers.joined_periods._FIRST_CANDIDATES": 0,
        "solvers.highs._MOST_FREE_COLUMNS": 0,
    },
}


@contextmanager
def tuned(constants):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in constants.items():
            patch.setattr(f"agents.iso.{name}", value)
        yield


def plain_outcome(market, actions):
    """Each agent makes its own bid, and the market is cleared with every row and column."""
    inputs = market.input_source.on(1)
    bids = [each.bid(actions[name], inputs) for name, each in market.portfolios.items()]
    return market.play(Book.of(bids), inputs)


@pytest.mark.parametrize("kind", MARKETS)
@on_random_markets
@example(seed=100_003)  # A deadline that is only just met changes a price here.
def test_every_fast_path_gives_the_plain_outcome(kind, seed):
    source = MARKETS[kind](seed)
    plain = open_market(source, HIGHS, fast=False)
    try:
        expected = [plain_outcome(plain, random_actions(plain, turn)) for turn in range(3)]
    except InfeasibleError:
        reject()
    for size, constants in SIZES.items():
        with tuned(constants):
            fast = open_market(source, HIGHS if constants else {})
            for turn in (0, 1, 2, 0):  # The last is served from the cache.
                outcome = play(fast, random_actions(fast, turn))
                note(f"{size}, turn {turn}")
                assert_same_outcome(outcome, expected[turn])
                assert_same_outcome(outcome.actual, expected[turn].actual)


@pytest.mark.parametrize(
    ("kind", "owner", "method"),
    [("plain", _Join, "_add"), ("deadlines", SlackDeadlines, "hold")],
)
def test_the_random_markets_reach_the_paths_that_only_some_markets_take(kind, owner, method):
    with (
        tuned(SIZES["as a congested grid"]),
        mock.patch.object(owner, method, autospec=True, side_effect=getattr(owner, method)) as spy,
    ):
        for seed in range(20):
            market = open_market(MARKETS[kind](seed), HIGHS)
            play(market, random_actions(market, 0))
    assert spy.call_count >= 5


@on_random_markets
def test_rounds_measured_together_have_the_measures_of_each_alone(seed):
    market = open_market(random_market(seed), {"market.shift_subsidy": 4})
    outcomes = [play(market, random_actions(market, turn)) for turn in range(3)]
    metrics = Metrics(market.offer_index)
    alone = [metrics.measure(outcome) for outcome in outcomes]
    np.testing.assert_array_equal(metrics.measure_all(outcomes), alone)
    for outcome, measures in zip(outcomes, alone, strict=True):
        index, shifted = market.offer_index, outcome.clearing.accepted.clip(0.0)
        most = (shifted * index.is_shift[:, None]).ravel()
        unchanged = {"A_eq": index.work, "b_eq": np.zeros(index.work.shape[0])}
        plain = linprog(-np.ones(len(most)), bounds=np.c_[0 * most, most], **unchanged)
        if ((shifted > 0) & (outcome.settlement.book.price < 0))[index.is_shift].any():
            assert measures.circular == pytest.approx(-index.hours * plain.fun, abs=1e-6)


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

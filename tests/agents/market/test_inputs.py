"""Noise: who gets which draws."""

import numpy as np
import pytest

from scenarios import load_scenario
from scenarios.cost_curves import Kind
from simulator import run
from tests.markets import open_market, two_islands

NOISE = {"noise": {"demand": 0.1, "capacity": 0.2, "cost": 0.05}, "seed": 7}
ROUNDS = (1, 2, 64, 65, 200)  # draws are made 64 rounds at a time


def draws(overrides=None, rounds=ROUNDS):
    """By offer and round, the true cost and capacity."""
    market = open_market(two_islands(), NOISE | (overrides or {}))
    seen = {}
    for number in rounds:
        inputs = market.input_source.on(number)
        for row, offer in enumerate(market.offer_index.offers):
            capacity = inputs.capacity
            seen[offer.name, offer.step, number] = inputs.cost[row, 0], capacity[row, 0]
    return seen


def test_a_variant_sees_the_same_draws():
    variant = {"market.shift_payment": "vcg", "strategies.cloud": {"kind": "random"}, "rounds": 999}
    assert draws(variant) == draws()


def test_rounds_may_be_asked_for_in_any_order():
    assert draws(rounds=ROUNDS[::-1]) == draws()


def test_adding_agents_changes_nobodys_draws():
    newcomer = {"name": "first", "bus": "a", "capacity": 5, "cost": 1}
    more = {
        "generators": [newcomer, *two_islands()["generators"]],
        "loads": [{"name": "town", "bus": "a", "demand": 5, "value": 70}],
    }
    assert draws().items() < draws(more).items()


def test_another_seed_gives_other_draws():
    assert not draws({"seed": 8}).items() & draws().items()


def test_each_figure_has_its_own_spread_and_independent_draws():
    seen = draws(rounds=range(1, 1001))
    dear, cheap, site, link = (
        np.array([seen[name, "", number] for number in range(1, 1001)]).T
        for name in ("dear", "cheap", "a", "move")
    )
    factors = np.array([dear[0] / 50, dear[1] / 100, cheap[1] / 100, site[1] / 10, link[0] / 2])
    # Of 1,000 draws, a mean is good to 3% of the spread, a spread to 2% and a correlation to 0.03.
    assert factors.mean(axis=1) == pytest.approx(1, abs=0.025)
    assert factors.std(axis=1) == pytest.approx([0.05, 0.2, 0.2, 0.1, 0.05], rel=0.1)
    assert np.corrcoef(factors) == pytest.approx(np.eye(5), abs=0.12)
    assert (set(site[0]), set(link[1])) == ({100}, {6})


def test_wide_noise_never_makes_a_quantity_negative():
    seen = draws({"noise": {"demand": 3, "capacity": 3}}, range(1, 30))
    assert min(capacity for _, capacity in seen.values()) == 0


def test_one_draw_scales_all_of_a_units_blocks_and_periods():
    blocks = [{"capacity": [10, 20], "cost": 5}, {"capacity": 40, "cost": 9}]
    unit = {"generators.dear": {"bus": "a", "blocks": blocks}, "periods": 2}
    market = open_market(two_islands(), NOISE | unit)
    rows = market.offer_index.units[Kind.GENERATION]["dear"]
    factors = market.input_source.on(1).parameters.capacity.maximum[rows] / [[10, 20], [40, 40]]
    assert factors == pytest.approx(factors[0, 0])
    assert factors[0, 0] != 1


def test_the_references_see_the_draws_of_the_run():
    def rounds(overrides):
        return run(load_scenario(two_islands(), NOISE | {"rounds": 5} | overrides)).rounds

    strategic = rounds({"strategies.cloud": {"kind": "random", "share": [0.1, 0.5]}})
    truthful, unlinked = rounds({}), rounds({"data_centers.cloud.links": []})
    assert strategic["welfare_truthful"].tolist() == pytest.approx(truthful["welfare"].tolist())
    assert strategic["welfare_no_shifting"].tolist() == pytest.approx(unlinked["welfare"].tolist())
    assert truthful["welfare"].nunique() == 5

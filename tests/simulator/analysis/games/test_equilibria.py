import re
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from agents import Action
from scenarios import ScenarioError, load_scenario
from simulator import equilibria, run
from simulator.analysis.games.profit_map import profit_maps
from simulator.analysis.games.solution_concepts import coarse_correlated_range, pure_equilibria
from simulator.reports.figures.profit_maps import draw_profit_maps
from simulator.wording.offers import describe_actions
from tests.simulator.analysis import small_games as games
from tests.simulator.analysis.small_games import NASH, PROFILES, SHARES, duopoly, two_firms


def pure_values(found, field):
    """Give each pure equilibrium as the learners' values of one field."""
    return {tuple(action[field] for action in profile.values()) for profile in found.pure}


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_two_firms_have_the_equilibria_of_direct_enumeration(solver):
    found = equilibria(two_firms({"market.solver": solver}))
    assert pure_values(found, "share") == set(NASH) == {(0.6, 0.6), (1.0, 1.0)}
    for firm in SHARES:
        expected = [games.profit(firm, profile) for profile in PROFILES]
        assert found.payoffs[f"{firm} profit"].tolist() == approx(expected)
    assert found.payoffs["welfare"].tolist() == approx(list(map(games.welfare, PROFILES)))
    truthful = {"markup": 0, "adder": 0, "share": 1}
    assert found.pure[0] == {"alder": truthful, "birch": truthful}  # the most welfare first


def test_identical_generators_rest_at_zero_one_or_two_steps_above_cost():
    # Sharing at k steps earns 50 k, and undercutting 100 (k - 1), which is more beyond k = 2.
    assert pure_values(equilibria(duopoly([150, 150])), "adder") == {(0, 0), (1, 1), (2, 2)}


def test_a_pivotal_generator_bids_its_highest_price_in_every_equilibrium():
    assert pure_values(equilibria(duopoly([150, 20])), "adder") == {(7, b) for b in range(7)}


def test_matching_pennies_has_no_pure_equilibrium():
    wins = np.array([[1.0, -1], [-1, 1]])
    assert pure_equilibria(np.array([wins, -wins])) == []


def test_correlation_in_chicken_gives_more_and_less_than_a_pure_equilibrium():
    # Aumann's game. Best: 1/2 on (6, 6) and 1/4 on each of (2, 7) and (7, 2). Worst: 1/5 on
    # (0, 0) and 2/5 on each of those.
    row = np.array([[6.0, 2], [7, 0]])
    assert coarse_correlated_range(np.array([row, row.T]), row + row.T) == approx((7.2, 10.5))


@pytest.mark.parametrize("shape", [(4, 3), (3, 2, 4), (70, 5)])
def test_the_welfare_range_is_that_of_the_program_with_every_constraint(shape):
    rng = np.random.default_rng(shape)
    profits, welfare = rng.normal(size=(len(shape), *shape)), rng.normal(size=shape)
    gains = [
        [own[(*p[:player], choice, *p[player + 1 :])] - own[p] for p in np.ndindex(shape)]
        for player, own in enumerate(profits)
        for choice in range(shape[player])
    ]
    inputs = gains, np.zeros(len(gains)), np.ones((1, welfare.size)), [1]
    ends = [sign * linprog(sign * welfare.ravel(), *inputs).fun for sign in (1, -1)]
    assert coarse_correlated_range(profits, welfare) == approx(ends, abs=1e-6)


def test_in_gambits_file_the_first_players_choice_changes_fastest():
    text = equilibria(two_firms({"name": 'the "two"'})).to_nfg()
    assert text.startswith('NFG 1 R "the \\"two\\"" { "alder" "birch" }\n')
    assert '{ "share 0.2" "share 0.6" "truthful" }' in text
    outcomes = np.array(re.findall(r'{ "" (\S+), (\S+) }', text), float)
    order = [(a, b) for b, a in product(SHARES["birch"], SHARES["alder"])]
    expected = np.array([[games.profit(firm, profile) for firm in SHARES] for profile in order])
    assert outcomes[np.array(text.splitlines()[-1].split(), int) - 1] == approx(expected)


def test_a_fixed_agent_is_no_player_and_bids_as_set():
    found = equilibria(two_firms({"strategies.birch": {"kind": "fixed", "share": 0.6}}))
    assert found.pure == [{"alder": {"markup": 0, "adder": 0, "share": 0.6}}]


def test_an_agent_that_chooses_by_unit_has_an_action_for_each():
    owned = {f"generators.{unit}.owner": "utility" for unit in "ab"}
    choice = {"strategies.generators": {"kind": "ucb", "adder": [0, 5], "per": "unit"}}
    found = equilibria(duopoly([60, 60], owned | choice))
    adders = {(each["utility"]["a"]["adder"], each["utility"]["b"]["adder"]) for each in found.pure}
    assert adders == {(0, 5), (5, 0), (5, 5)}  # both units run, so the dearer sets the price
    assert found.payoffs["utility action"].tolist() == [
        "truthful",
        "b: adder 5",
        "a: adder 5",
        "adder 5",
    ]


def test_parts_with_the_same_action_are_named_together():
    half, dear = Action(share=0.5), Action(adder=2)
    actions = {"u": half, "v": dear, "w": Action(), "x": half}
    assert describe_actions(actions) == "u, x: share 0.5; v: adder 2"


def test_payoffs_average_over_days_that_differ():
    days = {"generators.peak.cost": [50, 56], "rounds": 2, "final_rounds": 2}
    found = equilibria(two_firms(days))
    # A home price 3 higher on average costs 3 on each MW that stays at home.
    expected = [games.profit("alder", p) - 3 * 10 * (1 - p[0]) for p in PROFILES]
    assert found.payoffs["alder profit"].tolist() == approx(expected)
    assert "rounds 1, 2" in found.notes[0]


def test_a_game_too_large_is_refused_with_its_size_before_any_clearing(monkeypatch):
    monkeypatch.delattr("agents.iso.stages.stage.Stage.clear")
    with pytest.raises(ScenarioError, match=f"too large: it has {4**5 * 12**3:,} profiles"):
        equilibria(load_scenario("thirty-bus-firms"))


def test_the_figure_shows_real_profits_and_a_path_that_ends_at_the_best_share():
    scenario = load_scenario("three-bus", {"strategies.cloud.kind": "ucb", "rounds": 120})
    result = run(scenario)
    axes = draw_profit_maps(profit_maps(equilibria(scenario).game, result), result.agents).axes[0]
    at_cost = axes.collections[0].get_array()[::5, 0]  # the shares 0, 0.25, ... 1
    assert at_cost.tolist() == approx([2080, 2756.25, 2782.5, 2310, 2310])
    marks = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert marks["End"] == marks["Most profitable point"] == [[0, 0.5]]


def test_paths_from_another_market_are_refused(tmp_path):
    other = run(two_firms({"generators.gas.cost": 43}))
    with pytest.raises(ScenarioError, match=r"another market.* in generators"):
        equilibria(two_firms()).report(tmp_path / "page.html", other)

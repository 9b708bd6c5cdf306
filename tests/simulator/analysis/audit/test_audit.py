import pytest
from pytest import approx

from agents import Action
from scenarios import load_scenario
from simulator import audit, run
from simulator.analysis.audit.run_audit import audit_replay
from simulator.round_result import RoundResult
from simulator.stored.replay import Replay
from tests.markets import open_market, play
from tests.simulator.analysis import small_games as games
from tests.simulator.analysis.small_games import NASH, PROFILES, SHARES, duopoly, two_firms


def audit_of(scenario, field, rounds, **options):
    """Audit final rounds that are given as each learner's value of one field."""
    market = open_market(scenario.to_dict())
    learners = [name for name, own in market.portfolios.items() if own.choice.kind != "truthful"]
    results = []
    for number, values in enumerate(rounds, 1):
        actions = {n: (Action(**{field: v}),) for n, v in zip(learners, values, strict=True)}
        results.append(RoundResult.of(market, number, actions, play(market, actions)))
    return audit_replay(Replay(market, results), **options)


def figures(found):
    """Give an audit's table, indexed by agent."""
    return found.agents.set_index("agent")


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_truthful_play_on_three_bus_is_flagged_with_the_gain_from_withholding(solver):
    truthful = {"strategies.cloud.kind": "truthful", "rounds": 5, "market.solver": solver}
    found = audit(run(load_scenario("three-bus", truthful)))
    cloud = figures(found).loc["cloud"]
    assert (cloud.profit, cloud.gain, cloud.gain_bound) == approx((2310, 472.5, 472.5))
    assert cloud.stake == 2782.5 - 2080  # its best profit, less its profit with no link
    assert (cloud.better_offer, cloud.exact, cloud.deviates) == ("share 0.5", True, True)
    assert not found.equilibrium
    assert "cloud would gain $472.50 a round, 67.3% of its profit at stake" in found.verdict
    assert list(figures(found).index) == ["g1", "g2", "g3", "cloud"]


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_the_audit_of_every_profile_agrees_with_direct_enumeration(solver):
    scenario = two_firms({"market.solver": solver})
    for profile in PROFILES:
        found = audit_of(scenario, "share", [profile] * 4, quick=True)
        expected = [games.gain(firm, profile) for firm in SHARES]
        assert found.agents["listed_gain"].tolist() == approx(expected)
        assert found.listed_equilibrium == (profile in NASH)


@pytest.mark.parametrize("seed", range(3))
def test_best_replies_end_in_an_enumerated_equilibrium_and_the_audit_says_so(seed):
    result = run(two_firms({"seed": seed}))
    last = result.agents.groupby("agent")["share"].last()
    found = audit(result, quick=True)
    assert tuple(last[list(SHARES)]) in NASH
    assert (found.listed_equilibrium, found.dynamics) == (True, "settled")


def test_an_offer_between_the_listed_ones_is_found():
    # The price stays at 25 up to 13 MW in all, so each firm can move 1 MW more at its margin.
    found = audit_of(two_firms(), "share", [(0.6, 0.6)] * 4)
    assert figures(found).loc[list(SHARES), "gain"].tolist() == approx([24, 22], abs=0.01)
    assert (found.equilibrium, found.listed_equilibrium) == (False, True)


def test_rivals_at_cost_are_in_equilibrium():
    found = audit_of(duopoly([150, 150]), "adder", [(0, 0)] * 4)
    assert found.equilibrium
    assert found.verdict.startswith("Equilibrium within 1%: no agent can gain more than $0.00")


@pytest.mark.parametrize(("tolerance", "holds"), [(0.49, False), (0.51, True)])
def test_the_tolerance_is_a_share_of_the_profit_at_stake(tolerance, holds):
    # Each earns 50 x 2, and just under 100 x 2 by undercutting: half of its profit at stake.
    found = audit_of(duopoly([150, 150]), "adder", [(2, 2)] * 4, tolerance=tolerance)
    assert found.agents["gain"].tolist() == approx([100, 100], abs=0.01)
    assert found.equilibrium == holds


@pytest.mark.parametrize(
    ("rounds", "dynamics", "exploring"),
    [
        ([(1, 1)] * 12, "settled", 0),
        ([(1, 1)] * 4 + [(5, 1)] + [(1, 1)] * 5, "settled", 0.1),
        ([(3, 2), (1, 2), (1, 4)] * 4, "cycles with period 3", 0),
        ([(adder, adder) for adder in range(8)], "still moving", 0),
        ([(1, 1)] * 3, "too short to tell", 0),
    ],
)
def test_the_audit_says_whether_play_settled_or_cycles(rounds, dynamics, exploring):
    found = audit_of(duopoly([150, 150]), "adder", rounds, quick=True)
    assert (found.dynamics, found.exploring) == (dynamics, exploring)


def test_a_cycle_is_answered_in_each_phase():
    # Bidding 7, a sells nothing. One step below b it would earn 100 x 5 and 100 x 2 by turns.
    found = audit_of(duopoly([150, 150]), "adder", [(7, 6), (7, 3)] * 4, quick=True)
    assert figures(found).loc["a", "listed_gain"] == approx((500 + 200) / 2)


def test_the_signs_of_market_power_follow_their_definitions():
    choice = {"kind": "fixed", "adder": 6, "share": 0.8}
    found = audit(run(duopoly([150, 20], {"strategies": {"a": choice}, "rounds": 2})))
    a, b = (figures(found).loc[name] for name in "ab")
    assert (a.lerner, b.lerner) == approx((6 / 16, 6 / 16))
    assert (a.withheld, a.priced_out, b.withheld, b.priced_out) == approx((30, 120 - 80, 0, 0))
    assert (a.residual_supply, a.pivotal, b.residual_supply, b.pivotal) == (0.2, True, 1.5, False)
    assert found.concentration["generation"] == approx(80**2 + 20**2)
    assert found.concentration["generation_capacity"] == approx(1e4 * (150**2 + 20**2) / 170**2)
    assert a.gain == approx(80 * (100 - 16), abs=0.01)  # up to the load's value


def test_a_budget_too_small_claims_no_equilibrium():
    found = audit_of(duopoly([150, 150]), "adder", [(0, 0)] * 4, budget=5)
    assert found.clearings <= 5
    assert not found.equilibrium
    assert found.verdict.startswith("Undecided")
    assert "only some of the listed actions" in found.sampled
    assert "were not tried" in found.sampled


def test_the_audit_says_when_it_samples_the_rounds():
    result = run(two_firms({"noise.demand": 0.1, "final_rounds": 20}))
    assert "a sample of the 20 final rounds" in audit(result, budget=60, quick=True).sampled

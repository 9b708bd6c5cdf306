"""Audits and best responses over all offers: by link and period, below cost, and on demand."""

import pytest
from pytest import approx

from scenarios import ScenarioError, load_scenario
from simulator import audit, best_response, clear, equilibria, run
from tests.markets import best_response_markets, one_bus
from tests.simulator.analysis.small_games import duopoly, two_firms

MARKETS = best_response_markets()
LEARNERS = ["roth_erev", "q_learning", "ucb", "exp3", "thompson", "hill_climb", "best_reply"]


def audited(source, overrides, agent="cloud", **options):
    """Run and audit a scenario, and give the audit and one agent's row of it."""
    found = audit(run(load_scenario(source, overrides)), **options)
    return found, found.agents.set_index("agent").loc[agent]


@pytest.mark.parametrize(
    ("case", "kind"), list(zip(MARKETS, [*LEARNERS, "offer_search"], strict=True))
)
def test_the_quick_audit_finds_the_gain_that_a_learner_has_left(case, kind):
    overrides = {"strategies.cloud.kind": kind, "rounds": 60}
    _, cloud = audited(case["scenario"], overrides, quick=True)
    assert cloud.profit + cloud.gain == approx(case["best"], abs=0.02)
    assert cloud.exact


def test_without_the_milp_the_search_finds_offers_below_cost(monkeypatch):
    monkeypatch.setattr("simulator.analysis.audit.agent_audit.milp_is_quick", lambda market: False)
    choice = {"kind": "fixed", "share": 0.4}
    _, cloud = audited("five-period", {"strategies.cloud": choice, "rounds": 2}, quick=True)
    assert cloud.gain > 0.9 * (6200 - 4864) and not cloud.exact
    assert any(row["price"] < row["cost"] for row in cloud.better_bid)
    scripted = {"strategies.cloud": {"kind": "scripted", "offers": cloud.better_bid}}
    assert clear(load_scenario("five-period", scripted)).profits["cloud"] == approx(
        cloud.profit + cloud.gain
    )


def test_a_pass_on_a_small_budget_is_undecided():
    best = best_response(load_scenario("five-period"), "cloud").to_dict()["offers"]
    overrides = {"strategies.cloud": {"kind": "scripted", "offers": best}, "rounds": 2}
    short, _ = audited("five-period", overrides, quick=True, budget=40)
    assert (short.status, short.equilibrium) == ("undecided", False)
    assert short.verdict.startswith("Undecided") and short.clearings <= 40
    assert audited("five-period", overrides, quick=True)[0].status == "equilibrium"


@pytest.mark.parametrize("quick", [False, True])
def test_the_verdict_says_what_shading_demand_would_add(quick):
    vcg = {"market.shift_payment": "vcg", "rounds": 2}
    shaded = load_scenario("three-bus", vcg | {"strategies.cloud": {"kind": "fixed"}})
    found, cloud = audited(shaded, {}, quick=quick)
    by_a_third = clear(load_scenario(shaded, {"strategies.cloud.discount": 0.33}))
    assert cloud.demand_gain >= by_a_third.profits["cloud"] - cloud.profit > 618
    assert (cloud.gain, found.equilibrium) == (0, quick)  # the generators could gain
    assert f"Shading demand would add ${cloud.demand_gain:,.2f} a round to cloud" in found.verdict
    assert "can gain" not in found.verdict


def test_a_truthful_load_gets_a_demand_gain_too():
    found = audit(run(duopoly([30, 30], {"strategies": {}, "rounds": 2})))
    assert found.demand_gain == {"town": approx(60 * (100 - 10), rel=0.01)}


def test_shading_counts_against_equilibrium_where_the_scenario_allows_it():
    choice = {"kind": "fixed", "discount": 0}
    overrides = {"market.shift_payment": "vcg", "strategies.cloud": choice, "rounds": 2}
    found, cloud = audited("three-bus", overrides, quick=True)
    assert cloud.gain > 618 and not found.equilibrium


@pytest.mark.parametrize("final_rounds", [1, 8])
def test_where_days_differ_it_tests_one_rule_and_not_hindsight(final_rounds):
    """The rival costs 20 and 30 by turns. Bidding just under each day's cost would earn 1,500."""
    overrides = {"generators.b.cost": [20, 30], "windows": "repeat", "rounds": 8}
    overrides |= {"strategies": {"a": {"kind": "fixed"}}, "final_rounds": final_rounds}
    market = duopoly([[150, 400], 150], overrides)
    found, a = audited(market, {}, "a", quick=True)
    # One adder earns 100 x 10 on both days, or 100 x 20 on one. One share, a quarter, leaves the
    # rival to set the price: 37.5 x 10 and 100 x 20. Two thirds and an adder of 10 earn less.
    assert a.gain == approx((375 + 2000) / 2, rel=0.01)
    assert not a.exact and "one rule of bidding" in found.sampled


def test_truthful_bids_are_measured_even_if_the_searched_days_do_not_favour_them():
    """On the two days that are searched, the best offer is just under the rival's cost of 30."""
    overrides = {"generators.b.cost": [30, 20, 30, 22], "loads.town.demand": [90, 200, 100, 200]}
    overrides |= {"strategies": {"a": {"kind": "fixed", "adder": 15}}, "final_rounds": 4}
    market = duopoly([150, 300], overrides | {"rounds": 4})
    _, a = audited(market, {}, "a", quick=True, budget=120)
    # On the other two, any such offer is refused. At cost, 150 MW earn 20 - 10 and 22 - 10.
    assert a.gain == approx(150 * (10 + 12) / 2)


def test_under_noise_a_gain_is_measured_on_days_that_the_search_did_not_see():
    overrides = {"noise.demand": 0.05, "rounds": 1, "strategies.cloud": {"kind": "fixed"}}
    found, cloud = audited("three-bus", overrides, quick=True)
    assert "15 other days" in found.sampled
    assert 200 < cloud.gain < 600 and not cloud.exact and found.fewest_days is None
    short, _ = audited("three-bus", overrides, quick=True, budget=60)
    assert short.fewest_days < 8 and f"from as few as {short.fewest_days} day" in short.verdict


def test_a_self_scheduler_is_tested_on_schedules_and_on_offers():
    choice = {"kind": "offer_search", "self_schedule": True}
    found, cloud = audited("five-period", {"strategies.cloud": choice, "rounds": 600}, quick=True)
    assert cloud.profit + cloud.gain == approx(6200, abs=0.01)
    assert cloud.listed_gain < 0.02 * cloud.gain and found.listed_equilibrium


def test_a_best_response_gives_the_welfare_at_its_offers():
    best = best_response(load_scenario("five-period"), "cloud")
    assert (best.truthful_profit, best.profit) == approx((4350, 6200), abs=0.01)
    assert best.welfare == best.welfare_truthful == best.welfare_no_shifting + 1000
    assert best.surviving_share == 1


def test_at_the_sellers_end_the_truthful_firm_earns_less():
    best = best_response(load_scenario("five-period", {"market.tie_price": 1000}), "cloud")
    assert best.truthful_profit == approx(1900)
    assert best.offers["accepted"].sum() < 41 and best.profit > 5100  # truthful, it moves 50 MWh


def test_the_search_polishes_a_best_response_that_the_milp_cannot_give():
    """Paid as bid, the firm needs another price in each period, which no uniform offer has."""
    sites = [
        {"name": "here", "bus": 1, "demand": 10, "value": 100, "capacity": 10},
        {"name": "there", "bus": 2, "demand": 0, "value": 100, "capacity": 10},
    ]
    link = {"name": "move", "from": "here", "to": "there", "capacity": 6}
    market = one_bus(
        periods=3,
        generators=[
            {"name": "dear", "capacity": 99, "cost": [30, 50, 70]},
            {"name": "cheap", "bus": 2, "capacity": 99, "cost": 10},
        ],
        data_centers=[{"name": "cloud", "sites": sites, "links": [link]}],
    ) | {"network": {"buses": [1, 2]}, "market": {"shift_payment": "pay_as_bid"}}
    best = best_response(load_scenario(market), "cloud")
    assert best.profit - best.truthful_profit == approx(6 * (20 + 40 + 60), rel=0.002)


def test_best_responses_in_turn_converge_where_firms_share_a_price_step():
    found = equilibria(two_firms(), iterate=True)
    assert (found.status, found.converged, found.exact) == ("converged", True, True)
    assert found.gain_left == approx(sum(found.gains.values())) and found.gain_left < 5
    cleared = clear(found.scenario)
    assert cleared.welfare == approx(found.welfare)
    assert cleared.profits.to_dict() == approx(found.profits)
    for firm in ("alder", "birch"):
        best = best_response(found.scenario, firm)
        assert best.profit - found.profits[firm] == approx(found.gains[firm], abs=0.01)


def test_best_responses_that_undercut_for_ever_are_not_called_converged():
    # Paid as bid, the firm that asks a hair less is taken first, at almost the same price.
    market = two_firms({"market.shift_payment": "pay_as_bid"})
    found = equilibria(market, iterate=True, passes=4, time_limit=0.5)
    assert found.status != "converged" and found.history["moved"].tail(2).any()


def test_iteration_stops_at_its_limit_and_says_so():
    found = equilibria(load_scenario("five-period"), iterate=True, passes=1)
    assert (found.status, found.gain_left) == ("stopped", 0)
    assert "neither converged nor cycled in 1 pass" in found.summary


def test_a_game_of_searchers_points_to_iterate():
    with pytest.raises(ScenarioError, match="--iterate"):
        equilibria(load_scenario("five-period", {"strategies.cloud.kind": "offer_search"}))

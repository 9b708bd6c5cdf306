import numpy as np
import pytest

from scenarios import ScenarioError, load_scenario
from simulator import run
from simulator.model import MarketModel


def market(costs, sites, links, **choice):
    """Each bus is an island with ample supply at its own costs, so prices are those costs."""
    return {
        "format": 1,
        "periods": len(costs[0]),
        "rounds": 6,
        "network": {"buses": list(range(len(costs)))},
        "generators": [
            {"name": f"g{bus}", "bus": bus, "capacity": 999, "cost": cost}
            for bus, cost in enumerate(costs)
        ],
        "loads": [
            {"name": f"town{bus}", "bus": bus, "demand": 1, "value": 999}
            for bus in range(len(costs))
        ],
        "data_centers": [{"name": "cloud", "sites": sites, "links": links}],
        "strategies": {"cloud": {"kind": "price_chaser", **choice}},
    }


def site(name, bus, demand, capacity, **more):
    return {"name": name, "bus": bus, "demand": demand, "value": 500, "capacity": capacity, **more}


def pair(link_capacity=6, room=30, link_cost=1, **choice):
    link = {"name": "move", "from": "a", "to": "b", "capacity": link_capacity, "cost": link_cost}
    return market([[50], [20]], [site("a", 0, 10, 30), site("b", 1, 10, room)], [link], **choice)


def outcomes(scenario, overrides=None):
    model = MarketModel(load_scenario(scenario, overrides))
    while model.running:
        model.step()
        yield model


def work(model):
    """MW run at each site in each period."""
    offer_index = model.market.offer_index
    accepted = model.outcome.clearing.accepted
    return (offer_index.work @ accepted.ravel()).reshape(-1, offer_index.periods)


def final_work(scenario):
    *_, model = outcomes(scenario)
    return work(model)


def test_it_moves_nothing_until_it_has_seen_prices():
    first, second, *_ = (work(model).ravel() for model in outcomes(pair()))
    assert (first, second) == (pytest.approx([10, 10]), pytest.approx([4, 16]))


@pytest.mark.parametrize(
    ("limit", "moved"),
    [
        ({}, 6),
        ({"link_capacity": 99}, 10),
        ({"room": 13}, 3),
        ({"share": 0.5}, 3),
        ({"link_cost": 31}, 0),
        ({"link_cost": 30}, 0),
    ],
)
def test_it_moves_what_pays_within_its_links_and_sites(limit, moved):
    assert final_work(pair(**limit)).ravel() == pytest.approx([10 - moved, 10 + moved], abs=1e-6)


@pytest.mark.parametrize(("deadline", "period"), [(0, 0), (1, 1), (2, 2), (None, 3)])
def test_chained_delays_stop_at_the_deadline(deadline, period):
    wait = {"name": "wait", "from": "a", "to": "a", "delay": 1, "capacity": 10}
    scenario = market(
        [[40, 30, 20, 10]], [site("a", 0, [10, 0, 0, 0], 10, deadline=deadline)], [wait]
    )
    assert final_work(scenario)[0] == pytest.approx(10 * np.eye(4)[period], abs=1e-6)


@pytest.mark.parametrize("rule", ["lmp", "pay_as_bid", "unpaid", "vcg"])
def test_it_pays_where_its_load_runs_under_any_rule(rule):
    *_, model = outcomes(pair(), {"market": {"shift_payment": rule, "shift_subsidy": 7}})
    assert model.traders[-1].profit == pytest.approx(20 * 500 - 4 * 50 - 16 * 20 - 6 * 1)


def test_its_forecast_is_an_exponential_mean_of_prices():
    overrides = {"generators.g0.cost": [80, 40, 20], "rounds": 3}
    forecasts = [m.traders[-1].forecast[0, 0] for m in outcomes(pair(smoothing=0.25), overrides)]
    assert forecasts == pytest.approx([80, 70, 57.5])


def test_chasing_the_last_price_overshoots_where_bidding_settles():
    """Moving all 15 MW closes the price gap, so it stays put next time, which opens it again."""
    overrides = {"strategies.cloud": {"kind": "price_chaser", "smoothing": 1}, "rounds": 6}
    moved = [work(model)[0, 0] - 40 for model in outcomes("three-bus", overrides)]
    assert moved == pytest.approx([0, 15] * 3, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_on_random_days_it_keeps_its_limits_and_loses_no_work(seed):
    rng = np.random.default_rng(seed)
    sites = [
        site(f"s{bus}", bus, rng.uniform(0, 10, 4).tolist(), 15, power_ratio=1 + bus / 10)
        | {"deadline": int(rng.integers(3))}
        for bus in range(3)
    ]
    scenario = market(rng.uniform(-20, 80, (3, 4)).tolist(), sites, [])
    scenario["data_centers"][0]["link_all"] = {"capacity": 4, "cost": 0.5, "ahead": 1}
    scenario |= {"seed": seed, "noise": {"demand": 0.1, "cost": 0.3}}
    for model in outcomes(scenario):
        offer_index, outcome = model.market.offer_index, model.outcome
        accepted = outcome.clearing.accepted
        most = outcome.inputs.capacity
        links, firm = offer_index.is_shift, offer_index.in_group("data_centers")
        assert accepted[links] == pytest.approx(outcome.bids.quantity[links], abs=1e-5)
        assert (accepted[links] <= most[links] + 1e-6).all()
        assert -1e-6 <= work(model).min() <= work(model).max() <= 15 + 1e-6
        assert work(model).sum() == pytest.approx(most[firm & ~links].sum())
    assert accepted[links].sum() > 0


def test_a_learners_lists_do_not_limit_a_chaser():
    assert final_work(pair(share=[0.1, 0.2], adder=[0, 9])).ravel() == pytest.approx([4, 16])


def test_an_offer_price_is_refused_since_it_offers_nothing():
    with pytest.raises(ScenarioError, match="is price_chaser, so adder would do nothing"):
        load_scenario(pair(adder=3))


def night_and_day(**choice):
    """Power costs 30 in both periods, and 5 MW of the firm's work can move either way.

    At night, wind serves most load and coal is marginal. By day, gas serves it all.
    """
    source = market([[30, 30]], [site("a", 0, 10, 30)], [], carbon_value=50, **choice)
    source["generators"] = [
        {"name": "wind", "bus": 0, "capacity": [80, 0], "cost": 0},
        {"name": "coal", "bus": 0, "capacity": [50, 0], "cost": 30, "emission_rate": 1.0},
        {"name": "gas", "bus": 0, "capacity": [0, 200], "cost": 30, "emission_rate": 0.4},
    ]
    source["loads"][0]["demand"] = 90
    source["data_centers"][0]["links"] = [
        {"name": name, "from": "a", "to": "a", "delay": delay, "capacity": 5, "cost": 1}
        for name, delay in (("later", 1), ("earlier", -1))
    ]
    return source


@pytest.mark.parametrize(("signal", "change"), [("average", +3), ("marginal", -3)])
def test_chasing_average_emissions_raises_the_total_and_chasing_marginal_ones_lowers_it(
    signal, change
):
    # Unmoved, the night emits 20 t and the day 40. On average the night is cleaner, at 0.2 t/MWh
    # against 0.4. But each MWh that moves to it burns coal in place of gas: 5 x (1.0 - 0.4) t.
    rounds = run(load_scenario(night_and_day(signal=signal))).rounds
    assert rounds["emissions_no_shifting"].tolist() == pytest.approx([60] * 6)
    assert rounds["emissions"].tolist() == pytest.approx([60] + [60 + change] * 5)


def test_it_moves_only_if_the_carbon_saved_is_worth_the_move_and_does_not_pay_for_carbon():
    def last_round(carbon_value):
        changes = {"strategies.cloud.carbon_value": carbon_value}
        return run(load_scenario(night_and_day(), changes)).rounds.iloc[-1]

    stays, moves = last_round(1.5), last_round(2)  # A move saves 0.6 t, and costs 1.
    assert (stays["shifted"], moves["shifted"]) == (0, 5)
    assert moves["data_centers_profit"] == pytest.approx(stays["data_centers_profit"] - 5)


def test_the_average_is_that_of_the_grid_that_its_site_is_on():
    def shifted(rate):
        source = pair(carbon_value=40, signal="average")
        return run(load_scenario(source, {"generators.g1.emission_rate": rate})).rounds["shifted"]

    # Power costs 50 at home. Elsewhere it costs 20 + 40 x the rate, and the move costs 1.
    assert (shifted(0.7).iloc[-1], shifted(0.75).iloc[-1]) == (6, 0)


def test_a_carbon_value_is_refused_where_nothing_emits():
    with pytest.raises(ScenarioError, match="has a carbon_value, but nothing emits CO2"):
        load_scenario(pair(carbon_value=40))


def test_a_signal_without_a_carbon_value_is_refused():
    with pytest.raises(ScenarioError, match="Add `carbon_value`"):
        load_scenario(pair(signal="average"))


def test_an_unknown_signal_is_refused():
    with pytest.raises(ScenarioError, match=r"signal.*marginal.*average"):
        load_scenario(pair(signal="mean"))

"""Stepped curves, storage, workloads and sites of different power."""

import numpy as np
import pytest
from pytest import approx

from scenarios.cost_curves import Kind
from tests.markets import cleared, one_bus, open_market, play, two_islands


def stepped(demand, **unit):
    blocks = [{"capacity": 10, "cost": cost} for cost in (10, 20, 40)]
    return one_bus(
        generators=[{"name": "unit", "blocks": blocks, **unit}],
        loads=[{"name": "town", "demand": demand, "value": 100}],
    )


def at_prices(prices, **parts):
    """Ample supply and a large town keep the prices at these, whatever the others do."""
    return one_bus(
        len(prices),
        generators=[{"name": "supply", "capacity": 999, "cost": list(prices)}],
        loads=[{"name": "town", "demand": 100, "value": 999}],
        **parts,
    )


@pytest.mark.parametrize(("demand", "price", "cost"), [(5, 10, 50), (15, 20, 200), (25, 40, 500)])
def test_the_marginal_block_sets_the_price(demand, price, cost):
    result = cleared(stepped(demand))
    assert (result.prices.iloc[0, 0], result.generation_cost) == approx((price, cost))


def test_a_share_withholds_the_dearest_blocks_first():
    result = cleared(stepped(30), unit={"share": 0.5})
    assert (result.generation.iloc[0, 0], result.generation_cost) == approx((15, 100 + 5 * 20))


def test_a_share_never_withholds_the_minimum_output():
    assert cleared(stepped(30, minimum=12), unit={"share": 0}).generation.iloc[0, 0] == approx(12)


def test_a_capacity_cuts_the_curve_from_the_top():
    assert cleared(stepped(30, capacity=22)).generation_cost == approx(100 + 200 + 2 * 40)


def test_a_stepped_load_buys_only_the_steps_worth_the_price():
    steps = [{"demand": 8, "value": 90}, {"demand": 15, "value": 30}, {"demand": 9, "value": 5}]
    result = cleared(stepped(0), {"loads.town": {"bus": 1, "blocks": steps}})
    assert (result.served.iloc[0, 0], result.prices.iloc[0, 0]) == approx((20, 30))
    assert result.profits.tolist() == approx([10 * 20 + 10 * 10, 8 * 60])


def test_a_ramp_limit_binds_the_sum_of_a_units_blocks():
    result = cleared(stepped([5, 30], ramp=16), {"periods": 2, "period_hours": 0.5})
    assert result.generation.loc["unit"].tolist() == approx([5, 5 + 16 * 0.5])


def with_store(prices, **store):
    return at_prices(prices, storage=[{"name": "store", "power": 10, "energy": 100, **store}])


@pytest.mark.parametrize(
    ("store", "discharge", "profit"),
    [
        ({}, [-10, 10], 400),
        ({"efficiency": 0.8, "cost": 1}, [-10, 8], 8 * 49 - 100),
        ({"efficiency": 0.8, "energy": 4}, [-5, 4], 150),
        ({"efficiency": 0.1}, [0, 0], 0),
        ({"charge_power": 3}, [-3, 3], 120),
        ({"standing_loss": 0.1}, [-10, 9], 350),
        ({"initial": 6, "final": 0}, [-4, 10], 460),
        ({"initial": 0, "final": 20}, [-10, -10], -600),
    ],
)
def test_a_store_buys_cheap_and_sells_dear_within_its_limits(store, discharge, profit):
    result = cleared(with_store([10, 50], **store))
    assert result.storage.loc["store"].tolist() == approx(discharge)
    assert result.profits["store"] == approx(profit)


@pytest.mark.parametrize(("initial", "discharge"), [(None, [10, -10]), (0, [0, 0])])
def test_only_a_store_without_an_initial_level_may_sell_before_it_buys(initial, discharge):
    result = cleared(with_store([50, 10], initial=initial))
    assert result.storage.loc["store"].tolist() == approx(discharge)


@pytest.mark.parametrize("seed", range(12))
def test_lossy_storage_never_gains_energy(seed):
    rng = np.random.default_rng(seed)
    efficiency, hours, initial = rng.uniform(0.6, 0.95), (0.5, 1, 2)[seed % 3], (None, 4)[seed % 2]
    prices = rng.permutation([-30, -5, 10, 20, 60, 90]).tolist()
    source = with_store(prices, energy=12, efficiency=efficiency, initial=initial)
    market = open_market(source, {"period_hours": hours})
    charged, delivered = hours * play(market, {}).clearing.accepted[-2:]

    gained = np.append(0, np.cumsum(efficiency * charged - delivered))
    assert 0 < delivered.sum() <= efficiency * charged.sum() + 1e-6
    assert np.ptp(gained) <= 12 + 1e-6
    assert initial is None or -1e-6 <= initial + gained.min() <= initial + gained.max() <= 12 + 1e-6


def work_run(source):
    """(sites, periods) MW."""
    market = open_market(source)
    accepted = play(market, {}).clearing.accepted
    return (market.offer_index.work @ accepted.ravel()).reshape(-1, market.offer_index.periods)


def link(origin, destination, delay, **more):
    name = f"{origin}{destination}{delay}"
    return {"name": name, "from": origin, "to": destination, "delay": delay, "capacity": 99, **more}


def firm(prices, sites, links):
    sites = [{"capacity": 99, **site} for site in sites]
    return at_prices(prices, data_centers=[{"name": "cloud", "sites": sites, "links": links}])


@pytest.mark.parametrize(("deadline", "period"), [(0, 0), (1, 1), (2, 2), (3, 3), (None, 4)])
@pytest.mark.parametrize(
    "links",
    [
        [link("a", "a", 1)],
        [link("a", "b", 1), link("b", "a", 1)],
        [link("a", "b", 0, two_way=True), link("b", "b", 1)],
    ],
    ids=["waiting", "back and forth", "waiting at a site without a deadline"],
)
def test_chained_delays_stop_at_the_deadline(links, deadline, period):
    sites = [
        {"name": "a", "demand": [10, 0, 0, 0, 0], "value": 99, "deadline": deadline},
        {"name": "b"},
    ]
    work = work_run(firm([50, 40, 30, 20, 10], sites, links))
    assert work.sum(axis=0) == approx(10 * np.eye(5)[period], abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_each_class_runs_in_the_cheapest_period_that_its_deadline_allows(seed):
    rng = np.random.default_rng(seed)
    prices, demands = rng.permutation(6) * 10.0, rng.integers(0, 4, (3, 6))
    deadlines = rng.permutation(4)[:3].tolist()
    classes = [
        {"name": f"class{deadline}", "demand": demand.tolist(), "value": 99, "deadline": deadline}
        for deadline, demand in zip(deadlines, demands, strict=True)
    ]
    expected = np.zeros(6)
    for (number, period), demand in np.ndenumerate(demands):
        expected[period + prices[period : period + deadlines[number] + 1].argmin()] += demand

    sites, links = [{"name": "a", "workloads": classes}], [link("a", "a", 1), link("a", "a", 2)]
    assert work_run(firm(prices.tolist(), sites, links))[0] == approx(expected, abs=1e-6)


def test_a_link_for_one_class_carries_no_other():
    batch = {"name": "batch", "demand": [3, 0], "value": 99}
    sites = [{"name": "a", "demand": [10, 0], "value": 99, "workloads": [batch]}]
    assert work_run(firm([50, 10], sites, [link("a", "a", 1, workload="batch")]))[0] == approx(
        [10, 3]
    )


def test_a_full_site_serves_its_most_valuable_class():
    classes = [
        {"name": name, "demand": 8, "value": value} for name, value in (("x", 30), ("y", 70))
    ]
    market = open_market(firm([10], [{"name": "a", "capacity": 10, "workloads": classes}], []))
    accepted = play(market, {}).clearing.accepted
    assert accepted[market.offer_index.units[Kind.DEMAND]["a"], 0] == approx([2, 8])


def test_a_negative_delay_runs_work_early():
    sites = [{"name": "a", "demand": [0, 10], "value": 99, "deadline": 0}]
    assert work_run(firm([10, 50], sites, [link("a", "a", -1)]))[0] == approx([10, 0])


@pytest.mark.parametrize(("ratio", "moved"), [(1.5, 6), (2.5, 0)])
def test_work_moves_only_if_the_power_that_it_draws_there_costs_less(ratio, moved):
    result = cleared(two_islands(), {"data_centers.cloud.sites.b.power_ratio": ratio})
    assert result.shifts.loc["move", 1] == approx(moved)  # 20 x ratio + 2, against 50
    assert result.generation[1].tolist() == approx([10 - moved, ratio * (10 + moved)])
    bill = 50 * (10 - moved) + 20 * ratio * (10 + moved)
    assert result.profits["cloud"] == approx(20 * 100 - bill - 2 * moved)


def test_a_sites_capacity_limits_work_and_not_power():
    site = {
        "data_centers.cloud.sites.b.power_ratio": 1.5,
        "data_centers.cloud.sites.b.capacity": 12,
    }
    assert cleared(two_islands(), site).shifted == approx(2)

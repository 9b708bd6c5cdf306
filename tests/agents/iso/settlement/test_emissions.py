"""Marginal emissions, against independent outcomes and against clearing again with more load."""

import numpy as np
import pytest

from scenarios import load_scenario
from simulator import clear
from tests.markets import (
    extension_markets,
    one_bus,
    open_market,
    play,
    random_actions,
    random_market,
)
from tests.rts_gmlc import needs_rts_gmlc, rts_gmlc_days

MORE = 1e-3  # MW
REFERENCE = extension_markets("marginal_emissions")


def marginal(source, overrides=None):
    return clear(load_scenario(source, overrides), marginal_emissions=True).marginal_emissions


def unit(name, capacity, cost, rate, **more):
    return {"name": name, "capacity": capacity, "cost": cost, "emission_rate": rate, **more}


def town(demand):
    return [{"name": "town", "demand": demand, "value": 1000}]


def with_probes(source):
    """Each bus gets a load that asks for nothing, until a finite difference raises its bid."""
    probes = [
        {"name": f"probe {bus}", "bus": bus, "demand": 0, "value": 100_000}
        for bus in source["network"]["buses"]
    ]
    return source | {"loads": [*source["loads"], *probes]}


def finite_difference(market, outcome, bus, period):
    bids = outcome.bids._replace(quantity=outcome.bids.quantity.copy())
    bids.quantity[market.offer_index.rows[f"probe {bus}"], period] = MORE
    rise = market.play(bids, outcome.inputs).settlement.emissions - outcome.settlement.emissions
    return rise / (MORE * market.offer_index.hours)


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
@pytest.mark.parametrize("market", REFERENCE, ids=lambda market: market["name"])
def test_they_are_the_reference_ones(market, solver):
    scenario, expected = load_scenario(market["scenario"]).with_solver(solver), market["expected"]
    found = clear(scenario, marginal_emissions=True).to_dict()
    assert found["solver"] == solver and len(REFERENCE) == 10
    assert found["emissions"] == pytest.approx(expected["emissions"], abs=0.001)
    assert found["marginal_emissions"].keys() == expected["marginal_emissions"].keys()
    for bus, by_period in expected["marginal_emissions"].items():
        assert found["marginal_emissions"][bus] == pytest.approx(by_period, abs=0.001)


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
@pytest.mark.parametrize("tie_price", [0, 1000])
def test_where_a_unit_is_just_full_they_are_those_of_the_next_unit(solver, tie_price):
    units = [unit("coal", 10, 20, 1.0), unit("gas", 10, 30, 0.4)]
    source = one_bus(3, generators=units, loads=town([9, 10, 20]))
    rates = marginal(source, {"market.solver": solver, "market.tie_price": tie_price})
    assert rates.loc["1"].tolist() == [1.0, 0.4, 0.0]  # In period 3, further load goes unserved.


def test_tied_offers_share_the_further_load_pro_rata():
    units = [unit("coal", 30, 20, 1.0), unit("gas", 10, 20, 0.4)]
    rates = marginal(one_bus(2, generators=units, loads=town([0, 8])))
    assert rates.loc["1"].tolist() == pytest.approx([0.85, 0.85])  # (30 x 1 + 10 x 0.4) / 40


def test_they_count_the_periods_that_a_ramp_ties_together():
    # A further MWh in period 1 lets coal ramp to a further MWh in period 2, which replaces gas.
    units = [unit("coal", 50, 20, 1.0, ramp=5), unit("gas", 50, 30, 0.4)]
    rates = marginal(one_bus(2, generators=units, loads=town([10, 30])))
    assert rates.loc["1"].tolist() == pytest.approx([1.0 + 1.0 - 0.4, 0.4])


@pytest.mark.parametrize(("demand", "rate"), [(5, 0.5), (10, 0.7), (15, 0.7), (25, 0.9)])
def test_under_a_cap_that_levels_a_units_offers_they_are_those_of_its_next_block(demand, rate):
    steps = ((10, 0.5), (30, 0.7), (40, 0.9))
    blocks = [{"capacity": 10, "cost": cost, "emission_rate": own} for cost, own in steps]
    source = one_bus(generators=[{"name": "gas", "blocks": blocks}], loads=town(demand))
    assert marginal(source, {"market.offer_cap": 20}).loc["1", 1] == pytest.approx(rate)


def test_a_bus_that_nothing_can_supply_has_none():
    source = one_bus(generators=[unit("coal", 10, 20, 1.0)], loads=town(5))
    assert marginal(source, {"network.buses": [1, 2]})[1].tolist() == [1.0, 0.0]


def test_they_are_left_out_unless_asked_for():
    cleared = clear(load_scenario("three-bus"))
    assert cleared.marginal_emissions is None and "marginal_emissions" not in cleared.to_dict()


CAPPED = {"offer_cap": 15, "carbon_price": 10}
# In the last two, a repriced unit is just between two blocks, and further load makes it fall.
RANDOM = [(seed, {} if seed % 5 else CAPPED) for seed in range(40)]
RANDOM += [(800, CAPPED), (830, {"offer_floor": 12})]


@pytest.mark.parametrize(("seed", "rules"), RANDOM)
def test_they_match_finite_differences_in_markets_full_of_ties(seed, rules, monkeypatch):
    if seed % 4 == 3:  # the sparse arithmetic of large grids
        monkeypatch.setattr("agents.iso.ties.basis._MOST_DENSE_ENTRIES", 0)
    source = with_probes(random_market(seed))
    for generator in source["generators"]:
        for block, rate in zip(generator.get("blocks", ()), (0.3, 0.7), strict=False):
            block["emission_rate"] = rate
    market = open_market(source | {"market": {"solver": ["gurobi", "highs"][seed % 2], **rules}})
    outcome = play(market, random_actions(market, seed))
    found, index = market.marginal_emissions(outcome), market.offer_index
    expected = [
        [finite_difference(market, outcome, bus, period) for period in range(index.periods)]
        for bus in index.buses
    ]
    np.testing.assert_allclose(found, expected, atol=1e-3)


@needs_rts_gmlc
def test_they_match_finite_differences_on_a_congested_day_of_rts_gmlc():
    market = open_market(with_probes(rts_gmlc_days("2020-01-26", 1).to_dict()))
    outcome = market.truthful(market.input_source.on(1))
    found, buses = market.marginal_emissions(outcome), list(market.offer_index.buses)
    # In each hour, the buses with the lowest and the highest rate, and one drawn at random.
    drawn = np.random.default_rng(0).integers(len(buses), size=24)
    chosen = np.array([found.argmin(axis=0), found.argmax(axis=0), drawn])
    assert np.ptp(found, axis=0).max() > 0.5
    for (_, hour), bus in np.ndenumerate(chosen):
        expected = finite_difference(market, outcome, buses[bus], hour)
        assert found[bus, hour] == pytest.approx(expected, abs=1e-4)

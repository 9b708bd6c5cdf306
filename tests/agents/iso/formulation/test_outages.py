"""With any one listed line out, and injections unchanged, no other line is overloaded."""

import numpy as np
import pytest
from pytest import approx

from agents.iso.checks import check_network
from agents.iso.errors import InfeasibleError, MarketError
from scenarios import load_scenario
from scenarios.outages import listed_outages
from simulator import clear, headroom
from tests.markets import (
    assert_same_outcome,
    open_market,
    play,
    random_actions,
    random_market,
    ring_market,
)
from tests.operations import triangle, with_outages


def test_the_import_is_what_the_remaining_path_can_carry():
    # With every line in, 90 MW would come from bus 1, as two thirds of it take the direct line.
    result = clear(load_scenario(triangle(emergency_capacity=72)))
    assert result.generation[1].tolist() == approx([72, 28])
    assert result.prices[1][["1", "3"]].tolist() == approx([10, 50])
    pairs = {(row.outage, row.line): row.flow for row in result.binding_outages.itertuples()}
    assert pairs == {("1-2", "1-3"): 72, ("2-3", "1-3"): 72, ("1-3", "1-2"): 72, ("1-3", "2-3"): 72}
    assert result.outage_limits == 3
    assert clear(load_scenario(triangle())).generation.loc["cheap", 1] == approx(60)


def test_only_the_listed_outages_count():
    changes = {"network.contingencies": ["1-2"], "network.lines.1-3.emergency_capacity": 80}
    assert clear(load_scenario(triangle(), changes)).generation.loc["cheap", 1] == approx(80)
    off = clear(load_scenario(triangle(), changes | {"network.contingencies": "none"}))
    assert off.generation.loc["cheap", 1] == approx(90) and "binding_outages" not in off.to_dict()
    assert "`emergency_capacity` is not used" in off.notes[0]


def test_an_outage_that_would_split_the_grid_is_skipped_unless_a_second_circuit_remains():
    source = triangle()
    spur = {"name": "spur", "from": 3, "to": 4, "susceptance": 1}
    source["network"]["buses"].append(4)
    source["network"]["lines"].append(spur)
    scenario = load_scenario(source)
    assert scenario.notes == ("An outage that would split the grid is skipped: spur.",)
    assert not load_scenario(scenario, {"network.contingencies": ["1-2"]}).notes
    source["network"]["lines"].append(spur | {"name": "twin", "from": 4, "to": 3})
    assert listed_outages(load_scenario(source).network)[1] == []


def fresh_flows(network, injection, out):
    """Solve the DC power flow of the grid without one line, by a dense least-squares solve."""
    lines = [line for line in network.lines if line.name != out]
    incidence = np.array(
        [[(bus == k.origin) - (bus == k.destination) for bus in network.buses] for k in lines],
        float,
    )
    susceptance = np.array([[line.susceptance] for line in lines])
    driven = -susceptance * network.base_mva * np.radians([[line.phase_shift] for line in lines])
    laplacian = incidence.T @ (susceptance * incidence)
    angles = np.linalg.lstsq(laplacian, injection - incidence.T @ driven)[0]
    return zip(lines, susceptance * (incidence @ angles) + driven, strict=True)


@pytest.mark.parametrize("seeds", np.arange(60).reshape(6, -1).tolist())
def test_with_any_listed_line_out_a_fresh_power_flow_breaks_no_limit(seeds):
    at_limit = 0
    for seed in seeds:
        source = with_outages((random_market, ring_market)[seed % 2](seed), seed)
        for line in source["network"]["lines"][:1]:
            line["phase_shift"] = 0.1 * (seed % 3)
        market = open_market(source)
        network, grid = market.scenario.network, market.day_ahead.grid
        clearing = play(market, random_actions(market, seed)).clearing
        injection = market.offer_index.injection @ clearing.accepted.ravel()
        by_dc_lines = grid.delivery[:, grid.dc] @ clearing.flows[grid.dc]
        for out in listed_outages(network)[0]:
            by_bus = injection.reshape(by_dc_lines.shape) + by_dc_lines
            for line, flow in fresh_flows(network, by_bus, out):
                limit = line.emergency_capacity or line.capacity or np.inf
                assert abs(flow).max() <= limit + 1e-5, (seed, out, line.name)
                at_limit += abs(flow).max() > limit - 1e-5
    assert at_limit


@pytest.mark.parametrize("seed", range(24))
def test_adding_limits_as_they_are_reached_gives_the_outcome_of_having_them_all(seed):
    source = with_outages((random_market, ring_market)[seed % 2](seed), seed)
    lazy, full = open_market(source), open_market(source, {"market.solver": "highs"}, fast=False)
    program, inputs = full.day_ahead.program, full.input_source.on(1)
    program.load(inputs.truthful_bids(), inputs.parameters.limits, inputs.state)
    program.add_reached_limits(np.zeros(len(program.lp.cost)), np.inf)
    for turn in range(2):
        actions = random_actions(lazy, turn)
        assert_same_outcome(play(lazy, actions), play(full, actions))


def test_a_limit_that_is_never_reached_is_never_added():
    market = open_market(triangle(emergency_capacity=101))
    play(market, {})
    assert not market.day_ahead.program.outages.rows.size


def test_an_added_limit_follows_its_series_from_day_to_day():
    market = open_market(triangle(emergency_capacity=[70, 50, 500]))
    outcomes = (market.truthful(market.input_source.on(day)) for day in (1, 2, 3))
    assert [outcome.clearing.accepted[0, 0] for outcome in outcomes] == approx([70, 50, 90])


def test_a_fixed_load_that_an_outage_puts_out_of_reach_is_explained():
    changes = {"loads.town.fixed": True, "generators.dear.capacity": 25}
    with pytest.raises(InfeasibleError, match=r"bus 3 lacks 15 MW.*outage limits"):
        clear(load_scenario(triangle(), changes))


def test_the_check_catches_flows_that_would_not_survive_an_outage():
    insecure = open_market(triangle(), {"network.contingencies": None})
    secure, clearing = open_market(triangle()), play(insecure, {}).clearing
    limits = secure.input_source.on(1).parameters.limits
    solution = clearing.accepted, np.empty(0), clearing.flows
    with pytest.raises(MarketError, match="overloaded after an outage, by 30"):
        check_network(secure.offer_index, secure.day_ahead.grid, limits, *solution)


def test_headroom_keeps_to_the_outage_limits_and_names_the_line():
    found = headroom(load_scenario(triangle(), {"network.contingencies": ["1-2"]}), 3, 0)
    assert found.headroom["mw"].tolist() == approx([200 + 60 - 100], abs=0.001)
    assert found.binding["line"].tolist() == ["1-3"]

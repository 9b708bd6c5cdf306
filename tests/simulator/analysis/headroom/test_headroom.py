"""Headroom, against independent outcomes, one program over all windows, and clearing again."""

import random
import threading
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse

from scenarios import ScenarioError, load_scenario
from simulator import headroom, run
from tests.benchmarks.impacts import unserved_with
from tests.markets import extension_markets, one_bus, open_market, random_market, two_islands
from tests.rts_gmlc import needs_rts_gmlc, rts_gmlc_days

REFERENCE = extension_markets("headroom")


def town(demand, capacity=100, periods=2, **more):
    units = [{"name": "gas", "capacity": capacity, "cost": 30}]
    loads = [{"name": "town", "demand": demand, "value": 100}]
    return one_bus(periods, generators=units, loads=loads) | more


def megawatts(source, *arguments, case="mw", **options):
    return headroom(load_scenario(source), *arguments, **options).headroom[case].tolist()


def by_one_program(source, bus, share, case):
    """Maximise the load in one program, with every window's angle formulation side by side."""
    market, blocks, bounds, places = open_market(source, fast=False), [], [], []
    program, index = market.day_ahead.program, market.offer_index
    for number in range(1, market.scenario.rounds + 1):
        inputs = market.input_source.on(number)
        outcome, limits = getattr(market, case)(inputs), inputs.parameters.limits
        served = np.maximum(outcome.clearing.accepted - 1e-8, limits.minimum)
        minimum = np.where(index.is_demand[:, None], served, limits.minimum)
        program.load(outcome.bids, replace(limits, minimum=minimum), inputs.state)
        lp, first = program.lp, index.buses[bus] * index.periods
        blocks.append(lp.matrix)
        bounds.append([each.copy() for each in (lp.lower, lp.upper, lp.row_lower, lp.row_upper)])
        places.append(sparse.eye_array(lp.matrix.shape[0], index.periods, k=-first))
    lower, upper, row_lower, row_upper = map(np.concatenate, zip(*bounds, strict=True))
    # The further columns are the new load that is served in each period, and then its size.
    count = index.periods * len(blocks)
    ones = np.ones((count, 1))
    matrix = sparse.block_array(
        [
            [sparse.block_diag(blocks), -sparse.block_diag(places), None],
            [None, -sparse.eye_array(count), ones],
            [None, ones.T, [[-(1 - share) * count]]],
        ]
    )
    rows = (
        np.append(row_lower, np.zeros(count + 1)),
        np.append(row_upper, np.full(count + 1, np.inf)),
    )
    columns = np.append(lower, np.zeros(count + 1)), np.append(upper, np.full(count + 1, np.inf))
    cost = -np.eye(1, matrix.shape[1], matrix.shape[1] - 1)[0]
    return -optimize.milp(cost, bounds=columns, constraints=(matrix, *rows)).fun


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
@pytest.mark.parametrize("market", REFERENCE, ids=lambda market: market["name"])
def test_it_is_the_reference_one(market, solver):
    expected, scenario = market["expected"]["headroom"], load_scenario(market["scenario"])
    buses, shares = ([row[key] for row in expected] for key in ("bus", "curtail"))
    found = headroom(scenario.with_solver(solver), buses, shares).to_dict()
    assert found["solver"] == solver and len(REFERENCE) == 10
    assert found["headroom"] == [approx(row, abs=0.001) for row in expected]


@pytest.mark.parametrize("seed", range(30))
def test_over_several_windows_it_is_that_of_one_program_for_them_all(seed):
    source, draw = random_market(seed), random.Random(seed)
    bus, length = str(draw.choice(source["network"]["buses"])), 5 * source["periods"]
    supply = [round(draw.uniform(10, 80), 2) for _ in range(length)]
    source["generators"].append({"name": "wind", "bus": bus, "capacity": supply, "cost": 25})
    source["market"], shares = {"solver": ["gurobi", "highs"][seed % 2]}, [0, 0.01, 0.2]
    found = headroom(load_scenario(source), bus, shares).headroom
    for column, case in (("mw", "truthful"), ("mw_no_shifting", "no_shifting")):
        expected = [by_one_program(source, bus, share, case) for share in shares]
        assert found[column].tolist() == approx(expected, abs=2e-4)


def test_over_a_long_series_it_is_within_a_ten_thousandth_of_the_exact_figure():
    demand = np.random.default_rng(0).uniform(20, 90, 60 * 24)
    scenario = load_scenario(town(demand.tolist(), periods=24))
    spare, (at_0, at_1) = 100 - demand, headroom(scenario, curtail=[0, 0.01]).headroom["mw"]
    exact = optimize.brentq(lambda mw: np.maximum(mw - spare, 0).mean() - 0.01 * mw, 1, 100)
    assert at_0 == approx(spare.min(), abs=1e-4) and at_1 == approx(exact, rel=1e-4)


def test_threads_give_the_same_result_and_stop_when_the_user_does(monkeypatch):
    scenario = load_scenario("thirty-bus-firms").with_solver("highs")

    def with_cores(count, **options):
        monkeypatch.setattr("simulator.analysis.headroom.survey.usable_cores", lambda: count)
        return headroom(scenario, range(1, 7), **options)

    alone, together = with_cores(1), with_cores(3)
    assert alone.headroom.equals(together.headroom) and alone.binding.equals(together.binding)

    def interrupt(share):
        assert share < 1
        raise KeyboardInterrupt

    monkeypatch.setattr("simulator.analysis.headroom.threads._SECONDS_BETWEEN_REPORTS", 0)
    with pytest.raises(KeyboardInterrupt):
        with_cores(3, progress=interrupt)
    assert not [each for each in threading.enumerate() if "ThreadPoolExecutor" in each.name]


def test_the_share_curtailed_is_of_the_energy_in_all_windows_together():
    # 10, 50, 50 and 50 MW are spare. At 5%, L - 10 <= 0.05 x 4 x L, so L = 12.5.
    found = headroom(load_scenario(town([90, 50, 50, 50])), curtail=[0, 0.05])
    assert found.headroom["mw"].tolist() == [10, 12.5]
    hours = found.binding[["curtail", "window", "period", "curtailed"]]
    assert hours.to_numpy().tolist() == [[0, 1, 1, 0], [0.05, 1, 1, 2.5]]
    assert found.to_dict()["limits"][0] == {"bus": "1", "curtail": 0, "periods": 1, "line": None}


def test_by_default_it_tries_every_bus_at_four_shares():
    found = headroom(load_scenario("three-bus")).headroom
    assert list(found) == ["bus", "curtail", "mw", "mw_no_shifting"]
    pairs = [[bus, share] for bus in "123" for share in (0, 0.0025, 0.005, 0.01)]
    assert found[["bus", "curtail"]].to_numpy().tolist() == pairs


@pytest.mark.parametrize("cost", [0, 1])  # A line with a cost is in another formulation.
@pytest.mark.parametrize("ends", [(1, 2), (2, 1)])
def test_it_names_the_line_and_every_hour_that_binds(cost, ends):
    lines = [
        {"name": "feeder", "from": ends[0], "to": ends[1], "capacity": [30, 20], "cost": cost},
        {"name": "spur", "from": 1, "to": 3, "capacity": 5},
    ]
    network = {"buses": [1, 2, 3], "lines": [line | {"susceptance": 1} for line in lines]}
    source = town([10, 10, 10, 10], network=network, series_start="2024-03-01")
    found = headroom(load_scenario(source), 2, 0)
    assert found.headroom["mw"].tolist() == [20]
    hours = [["2024-03-01 01:00", "feeder"], ["2024-03-01 03:00", "feeder"]]
    assert found.binding[["time", "line"]].to_numpy().tolist() == hours


def test_a_market_that_already_sheds_load_gets_an_answer():
    # Period 1 sheds 20 MW and has no room. Period 2 has 40 MW, all of which half a cut can use.
    found = headroom(load_scenario(town([120, 60])), curtail=[0, 0.25, 0.5])
    assert found.headroom["mw"].tolist() == [0, 0, 40]
    assert "the market sheds 20.00 MWh" in found.notes[0]


def test_it_says_why_links_can_leave_less_room():
    # The paper's five periods shed load without links, which then takes the room that was spare.
    found = headroom(load_scenario("five-period"), curtail=0)
    assert (found.headroom["mw"] - found.headroom["mw_no_shifting"]).tolist() == [-10]
    assert "It leaves 10.0 MW less at bus 1, since links also serve existing" in found.summary


def test_a_line_is_named_even_if_supply_binds_more_often():
    line = {"name": "tie", "from": 1, "to": 2, "susceptance": 1, "capacity": [20, 50, 50]}
    source = town([10, 80, 80], periods=3, network={"buses": [1, 2], "lines": [line]})
    limits = headroom(load_scenario(source), 2, 0).to_dict()["limits"]
    assert limits == [{"bus": "2", "curtail": 0, "periods": 3, "line": "tie"}]


def test_prices_play_no_part_and_load_that_was_priced_out_need_not_be_served():
    source = town(60)
    source["generators"].append({"name": "peaker", "bus": 1, "capacity": 25, "cost": 9000})
    source["loads"].append({"name": "smelter", "bus": 1, "demand": 15, "value": 10})
    assert megawatts(source, curtail=0) == [100 + 25 - 60]


def test_a_bus_with_no_limit_says_so():
    # 1,000,000 MW is what an import makes of an infinite rating.
    line = {"name": "l", "from": 1, "to": 2, "susceptance": 1, "capacity": 40}
    source = town(10, capacity=1e6, network={"buses": [1, 2], "lines": [line]})
    found = headroom(load_scenario(source), curtail=[0, 1])
    assert found.headroom["mw"].tolist() == [np.inf, np.inf, 40, np.inf]
    assert [row["mw"] for row in found.to_dict()["headroom"]] == [None, None, 40, None]
    assert found.summary.startswith("With no curtailment, bus 1 has no limit.")
    assert found.ranked_rows()[1][0] == ("1", "1", "-", "no limit", "no limit")


def test_a_bus_that_nothing_can_supply_has_no_room():
    assert megawatts(town(10, network={"buses": [1, 2]}), 2, [0, 0.5]) == [0, 0]


def test_it_says_what_it_leaves_out():
    source = town([50, 50, 90, 50], rounds=1, noise={"demand": 0.5})
    found = headroom(load_scenario(source), curtail=0)
    assert found.headroom["mw"].tolist() == [50]
    assert "only the first 1 of its 2 windows" in found.notes[0] and "Noise" in found.notes[1]
    assert megawatts(source | {"windows": "sample"}, curtail=0) == [10]


@pytest.mark.parametrize(
    ("changes", "offered"),
    [
        ({"strategies.cloud": {"kind": "fixed", "share": 0.5}}, 93),
        ({"strategies.cloud": {"kind": "fixed", "share": 0}, "market.must_offer": 0.25}, 91.5),
        ({"strategies.cloud": {"kind": "price_chaser"}}, 90),
    ],
)
def test_a_run_adds_the_headroom_with_the_links_that_its_firms_offered(changes, offered):
    # Bus a has 100 MW and uses 10, of which 6 can move away.
    played = run(load_scenario(two_islands(), {"rounds": 3, **changes}))
    found = headroom(load_scenario(two_islands()), "a", 0, run=played).to_dict()["headroom"]
    assert found == [
        {"bus": "a", "curtail": 0, "mw": 96, "mw_no_shifting": 90, "mw_offered": offered}
    ]


def test_it_says_where_a_load_fits_and_what_flexibility_it_needs():
    source = two_islands()
    source["generators"][1]["capacity"] = 105  # Bus b has room for 95 MW, and for 101 with links.

    def fits(mw):
        return list(headroom(load_scenario(source), curtail=[0, 0.1], mw=mw).options().values())

    assert fits(95) == [["b"], ["a"], []]
    assert fits(110) == [[], [], ["b"]]  # 101 / 0.9 is 112, and 96 / 0.9 is 107.
    summary = headroom(load_scenario(source), curtail=0, mw=1500).summary
    assert summary.startswith("A flat load of 1,500 MW cannot connect at any of the 2 buses, even")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"buses": "c"}, 'there is no bus "c". The buses: a, b'),
        ({"buses": []}, "the list of buses is empty"),
        ({"curtail": 5}, "curtail is 5, outside 0 to 1"),
        ({"curtail": [0, float("nan")]}, "curtail: expected a finite number"),
        ({"curtail": "1%"}, "curtail: expected a number"),
        ({"mw": -200}, "mw is -200"),
        ({"run": "nowhere"}, "there is no such folder"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ScenarioError, match=message):
        headroom(load_scenario(two_islands()), **options)


def test_a_run_with_other_links_is_refused():
    other = run(load_scenario("three-bus", {"rounds": 1}))
    with pytest.raises(ScenarioError, match=r"another market: it differs .* in the links move"):
        headroom(load_scenario(two_islands()), run=other)


def test_progress_rises_to_the_whole():
    shares = []
    headroom(load_scenario(town([90, 50, 50, 50])), progress=shares.append)
    assert shares == sorted(shares) and shares[0] < 0.3 and shares[-2] > 0.7 and shares[-1] == 1


@needs_rts_gmlc
def test_on_rts_gmlc_the_load_found_is_served_and_one_per_cent_more_is_not():
    scenario = rts_gmlc_days("2020-07-26", 3)
    found = headroom(scenario, "309", 0)
    (mw,) = found.headroom["mw"]
    assert len(found.binding) and not found.binding["curtailed"].any()
    assert unserved_with(scenario, "309", mw) == 0
    assert unserved_with(scenario, "309", 1.01 * mw) > 0.1

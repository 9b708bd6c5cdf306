"""A MATPOWER case brings its start-up costs, rateB and reserves when the market asks for them."""

import pytest
from pytest import approx

from scenarios import load_scenario

CASE = """function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 20 1 1.1 0.9;
2 1 90 0 0 0 1 1 0 20 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 200 40 0 0 0 0 0 0 0 25 0 0 0;
2 0 0 0 0 1 100 1 60 0 0 0 0 0 0 0 0 0 0 0 0;
2 0 0 0 0 1 100 1 30 -30 0 0 0 0 0 0 0 0 0 0 0;
2 0 0 0 0 1 100 1 80 20 0 0 0 0 0 0 0 0 0 0 0;
];
mpc.branch = [
1 2 0 0.1 0 150 180 0 0 0 1 0 0;
1 2 0 0.1 0 150 0 0 0 0 1 0 0;
1 2 0 0.1 0 150 100 0 0 0 1 0 0;
];
mpc.gencost = [
2 500 60 3 0.1 10 77 0;
2 0 0 2 30 0 0 0;
2 9 0 2 40 5 0 0;
1 0 0 2 20 700 80 1900;
];
mpc.reserves.zones = [1 1 0 1; 0 1 0 0];
mpc.reserves.req = [50; 10];
mpc.reserves.cost = [1; 2; 4];
mpc.reserves.qty = [40; Inf; 15];
"""
COMMITTED = {"market.commitment": "costs"}
RESERVES = {"network.reserves": True}


@pytest.fixture
def tiny(write):
    def scenario(old="", new=""):
        assert old in CASE
        return {"format": 1, "network": {"case": write("tiny.m", CASE.replace(old, new))}}

    return scenario


def test_without_the_features_none_of_their_data_is_imported(tiny):
    case = load_scenario(tiny())
    assert not any(unit.commitment or unit.reserve or unit.minimum > 0 for unit in case.generators)
    assert not any(line.emergency_capacity for line in case.network.lines)
    assert not case.market.reserves
    for switch in ("market.commitment", "network.reserves"):
        assert any(switch in note for note in case.notes)


def test_a_committed_unit_has_its_start_costs_its_minimum_and_its_constant_term(tiny):
    curved, free, _, piecewise = load_scenario(tiny(), COMMITTED).generators
    costs = curved.commitment
    assert (costs.start_cost, costs.stop_cost, costs.initially_on) == (500, 60, True)
    first = curved.blocks[0]
    assert (curved.minimum, first.capacity) == (40, 40)
    assert costs.no_load_cost + 40 * first.cost == approx(0.1 * 40**2 + 10 * 40 + 77)
    # The line through (20, 700) and (80, 1900) is 300 + 20 p.
    assert (piecewise.commitment.no_load_cost, piecewise.cost) == (300, 20)
    assert free.commitment is None  # It loses nothing by staying on.


def test_a_unit_that_may_consume_is_not_committed_and_its_costs_are_noted(tiny):
    case = load_scenario(tiny(), COMMITTED)
    assert (case.generators[2].commitment, case.generators[2].minimum) == (None, -30)
    assert set(case.notes) >= {
        "Generators with a negative Pmin are not committed: gen3.",
        "Start-up and shut-down costs of what is not committed are left out: gen3.",
        "Constant cost terms of what is not committed are left out: 5.00 per hour.",
    }


def test_rate_b_is_the_emergency_capacity_unless_it_is_zero_or_below_rate_a(tiny):
    case = load_scenario(tiny(), {"network.contingencies": "all"})
    assert [line.emergency_capacity for line in case.network.lines] == [180, None, None]
    assert "A rateB below rateA is left out, so rateA holds in outages: line3." in case.notes


@pytest.mark.parametrize("short_form", [True, False])
def test_reserve_zones_become_the_buses_of_their_generators(tiny, short_form):
    source = tiny() if short_form else tiny("[1; 2; 4]", "[1; 2; 0; 4]")
    case = load_scenario(source, RESERVES)
    assert [tuple(each.model_dump().values()) for each in case.market.reserves] == [
        ("reserve1", 50, 500, ("1", "2")),
        ("reserve2", 10, 500, ("2",)),
    ]
    offers = [
        unit.reserve and (unit.reserve.capacity, unit.reserve.cost) for unit in case.generators
    ]
    # The limits are the ten-minute ramp, Pmax and the quantity.
    assert offers == [(25, 1), (60, 2), None, (15, 4)]
    assert any("zone of reserve2" in note and note.endswith("gen4.") for note in case.notes)
    assert not any("reserves.req" in note for note in case.notes)


def test_a_zone_without_a_generator_in_service_is_left_out(tiny):
    case = load_scenario(tiny("100 1 60", "100 0 60"), RESERVES)
    assert [each.name for each in case.market.reserves] == ["reserve1"]
    assert "Reserve zones without a generator in service are left out: reserve2." in case.notes


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2 500 60", "2 -500 60", "tiny.m:20: gen1 has a STARTUP cost of -500"),
        ("150 180", "150 NaN", "tiny.m:15: RATE_B is NaN"),
        ("[1 1 0 1; 0 1 0 0]", "[1 1 1]", "tiny.m:25: mpc.reserves.zones has 3 columns for 4"),
        ("[50; 10]", "50", "tiny.m:26: mpc.reserves.req has 1 entries for 2 zones"),
        ("[50; 10]", "[50; -1]", "tiny.m:26: mpc.reserves.req has an entry that is negative"),
        ("[1; 2; 4]", "[1; 2]", "tiny.m:27: mpc.reserves.cost has 2 entries"),
        ("mpc.reserves.cost", "cost", "tiny.m: mpc.reserves.cost is missing"),
        ("mpc.reserves", "other", "network.reserves: the case has no reserve requirement"),
    ],
)
def test_a_fault_is_refused_only_when_its_feature_is_on(tiny, refusal, old, new, words):
    source = tiny(old, new)
    assert words in refusal(source, COMMITTED | RESERVES | {"network.contingencies": "all"})
    assert load_scenario(source).generators

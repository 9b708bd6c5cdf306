"""RTS-GMLC brings its commitment data, emergency ratings and reserve when the market asks."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from scenarios import load_scenario
from scenarios.loading.overrides import parse_overrides
from tests.markets import RTS_GMLC
from tests.rts_gmlc import copy_rts_gmlc, needs_rts_gmlc

COMMITTED = {"market.commitment": "bids"}
RESERVES = {"network.reserves": True}
OWN = {"name": "own", "requirement": 5, "shortfall_cost": 70}


def two_days(title, number):
    rows = [f"2020,1,{1 + hour // 24},{1 + hour % 24},{number(hour)}" for hour in range(48)]
    return "\n".join([f"Year,Month,Day,Period,{title}", *rows])


FOLDER = {
    "bus.csv": "Bus ID,MW Load,Area\n1,10,1\n2,30,2\n3,0,2",
    "branch.csv": """
        UID,From Bus,To Bus,X,Cont Rating,LTE Rating,STE Rating
        A1,1,2,0.1,500,600,625
        A2,2,3,0.1,500,400,625
        A3,1,3,0.1,500,,625""",
    "gen.csv": """
        GEN UID,Bus ID,Unit Type,Category,MW Inj,PMax MW,PMin MW,Ramp Rate MW/Min,\
Min Up Time Hr,Min Down Time Hr,Start Heat Cold MBTU,Non Fuel Start Cost $,\
Non Fuel Shutdown Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,\
HR_avg_0,HR_incr_1,HR_incr_2,VOM,Emissions CO2 Lbs/MMBTU
        coal,1,STEAM,Coal,120,200,50,1,8,4.5,300,40,7,2,0.25,0.5,1,12000,8000,11000,1,200
        gas,2,CT,Gas CT,0,30,10,5,0,1,5,0,0,4,0.333333333,1,NA,7000,9000,NA,0,100
        dam,2,HYDRO,Hydro,50,50,5,50,0,0,0,0,0,0,1,NA,NA,3412,NA,NA,0,0""",
    "reserves.csv": """
        Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,\
Eligible Device SubCategories,Direction
        Spin_Up_R1,600,4,1,"(Gas CT,Coal)",Up
        Spin_Up_R2,600,6,2,"(Gas CT,Coal)",Up
        Reg_Up,300,9,"(1,2)","(Gas CT,Coal,Hydro)",Up""",
    "timeseries_pointers.csv": """
        Simulation,Category,Object,Parameter,Data File
        DAY_AHEAD,Area,1,MW Load,load.csv
        DAY_AHEAD,Reserve,Spin_Up_R1,Requirement,spin.csv
        DAY_AHEAD,Reserve,Reg_Up,Requirement,absent.csv""",
    "load.csv": two_days("1", lambda hour: 100),
    "spin.csv": two_days("Spin_Up_R1", lambda hour: hour),
}


@pytest.fixture
def small(write, tmp_path):
    def scenario(file="", old="", new="", **keys):
        assert not file or old in FOLDER[file]
        for name, text in FOLDER.items():
            write(name, text.replace(old, new) if name == file else text)
        return {"format": 1, **keys, "network": {"case": tmp_path, **keys.get("network", {})}}

    return scenario


def total(unit, output, key):
    """The cost or the CO2 of an hour at this output, from the unit's blocks."""
    edges = np.cumsum([0, *(block.capacity for block in unit.blocks)])
    used = np.clip(output - edges[:-1], 0, np.diff(edges))
    return used @ [getattr(block, key) for block in unit.blocks]


def test_a_thermal_unit_is_committed_with_its_start_costs_and_minimum_times(small):
    coal, gas, dam = load_scenario(small(), COMMITTED).generators
    # A start burns 300 MMBTU at 2, and costs 40 more. 4.5 hours round up to 5 periods.
    assert coal.commitment.model_dump(exclude_unset=True) == {
        "start_cost": 640,
        "stop_cost": 7,
        "no_load_cost": (12 - 8) * 50 * 2,
        "min_up": 8,
        "min_down": 5,
        "initially_on": True,
    }
    assert (coal.minimum, gas.commitment.initially_on, gas.commitment.min_up) == (50, False, 1)
    assert (dam.commitment, dam.minimum) == (None, 0)


@pytest.mark.parametrize(
    ("name", "output", "fuel"),
    [
        ("coal", 50, 50 * 12),
        ("coal", 70, 50 * 12 + 20 * 8),
        ("coal", 200, 50 * 12 + 50 * 8 + 100 * 11),
        ("gas", 10, 10 * 7),  # Its average heat rate is below its incremental one.
        ("gas", 25, 10 * 7 + 15 * 9),
    ],
)
def test_a_committed_unit_costs_and_emits_what_its_heat_rate_curve_says(small, name, output, fuel):
    (unit,) = (each for each in load_scenario(small(), COMMITTED).generators if each.name == name)
    price, running_cost, pounds = {"coal": (2, 1, 200), "gas": (4, 0, 100)}[name]
    cost = unit.commitment.no_load_cost + total(unit, output, "cost")
    assert cost == approx(fuel * price + output * running_cost)
    assert total(unit, output, "emission_rate") == approx(fuel * pounds / 2204.6226)
    assert unit.blocks[0].capacity == unit.minimum
    assert unit.commitment.no_load_cost >= 0


def test_incremental_heat_rates_that_descend_are_still_averaged(small):
    scenario = load_scenario(small("gen.csv", "8000,11000", "11000,8000"), COMMITTED)
    # 50 MW at 11 and 100 MW at 8 average 9 MMBTU per MWh.
    assert [block.cost for block in scenario.generators[0].blocks] == approx([19, 19])
    assert any("averaged" in note and "coal" in note for note in scenario.notes)


def test_the_long_term_rating_holds_in_an_outage_unless_it_is_lower_or_missing(small):
    scenario = load_scenario(small(network={"contingencies": ["A1"]}))
    assert scenario.network.contingencies == ("A1",)
    assert [line.emergency_capacity for line in scenario.network.lines] == [600, None, None]
    assert any("LTE Rating" in note and note.endswith("A2, A3.") for note in scenario.notes)


def test_spinning_reserve_has_its_zones_series_and_eligible_units(small):
    scenario = load_scenario(small(start="2020-01-02", network={"load_value": 800}), RESERVES)
    assert [tuple(each.model_dump().values()) for each in scenario.market.reserves] == [
        ("Spin_Up_R1", tuple(range(24, 48)), 400, ("1",)),
        ("Spin_Up_R2", 6, 400, ("2", "3")),
    ]
    coal, gas, dam = scenario.generators
    # Coal ramps 10 MW in ten minutes. Gas could ramp 50, but is rated at 30.
    assert (coal.reserve.capacity, gas.reserve.capacity, dam.reserve) == (10, 30, None)
    assert any(note.endswith("are left out: Reg_Up.") for note in scenario.notes)


def test_an_eligible_category_that_no_generator_has_is_noted(small):
    scenario = load_scenario(small("reserves.csv", "Coal", "Cole"), RESERVES)
    assert scenario.generators[0].reserve is None
    assert "No generator has these categories, which may hold reserve: Cole." in scenario.notes


@pytest.mark.parametrize(
    ("keys", "overrides"),
    [
        ({"market": {"reserves": [OWN]}}, {}),
        ({}, {"market.reserves": [OWN]}),
        ({}, {"market.reserves.own": OWN}),
    ],
)
def test_units_offer_reserve_towards_the_scenarios_own_requirement(small, keys, overrides):
    scenario = load_scenario(small(**keys), overrides)
    assert [each.name for each in scenario.market.reserves] == ["own"]
    assert scenario.generators[0].reserve.capacity == 10


def test_a_file_changes_imported_parts_and_keeps_their_other_keys(small):
    changes = [
        {"name": "Spin_Up_R1", "shortfall_cost": 90},
        {"name": "Spin_Up_R2", "requirement": 1},
    ]
    source = small(
        market={"commitment": "costs", "reserves": [OWN, *changes]},
        generators=[{"name": "coal", "commitment": {"min_up": 2}, "reserve": {"cost": 3}}],
    )
    scenario = load_scenario(source, RESERVES)
    first, second, own = scenario.market.reserves
    assert (first.shortfall_cost, first.buses, second.requirement) == (90, ("1",), 1)
    coal = scenario.generators[0]
    assert (coal.commitment.min_up, coal.commitment.start_cost, own.name) == (2, 640, "own")
    assert (coal.reserve.capacity, coal.reserve.cost) == (10, 3)


def test_overrides_change_imported_parts_in_any_order(small):
    settings = [
        "market.reserves.Spin_Up_R1.shortfall_cost=90",
        "market.reserves.Spin_Up_R2=null",
        "generators.coal.commitment.min_up=2",
        "generators.gas.commitment=none",
        "network.lines.A1.emergency_capacity=700",
        "network.reserves=true",
        "network.contingencies=all",
        "market.commitment=bids",
    ]
    scenario = load_scenario(small(), parse_overrides(settings))
    assert [each.shortfall_cost for each in scenario.market.reserves] == [90]
    (coal,) = scenario.committed_units
    assert (coal.commitment.min_up, coal.commitment.start_cost) == (2, 640)
    assert scenario.network.contingencies == "all"
    assert scenario.network.lines[0].emergency_capacity == 700


def test_switching_the_features_off_gives_the_plain_import(small):
    source = small(
        network={"contingencies": "all", "reserves": True},
        market={"commitment": "bids", "reserves": [OWN]},
    )
    settings = ["market.commitment=none", "network.contingencies=none", "network.reserves=false"]
    off = load_scenario(source, parse_overrides([*settings, "market.reserves.own=null"]))
    assert off == load_scenario(small())
    assert not any(unit.commitment or unit.reserve for unit in off.generators)
    assert off.network.lines[0].emergency_capacity is None
    for switch in ("market.commitment", "network.contingencies", "network.reserves"):
        assert any(switch in note for note in off.notes)
        assert not any(switch in note for note in load_scenario(source).notes)


def test_reserves_that_the_folder_lacks_are_refused_and_an_own_requirement_gets_a_note(
    small, refusal, tmp_path
):
    source = small()
    (tmp_path / "reserves.csv").unlink()
    assert "network.reserves: the case has no reserve requirement" in refusal(source, RESERVES)
    notes = load_scenario(source, {"market.reserves": [OWN]}).notes
    assert any("The case offers no reserve" in note for note in notes)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("gen.csv", "8,4.5", "-8,4.5", 'row 2: the cell in column "Min Up Time Hr" is -8'),
        ("gen.csv", "300,40", "lots,40", 'gen.csv, row 2, column "Start Heat Cold MBTU"'),
        ("branch.csv", "600", "high", 'branch.csv, row 2, column "LTE Rating"'),
        ("reserves.csv", "6,2,", "6,7,", 'reserves.csv, row 3: the region "7" is not an Area'),
        ("reserves.csv", "600,4", ",4", 'row 2: the cell in column "Timeframe (sec)" is empty'),
        ("reserves.csv", '",Up', '",North', 'reserves.csv, row 2: the Direction is "North"'),
        ("reserves.csv", "Gas CT", "Gas\x1bCT", 'SubCategories", a name cannot hold a control'),
        ("timeseries_pointers.csv", "spin.csv", "lost.csv", "pointers.csv, row 3: points to"),
        ("spin.csv", "2020", "2021", "spin.csv: covers other periods"),
    ],
)
def test_a_fault_is_refused_only_when_its_feature_is_on(small, refusal, file, old, new, words):
    source = small(file, old, new)
    assert words in refusal(source, COMMITTED | RESERVES | {"network.contingencies": "all"})
    assert load_scenario(source).generators


@needs_rts_gmlc
def test_every_published_thermal_unit_keeps_its_heat_rate_curve(tmp_path):
    copy_rts_gmlc(tmp_path, "2020-01-01", 1)
    scenario = load_scenario({"format": 1, "network": {"case": tmp_path}}, COMMITTED | RESERVES)
    rows = pd.read_csv(RTS_GMLC / "SourceData/gen.csv", index_col=0)
    thermal = rows[rows["Fuel"].isin(["Coal", "NG", "Oil", "Nuclear"])]
    units = {unit.name: unit for unit in scenario.committed_units}
    assert list(units) == list(thermal.index)
    for name, row in thermal.iterrows():
        outputs = row["PMax MW"] * row.filter(regex="Output_pct_[0-3]").to_numpy(float)
        rates = row.filter(regex="HR_avg_0|HR_incr_[1-3]").to_numpy(float) / 1000
        fuel = np.cumsum(rates * np.diff(outputs, prepend=0))
        costs = [total(units[name], output, "cost") for output in outputs]
        no_load = units[name].commitment.no_load_cost
        assert np.add(costs, no_load) == approx(fuel * row["Fuel Price $/MMBTU"])
    # RTS-GMLC's own MATPOWER case, RTS_GMLC.m, has this start-up cost for a 55 MW turbine.
    assert units["113_CT_1"].commitment.start_cost == approx(5665.23443)
    zones = [set(each.buses) for each in scenario.market.reserves]
    assert zones == [{bus for bus in scenario.network.buses if bus[0] == area} for area in "123"]

"""RTS-GMLC's real-time series, on a folder of four units and on the published wind."""

import csv

import numpy as np
import pytest
from pytest import approx

from scenarios import load_scenario
from scenarios.readers.rts_gmlc import series_file
from tests.markets import RTS_GMLC
from tests.rts_gmlc import copy_rts_gmlc, needs_rts_gmlc


def days(title, number, per_day=24, first=2, count=2):
    """A file for some days of January. `number` is given the periods since 2 January began."""
    rows = [
        f"2020,1,{day},{period + 1},{number((day - 2) * per_day + period)}"
        for day in range(first, first + count)
        for period in range(per_day)
    ]
    return "\n".join([f"Year,Month,Day,Period,{title}", *rows])


def wind(per_day=288, **span):
    return days("wind", lambda period: period % 1000, per_day, **span)


# The twelve periods of hour h hold 12 h, ..., 12 h + 11.
WIND_MEANS = tuple(12 * hour + 5.5 for hour in range(48))
WIND = "series/Wind/actual_wind.csv"
POINTERS = "SourceData/timeseries_pointers.csv"
FOLDER = {
    "SourceData/bus.csv": "Bus ID,MW Load,Area\n1,10,1\n2,0,1\n3,30,1",
    "SourceData/branch.csv": "UID,From Bus,To Bus,X,Cont Rating\nA1,1,2,0.1,500\nA2,2,3,0.1,500",
    "SourceData/gen.csv": """
        GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,\
HR_avg_0,HR_incr_1,Storage Roundtrip Efficiency,Start Time Cold Hr,Start Time Hot Hr
        combined,1,CC,200,50,2,0.5,1,7000,8000,0,2,0.5
        turbine,1,CT,20,0,2,0.5,1,9000,11000,0,1,0.25
        cell,2,STORAGE,5,0,0,0,0,0,0,85,0,0
        wind,2,WIND,600,0,0,1,NA,0,NA,0,0,0
        mirror,3,CSP,30,0,0,1,NA,0,NA,0,1,0.17""",
    "SourceData/storage.csv": """
        GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position
        cell,cell_HEAD,0.02,0.01,head
        mirror,salt,1,0,head""",
    POINTERS: """
        Simulation,Category,Object,Parameter,Data File
        DAY_AHEAD,Area,1,MW Load,../series/load.csv
        DAY_AHEAD,Generator,wind,PMax MW,../series/wind.csv
        DAY_AHEAD,Generator,wind,PMin MW,../series/wind.csv
        DAY_AHEAD,Generator,salt,Natural_Inflow,../series/inflow.csv
        REAL_TIME,Area,1,MW Load,../series/actual_load.csv
        REAL_TIME,Generator,wind,PMax MW,../series/WIND/actual_wind.csv
        REAL_TIME,Generator,wind,PMin MW,../series/WIND/actual_wind.csv
        REAL_TIME,Generator,salt,Natural_Inflow,../series/actual_inflow.csv
        REAL_TIME,Generator,turbine,PMax MW,../series/actual_turbine.csv
        REAL_TIME,Reserve,Reg_Up,Requirement,../series/absent.csv""",
    "series/load.csv": days("1", lambda hour: 100),
    "series/wind.csv": days("wind", lambda hour: 15),
    "series/inflow.csv": days("mirror", lambda hour: 10),
    "series/actual_Load.csv": days("1", lambda period: 120 + 40 * (period // 288), 288),
    WIND: wind(),
    "series/actual_inflow.csv": days("mirror", lambda period: period // 12, 288),
    "series/actual_turbine.csv": days("turbine", lambda period: period // 12, 288),
}


@pytest.fixture
def small(write, tmp_path):
    def scenario(files=(), **options):
        """`files` replace those of the folder, and None leaves one out."""
        for name, text in (FOLDER | dict(files)).items():
            if text is not None:
                write(name, text)
        network = {"case": tmp_path, **options}
        return {"format": 1, "network": network, "market": {"real_time": True}}

    return scenario


def units(source, overrides=None):
    return {unit.name: unit for unit in load_scenario(source, overrides).generators}


def notes_on(words, source, overrides=None):
    return [note for note in load_scenario(source, overrides).notes if words in note]


def test_actual_capacity_is_the_hourly_mean_and_the_forecast_stays(small):
    found = units(small(minimum_output=True))
    assert found["wind"].actual_capacity == WIND_MEANS
    assert found["wind"].capacity == found["wind"].minimum == (15,) * 48
    assert found["combined"].actual_capacity is None
    assert not notes_on("real-time series", small())


def test_actual_capacity_ends_at_the_blocks_together_and_inflow_at_the_rating(small):
    found = units(small())
    assert found["turbine"].actual_capacity == tuple(min(hour, 20) for hour in range(48))
    assert found["mirror"].actual_capacity == tuple(min(hour, 30) for hour in range(48))


def test_actual_demand_is_shared_among_buses_and_scaled_like_demand(small):
    one, three = load_scenario(small(load_profile=[0.5] * 12 + [2] * 12)).loads
    # Bus 1 has a quarter of the area's load, which is 120 MW on one day and 160 MW on the next.
    assert one.actual_demand == (15,) * 12 + (60,) * 12 + (20,) * 12 + (80,) * 12
    assert three.actual_demand == tuple(3 * demand for demand in one.actual_demand)
    assert one.demand[11:13] == (12.5, 50)


def test_start_cuts_actual_series_with_the_others(small):
    scenario = load_scenario(small(start="2020-01-03"))
    assert scenario.generators[2].actual_capacity == WIND_MEANS[24:]
    assert scenario.loads[0].actual_demand == (40,) * 24


@pytest.mark.parametrize("separator", ",;")
def test_a_file_with_more_days_is_cut_to_fit(small, separator):
    longer = wind(first=1, count=4).replace(",", separator)
    assert units(small({WIND: longer}))["wind"].actual_capacity == WIND_MEANS


def test_files_in_the_published_layout_do_without_the_slow_reader(small, monkeypatch):
    monkeypatch.delattr(series_file, "read_column")
    assert units(small({WIND: wind() + "\n"}))["wind"].actual_capacity == WIND_MEANS


def test_forecasts_stand_in_for_missing_files_and_pointers_with_one_note(small):
    pointers = FOLDER[POINTERS].replace(
        "REAL_TIME,Generator,wind,PMax", "REAL_TIME,Generator,x,PMax"
    )
    source = small({"series/actual_Load.csv": None, POINTERS: pointers})
    assert load_scenario(source).loads[0].actual_demand is None
    assert units(source)["wind"].actual_capacity is None
    assert notes_on("real-time series", source) == [
        "Forecasts stand in for missing real-time series: actual_load.csv, PMax MW of wind.",
        "These real-time series are not used: PMax MW of x.",
    ]


def test_only_units_whose_cold_start_takes_over_an_hour_are_slow(small):
    assert [name for name, unit in units(small()).items() if not unit.real_time] == ["combined"]
    assert notes_on("over an hour", small())[0].endswith(": combined.")


def test_units_without_a_start_time_are_fast_with_a_note(small):
    source = small({"SourceData/gen.csv": FOLDER["SourceData/gen.csv"].replace(",2,0.5\n", ",,\n")})
    assert units(source)["combined"].real_time
    assert notes_on("start at once", source)[0].endswith(": combined.")


def test_without_a_real_time_market_nothing_of_it_is_read(small):
    source, off = small({WIND: "damaged"}), {"market.real_time": False}
    scenario = load_scenario(source, off)
    for part in scenario.generators + scenario.loads:
        assert not part.model_fields_set & {"actual_capacity", "actual_demand", "real_time"}
    assert notes_on("real", source, off) == [
        "Outage rates, real-time series and emissions other than CO2 are left out."
    ]


def test_an_override_turns_the_import_on(small, refusal):
    source = small() | {"market": {}}
    assert units(source, {"market.real_time": True})["wind"].actual_capacity == WIND_MEANS
    assert "market.real_time" in refusal(source, {"market.real_time": "soon"})


def test_the_note_on_storage_follows_carry_over(small):
    assert "starts and ends each round" in notes_on("Storage", small())[0]
    assert "starts the run" in notes_on("Storage", small() | {"carry_over": {}})[0]


ROW = "2020,1,2,5,4\n"
FAULTS = {
    "row 6: there is a gap": wind().replace(ROW, ""),
    "row 6: 2020-01-02 00:20 is repeated": wind().replace(ROW, "2020,1,2,4,4\n"),
    'row 6, column "wind": the cell is empty': wind().replace(ROW, "2020,1,2,5,\n"),
    'row 6, column "wind": "nan" is not a number': wind().replace(ROW, "2020,1,2,5,nan\n"),
    "row 6: has more cells": wind().replace(ROW, "2020,1,2,5,4,5\n"),
    "from 2020-01-02 00:20 has -9 MW": wind().replace(ROW, "2020,1,2,5,-9\n"),
    'there is no column "wind"': wind().replace("wind", "gust"),
    "covers 2020-01-02 00:00 to 2020-01-03 00:00, but": wind(count=1),
    "covers 2020-01-03 00:00 to 2020-01-05 00:00, but": wind(first=3),
    "covers 2020-01-02 00:00 to 2020-01-03 23:55, but": wind().rpartition("\n")[0],
    "periods of 45 minutes do not fit": wind(32),
    "has no dates": "wind\n1\n2",
    "no rows below the header": wind(count=0),
    "is empty": "",
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_damaged_real_time_file_is_refused_with_the_cause(small, refusal, words):
    message = refusal(small({WIND: FAULTS[words]}))
    assert "actual_wind.csv" in message and words in message


@needs_rts_gmlc
def test_the_published_wind_is_averaged_and_the_published_slow_units_are_found(tmp_path):
    def load(case, start):
        network = {"case": case, "start": start}
        return units({"format": 1, "network": network, "market": {"real_time": True}})

    year = load(RTS_GMLC, "2020-01-01")
    path = RTS_GMLC / "timeseries_data_files/WIND/REAL_TIME_wind.csv"
    rows = list(csv.DictReader(path.read_text("utf-8").splitlines()))
    # 29 February is the year's 60th day, 15 July its 197th and 31 December its 366th.
    for month, day, number, hour in (
        (1, 1, 1, 0),
        (2, 29, 60, 7),
        (7, 15, 197, 13),
        (12, 31, 366, 23),
    ):
        of_day = [row for row in rows if (int(row["Month"]), int(row["Day"])) == (month, day)]
        of_hour = [row for row in of_day if 12 * hour < int(row["Period"]) <= 12 * hour + 12]
        for name in "309_WIND_1", "122_WIND_1":
            mean = sum(float(row[name]) for row in of_hour) / 12
            assert year[name].actual_capacity[24 * (number - 1) + hour] == approx(mean)

    slow = {name for name in year if name.split("_")[1] in ("CC", "STEAM", "NUCLEAR")}
    assert {name for name, unit in year.items() if not unit.real_time} == slow

    copy_rts_gmlc(tmp_path, "2020-07-15", 2)
    copied = load(tmp_path, "2020-07-15")["309_WIND_1"].actual_capacity
    assert np.allclose(copied, year["309_WIND_1"].actual_capacity[24 * 196 : 24 * 198])


def test_a_unit_whose_capacity_is_replaced_loses_its_imported_actual_series(small):
    found = units(small(), {"generators.turbine.capacity": 10})
    assert found["turbine"].actual_capacity is None
    assert any(unit.actual_capacity for unit in found.values())
    in_file = small() | {"generators": [{"name": "turbine", "capacity": 10}]}
    assert units(in_file)["turbine"].actual_capacity is None

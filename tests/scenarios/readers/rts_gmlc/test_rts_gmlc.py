"""The published RTS-GMLC against PyPSA, and the reader's details on a folder of three units."""

import pandas as pd
import pytest
from pytest import approx

from scenarios import load_scenario
from scenarios.readers.pypsa.files import quiet_pypsa
from simulator import clear, run
from tests.markets import RTS_GMLC
from tests.rts_gmlc import needs_rts_gmlc
from tests.scenarios.readers.rts_gmlc.pypsa_reference import day_ahead, days_in_pypsa, source

WEEK = pd.date_range("2020-07-15", periods=7 * 24, freq="h")


@pytest.fixture(scope="module")
def pypsa_cost():
    with quiet_pypsa() as (pypsa, _):
        network = days_in_pypsa(pypsa, WEEK)
        status, _ = network.optimize(solver_name="highs", log_to_console=False)
    assert status == "ok"
    return network.objective


@needs_rts_gmlc
def test_a_week_serves_the_published_load_at_pypsas_cost(pypsa_cost):
    network = {"case": RTS_GMLC, "start": "2020-07-15"}
    days = run(load_scenario({"format": 1, "rounds": 7, "network": network})).rounds
    published = day_ahead("Load", WEEK).sum(axis=1).resample("D").sum()
    assert days["served"].tolist() == approx(published.tolist())
    assert days["generation_cost"].sum() == approx(pypsa_cost, rel=1e-4)


@needs_rts_gmlc
def test_rts_firms_has_a_round_for_each_day_and_the_published_units():
    scenario = load_scenario("rts-firms", {"network.case": RTS_GMLC})
    assert (scenario.rounds, scenario.periods, len(scenario.data_centers)) == (366, 24, 3)
    units = source("gen").query("`PMax MW` > 0").index
    assert {unit.name for unit in scenario.generators + scenario.storage} == set(units)


def test_rts_firms_says_where_to_get_the_data(refusal):
    message = refusal("rts-firms")
    assert "https://github.com/GridMod/RTS-GMLC" in message
    assert "--set network.case=" in message


def two_days(title, number):
    rows = [f"2020,1,{1 + hour // 24},{1 + hour % 24},{number(hour)}" for hour in range(48)]
    return "\n".join([f"Year,Month,Day,Period,{title}", *rows])


FOLDER = {
    "SourceData/bus.csv": "Bus ID,MW Load,Area\n1,10,1\n2,30,1",
    "SourceData/branch.csv": "UID,From Bus,To Bus,X,Cont Rating,Tr Ratio\nA1,1,2,0.1,500,1.25",
    "SourceData/dc_branch.csv": "UID,From Bus,To Bus,MW Load\nDC1,1,2,7",
    "SourceData/gen.csv": """
        GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Ramp Rate MW/Min,Fuel Price $/MMBTU,\
Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM,\
Emissions CO2 Lbs/MMBTU,Storage Roundtrip Efficiency
        coal,1,STEAM,200,50,1,2,0.25,0.5,1,12000,8000,11000,1,200,0
        dam,2,HYDRO,50,0,50,0,1,NA,NA,3412,NA,NA,0,0,0
        cell,2,STORAGE,5,0,5,0,0,0,0,0,0,0,0,0,85""",
    "SourceData/storage.csv": """
        GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position
        cell,cell_HEAD,0.02,0.01,head""",
    "SourceData/timeseries_pointers.csv": """
        Simulation,Category,Object,Parameter,Scaling Factor,Data File
        DAY_AHEAD,Area,1,MW Load,40,../timeseries_data_files/Load/load.csv
        DAY_AHEAD,Generator,dam,PMax MW,50,../timeseries_data_files/HYDRO/hydro.csv
        REAL_TIME,Generator,dam,PMax MW,50,../timeseries_data_files/HYDRO/absent.csv""",
    "timeseries_data_files/Load/load.csv": two_days("1", lambda hour: 100 + 4 * (hour // 24)),
    "timeseries_data_files/Hydro/hydro.csv": two_days("dam", lambda hour: hour),
}


@pytest.fixture
def small(write, tmp_path):
    def scenario(file="", old="", new="", **options):
        for name, text in FOLDER.items():
            write(name, text.replace(old, new) if name.endswith(f"/{file}") else text)
        return {"format": 1, "network": {"case": tmp_path, **options}}

    return scenario


def test_heat_rates_become_a_convex_cost_and_emissions(small):
    coal = load_scenario(small()).generators[0]
    # 12 and 8 MMBTU per MWh average 10; fuel costs 2 and VOM is 1.
    assert [(block.capacity, block.cost) for block in coal.blocks] == [(100, 21), (100, 23)]
    assert coal.blocks[0].emission_rate == approx(10 * 200 / 2204.62, rel=1e-5)
    assert (coal.ramp, coal.minimum) == (60, 0)
    assert load_scenario(small(minimum_output=True)).generators[0].minimum == 50


def test_series_are_in_megawatts_from_start_and_load_is_shared_among_buses(small):
    scenario = load_scenario(small(start="2020-01-02"))
    assert scenario.generators[1].capacity == tuple(range(24, 48))
    assert [load.demand for load in scenario.loads] == [(26,) * 24, (78,) * 24]
    assert clear(scenario).served.to_numpy().sum() == approx(24 * 104)


def test_lines_and_storage_are_carried_over(small):
    scenario = load_scenario(small())
    assert scenario.network.lines[0].susceptance == 1 / (0.1 * 1.25)
    assert scenario.network.dc_lines[0].capacity == 7
    (cell,) = scenario.storage
    assert (cell.power, cell.energy, cell.initial, cell.efficiency) == (5, 20, 10, 0.85)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("gen.csv", "STEAM,200", "STEAM,", 'gen.csv, row 2: the cell in column "PMax MW" is empty'),
        ("gen.csv", "0.5,1,", "0.5,0.9,", "gen.csv, row 2: the heat-rate curve ends at 0.9"),
        ("gen.csv", "coal,1", "coal,9", 'gen.csv, row 2: generator "coal" is at bus "9"'),
        ("dc_branch.csv", "2,7", "2,7\nTotal,1,2,7", "dc_branch.csv, row 3: this row holds totals"),
        ("branch.csv", "A1,1,2,0.1,500,1.25", "", "branch.csv: has no rows"),
        ("branch.csv", "0.1", "0", "branch.csv, row 2: X is 0"),
        ("timeseries_pointers.csv", "load.csv", "lost.csv", "pointers.csv, row 2: points to"),
        ("hydro.csv", "2020,1,1,5,4\n", "", "hydro.csv, row 6: there is a gap"),
        ("hydro.csv", "2020", "2021", "hydro.csv: covers other periods"),
    ],
)
def test_a_faulty_folder_is_refused_by_file_and_row(small, refusal, file, old, new, words):
    assert words in refusal(small(file, old, new))

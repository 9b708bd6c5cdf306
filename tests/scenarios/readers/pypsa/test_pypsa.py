"""Imported networks cost what PyPSA's own optimisation finds, or say what was left out."""

import re
import shutil
import sys
import warnings
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from scenarios import load_scenario
from scenarios.readers.grid import ImportOptions
from scenarios.readers.pypsa import reader as pypsa_network
from scenarios.readers.pypsa.files import quiet_pypsa
from simulator import clear

NAN = np.nan
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture(scope="module")
def pypsa():
    with quiet_pypsa() as (module, _):
        yield module


def three_buses(pypsa, hours=1):
    """A congested ring with a lossy link, a lossy battery, and series of wind, cost and load."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2020-01-02", periods=6, freq=f"{hours}h"))
    network.snapshot_weightings.loc[:, :] = hours
    add = network.add
    add("Bus", ["1", "2", "Süd"], v_nom=[110, 110, 20])
    add("Line", "line", bus0="1", bus1="2", x=10, r=1, s_nom=30, s_max_pu=0.9)
    add("Transformer", "tapped", bus0="2", bus1="Süd", x=0.1, s_nom=40, tap_ratio=1.05)
    add("Transformer", "shifted", bus0="1", bus1="Süd", x=0.15, s_nom=35, phase_shift=2)
    add("Link", "cable", bus0="1", bus1="Süd", p_nom=15, efficiency=0.9, marginal_cost=0.5)
    add("Generator", "wind", bus="1", p_nom=150, p_max_pu=[1, 0.9, 0.1, 0.2, 0.8, 0.1])
    add("Generator", "gas", bus="2", p_nom=60, marginal_cost=[20, 22, 30, 25, 20, 40])
    add("Generator", "oil", bus="Süd", p_nom=200, marginal_cost=80)
    add("Load", "7", bus="Süd", p_set=[40, 60.5, 110, 120, 70, 100])
    losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.8, "standing_loss": 0.05}
    add("StorageUnit", "cell", bus="Süd", p_nom=20, max_hours=2, marginal_cost=2, **losses)
    network.storage_units["state_of_charge_initial"] = 10.0
    return network


def imported(case, /, **keys):
    return load_scenario({"format": 1, "network": {"case": case}, **keys})


def total_cost(scenario):
    """Give the cost of generators, links and storage: the value of the load less the welfare."""
    periods = np.ones(scenario.periods)
    value = sum((periods * load.demand).sum() * load.value for load in scenario.loads)
    return scenario.period_hours * value - clear(scenario).welfare


def export(network, path):
    if path.suffix == ".nc":
        network.export_to_netcdf(path)
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResourceWarning)  # PyPSA leaves its JSON files open.
            network.export_to_csv_folder(path)
    return path


def objective(network):
    assert network.optimize(solver_name="highs", io_api="direct", log_to_console=False)[0] == "ok"
    return network.objective


@pytest.fixture(scope="module")
def exported(pypsa, tmp_path_factory):
    """The network, its objective, and a folder with its files, results and all."""
    network, folder = three_buses(pypsa), tmp_path_factory.mktemp("pypsa")
    cost = objective(network)
    export(network, folder / "csv")
    export(network, folder / "network.nc")
    return network, cost, folder


@pytest.fixture
def csv_folder(exported, tmp_path):
    """A copy of the CSV folder, with a change made to the text of some files."""

    def changed(pattern, change, encoding="utf-8"):
        folder = shutil.copytree(exported[2] / "csv", tmp_path / "csv")
        for path in folder.glob(pattern):
            path.write_text(change(path.read_text(encoding="utf-8")), encoding=encoding)
        return folder

    return changed


@pytest.mark.parametrize("file", [None, "csv", "network.nc"])
def test_a_network_with_storage_a_link_and_series_has_pypsas_objective(exported, file):
    network, cost, folder = exported
    scenario = imported(folder / file if file else network)
    assert total_cost(scenario) == approx(cost)
    market = clear(scenario)
    assert market.storage.to_numpy().any()
    assert market.flows.loc["cable"].any()


@pytest.mark.parametrize("hours", [1, 3])
def test_ramps_set_points_stores_and_signs_have_pypsas_objective(pypsa, hours):
    network = three_buses(pypsa, hours)
    unit = {"bus": "Süd", "p_nom": 10, "marginal_cost": 35}
    network.add("Generator", "slow", **unit, ramp_limit_up=0.2, ramp_limit_down=0.2)
    network.add("Generator", "must-run", **unit, p_min_pu=0.5)
    network.add("Generator", "set", **unit, p_set=[5, NAN, 7, NAN, NAN, 2])
    network.add("Generator", "sink", bus="1", p_nom=10, marginal_cost=-15, sign=-1)
    network.add("Load", "gas", bus="2", p_set=[-5, 3, 0, 1, 2, -2])
    network.add("Link", "both ways", bus0="Süd", bus1="2", p_nom=5, p_min_pu=-1)
    network.add("Store", "tank", bus="Süd", e_nom=15, e_min_pu=0.2, e_cyclic=True)
    assert total_cost(imported(network)) == approx(objective(network))


def test_what_is_not_carried_over_is_listed(pypsa):
    network = three_buses(pypsa)
    network.add("StorageUnit", "dam", bus="1", p_nom=5, inflow=2, spill_cost=1)
    network.add("Generator", "new", bus="1", p_nom_extendable=True, e_sum_max=9)
    network.add("Generator", "coal", bus="1", p_nom=5, committable=True, start_up_cost=3)
    network.add("Generator", "old", bus="1", p_nom=5, active=False)
    network.add("Link", "chp", bus0="1", bus1="2", delay=1, p_nom=5, ramp_limit_up=0.1)
    network.add("GlobalConstraint", "cap", constant=10)
    notes = imported(network).notes
    for note in (
        "StorageUnit: spill_cost is left out: dam.",
        "Generator: expansion is left out, and the rating is fixed at p_nom: new.",
        "Generator: e_sum_max is left out: new.",
        "Generator: committable is left out: coal.",
        "Generator: start_up_cost is left out: coal.",
        "Generator: inactive components are left out: old.",
        "Link: delay is left out: chp.",
        "Link: ramp_limit_up is left out: chp.",
        "GlobalConstraint: all are left out: cap.",
    ):
        assert note in notes


def test_rounds_walk_through_the_snapshots_from_start(exported):
    scenario = imported(exported[0], periods=2, start="2020-01-02 02:00")
    assert (scenario.rounds, scenario.loads[0].demand) == (2, (110, 120, 70, 100))


def test_reservoirs_fuel_and_further_buses_have_pypsas_objective_and_co2(pypsa, tmp_path):
    network = three_buses(pypsa, hours=2)
    network.snapshot_weightings["stores"] = 1.0
    network.lines["v_ang_max"] = 1.0
    add = network.add
    add("Carrier", ["gas", "air"], co2_emissions=[0.2, -1])
    # pandas would read these names as a number and as nothing.
    add("Bus", ["007", "NA"], carrier=["gas", "air"])
    dam = {"p_nom": 10, "max_hours": 3, "efficiency_dispatch": 0.9, "standing_loss": 0.01}
    dam |= {"inflow": [40, 2, -1, 0, 3, 0], "state_of_charge_set": [NAN, NAN, NAN, 25, NAN, 9]}
    add("StorageUnit", "1.10", bus="Süd", state_of_charge_initial=30, **dam)
    lossy = {"p_nom": 10, "max_hours": 2, "efficiency_store": 0.8, "cyclic_state_of_charge": True}
    add("StorageUnit", "set", bus="2", p_set=[-4, NAN, 1, NAN, 6, NAN], **lossy)
    tank = {"e_min_pu": [0, 0.5, 0.5, 0, 0, 0], "e_set": [NAN, NAN, NAN, 3, NAN, NAN]}
    add("Store", "tank", bus="Süd", e_nom=9, marginal_cost=[1, 2, 3, 4, 5, 6], **tank)
    add("Store", "field", bus="007", e_nom=np.inf, e_initial=70, marginal_cost=7)
    add("Store", "total", bus="NA", e_nom=1000, e_min_pu=-1)
    add("Link", "chp", bus0="007", bus1="Süd", bus2="NA", p_nom=25, efficiency=0.4, efficiency2=0.1)
    add("Process", "pump", bus0="2", bus1="1", rate0=0.5, rate1=-2, p_nom=4)
    add("Link", "sink", bus0="1", bus1="2", efficiency=-0.5, p_nom=3, p_min_pu=0.2)
    cost = objective(network)
    levels = network.stores_t.e.iloc[-1]
    emitted = 0.2 * (70 - levels["field"]) + levels["total"]
    assert emitted > 0
    for case in (network, export(network, tmp_path / "csv"), export(network, tmp_path / "n.nc")):
        scenario = imported(case)
        assert (total_cost(scenario), clear(scenario).emissions) == approx((cost, emitted))
    assert total_cost(imported(network, network={"case": network, "angle_limits": False})) < cost


def town(pypsa, snapshots):
    """Give a network with gas at 20 per MWh and 30 MW of load."""
    network = pypsa.Network()
    network.set_snapshots(snapshots)
    network.add("Bus", "town")
    network.add("Generator", "gas", bus="town", p_nom=100, marginal_cost=20)
    network.add("Load", "homes", bus="town", p_set=30)
    return network


def test_what_is_committable_may_be_off_and_still_keeps_its_set_points(pypsa):
    network = town(pypsa, range(2))
    network.add("Bus", "far")
    may_stop = {"p_nom": 10, "p_min_pu": 0.5, "committable": True, "marginal_cost": 50}
    network.add("Generator", "peak", bus="town", p_set=[6, NAN], **may_stop)
    network.add("Generator", "fuel", bus="far", p_nom=99)
    network.add("Process", "engine", bus0="far", bus1="town", **may_stop)
    assert total_cost(imported(network)) == approx(6 * 50 + (24 + 30) * 20)
    kept = imported(network, network={"case": network, "minimum_output": True})
    assert total_cost(kept) == approx((6 + 5 + 5 + 5) * 50 + (19 + 20) * 20)


def test_a_piecewise_cost_that_falls_is_averaged_until_it_is_convex(pypsa, tmp_path):
    network = town(pypsa, range(1))
    curve = {0.0: 0.0, 0.25: 12.0, 0.5: 8.0, 1.0: 30.0}
    network.add("Generator", "01", bus="town", p_nom=40, marginal_cost=curve)
    unit = imported(export(network, tmp_path / "csv")).generators[1]
    assert [(step.capacity, step.cost) for step in unit.blocks] == [(10, 10), (10, 10), (20, 30)]


def test_a_rating_that_is_not_yet_sized_keeps_within_its_bounds(pypsa):
    network = town(pypsa, range(1))
    bounds = {"p_nom_min": [7, 0, 0], "p_nom_max": [9, 3, 9], "p_nom_set": [NAN, NAN, 8]}
    network.add("Generator", ["a", "b", "c"], bus="town", p_nom=5, p_nom_extendable=True, **bounds)
    network.add("Generator", "noise", bus="town", p_nom=-1e-12)
    assert [unit.capacity for unit in imported(network).generators[1:]] == [7, 3, 8, 0]


def test_uneven_snapshots_become_as_many_periods_as_they_last(pypsa, refusal):
    network = town(pypsa, pd.to_datetime(["2020-01-01 00:00", "2020-01-01 03:00"]))
    network.snapshot_weightings[["objective", "stores"]] = [[3.0, 3.0], [1.5, 1.5]]
    network.add("Generator", "wind", bus="town", p_nom=50, p_max_pu=[1, 0])
    network.add(
        "StorageUnit", "cell", bus="town", p_nom=10, max_hours=3, state_of_charge_set=[9, 0]
    )
    scenario = imported(network)
    assert (scenario.periods, scenario.period_hours) == (3, 1.5)
    assert total_cost(scenario) == approx((1.5 * 30 - 9) * 20)
    network.snapshot_weightings["objective"] = [np.pi, 8000]
    assert "run from 3.14159 to 8000" in refusal({"format": 1, "network": {"case": network}})


def test_the_first_investment_period_is_imported_with_what_exists_in_it(pypsa, tmp_path):
    network = town(pypsa, pd.date_range("2020-01-01", periods=2, freq="h"))
    network.investment_periods = [2030, 2040]
    lives = {"build_year": [2000, 2025, 2035], "lifetime": 25}
    network.add("Generator", ["old", "now", "new"], bus="town", p_nom=4, **lives)
    network.loads_t.p_set["homes"] = [10, 20, 30, 40]
    scenario = imported(export(network, tmp_path / "csv"))
    assert total_cost(scenario) == approx((6 + 16) * 20)
    assert any("first investment period, 2030" in note for note in scenario.notes)


def test_the_likeliest_scenario_of_a_stochastic_network_is_imported(pypsa, tmp_path):
    network = town(pypsa, range(1))
    network.set_scenarios({"low": 0.3, "high": 0.7})
    network.generators.loc[("high", "gas"), "marginal_cost"] = 45
    scenario = imported(export(network, tmp_path / "n.nc"))
    assert total_cost(scenario) == approx(30 * 45)
    assert any('likeliest scenario, "high"' in note for note in scenario.notes)


def test_lines_without_impedance_divide_flows_as_in_pypsa(pypsa):
    network = town(pypsa, range(1))
    network.add("Bus", "far")
    network.add("Generator", "wind", bus="far", p_nom=50)
    network.add("Line", ["a", "b"], bus0="far", bus1="town", s_nom=[4, 9])
    assert total_cost(imported(network)) == approx((30 - 4 - 9) * 20)
    network.lines.loc["b", "x"] = 0.1  # Line a now takes the whole flow.
    assert total_cost(imported(network)) == approx((30 - 4) * 20, rel=1e-5)


@pytest.mark.parametrize("offsets", [("+01:00", "+01:00"), ("+01:00", "+02:00")])
def test_snapshots_keep_their_offsets_from_utc(write, offsets):
    first, second = f"2020-03-29 01:00{offsets[0]}", f"2020-03-29 0{int(offsets[1][2]) + 1}:00"
    write("net/snapshots.csv", f",snapshot\n0,{first}\n1,{second}{offsets[1]}\n")
    folder = write("net/buses.csv", "name\ntown\n").parent
    times = pypsa_network.read(folder, ImportOptions(case=folder)).times
    assert [time.isoformat()[-6:] for time in times] == list(offsets)
    assert times[1] - times[0] == timedelta(hours=1)


def test_tables_and_series_that_the_import_does_not_use_cannot_refuse_it(exported, csv_folder):
    folder = csv_folder("nothing", str)
    (folder / "shapes.csv").write_text(f"name,geometry\nland,{'0' * 200_000}\n")
    for name in ("loads-q_set", "loads-my_own", "links-p2"):
        (folder / f"{name}.csv").write_text(",7\n0,\n")
    assert imported(folder) == imported(exported[0])


def test_a_folder_saved_by_a_german_spreadsheet_gives_the_same_market(exported, csv_folder):
    def german(text):
        text = re.sub(r"(?<![.\d])(\d+)\.(\d+)(?![.\d])", r"\1,\2", text.replace(",", ";"))
        return text.replace("2020-01-02", "02.01.2020").replace("\n", "\r\n")

    folder = csv_folder("*.csv", german, "cp1252")
    start = {"periods": 3, "start": "2020-01-02"}
    assert imported(folder, **start) == imported(exported[0], **start)


def reversed_columns(text):
    return "\n".join(",".join(row.split(",")[::-1]) for row in text.splitlines())


@pytest.mark.parametrize(
    ("pattern", "change"),
    [
        ("[bglt]*s.csv", reversed_columns),
        ("*.csv", lambda text: f"Saved in May, by hand\n\n{text}"),
        ("*.csv", lambda text: re.sub(".*", lambda header: header[0].upper(), text, count=1)),
    ],
    ids=["columns in another order", "a title", "headers in capitals"],
)
def test_a_rearranged_folder_gives_the_same_market(exported, csv_folder, pattern, change):
    assert imported(csv_folder(pattern, change)) == imported(exported[0])


def test_a_weighting_that_a_folder_lacks_is_that_of_the_objective(exported, csv_folder):
    folder = csv_folder("snapshots.csv", lambda text: re.sub("(?m)(,[^,]*){2}$", "", text))
    assert "stores" not in (folder / "snapshots.csv").read_text()
    assert imported(folder) == imported(exported[0])


def test_a_series_of_no_component_is_noted(csv_folder):
    folder = csv_folder("generators-p_max_pu.csv", lambda text: text.replace("wind", "wnid"))
    note = "generators-p_max_pu.csv: columns that generators.csv lacks are left out: wnid."
    assert note in imported(folder).notes


def test_an_empty_cell_that_pypsa_fills_in_is_noted(csv_folder):
    scenario = imported(csv_folder("generators.csv", lambda text: text.replace(",200.0,", ",,")))
    assert "generators.csv: an empty p_nom is PyPSA's default, 0.0: oil." in scenario.notes


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("loads-p_set", "60.5", "", ', row 3, column "7": the cell is empty'),
        ("loads-p_set", "1,60.5\n", "", ", row 3: snapshot 1 belongs here, and not 2"),
        ("loads-p_set", "1,60.5", "0,60.5", ", row 3: snapshot 0 is repeated"),
        ("loads-p_set", "5,100.0\n", "", ": has 5 rows, but the network has 6 snapshots"),
        ("loads-p_set", "(?m)^.*,", "", ", row 1: PyPSA takes the first column for the snapshots"),
        ("generators", "wind,", ",", ', row 2, column "name": a name cannot be empty'),
        ("generators", "wind,1", "wind,", ', row 2, column "bus": a name cannot be empty'),
        ("generators", "(?m)^.*?,", "", ', row 1: there is no column "name"'),
        ("generators", "oil,Süd", "Total,", ", row 4: this row holds totals"),
        ("generators", "150.0", "lots", ', row 2, column "p_nom": "lots" is not a number'),
        ("loads", "(?s).+", "name,bus,active\n7,1,FALSCH", ', row 2, column "active": "FALSCH"'),
        ("snapshots", "2020-01-02", "02/01/2020", ', row 2, column "snapshot": "02/01/2020" is am'),
    ],
)
def test_a_faulty_folder_is_refused_by_file_and_row(csv_folder, refusal, file, old, new, words):
    folder = csv_folder(f"{file}.csv", lambda text: re.sub(old, new, text))
    assert f"{file}.csv{words}" in refusal({"format": 1, "network": {"case": folder}})


def test_a_damaged_netcdf_file_is_refused(write, refusal):
    message = refusal({"format": 1, "network": {"case": write("grid.nc", "not netCDF")}})
    assert "grid.nc: PyPSA cannot read this network" in message


def test_pypsa_without_its_extra_says_how_to_install_it(write, refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    assert '".[pypsa]"' in refusal({"format": 1, "network": {"case": write("grid.nc", "")}})

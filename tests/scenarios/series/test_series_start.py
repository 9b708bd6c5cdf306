"""A scenario remembers when its long series begin, so that results can have dates."""

from datetime import date

import pandas as pd
import pytest

from scenarios import ScenarioError, load_scenario
from tests.markets import one_bus


def town(demand, **more):
    return one_bus(24, loads=[{"name": "town", "demand": demand, "value": 9}]) | more


def stamped(folder, times, **more):
    pd.DataFrame({"time": times, "mw": 1}).to_csv(folder / "load.csv", index=False)
    return load_scenario(town({"file": str(folder / "load.csv"), "column": "mw"}, **more))


def test_time_stamps_set_it_and_it_survives_saving_and_moves_with_start(tmp_path):
    scenario = stamped(tmp_path, pd.date_range("2024-02-27", periods=96, freq="h"), start=24)
    assert scenario.series_start == "2024-02-28 00:00"
    assert load_scenario(scenario.to_dict()) == scenario
    assert load_scenario(scenario, {"start": 24, "rounds": 2}).series_start == "2024-02-29 00:00"


def test_times_follow_the_scenarios_zone_through_a_change_of_the_clocks(tmp_path):
    times = pd.date_range("2024-03-09 06:00", periods=72, freq="h", tz="UTC")
    scenario = stamped(tmp_path, times, timezone="America/Chicago")
    assert scenario.series_start == "2024-03-09 00:00-06:00"
    assert scenario.time_at(48).isoformat() == "2024-03-11T01:00:00-05:00"


def test_series_without_time_stamps_have_none_unless_it_is_written():
    assert load_scenario(town([1] * 48)).time_at(0) is None
    dated = load_scenario(town([1] * 48, series_start=date(2024, 5, 1)))
    assert dated.time_at(25).isoformat() == "2024-05-02T01:00:00"
    with pytest.raises(ScenarioError, match=r"series_start.*expected a time such as"):
        load_scenario(town([1] * 48, series_start="May"))

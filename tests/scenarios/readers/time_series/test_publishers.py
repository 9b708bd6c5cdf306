"""Downloads from ERCOT, PJM, ENTSO-E and EIA give the market that a clean UTC file gives."""

from datetime import timedelta

import pytest

from scenarios import load_scenario
from tests.scenarios.readers.time_series import publishers
from tests.scenarios.readers.time_series.publishers import BERLIN, CHICAGO, NEW_YORK, hours, load

NORTH, DOMINION = {"where": {"SettlementPoint": "HB_NORTH"}}, {"where": {"zone": "DOM"}}
YEARS = [
    ("ercot_load", CHICAGO, {"timezone": "America/Chicago"}),
    ("ercot_day_ahead", CHICAGO, NORTH | {"timezone": "America/Chicago"}),
    ("pjm", NEW_YORK, DOMINION),
    ("entsoe_old", BERLIN, {}),
    ("entsoe_new", BERLIN, {}),
    ("eia_balance", CHICAGO, {}),
    ("eia_wholesale", NEW_YORK, {}),
]
OTHER_READINGS = [
    ("pjm", NEW_YORK, DOMINION | {"time_column": "datetime_beginning_ept"}),
    ("pjm", NEW_YORK, DOMINION | {"timezone": "America/New_York"}),
    ("entsoe_old", BERLIN, {"timezone": "Europe/Paris"}),
    (
        "eia_balance",
        CHICAGO,
        {"time_column": "Local Time at End of Hour", "timezone": "US/Central"},
    ),
    ("eia_balance", CHICAGO, {"time_column": "Data Date", "timezone": "America/Chicago"}),
    ("eia_wholesale", NEW_YORK, {"time_column": "Local Timestamp Eastern Time (Interval Ending)"}),
    ("eia_workbook", NEW_YORK, {}),
    ("eia_dashboard", CHICAGO, {}),
    ("eia_api", CHICAGO, {"timezone": "UTC", "stamps": "end"}),
]


@pytest.fixture
def market(write):
    """A market whose cost comes from the clean file, and its demand from a file of any shape."""

    def make(shape, instants, series=(), **keys):
        files = {
            name: write(f"{name}.csv", "\n".join(getattr(publishers, name)(instants)))
            for name in ("clean", shape)
        }
        cost, demand = ({"file": files[name], "column": "MW"} for name in ("clean", shape))
        return {
            "format": 1,
            "network": {"buses": [1]},
            "generators": [{"name": "g", "bus": 1, "capacity": 1e5, "cost": cost}],
            "loads": [{"name": "town", "bus": 1, "value": 1e5, "demand": demand | dict(series)}],
            **keys,
        }

    return make


def without_notes(scenario):
    return {key: value for key, value in scenario.to_dict().items() if key != "notes"}


@pytest.mark.parametrize(("shape", "zone", "series"), YEARS, ids=[year[0] for year in YEARS])
def test_a_year_as_published_gives_the_market_of_the_clean_file(market, shape, zone, series):
    year = hours(zone)
    published = load_scenario(market(shape, year, series, periods=24))
    assert (published.rounds, published.loads[0].demand) == (366, tuple(map(load, year)))
    assert without_notes(published) == without_notes(
        load_scenario(market("clean", year, periods=24))
    )


@pytest.mark.parametrize("season", ["spring", "autumn"])
@pytest.mark.parametrize(("shape", "zone", "series"), OTHER_READINGS)
def test_every_time_column_crosses_a_change_of_the_clocks(market, shape, zone, series, season):
    days = ("2024-03-09", "2024-04-02") if season == "spring" else ("2024-10-26", "2024-11-05")
    instants = hours(zone, *days)
    scenario = load_scenario(market(shape, instants, series))
    assert scenario.loads[0].demand == scenario.generators[0].cost == tuple(map(load, instants))


@pytest.mark.parametrize("days", [("2024-03-09", "2024-03-14"), ("2024-10-31", "2024-11-05")])
def test_ercots_quarter_hours_are_told_apart_by_their_flag(market, days):
    instants = hours(CHICAGO, *days, step=timedelta(minutes=15))
    keys = {"period_hours": 0.25, "timezone": "America/Chicago"}
    scenario = load_scenario(market("ercot_real_time", instants, **keys))
    assert scenario.loads[0].demand == scenario.generators[0].cost == tuple(map(load, instants))


def test_a_window_keeps_its_24_hours_when_the_day_has_23(market):
    instants = hours(CHICAGO, "2024-03-08", "2024-03-14")
    keys = {"periods": 24, "timezone": "America/Chicago", "start": "2024-03-10"}
    scenario = load_scenario(market("ercot_load", instants, **keys))
    second_window = hours(CHICAGO, "2024-03-11", "2024-03-12")[1]  # 01:00 by the clock
    assert scenario.loads[0].demand[24] == load(second_window)
    assert scenario.notes[-1].startswith("The clocks change on 2024-03-10. Every window keeps")


def test_the_notes_say_which_column_was_used_and_how(market):
    scenario = load_scenario(market("eia_balance", hours(CHICAGO, "2024-07-15", "2024-07-17")))
    assert scenario.notes[1] == (
        'eia_balance.csv: the times are from "UTC Time at End of Hour", as each period\'s end, in '
        'UTC, as the file says. Not used: "Data Date" with "Hour Number", '
        '"Local Time at End of Hour".'
    )


@pytest.mark.parametrize("days", [("2024-03-09", "2024-03-14"), ("2024-10-31", "2024-11-05")])
def test_without_a_zone_a_change_of_the_clocks_asks_for_one(market, refusal, days):
    source = market("ercot_day_ahead", hours(CHICAGO, *days), NORTH)
    assert "the clocks changed here, set `timezone`" in refusal(source, {"generators.g.cost": 1})

"""Time stamps are read in the right zone, and series are lined up only when that is certain."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from scenarios import ScenarioError, load_scenario

DEMAND, COST = "loads.town.demand", "generators.g1.cost"
JULY, JANUARY, MARCH = datetime(2024, 7, 15), datetime(2024, 1, 15), datetime(2024, 3, 10)


@pytest.fixture
def column(write):
    """A series whose every number is the hours since `day` began, on the file's own clock."""
    names = (f"{letter}.csv" for letter in "abcdefg")

    def save(title="time", label="", hours=range(24), day=JULY, cells=(), **keys):
        rows = [
            f"{day + timedelta(hours=hour):%Y-%m-%d %H:%M}{label},{dict(cells).get(hour, hour)}"
            for hour in hours
        ]
        file = write(next(names), "\n".join([f"{title},MW", *rows]))
        return {"file": file, "column": "MW", **keys}

    return save


@pytest.fixture
def demand(example):
    def read(series, **keys):
        return load_scenario(example, {DEMAND: series, **keys}).loads[0].demand

    return read


@pytest.mark.parametrize(
    ("title", "label", "day", "hour_at_noon_utc"),
    [
        ("time", "+02:00", JULY, 14),
        ("time", "-0500", JULY, 7),
        ("time", " UTC+2", JULY, 14),
        ("time", " CEST", JULY, 14),
        ("time", " (EST)", JULY, 7),
        ("time", " PDT", JULY, 5),
        ("time", "-04:00[America/New_York]", JULY, 8),
        ("time_utc", "", JULY, 12),
        ("INTERVALSTARTTIME_GMT", "", JULY, 12),
        ("Time (UTC-05:00)", "", JULY, 7),
        ("Time (CET/CEST)", "", JULY, 14),
        ("Time (GMT/BST)", "", JULY, 13),
        ("Time (CET)", "", JANUARY, 13),
        ("time_est", "", JANUARY, 7),
        ("Time (EDT)", "", JULY, 8),
        ("Time (Pacific Time)", "", JULY, 5),
        ("Time (Central European Summer Time)", "", JULY, 14),
        ("time [Asia/Tokyo]", "", JULY, 21),
    ],
)
def test_a_zone_in_a_title_or_a_stamp_beats_the_scenarios(
    demand, column, title, label, day, hour_at_noon_utc
):
    keys = {"start": f"{day:%Y-%m-%d} 12:00Z", "timezone": "America/Denver"}
    assert demand(column(title, label, day=day), **keys)[0] == hour_at_noon_utc


def test_a_column_of_its_own_may_hold_each_rows_zone(demand, write):
    rows = ["00:00,EDT,1", "01:00,EDT,2", "01:00,EST,3", "02:00,EST,4"]
    file = write(
        "a.csv", "\n".join(["Time Stamp,Time Zone,MW", *(f"2024-11-03 {r}" for r in rows)])
    )
    assert demand({"file": file, "column": "MW"}, start="2024-11-03 06:00Z") == (3, 4)


@pytest.mark.parametrize(
    "spell", [datetime.timestamp, lambda at: int(at.timestamp() * 1000), "{:%Y%m%dT%H%MZ}".format]
)
def test_unix_times_and_compact_stamps_are_instants(demand, write, spell):
    rows = [f"{spell(JULY.replace(hour=hour, tzinfo=UTC))},{hour}" for hour in range(8)]
    series = {"file": write("a.csv", "\n".join(["timestamp,MW", *rows])), "column": "MW"}
    assert demand(series, timezone="America/Chicago", start="2024-07-15") == (5, 6)


def test_the_scenarios_zone_says_what_an_abbreviation_stands_for(demand, column):
    keys = {"start": "2024-07-15 12:00Z", "timezone": "Asia/Shanghai"}
    assert demand(column(label=" CST"), **keys)[0] == 20


@pytest.mark.parametrize(("clock", "first"), [([0, 1, 3, 4, 5], 4), ([0, 1, 2, 3, 4], 3)])
def test_a_skipped_hour_shows_whether_est_follows_summer_time(demand, column, clock, first):
    series = column("Time (EST)", hours=clock, day=MARCH)
    assert demand(series, start="2024-03-10 08:00Z")[0] == first


@pytest.mark.parametrize(
    "title", ["Hour Ending", "HourEnding", "interval_end", "Time at End of Hour", "ENDTIME", "to"]
)
def test_a_title_may_say_that_stamps_are_ends(demand, column, title):
    assert demand(column(title, hours=range(1, 9)), start="2024-07-15")[0] == 1


@pytest.mark.parametrize(
    ("title", "stamps", "first"),
    [("time", "end", 3), ("Hour Ending", "start", 2), ("weekend", None, 2)],
)
def test_stamps_says_which_end_of_its_period_a_stamp_marks(demand, column, title, stamps, first):
    assert demand(column(title, stamps=stamps), start="2024-07-15 02:00")[0] == first


@pytest.mark.parametrize("stamps", [None, "end"])
def test_an_hour_numbered_from_one_is_moved_back_only_once(demand, write, stamps):
    rows = [f"2024-07-15,{hour},{hour}" for hour in range(1, 25)]
    series = {"file": write("a.csv", "\n".join(["date,hour,MW", *rows])), "column": "MW"}
    assert demand(series | {"stamps": stamps}, start="2024-07-15 02:00")[0] == 3


def test_a_day_may_have_50_numbered_half_hours(demand, write):
    days = {"2024-10-26": 48, "2024-10-27": 50, "2024-10-28": 48}
    rows = [f"{day},{n},{n}" for day, count in days.items() for n in range(1, count + 1)]
    file = write("a.csv", "\n".join(["Settlement Date,Settlement Period,MW", *rows]))
    found = demand({"file": file, "column": "MW"}, timezone="Europe/London", period_hours=0.5)
    assert found == (*range(1, 49), *range(1, 51), *range(1, 49))


def test_calendar_days_follow_each_other_across_a_change_of_the_clocks(demand, write):
    file = write("a.csv", "date,MW\n2024-03-09,1\n2024-03-10,2\n2024-03-11,3\n2024-03-12,4")
    keys = {"timezone": "America/Chicago", "period_hours": 24, "start": "2024-03-11"}
    assert demand({"file": file, "column": "MW"}, **keys) == (3, 4)


def test_series_in_different_zones_are_lined_up_by_instant(example, column):
    changes = {DEMAND: column(timezone="America/Chicago"), COST: column(label="Z")}
    scenario = load_scenario(example, changes)
    assert (scenario.loads[0].demand[0], scenario.generators[0].cost[0]) == (0, 5)


def test_start_is_on_the_scenarios_clock_or_else_on_the_series(demand, column):
    start = "2024-07-15 06:00"
    assert demand(column(label="Z"), start=start, timezone="America/Chicago")[0] == 11
    assert demand(column(label="Z"), start=start)[0] == 6
    assert demand(column(label="-05:00"), start=start)[0] == 6


@pytest.mark.parametrize(
    ("one", "other", "keys", "words"),
    [
        ({"title": "time_utc"}, {}, {}, 'zone of "time" of b.csv is not stated.* "time_utc" of a'),
        ({"label": "+02:00"}, {}, {}, "cannot be lined up for sure"),
        ({"timezone": "UTC"}, {}, {}, "Set `timezone` for the scenario or for this series"),
        ({}, {}, {"start": "2024-07-15 02:00Z"}, "cannot be lined up for sure with `start`"),
        ({"title": "Time (CET)"}, {}, {}, "is in CET, which may or may not follow summer time"),
        ({"title": "Time (CET)"}, {}, {"timezone": "Europe/Berlin"}, "is in CET"),
        ({"label": " XYT"}, {"label": "Z"}, {}, "is in XYT"),
        ({"label": "Z"}, {"label": "+01:00"}, {"start": "2024-07-15 02:00"}, "is one instant by"),
        ({"title": "time_utc", "timezone": "Asia/Tokyo"}, {}, {}, "gives these times in UTC, but"),
        ({"label": "Z", "hours": [0, 1]}, {"label": "+01:00", "hours": [0, 1]}, {}, "one round"),
        ({}, {}, {"timezone": "Chicago"}, "Write it like America/Chicago"),
        ({"timezone": "UTC-5"}, {}, {}, r"or Etc/GMT\+5 for a fixed UTC-5\.$"),
        ({"time_column": "MW"}, {}, {}, '"0" is not a date'),
        ({"time_column": "tim"}, {}, {}, 'Did you mean "time"'),
        ({"where": {"MW": "x"}}, {}, {}, 'no row has "x" in the column "MW"'),
        ({"where": "EAST"}, {}, {}, "such as {node: EAST}"),
        ({"fill": "cubic"}, {}, {}, "expected linear, previous or a value"),
    ],
)
def test_what_cannot_be_lined_up_for_sure_is_refused(
    example, refusal, column, one, other, keys, words
):
    message = refusal(example, {DEMAND: column(**one), COST: column(**other), **keys})
    assert re.search(words, message), message


@pytest.mark.parametrize(
    ("day", "start", "words"),
    [(MARCH, "02:00", "does not exist in"), (datetime(2024, 11, 3), "01:00", "comes twice")],
)
def test_start_must_be_one_instant(example, refusal, column, day, start, words):
    keys = {"timezone": "America/Chicago", "start": f"{day:%Y-%m-%d} {start}"}
    assert words in refusal(example, {DEMAND: column(label="Z", day=day), **keys})


def test_a_number_for_an_hour_that_the_clocks_skipped_is_refused(example, refusal, column):
    message = refusal(example, {DEMAND: column(day=MARCH, timezone="America/Chicago")})
    assert 'row 4, column "time": 2024-03-10 02:00 does not exist in America/Chicago' in message


@pytest.fixture
def two_columns(write):
    def save(header, hours_apart):
        times = [JULY + timedelta(hours=hour) for hour in range(12)]
        rows = [f"{time + timedelta(hours=hours_apart)},{time},{time.hour}" for time in times]
        return {"file": write("two.csv", "\n".join([f"{header},MW", *rows])), "column": "MW"}

    return save


@pytest.mark.parametrize(
    ("header", "hours_apart"), [("end,start", 1), ("published,time", -14), ("time,copy", 0)]
)
def test_time_columns_that_agree_need_no_choice(demand, two_columns, header, hours_apart):
    assert demand(two_columns(header, hours_apart), start="2024-07-15 06:00")[0] == 6


@pytest.mark.parametrize("header", ["a,b", "time_utc,b"])
@pytest.mark.parametrize("keys", [{}, {"stamps": "start"}])
def test_columns_on_two_clocks_need_a_choice(example, refusal, demand, two_columns, header, keys):
    series, start = two_columns(header, 4) | keys, {"start": "2024-07-15 06:00"}
    message = refusal(example, {DEMAND: series, **start})
    assert all(word in message for word in (*header.split(","), "`time_column`"))
    assert demand(series | {"time_column": "b"}, **start)[0] == 6


@pytest.mark.parametrize("first", [-1, 35_038])
def test_a_counter_without_dates_may_have_any_size(demand, write, first):
    rows = [f"{first + step},{step}" for step in range(4)]
    series = {"file": write("a.csv", "\n".join(["t,MW", *rows])), "column": "MW"}
    assert demand(series) == (0, 1, 2, 3)


def test_a_time_column_that_is_not_understood_is_noted(example, write):
    series = {"file": write("a.csv", "time,MW\nweek 1,1\nweek 2,2"), "column": "MW"}
    (note,) = load_scenario(example, {DEMAND: series}).notes
    assert note == 'a.csv: "time" holds no dates, so the rows are taken in their order.'


def test_one_rows_offset_is_not_taken_for_the_others(example, refusal, write):
    file = write("a.csv", "time,MW\n2024-07-15 00:00+01:00,1\n2024-07-15 01:00,2")
    assert "has no offset from UTC" in refusal(example, {DEMAND: {"file": file, "column": "MW"}})


def test_a_load_that_looks_like_a_spreadsheets_date_is_a_load(demand, write):
    file = write("a.csv", "day_ahead,MW\n45000,1\n45210,2\n44800,3\n45003,4")
    assert demand({"file": file, "column": "day_ahead"}) == (45000, 45210, 44800, 45003)


def test_a_series_of_one_round_is_not_moved_and_a_note_says_so(example, column):
    changes = {DEMAND: column(), COST: column(hours=[6, 7])}
    scenario = load_scenario(example, changes)
    assert scenario.generators[0].cost == (6, 7)
    assert any("holds one round and begins at 06:00" in note for note in scenario.notes)


FAULTS = {
    "a gap": {"hours": [*range(8), *range(10, 24)]},
    "a repeated row": {"hours": [*range(9), *range(8, 24)]},
    "rows out of order": {"hours": [*range(8), 9, 8, *range(10, 24)]},
    "quarter-hours": {"hours": [*range(9), 8.25, 8.5, 8.75, *range(9, 24)]},
    "an empty cell": {"cells": {8: ""}},
    "a word": {"cells": {9: "lost"}},
    "a negative load": {"cells": {9: -5}},
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_counts_only_in_the_span_that_is_used(example, refusal, demand, column, fault):
    series = column(**FAULTS[fault])
    assert demand(series, start="2024-07-15 10:00") == tuple(range(10, 24))
    assert demand(series, rounds=4) == tuple(range(8))
    assert demand(column(), **{COST: series, "start": 12}) == tuple(range(12, 24))
    for keys in ({}, {"rounds": 5}, {"rounds": 4, "windows": "sample"}):
        assert re.search(
            "a.csv, row 1[01]|has a negative demand", refusal(example, {DEMAND: series, **keys})
        )


def test_a_fault_outside_the_span_is_noted(example, column):
    notes = load_scenario(example, {DEMAND: column(**FAULTS["a gap"]), "rounds": 1}).notes
    assert notes[1] == (
        "a.csv has faults outside the span that is used. The first is in row 10: there is a gap "
        "between 2024-07-15 07:00 and 2024-07-15 10:00."
    )


@pytest.mark.parametrize("footer", ["Total,1", "Source: our meter,"])
def test_a_footer_does_not_make_one_round_a_long_series(example, column, footer):
    cost = column(hours=[0, 1])
    cost["file"].write_text(f"{cost['file'].read_text()}\n{footer}")
    scenario = load_scenario(example, {DEMAND: column(), COST: cost})
    assert (scenario.rounds, scenario.generators[0].cost) == (12, (0, 1))


def test_a_last_period_without_a_number_is_a_gap_and_no_footer(example, refusal, column):
    changes = {"periods": 1, "rounds": 2, COST: 10, DEMAND: column(hours=[0, 1], cells={1: ""})}
    assert 'row 3, column "MW": the cell is empty' in refusal(example, changes)


def test_undated_totals_do_not_make_one_round_a_long_series(example, column, write):
    cost = {"file": write("cost.csv", "label,MW\nday,1\nnight,2\nTotal,3"), "column": "MW"}
    scenario = load_scenario(example, {DEMAND: column(), COST: cost})
    assert (scenario.rounds, scenario.generators[0].cost) == (12, (1, 2))


@pytest.mark.parametrize(
    ("fill", "filled", "how"),
    [
        ("linear", (1, 2, 3), "by linear interpolation"),
        (True, (1, 2, 3), "by linear interpolation"),
        ("previous", (0, 0, 0), "with the number before them"),
        (0, (0, 0, 0), "with 0"),
        (7.5, (7.5, 7.5, 7.5), "with 7.5"),
    ],
)
def test_fill_closes_missing_rows_and_empty_cells_with_a_note(example, column, fill, filled, how):
    series = column(hours=[0, 2, 3, 4, 5], cells={2: "", 3: "N/A"}, fill=fill)
    scenario = load_scenario(example, {DEMAND: series})
    assert scenario.loads[0].demand == (0, *filled, 4, 5)
    assert f'a.csv: gaps in "MW" are filled {how}, in 3 of its periods.' in scenario.notes


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (FAULTS["a repeated row"], "is repeated"),
        (FAULTS["a word"], '"lost" is not a number'),
        ({"cells": {0: ""}}, "`fill: linear` does not reach"),
    ],
)
def test_fill_hides_no_other_fault(example, refusal, column, series, words):
    assert words in refusal(example, {DEMAND: column(**series, fill="linear")})


@pytest.mark.parametrize("time", ["time", "hour"])
@pytest.mark.parametrize("by_node", [False, True])
def test_where_picks_one_nodes_rows(example, refusal, demand, write, time, by_node):
    pairs = [(hour, node) for hour in range(4) for node in (7, 8)]
    rows = [
        f"{JULY + timedelta(hours=hour) if time == 'time' else hour},{node},{10 * node + hour}"
        for hour, node in sorted(pairs, key=lambda pair: pair[by_node])
    ]
    series = {"file": write("a.csv", "\n".join([f"{time},Node ID,MW", *rows])), "column": "MW"}
    assert demand(series | {"where": {"node_id": 8}}) == (80, 81, 82, 83)
    if time == "time" or not by_node:  # Undated hours that start over may be the next day's.
        assert 'with 7 and 8 in the column "Node ID"' in refusal(example, {DEMAND: series})


def test_the_scenarios_zone_places_the_times_of_an_imported_grid(refusal, column, write):
    def scenario(day, **keys):
        times = [day + timedelta(hours=hour) for hour in range(12)]
        write("net/buses.csv", "name\nhill")
        write("net/loads.csv", "name,bus\ntown,hill")
        write("net/snapshots.csv", "\n".join(["snapshot", *map(str, times)]))
        rows = (f"{time},{time.hour}" for time in times)
        network = {"case": write("net/loads-p_set.csv", "\n".join(["snapshot,town", *rows])).parent}
        unit = {"name": "g", "bus": "hill", "capacity": 99, "cost": column(label="Z", day=day)}
        return {"format": 1, "periods": 2, "network": network, "generators": [unit], **keys}

    assert "the time zone of the case's times is not stated" in refusal(scenario(JULY))
    placed = load_scenario(scenario(JULY, timezone="America/Chicago"))
    assert (placed.loads[0].demand[:2], placed.generators[0].cost[:2]) == ((0, 1), (5, 6))
    message = refusal(scenario(MARCH, timezone="America/Chicago"))
    assert "the clocks of America/Chicago change on 2024-03-10, but the case's times" in message


@pytest.mark.parametrize("row", [0, 5])
@pytest.mark.parametrize(
    ("day", "cause"),
    [
        ("20x4,7,15", 'column "Year": "20x4" is not a year'),
        ("2024,13,15", 'column "Month": "13" is not a month'),
        ("2024,,15", 'column "Month": the cell is empty'),
        ("2024,2,30", 'column "Day": "30" is not a day of the month 2024-2'),
    ],
)
def test_a_bad_date_in_three_columns_is_blamed_on_the_cell_at_fault(demand, write, row, day, cause):
    rows = [f"{day if hour == row else '2024,7,15'},{hour + 1},10" for hour in range(24)]
    file = write("parts.csv", "\n".join(["Year,Month,Day,Period,MW", *rows]))
    with pytest.raises(ScenarioError, match=f"row {row + 2}, {cause}"):
        demand({"file": file, "column": "MW"})


def test_a_total_of_the_period_numbers_does_not_set_the_length_of_a_period(demand, write):
    rows = [f"2024,7,15,{hour},{hour}" for hour in range(1, 25)]
    lines = ["Year,Month,Day,Period,MW", *rows, "Total,168,360,300,300"]
    series = {"file": write("parts.csv", "\n".join(lines)), "column": "MW"}
    assert demand(series, start="2024-07-15", rounds=1)[:1] == (1,)

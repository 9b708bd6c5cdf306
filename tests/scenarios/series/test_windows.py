from datetime import date, datetime, timedelta

import pytest

from scenarios import load_scenario

DEMAND, COST = "loads.town.demand", "generators.g1.cost"


@pytest.fixture
def column(write):
    """Give a function that saves a series whose values are the hours since 2020-07-15 00:00."""

    def save(name, hours):
        rows = [f"{datetime(2020, 7, 15) + timedelta(hours=hour)},{hour}" for hour in hours]
        return {"file": str(write(name, "\n".join(["time,MW", *rows]))), "column": "MW"}

    return save


def test_rounds_default_to_the_windows_of_long_series(example):
    scenario = load_scenario(example, {DEMAND: list(range(6))})
    assert (scenario.rounds, scenario.generators[0].cost, scenario.notes) == (3, (10, 20), ())


def test_a_long_series_is_cut_from_start_to_whole_windows(example):
    scenario = load_scenario(example, {DEMAND: list(range(8)), "start": 3})
    assert scenario.loads[0].demand == (3, 4, 5, 6)
    assert scenario.notes == (
        "Long series are cut to 2 windows of 2 periods from number 4, which leaves out the last 1.",
    )
    assert load_scenario(scenario.to_dict()) == scenario


def test_stamped_series_are_lined_up_by_time(example, column):
    changes = {DEMAND: column("a.csv", range(8)), COST: column("b.csv", range(3, 20))}
    scenario = load_scenario(example, changes)
    assert scenario.loads[0].demand == scenario.generators[0].cost == (3, 4, 5, 6)


@pytest.mark.parametrize("key", ["start", "network.start"])
@pytest.mark.parametrize("start", ["2020-07-16", "2020-07-16 00:00", date(2020, 7, 16), 24])
def test_start_is_a_time_or_an_offset(example, column, key, start):
    changes = {DEMAND: column("a.csv", range(28)) | {"scale": 2}, COST: list(range(28)), key: start}
    scenario = load_scenario(example, changes)
    assert scenario.loads[0].demand == (48, 50, 52, 54)
    assert scenario.generators[0].cost == (24, 25, 26, 27)


@pytest.mark.parametrize("windows", ["repeat", "sample"])
def test_more_rounds_than_windows_need_repeat_or_sample(example, refusal, windows):
    changes = {DEMAND: list(range(4)), "rounds": 3}
    assert f"`windows: {windows}`" in refusal(example, changes)
    assert load_scenario(example, changes | {"windows": windows}).rounds == 3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({DEMAND: [1]}, "has 1 numbers, but a round has 2 periods"),
        ({DEMAND: [1, 2, 3]}, "has 3 numbers, but a round has 2 periods"),
        ({DEMAND: [1] * 4, COST: [1] * 6}, "cannot be lined up"),
        ({DEMAND: [1] * 4, "start": 3}, "Start earlier"),
        ({DEMAND: [1] * 4, "start": "2020-07-15"}, "no long series has time stamps"),
        ({DEMAND: [1] * 4, "start": "15/07/2020"}, "such as 2020-07-15"),
        ({"start": 2}, "no series is longer than a round"),
    ],
)
def test_series_that_do_not_fit_are_refused(example, refusal, changes, words):
    assert words in refusal(example, changes)


def test_time_stamps_must_agree_with_the_scenario(example, refusal, column):
    halves = column("a.csv", [0, 0.5, 1, 1.5])
    assert "Set period_hours: 0.5" in refusal(example, {DEMAND: halves})
    changes = {DEMAND: halves, "period_hours": 0.5, "start": "2021-01-01"}
    assert "runs from 2020-07-15 00:00 to 2020-07-15 01:30" in refusal(example, changes)


def test_too_many_numbers_in_all_are_refused(example, refusal, monkeypatch):
    monkeypatch.setattr("scenarios.series.windows.MOST_SERIES_NUMBERS", 10)
    assert "more than 10 numbers" in refusal(example, {DEMAND: [1] * 6, COST: [1] * 6})

"""A span in `training.windows` stands for the windows from its first end to its last."""

from datetime import date

import pytest

from scenarios import ScenarioError, load_scenario


def ten_days(windows, periods=2, hours=12, **keys):
    """Ten days from 25 February of a leap year, in windows of `periods`."""
    unit = {"name": "gas", "bus": 1, "capacity": 1, "cost": list(range(240 // hours))}
    market = {"format": 1, "network": {"buses": [1]}, "generators": [unit]}
    market |= {"periods": periods, "period_hours": hours, "series_start": "2020-02-25"}
    return load_scenario(market | {"training": {"rounds": 1, "windows": windows}} | keys)


@pytest.mark.parametrize(
    ("written", "windows"),
    [
        ({"from": 2, "to": 4}, (2, 3, 4)),
        ({"from": 9}, (9, 10)),
        ({"to": "2020-02-29"}, (1, 2, 3, 4, 5)),
        ({"from": date(2020, 3, 1), "to": 7}, (6, 7)),
        ([{"to": 2}, 5, {"from": "2020-03-05"}], (1, 2, 5, 10)),
    ],
)
def test_a_span_holds_both_of_its_ends(written, windows):
    scenario = ten_days(written)
    assert scenario.training.windows == windows
    assert load_scenario(scenario.to_dict()) == scenario


def test_a_date_covers_all_the_windows_of_its_day():
    day = {"from": "2020-02-26", "to": "2020-02-26"}
    assert ten_days(day, periods=1).training.windows == (3, 4)


def test_dates_follow_the_start():
    assert ten_days({"to": "2020-02-29"}, start=6).training.windows == (1, 2)


def test_a_window_keeps_its_date_when_the_clocks_go_back():
    # From 2 November the windows begin at 23:00 on the day before.
    autumn = {"series_start": "2020-10-30 00:00-05:00", "timezone": "America/Chicago"}
    assert ten_days({"to": "2020-11-03"}, 24, 1, **autumn).training.windows == (1, 2, 3, 4, 5)


def test_a_span_is_read_from_a_file_and_changed_by_an_override(tmp_path):
    path = tmp_path / "half.yaml"
    path.write_text(
        "extends: spare-wind\nseries_start: 2020-01-01\nperiod_hours: 24\n"
        "training: {windows: {to: 2020-01-30}}\n"
    )
    assert load_scenario(path).training.windows == tuple(range(1, 31))
    assert load_scenario(path, {"training.windows.from": 29}).training.windows == (29, 30)


@pytest.mark.parametrize(
    ("written", "keys", "cause"),
    [
        ({"to": 11}, {}, "no window 11: the series hold windows 1 to 10"),
        ({"from": 0}, {}, "no window 0"),
        ({"from": 5, "to": 4}, {}, "from 5 to 4 holds no window"),
        ({"to": "2021-02-28"}, {}, "outside the series, which run from 2020-02-25 to 2020-03-05"),
        ({"to": "June"}, {}, 'a date such as 2020-06-30, not "June"'),
        ({"to": True}, {}, "the number of a window"),
        ({"until": 5}, {}, 'unknown key "until"'),
        ({"to": "2020-02-29"}, {"series_start": None}, "no time stamps"),
        ("1-5", {}, "a span such as {from: 1, to: 183}"),
    ],
)
def test_a_span_that_names_no_windows_is_refused_with_the_cause(written, keys, cause):
    with pytest.raises(ScenarioError) as refusal:
        ten_days(written, **keys)
    assert "training.windows" in str(refusal.value) and cause in str(refusal.value)

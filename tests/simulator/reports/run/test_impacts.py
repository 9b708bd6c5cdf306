"""The report on carbon, curtailment, bills and fuels, and the dates on its axes."""

from datetime import date

import pandas as pd
import pytest
from matplotlib.figure import Figure

from scenarios import load_scenario
from simulator import run
from simulator.reports.figures.fuels import FuelFigures
from simulator.reports.figures.impacts import impact_figure
from simulator.reports.figures.round_axis import RoundAxis
from tests.markets import windy_night

DAYS = {"period_hours": 12, "series_start": "2024-02-27", "loads.town.demand": [20, 40] * 4}


@pytest.fixture(scope="module")
def report(report_of):
    changes = DAYS | {"rounds": 4, "generators.gas.fuel": "_<b>$gas$"}
    return report_of(run(load_scenario(windy_night(), changes)))


def test_it_says_what_shifting_changes_and_what_the_bids_make_of_that(report):
    # 8 MW for 12 hours move from gas, at 0.4 t/MWh, to wind. The firm offers half of that.
    assert (
        "Truthful shifting lowers CO2 emissions by 38.40 t per round (16%). "
        "With the run's bids, there is a fall of 19.20 t per round (8%)."
    ) in report.text
    assert "a mean over all 4 rounds , since their inputs differ" in report.text
    assert "lowers the curtailment of renewables by 96.00 MWh per round (80%)" in report.text
    assert "not change consumers' bills. The run's bids make no difference" in report.text
    assert report.row("Renewable energy curtailed") == ["MWh per round", "120.00", "24.00", "72.00"]


def test_a_figure_shows_each_against_the_references_by_date(report):
    labels = report.labels("What shifting changes")
    assert {"Everyone truthful: -38.40 (-16%)", "This run: -19.20 (-8%)"} <= set(labels)
    assert "CO2 emissions: 240.00 t per round with no shifting" in labels
    for title in ("Output by fuel", "Welfare by round", "Data centers"):
        assert {"29 Feb", "Day in 2024"} <= set(report.labels(title)), title


def test_only_a_measure_that_differs_by_round_is_drawn_by_date():
    steady = pd.DataFrame({"strategic": 8.0, "truthful": 6.0, "no_shifting": 9.0}, [1, 2, 3])
    impacts = {"emissions": steady.assign(strategic=[7.0, 8.0, 9.0]), "curtailed": steady}
    by_date, *bars = impact_figure(impacts, 3, RoundAxis(3, first_day=date(2024, 2, 27))).axes
    assert (
        by_date.get_xlabel() == "Day in 2024"
        and by_date.get_xticklabels()[-1].get_text() == "29 Feb"
    )
    assert [axes.get_xlabel() for axes in bars] == [
        "Difference (t per round)",
        "Difference (MWh per round)",
    ]


def test_it_draws_the_dispatch_by_fuel_whose_names_stay_text(report):
    assert {"wind", "_<b>$gas$", "+96.00", "-48.00"} <= set(report.labels("Output by fuel"))
    assert {"wind", "_<b>$gas$"} <= set(report.labels("Dispatch by fuel"))


def test_it_draws_marginal_emissions_beside_prices(report):
    assert {"30.00", "0.40"} <= set(report.labels("Marginal emissions beside prices"))


def test_many_fuels_are_grouped_without_losing_output():
    output = pd.DataFrame([range(1, 31)], [1], [f"fuel {n}" for n in range(30)])
    cases = dict.fromkeys(("strategic", "truthful", "no_shifting"), output)
    stack = FuelFigures(output.sum()).by_round(cases, 1, RoundAxis(1)).axes[0]
    assert stack.dataLim.y1 == sum(range(1, 31)) and len(stack.figure.legends[0].texts) == 10


@pytest.mark.parametrize(
    ("changes", "windows"),
    [({"period_hours": 1}, [1, 2, 3]), ({}, [1, 2, 1]), ({"series_start": None}, [1, 2, 3])],
)
def test_rounds_that_are_not_known_days_in_sequence_get_no_dates(changes, windows):
    assert RoundAxis.of(load_scenario(windy_night(), DAYS | changes), windows).label == "Round"


@pytest.mark.parametrize(
    ("days", "ticks"),
    [
        (2, {1: "30 Dec", 2: "31 Dec"}),
        (120, {3: "Jan\n2024", 34: "Feb\n2024", 63: "Mar\n2024", 94: "Apr\n2024"}),
        (1500, {3: "2024", 369: "2025", 734: "2026", 1099: "2027", 1464: "2028"}),
    ],
)
def test_a_date_stands_at_its_own_round(days, ticks):
    axes = Figure().subplots()
    RoundAxis(days, first_day=date(2023, 12, 30)).mark(axes, ticks=7)
    assert {tick.get_position()[0]: tick.get_text() for tick in axes.get_xticklabels()} == ticks

import json
import re

import pytest

from scenarios import load_scenario
from simulator import load_run, run

FIRM, UNIT = "<b>$x$</b>", "</td>&amp;"
HALF = {"kind": "fixed", "share": 0.5}


@pytest.fixture(scope="module")
def report(report_of):
    """Three buses, with half the link offered and with names that look like markup."""
    names = {"name": "<script>", "data_centers.cloud.name": FIRM, "generators.g1.name": UNIT}
    scenario = load_scenario("three-bus", {"rounds": 20, "strategies": {FIRM: HALF}, **names})
    return report_of(run(scenario))


def test_the_page_needs_no_other_file(report):
    assert not {"script", "iframe", "object"} & {tag for tag, _ in report.tags}
    assert "url(" not in report.html and "@import" not in report.html
    anchors = {f"#{given['id']}" for _, given in report.tags if "id" in given}
    targets = {given[key] for _, given in report.tags for key in given.keys() & {"href", "src"}}
    assert all(target.startswith("data:") for target in targets - anchors)
    assert len(report.figures) == 8
    for part in (part for svg in report.figures.values() for part in svg.iter()):
        assert part.get("{http://www.w3.org/1999/xlink}href", "#").startswith(("#", "data:"))


def test_the_page_opens_with_the_result(report):
    # Table I: welfare is 2,920 without the link and 2,997.50 with it. 2,782.50 - 2,310 = 472.50.
    opening = report.text.partition("The run beside its references")[0]
    assert "shifting raises welfare by $77.50 per round" in opening
    assert f"When {FIRM} bids strategically, all of that gain survives." in opening
    assert "offered 50% of the link capacity, and 7.50 MWh are shifted per round" in opening
    assert "$472.50 more for data centers" in opening
    assert "still moving" not in opening


def test_a_result_taken_from_unsettled_play_is_marked(report_of):
    restless = {"rounds": 40, "final_rounds": 20, "strategies.cloud.kind": "random"}
    report = report_of(run(load_scenario("three-bus", restless)))
    assert "The offers were still moving in the final rounds" in report.text


def test_the_tables_hold_the_papers_figures(report):
    assert report.row("Measure") == ["Unit", "No shifting", "Everyone truthful", "This run"]
    assert report.row("Welfare") == ["$ per round", "2,920.00", "2,997.50", "2,997.50"]
    assert report.row(FIRM)[2:] == ["2,080.00", "2,310.00", "2,782.50", "+702.50"]


def test_the_bars_are_the_differences_in_the_tables(report):
    def changes(*rows):
        cases = [[float(cell.replace(",", "")) for cell in row] for row in rows]
        gains = [row[case] - row[0] for case in (1, 2) for row in cases]
        return [f"{gain:+,.2f}" if gain else "0.00" for gain in gains]

    def bars(title):
        return [label for label in report.labels(title) if label[-3:-2] == "."]

    groups = ("Generators' profit", "Data centers' profit", "Network surplus", "Welfare")
    assert bars("What each group") == changes(*(report.row(name)[1:] for name in groups))
    agents = [
        label for label in report.labels("What each agent") if label in (FIRM, UNIT, "g2", "g3")
    ]
    assert len(agents) == 4
    assert bars("What each agent") == changes(*(report.row(name)[2:5] for name in agents))


def test_the_price_maps_and_the_network_show_the_papers_prices(report):
    # Table I, scenarios 1 and 3. With half offered, g1 sets 10 at bus 1 and g2 sets 20 at bus 2.
    prices = ["10", "30", "18", "17", "20", "16.5", "10", "20", "13"]
    cells = [float(label) for label in report.labels("Prices by bus") if "." in label]
    assert cells == [*map(float, prices), 10 - 10, 20 - 30, 13 - 18]
    network = report.labels("Prices, congested")
    assert [network[n - 1] for n, label in enumerate(network) if label[:-1] == "Bus "] == prices
    assert network.count("7.5 MW") == 2


def test_every_figure_has_a_unit(report):
    for title in report.figures:
        assert any(re.search(r"\((\$|%|MWh)", label) for label in report.labels(title)), title


def test_names_stay_text(report):
    assert "b" not in {tag for tag, _ in report.tags}
    assert "<script>" in report.text
    assert report.row(UNIT)[0] == "Generators"
    assert FIRM in report.labels("Data centers: offers")


def test_an_interrupted_run_is_marked_and_has_its_rounds(report_of):
    def interrupt(number):
        if number == 12:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        run(load_scenario("five-period"), progress=interrupt)
    report = report_of(stop.value.run)
    assert "This run is unfinished: it holds 12 of 1,000 rounds." in report.text
    assert report.row("Welfare")[-1] == f"{stop.value.run.rounds['welfare'].iloc[-1]:,.2f}"
    assert "Period 5" in report.labels("Prices and shifts at the one bus")


def test_a_killed_run_shows_its_rounds_and_claims_no_result(report_of, tmp_path):
    info = run(load_scenario("three-bus", {"rounds": 5}), tmp_path).info
    killed = info | {"status": "unfinished", "summary": None, "planned_rounds": 9}
    (tmp_path / "run.json").write_text(json.dumps(killed))
    report = report_of(load_run(tmp_path))
    assert "it holds 5 of 9 rounds. It stored no final rounds" in report.text
    assert "Welfare by round, compared with no shifting" in report.figures
    assert not report.rows


def test_a_run_that_failed_at_once_says_why(report_of):
    generator = {"bus": 1, "capacity": 200, "cost": 10, "minimum": 200}  # demand is 125 MW
    with pytest.raises(RuntimeError) as failure:
        run(load_scenario("three-bus", {"generators.g1": generator}))
    report = report_of(failure.value.run)
    cause = " ".join(str(failure.value).split())
    assert f"This run failed after 0 of 1,000 rounds: {cause}" in report.text
    assert not report.figures


def test_offers_by_period_are_drawn_beside_the_truthful_ones_and_the_gap(report_of):
    overrides = {"strategies.cloud.kind": "offer_search", "rounds": 200}
    report = report_of(run(load_scenario("five-period", overrides)))
    labels = report.labels("cloud: final offers by period")
    assert {"Link wait", "Truthful price", "Offered price", "Price gap", "Accepted"} <= set(labels)


def test_the_report_values_flexibility_without_the_subsidy(report_of):
    overrides = {"strategies": {}, "rounds": 2, "market.shift_subsidy": 5}
    text = report_of(run(load_scenario("three-bus", overrides))).text
    assert "no subsidy, cap or floor, shifting raises welfare by $77.50" in text
    assert "41.9% of that gain survives" in text


def test_the_audit_gives_better_offers_in_words_and_market_power_where_there_is_some(report):
    # g2 runs at bus 2, where load is worth 30, and costs 20: 25 MW x 10 = 250.
    gain, power = (cells for cells in report.rows if cells[0] == "g2 (truthful)")
    assert gain[1:] == ["Offer 30.00 MW of g2 at $30.00/MWh.", "0.00", "250.00", "100.0"]
    # The others' 100 MW cover 80% of the 125 MW of demand. A truthful unit gets no Lerner index.
    assert power[1:] == ["-", "0.00", "0.80"]
    assert "profit at stake is its profit with the best offer found" in report.text


def test_the_maps_name_the_sites(report):
    assert {"1 (s1)", "2 (s2)"} <= set(report.labels("Prices by bus"))
    assert report.labels("Prices, congested").count("site s2") == 3

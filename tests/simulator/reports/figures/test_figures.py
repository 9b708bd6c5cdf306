import io
import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from scipy.spatial.distance import pdist

from scenarios import load_scenario
from simulator import run
from simulator.reports.figures.gains import agent_gain_figure
from simulator.reports.figures.money import welfare_figure
from simulator.reports.figures.network.bus_positions import spread_out
from simulator.reports.figures.network.drawing import NetworkDrawing
from simulator.reports.figures.offers import offer_figures
from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.figures.style import theme
from simulator.reports.page import as_svg
from simulator.stored.replay import replay


@pytest.fixture(scope="module")
def many_learners():
    """A hundred learners, whose long names differ only in the middle."""
    units = [
        {
            "name": f"Northern Power, unit {n}, by the river",
            "bus": n % 3 + 1,
            "capacity": 1.5,
            "cost": 10 + n / 9,
        }
        for n in range(99)
    ]
    changes = {"rounds": 12, "generators": units, "strategies.generators": {"kind": "roth_erev"}}
    return run(load_scenario("three-bus", changes))


def boxes_of_labels(figure):
    """Give each drawn text with its bounding box. An axis also holds labels that it never draws."""
    drawn, draw = {}, Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            drawn[text] = text.get_window_extent(renderer)

    with theme(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", noting)
        FigureCanvasAgg(figure).draw()
    return [(text.get_text(), box) for text, box in drawn.items()]


def test_with_a_hundred_learners_no_label_is_clipped_or_overlaps(many_learners):
    cases = {**many_learners.summary["references"], "strategic": many_learners.summary}
    firm, units = offer_figures(many_learners.actions, many_learners.scenario, RoundAxis(12))
    assert len({label.get_text() for label in units.axes[0].get_yticklabels()}) == 99
    for figure in (firm, units, agent_gain_figure(cases)):
        labels = boxes_of_labels(figure)
        assert len(labels) > 10
        for text, box in labels:
            assert figure.bbox.padded(1).count_contains(box.corners()) == 4, text
        for (text, box), (other, its) in combinations(labels, 2):
            assert not box.padded(-1).overlaps(its), (text, other)


def places_of_texts(svg):
    """Give the texts of an SVG, and their coordinates in points as one flat list."""
    texts = ElementTree.fromstring(svg).findall(".//{*}text")
    places = [re.search(r"(\S+) (\S+)\)", text.get("transform")).groups() for text in texts]
    return [text.text for text in texts], [float(n) for place in places for n in place]


def test_a_page_puts_every_label_where_savefig_does(many_learners):
    def figures():
        actions = many_learners.actions
        few = actions[actions["agent"].isin(actions["agent"].unique()[-8:])]
        return offer_figures(few, many_learners.scenario, RoundAxis(12))

    for for_page, plain in zip(figures(), figures(), strict=True):
        with theme():
            plain.savefig(saved := io.BytesIO(), format="svg")
        texts, places = places_of_texts(as_svg(for_page))
        expected_texts, expected_places = places_of_texts(saved.getvalue())
        assert texts == expected_texts
        assert places == pytest.approx(expected_places, abs=1.5)


def test_the_welfare_lines_are_the_runs_own_differences_from_no_shifting(many_learners):
    dots, line, truthful, no_shifting = (
        welfare_figure(many_learners.rounds, RoundAxis(12)).axes[0].lines
    )
    summary = many_learners.summary
    above = many_learners.rounds["welfare"] - summary["welfare_no_shifting"]
    for drawn in (dots, line):
        assert list(drawn.get_ydata()) == pytest.approx(list(above), abs=1e-4)
    assert truthful.get_ydata() == pytest.approx(summary["flexibility_value"], abs=1e-4)
    assert no_shifting.get_ydata() == pytest.approx(0)


def test_offers_that_stay_truthful_get_no_line():
    fields = {"g1": {"markup": 0.1}, "g2": {"share": 0.9}, "g3": {}, "cloud": {}}
    strategies = {name: {"kind": "fixed", **action} for name, action in fields.items()}
    result = run(load_scenario("three-bus", {"rounds": 2, "strategies": strategies}))
    (figure,) = offer_figures(result.actions, result.scenario, RoundAxis(2))
    assert [axes.get_ylabel() for axes in figure.axes] == ["g1", "", "g2", ""]
    assert [bool(axes.lines) for axes in figure.axes] == [True, False, False, True]


def test_a_large_map_names_every_site_and_no_name_hides_another():
    result = run(load_scenario("thirty-bus-firms", {"rounds": 1, "strategies": {}}))
    final = replay(result)
    drawing = NetworkDrawing(final.market)
    figure = drawing.figure({"strategic": final.rounds[0].strategic}, 1)
    boxes_of_labels(figure)
    named = [text for text in figure.axes[0].texts if ": " in text.get_text()]
    firms = result.scenario.data_centers
    expected = [f"{firm.name}: {site.name}" for firm in firms for site in firm.sites]
    assert sorted(n for text in named for n in text.get_text().split("\n")) == sorted(expected)
    for one, other in combinations(map(Text.get_window_extent, named), 2):
        assert not one.overlaps(other)


def test_buses_on_top_of_each_other_are_moved_apart_and_the_others_stay():
    places = np.array([[0, 0], [0, 0], [0.01, 0], [1, 1.0]])
    spread = spread_out(places, np.array([0.1, 0.1]))
    assert pdist(spread).min() >= 0.1
    assert spread[3] == pytest.approx(places[3], abs=0.005)

import pytest

from scenarios import load_scenario
from simulator import run
from simulator.reports.run.cautions import cautions
from simulator.reports.run.opening import result_sentences
from simulator.wording.phrases import percent


def fixed(**action):
    return {"kind": "fixed", **action}


def three_bus(strategies, **overrides):
    return run(load_scenario("three-bus", {"rounds": 2, "strategies": strategies, **overrides}))


@pytest.mark.parametrize(
    ("strategies", "expected"),
    [
        ({}, "Nobody bids strategically here"),
        ({"cloud": fixed(share=0)}, "When cloud bids strategically, none of that gain survives."),
        # Of 3.75 MW, 2.5 gain 30 - 10 - 3 each and 1.25 gain 20 - 10 - 3: 51.25 of 77.50.
        ({"cloud": fixed(share=0.25)}, "66.1% of that gain survives, or $51.25."),
        ({"generators": fixed(share=0)}, "welfare ends $2,920.00 below a truthful market"),
        ({"g1": fixed(markup=0.1)}, "The data centers themselves are truthful."),
        # g1's markup moves no output, so the whole loss of 77.50 - 51.25 is the firm's.
        (
            {"g1": fixed(markup=0.001), "cloud": fixed(share=0.25)},
            "With the generators truthful, the remaining strategic bids lower welfare by $26.25. "
            "With the data centers truthful, they leave welfare as it is.",
        ),
    ],
)
def test_the_opening_says_what_survives(strategies, expected):
    assert expected in " ".join(result_sentences(three_bus(strategies)))


def test_a_market_without_links_has_no_flexibility_to_value():
    sentences = result_sentences(three_bus({}, **{"data_centers.cloud.links": []}))
    assert sentences[0] == "This market has no virtual links, so there is no flexibility to value."


def test_a_subsidy_is_shown_as_the_operators_loss():
    subsidised = three_bus({}, **{"market.shift_subsidy": 2})
    assert subsidised.summary["shifted"] == pytest.approx(15)  # the whole link, at 2 for each MWh
    assert "it pays out $30.00 per round" in " ".join(cautions(subsidised))
    assert not list(cautions(three_bus({})))


@pytest.mark.parametrize(("share", "text"), [(1, "100%"), (0.9996, "99.96%"), (0.0001, "0.01%")])
def test_only_all_is_a_hundred_per_cent_and_only_none_is_zero(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(
    ("share", "expected"),
    [
        # At the sellers' end, full shifting lifts the prices: the firm earns 1,900 and not 4,200.
        (1, "But cloud earns $2,300.00 per round less than with no shifting."),
        (0, "But with everyone truthful, cloud would earn $2,300.00 per round less than with no"),
    ],
)
def test_the_headline_says_when_a_firm_loses_by_shifting(share, expected):
    changes = {"rounds": 1, "market.tie_price": 1000, "strategies": {"cloud": fixed(share=share)}}
    assert expected in result_sentences(run(load_scenario("five-period", changes)))[1]
    assert "less than with no shifting" not in result_sentences(three_bus({}))[1]

from types import SimpleNamespace

import pytest

from agents.market.actions import Action
from scenarios.schema.market import ShiftPayment
from scenarios.schema.strategy_kinds import BUILT_IN_KINDS
from simulator.wording.deviations import better_offer_in_words
from simulator.wording.settings import describe_key, explain_value, setting_in_words


def in_words(actions=None, rows=None, gain=1.0):
    actions = actions and {part: Action(**fields)._asdict() for part, fields in actions.items()}
    found = SimpleNamespace(gain=gain, decided=False, better_actions=actions, better_bid=rows)
    return better_offer_in_words(found)


def offer(period, price=3.0, quantity=10.0, kind="shift"):
    truth = {"name": "v", "kind": kind, "step": "", "cost": 3.0, "capacity": 10.0}
    return truth | {"period": period, "price": price, "quantity": quantity}


@pytest.mark.parametrize(
    ("actions", "words"),
    [
        ({"all": {"adder": 0.243744}}, "Offer all of its capacity at cost plus $0.24/MWh."),
        ({"all": {"share": 0.5}}, "Offer 50% of its capacity at cost."),
        ({"all": {"share": 0, "adder": 2}}, "Offer nothing."),
        ({"all": {}}, "Bid truthfully."),
        (
            {"u": {"markup": -0.1}, "v": {}, "w": {"discount": 0.2}},
            "For u, offer all of its capacity at cost minus 10%; "
            "for w, bid 20% below its value for its load.",
        ),
    ],
)
def test_an_action_is_put_in_words_with_its_units(actions, words):
    assert in_words(actions) == words


def test_a_few_offers_are_spelled_out_and_many_are_summed_up():
    few = [offer(1), offer(2, -4.999, 7.5)]
    assert in_words(rows=few) == "Offer 7.50 MW of v at -$5.00/MWh in period 2."
    # 25 of 40 MW are offered. The price of the empty offer is no part of the range.
    many = [offer(1, 99, 0), offer(2, -5, 5), offer(3, 8), offer(4), offer(1, 2, kind="demand")]
    assert in_words(rows=many) == (
        "Offer 62.5% of its capacity at prices from -$5.00 to $8.00/MWh; "
        "bid $2.00/MWh for its load."
    )
    assert in_words(rows=few, gain=0.0) == "None was found in a short search."


@pytest.mark.parametrize(
    ("key", "title"),
    [
        ("market.shift_payment", "Payment rule"),
        ("strategies.data_centers.kind", "Strategy of data centers"),
        ("data_centers.cloud.links.v_12.cost", "Cost of v_12 ($/MWh)"),
        ("market.offer_cap.generators", "Offer cap of generators ($/MWh)"),
        ("data_centers.cloud.links.*.cost", "Cost of all links ($/MWh)"),
        ("noise.demand", "Noise: demand"),
        ("carbon", "Carbon"),
    ],
)
def test_a_key_has_a_title_with_its_unit(key, title):
    assert str(describe_key(key)) == title


def test_a_value_is_written_with_its_unit():
    assert setting_in_words("market.offer_floor", -5.0) == "Offer floor: -$5/MWh"
    assert setting_in_words("market.real_time", True) == "Real-time market: yes"


def test_every_built_in_strategy_and_payment_rule_is_explained():
    values = [("kind", kind) for kind in BUILT_IN_KINDS]
    values += [("shift_payment", rule) for rule in ShiftPayment.__args__]
    assert [value for key, value in values if not explain_value(key, value).endswith(".")] == []

from importlib.metadata import EntryPoint, EntryPoints

import pytest

from scenarios import Scenario, load_scenario
from scenarios.schema.fields import key
from scenarios.schema.strategy_kinds import ENTRY_POINT_GROUP, STRATEGY_KINDS, Options

UNIT, SITE, LINK = "generators.g1", "data_centers.cloud.sites.s1", "data_centers.cloud.links.move"
DC = {"from": 1, "to": 2, "capacity": 5}


def stepped(*costs, **keys):
    return {"bus": 1, "blocks": [{"capacity": 10, "cost": cost} for cost in costs], **keys}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"network.buses": [1, 2, "1.0"]}, 'bus "1" is listed twice'),
        ({"network.positions": {3: [0, 0]}}, 'position is at bus "3"'),
        ({"network.lines.l12.to": 3}, 'ends at bus "3"'),
        ({"network.lines.l12.to": 1}, "two different buses"),
        ({"network.lines.l12.susceptance": 0}, "susceptance 0"),
        ({"network.lines.l12.min_angle": 2, "network.lines.l12.max_angle": 1}, "above `max_angle`"),
        # 100 MVA x 0.5 x 10 degrees in radians
        ({"network.lines.l12.min_angle": 10}, "force a flow of 8.72665 MW"),
        ({"network.dc_lines.dc": DC | {"other_buses": {3: 1}}}, 'ends at bus "3"'),
        ({"storage.battery.min_level": [0, 11]}, "`min_level` above its energy"),
        (
            {"storage.battery.min_level": 5, "storage.battery.max_level": [9, 4]},
            "above `max_level`",
        ),
        ({"storage.battery.initial": 5, "storage.battery.max_level": [9, 4]}, "must end on 5 MWh"),
        ({"storage.battery.min_output": 6}, "above its power"),
        ({"storage.battery.max_output": -6}, "more than it can charge"),
        ({"storage.battery.min_output": 2, "storage.battery.max_output": 1}, "above `max_output`"),
        ({"network.dc_lines.l12": DC}, "same name as another line"),
        ({"network.dc_lines.dc": DC | {"minimum": 6}}, "minimum above its capacity"),
        ({"network.dc_lines.dc": DC | {"capacity": -1}}, "negative capacity"),
        ({"network.load_value": 5}, "applies to an imported grid"),
        ({"network.case": "pglib:case5_pjm"}, "comes from `case`"),
        ({f"{UNIT}.cost": None}, "has no cost"),
        ({f"{UNIT}.capacity": -1}, "negative capacity"),
        ({f"{UNIT}.minimum": [0, 51]}, "minimum above its capacity"),
        ({f"{UNIT}.owner": "town"}, "same name as another agent"),
        ({f"{UNIT}.owner": "loads"}, "name of a group"),
        ({UNIT: stepped(1, 2, cost=1)}, "both `cost` and `blocks`"),
        ({UNIT: stepped([1, 3], 2)}, "cheapest first"),
        ({UNIT: stepped(1, 2, minimum=21)}, "minimum above all its blocks"),
        ({UNIT: stepped(1, 2, capacity=25)}, "capacity above all its blocks"),
        ({"loads.town.name": "s1"}, "same name as another site"),
        ({"loads.town.value": None}, "has no value"),
        ({"loads.town.demand": [5, -1]}, "fixed: true"),
        ({"loads.town": {"bus": 1}}, "has no demand"),
        ({f"{SITE}.blocks": [{"demand": 1, "value": 1}]}, "both `demand` and `blocks`"),
        ({f"{SITE}.workloads": [{"name": "w", "demand": 1, "value": 1}] * 2}, "another workload"),
        ({f"{LINK}.to": "s1"}, "goes nowhere"),
        ({f"{LINK}.delay": 1}, "two_way needs delay 0"),
        ({f"{LINK}.workload": "batch"}, 'carries workload "batch"'),
        ({"storage.battery.initial": 11}, "above its energy"),
        ({"storage.battery.final": 5}, "`final` without `initial`"),
        ({"market.must_offer": {"storage": 50}}, "outside 0 to 1"),
        ({"market.offer_cap": 5, "market.changes": [{"round": 9, "offer_floor": 6}]}, "is above"),
        ({"strategies.cloud.share": [0, 50]}, "outside 0 to 1"),
        ({"strategies.cloud.per": "unit"}, "use agent or link or link_type"),
        ({"strategies.cloud.sharre": [1]}, 'Did you mean "share"?'),
        ({"strategies.g1": {"kind": "fixed", "markup": [0, 1]}}, "single number"),
        ({"strategies.g1": {"markup": [0, 1]}}, "would do nothing"),
        ({"strategies.g1": {"kind": "price_chaser"}}, "for data centers"),
        ({"strategies.loads": {"kind": "fixed", "share": 1}}, "which loads do not have"),
        ({"strategies.battery": {"kind": "fixed", "discount": 0}}, "which storage do not have"),
        ({f"{UNIT}.owner": "acme", "strategies.g1.kind": "random"}, 'write "acme"'),
        ({"strategies.cloud.adder": list(range(5001))}, "10,002 actions"),
        (
            {"periods": 10**8, f"{UNIT}.cost": 10, "loads.town.demand": 5},
            "2 buses x 100,000,000 periods",
        ),
    ],
)
def test_an_inconsistent_scenario_is_refused_with_its_cause(example, refusal, changes, words):
    assert words in refusal(example, changes)


def test_a_link_cannot_reach_another_firms_site(example, refusal):
    rival = {"sites": [{"name": "r1", "bus": 1, "capacity": 5}]}
    message = refusal(example, {"data_centers.rival": rival, f"{LINK}.to": "r1"})
    assert 'ends at site "r1", which firm "cloud" does not own. Its sites: s1, s2.' in message


def test_injections_and_consuming_units_are_allowed(example):
    changes = {"loads.town.demand": -5, "loads.town.fixed": True}
    scenario = load_scenario(example, changes | {f"{UNIT}.capacity": -1, f"{UNIT}.minimum": -9})
    assert (scenario.loads[0].demand, scenario.generators[0].capacity) == (-5, -1)


def test_writing_truthful_switches_a_learner_off(example):
    example["strategies"]["cloud"]["kind"] = "truthful"
    assert load_scenario(example).strategies["cloud"].share is None


def test_a_registered_kinds_options_are_checked_and_dropped_with_it(example, refusal, monkeypatch):
    class Patient(Options):
        patience: int = key(1, "Rounds to wait.", ge=1)

    monkeypatch.setitem(STRATEGY_KINDS, "patient", Patient)
    example["strategies"]["cloud"] = {"kind": "patient", "patience": 0}
    assert "strategies.cloud.patience: must be greater than or equal to 1" in refusal(example)
    assert not load_scenario(example, {"strategies.cloud.kind": "ucb"}).strategies["cloud"].options


def test_an_installed_kind_is_accepted_without_importing_it(example, monkeypatch):
    offered = EntryPoints([EntryPoint("mine", "no_such_module:Mine", ENTRY_POINT_GROUP)])
    monkeypatch.setattr("scenarios.validation.strategies.entry_points", offered.select)
    example["strategies"]["cloud"] = {"kind": "mine", "depth": 2}
    assert load_scenario(example).strategies["cloud"].options == {"depth": 2}


def test_a_stored_scenario_opens_without_its_plug_in(example, refusal):
    example["strategies"]["cloud"] = {"kind": "mine"}
    assert Scenario.model_validate(example).strategies["cloud"].kind == "mine"
    assert 'unknown kind "mine"' in refusal(example)

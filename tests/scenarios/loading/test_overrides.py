import pytest

from scenarios import ScenarioError, load_scenario
from scenarios.loading.overrides import parse_overrides


def test_values_are_yaml():
    settings = ["rounds=5", "a.b=[1, 2.5]", "c={d: true}", "name=x=y", "start=2020-07-15"]
    assert parse_overrides(settings) == {
        "rounds": 5,
        "a.b": [1, 2.5],
        "c": {"d": True},
        "name": "x=y",
        "start": "2020-07-15",
    }


@pytest.mark.parametrize("setting", ["rounds", "=5", "rounds=", "share=[0, 1"])
def test_a_malformed_setting_is_named(setting):
    with pytest.raises(ScenarioError) as caught:
        parse_overrides([setting])
    assert str(caught.value).startswith(f"--set {setting}: ")


def test_list_entries_are_addressed_by_name_even_with_dots(example):
    example["generators"].append({"name": "g1.b", "bus": 1, "capacity": 5, "cost": 1})
    changes = {"generators.g1.b.cost": 7, "strategies.g1.b.kind": "random"}
    scenario = load_scenario(example, changes)
    assert [unit.cost for unit in scenario.generators] == [(10, 20), 7]
    assert scenario.strategies["g1.b"].kind == "random"


def test_missing_sections_are_made(example):
    scenario = load_scenario(example, {"market.mitigation.impact": 3, "noise.demand": 0.1})
    assert (scenario.market.mitigation.impact, scenario.noise.demand) == (3, 0.1)


def test_entries_are_added_removed_and_set_all_at_once(example):
    changes = {
        "generators.g2": {"bus": 2, "capacity": 5, "cost": 1},
        "storage.battery": None,
        "data_centers.*.sites.*.value": 99,
    }
    scenario = load_scenario(example, changes)
    assert [unit.name for unit in scenario.generators] == ["g1", "g2"]
    assert scenario.storage == ()
    assert [site.value for site in scenario.data_centers[0].sites] == [99, 99]


def test_setting_one_groups_cap_keeps_the_others(example):
    scenario = load_scenario(example, {"market.offer_cap": 50, "market.offer_cap.storage": 9})
    assert (scenario.market.offer_cap.generators, scenario.market.offer_cap.storage) == (50, 9)


def test_overrides_reach_imported_components_and_the_links_of_link_all():
    changes = {
        "generators.gen5.owner": "acme",
        "network.lines.line1.capacity": "none",
        "data_centers.alder.links.a1-a2.capacity": 1,
        "data_centers.alder.link_all.capacity": 2,
    }
    scenario = load_scenario("ieee118-firms", changes)
    assert scenario.generators[4].agent == "acme"
    assert scenario.network.lines[0].capacity is None
    assert [link.capacity for link in scenario.data_centers[0].links[:2]] == [1, 2]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"kind": "truthful"}, {"kind": "truthful"}),
        ({"kind": "fixed", "share": 0.5}, {"kind": "fixed", "share": 0.5}),
        ({"share": 0.5, "kind": "fixed"}, {"kind": "fixed", "share": 0.5}),
        ({"kind": "fixed", "adder": 2}, {"kind": "fixed", "adder": 2}),
        ({"kind": "random"}, {"kind": "random", "share": [0.5, 1], "per": "link"}),
    ],
)
def test_a_new_kind_keeps_only_what_it_can_use(example, changes, expected):
    dotted = {f"strategies.cloud.{key}": value for key, value in changes.items()}
    assert load_scenario(example, dotted).to_dict()["strategies"]["cloud"] == expected


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("round", 5, 'Did you mean "rounds"?'),
        ("rounds", 0, "greater than or equal to 1"),
        ("periods.each", 2, "holds one value"),
        ("generators.g2.cost", 5, 'no entry "g2". Its entries: g1.'),
        ("generators.g1.cost", "x", "expected a number"),
        ("generators.g1.bus", 9, 'bus "9"'),
        ("strategies.clod.kind", "random", 'Did you mean "cloud"?'),
    ],
)
def test_an_error_names_the_override(example, refusal, key, value, words):
    message = refusal(example, {key: value})
    assert message.startswith(f"override {key}={value!r}: ")
    assert words in message

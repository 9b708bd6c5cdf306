import copy
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from scenarios import load_scenario
from scenarios.loading.bundle import bundled_text, list_bundled

SMALL = """
    format: 1
    network:
      buses: [1, 2]
      lines:
        - {name: l12, from: 1, to: 2, susceptance: 0.5, capacity: none}
    generators:
      - {name: g1, bus: 1, capacity: 50, cost: 10}
    data_centers:
      - name: cloud
        sites:
          - {name: s1, bus: 1, demand: 20, value: 40, capacity: 60}
          - {name: s2, bus: 2, capacity: 45}
        links:
          - {name: move, from: s1, to: s2, capacity: 15}
    strategies:
      cloud: {kind: roth_erev}
    loads:
"""
SELF_CONTAINED = ["three-bus", "five-period", "thirty-bus", "thirty-bus-firms", "ieee118-firms"]


def test_the_name_defaults_to_the_file_name_and_none_means_unlimited(write):
    scenario = load_scenario(write("small.yaml", SMALL))
    assert scenario.name == "small"
    assert scenario.network.lines[0].capacity is None
    assert scenario.loads == ()


def test_yaml_is_version_1_2(write):
    text = SMALL.replace("name: g1", "name: no").replace("cost: 10", "cost: 1e1, ramp: 010")
    unit = load_scenario(write("small.yaml", text)).generators[0]
    assert (unit.name, unit.cost, unit.ramp) == ("no", 10, 10)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("cost: 10", "cots: 10", 7, 'unknown key "cots". Did you mean "cost"?'),
        ("cost: 10", "cost: cheap", 7, "generators.g1.cost: expected a number, not 'cheap'"),
        ("cost: 10", "cost: 10,5", 7, "without commas"),
        ("cost: 10", "cost:10", 7, "space after the colon"),
        ("cost: 10", "cost: 10, minimum: ", 7, "minimum: is empty"),
        ("cost: 10", "cost: .nan", 7, "finite"),
        ("cost: 10", "cost: 10, cost: 12", 7, '"cost" is written twice'),
        ("cost: 10", "cost: prices.csv", 7, "{file: prices.csv, column: HEADER}"),
        ("cost: 10", "cost: !!python/name:math.pi ''", 7, "is not allowed"),
        ("cost: 10", "cost: *price", 7, "anchor"),
        ("cost: 10", "cost: " + "[" * 40 + "]" * 40, 7, "32 levels"),
        ("g1, bus: 1,", "g1,", 7, "generators.g1.bus: is missing"),
        ("to: s2", "to: s4", 14, 'ends at site "s4", which firm "cloud" does not own'),
        ("capacity: 45", "capacity: -45", 12, "cannot be negative"),
        ("roth_erev", "roth-erev", 16, 'Did you mean "roth_erev"?'),
        ("  cloud: {", "  clod: {", 16, 'Did you mean "cloud"?'),
        ("format: 1", "format: 2", 1, "reads `format: 1`"),
        ("format: 1", "name: x", 1, "format: is missing"),
        ("loads:", "rounds: 2.5", 17, "whole number"),
        ("loads:", "rounds: true", 17, "whole number"),
        ("loads:", "market: {solver: gurobbi}", 17, 'Did you mean "gurobi"?'),
        ("loads:", "market: {offer_cap: high}", 17, "market.offer_cap: expected a number"),
        ("loads:", "market: {offer_cap: {storage: x}}", 17, "offer_cap.storage: expected"),
        ("loads:", "loads: towns.csv", 17, 'no file or folder "towns.csv"'),
        ("loads:", "loads: {name: town}", 17, "expected a list"),
        ("loads:", "---\n    format: 1", 17, "second document"),
        ("  buses", "\tbuses", 3, "spaces in place of tabs"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(write, refusal, old, new, line, words):
    path = write("small.yaml", SMALL.replace(old, new))
    message = refusal(path)
    assert message.startswith(f"{path}:{line}: ")
    assert words in message
    assert "\n" not in message


def test_aliases_that_multiply_are_refused(write, refusal):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 9)]
    text = "\n".join([f"a0: &a0 {list(range(100))}", *levels])
    assert "aliases stand for more than 1,000,000 values" in refusal(write("many.yaml", text))


def test_an_override_of_an_alias_leaves_its_anchor_alone(write):
    text = SMALL.replace("- {name: g1", "- &unit {name: g1").replace(
        "cost: 10}", "cost: [10]}\n      - {<<: *unit, name: g2}"
    )
    scenario = load_scenario(write("small.yaml", text), {"generators.g2.cost.0": 30})
    assert [unit.cost for unit in scenario.generators] == [(10,), (30,)]


@pytest.mark.parametrize("description", ["short \U0001f600", "long " * 50_000], ids=len)
def test_json_reads_like_the_dict_that_it_holds(write, example, description):
    example |= {"name": "example", "description": description}
    path = write("example.json", json.dumps(example, indent="\t"))
    assert load_scenario(path) == load_scenario(example)


def test_the_callers_dict_is_not_changed(example):
    before = copy.deepcopy(example)
    load_scenario(example, {"generators.g1.cost": 5, "strategies.cloud.kind": "truthful"})
    assert example == before


def test_numpy_values_load_like_python_numbers(example):
    changes = {"generators.g1.cost": np.array([10, 20]), "periods": np.int64(2)}
    assert load_scenario(example, changes) == load_scenario(example)


def test_a_scenario_takes_overrides_like_its_source(example):
    assert load_scenario(load_scenario(example), {"seed": 4}) == load_scenario(example, {"seed": 4})


@pytest.mark.parametrize("name", SELF_CONTAINED)
def test_a_bundled_scenario_equals_its_dict_and_its_copy(write, name):
    scenario = load_scenario(name)
    assert load_scenario(json.loads(json.dumps(scenario.to_dict()))) == scenario
    assert "extends:" not in bundled_text(name)
    assert load_scenario(write(f"{name}.yaml", bundled_text(name))) == scenario


def test_every_bundled_scenario_is_listed_with_a_description():
    listed = list_bundled()
    assert set(SELF_CONTAINED) <= set(listed)
    assert all(listed.values())


@pytest.mark.parametrize(
    ("name", "market"),
    [("three-bus", "three-bus-3"), ("five-period", "five-period-6"), ("thirty-bus", "thirty-bus")],
)
def test_a_bundled_market_equals_the_one_in_the_paper(name, market):
    lines = (Path(__file__).parents[2] / "reference/paper.jsonl").read_text().splitlines()
    papers = {entry["name"]: entry["scenario"] for entry in map(json.loads, lines)}
    bundled, paper = load_scenario(name), load_scenario(papers[market])
    for key in ("periods", "network", "generators", "data_centers"):
        assert getattr(bundled, key) == getattr(paper, key)


def test_a_misspelt_bundled_name_gets_a_suggestion(refusal):
    assert 'Did you mean "three-bus"?' in refusal("three_bus")


def test_extends_merges_mappings_and_finds_files_beside_each_parent(write):
    write("base/towns.csv", "name,bus,demand,value\ntown,2,5,100\n")
    write(
        "base/small.yaml", SMALL.replace("loads:", "loads: towns.csv\n    market: {ties: solver}")
    )
    child = "extends: base/small.yaml\nmarket: {solver: highs}\nstrategies: {cloud: null}"
    scenario = load_scenario(write("child.yaml", child))
    assert (scenario.name, scenario.loads[0].name, scenario.strategies) == ("child", "town", {})
    assert (scenario.market.ties, scenario.market.solver) == ("solver", "highs")


def test_a_file_cannot_extend_itself(write, refusal):
    write("a.yaml", "extends: b.yaml")
    assert "extends itself" in refusal(write("b.yaml", "extends: a.yaml"))


def test_component_tables_read_like_lists_and_their_errors_name_the_row(write, refusal, example):
    sites = write("sites.csv", "Name;Bus;Demand;Value;Capacity\ns1;1.0;20;40;60\ns2;2;25;30;45,0\n")
    changes = {"data_centers.cloud.sites": sites, "network.buses": write("b.csv", "name\n1\n2\n")}
    assert load_scenario(example, changes) == load_scenario(example)
    write("bad.csv", "name,bus,capacity\ns1,1,60\ns2,7,45\n")
    message = refusal(example, {"data_centers.cloud.sites": str(sites.with_name("bad.csv"))})
    assert "bad.csv, row 3" in message
    assert 'bus "7"' in message


def test_link_all_links_all_sites_in_space_and_in_time(example):
    plan = {"capacity": 4, "cost": [1, 2], "ahead": 5, "delay_cost": 10}
    firm = load_scenario(example, {"data_centers.cloud.link_all": plan}).data_centers[0]
    # Two periods leave room for a delay of one only.
    assert {link.name: (link.delay, link.two_way, link.cost) for link in firm.links[1:]} == {
        "s1-s2": (0, True, (1, 2)),
        "s1-s1+1": (1, False, (10, 10)),
        "s1-s2+1": (1, False, (11, 12)),
        "s2-s1+1": (1, False, (11, 12)),
        "s2-s2+1": (1, False, (10, 10)),
    }


def test_loading_a_plain_file_imports_nothing_heavy():
    code = "import sys, scenarios; scenarios.load_scenario('three-bus'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    heavy = {"pandas", "mesa", "gurobipy", "highspy", "matplotlib", "scipy", "openpyxl", "networkx"}
    assert not heavy & set(done.stdout.split())


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("pglib:case5_pjm", "`network: {case: pglib:case5_pjm}`"),
        ("grid.m", "`network: {case: grid.m}`"),
        ("grid", "`network: {case: grid}`"),
        pytest.param("x" * 300, "neither a file nor a bundled scenario", id="too long for a path"),
        ("units.xlsx", "`generators: units.xlsx`"),
        ({"format": 1, "network": {"case": "case5_pjm"}}, "write pglib:case5_pjm"),
    ],
)
def test_a_grid_or_a_table_given_the_wrong_way_gets_a_usage_hint(
    refusal, write, monkeypatch, given, words
):
    monkeypatch.chdir(write("grid/buses.csv", "name").parents[1])
    assert words in refusal(given)


def test_a_javascript_comment_in_json_is_named(refusal, write):
    message = refusal(write("a.json", '{\n  // version\n  "format": 1,\n  "name": "a"\n}'))
    assert "Remove the comment" in message

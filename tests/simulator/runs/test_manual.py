"""docs/outputs.md describes all that a run and a clearing give."""

import re
from pathlib import Path

from scenarios import load_scenario
from simulator import clear, run
from simulator.stored.run_folder import TABLES

PAGE = (Path(__file__).parents[3] / "docs" / "outputs.md").read_text(encoding="utf-8")


def described(heading):
    """The names in the first column of the tables under a heading."""
    section = PAGE.split(f"# {heading}\n")[1].split("\n#")[0]
    cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return set(re.findall(r"`(\w+)`", " ".join(cells)))


def test_the_manual_lists_every_column_and_key_and_no_other():
    features = {"carry_over": {}, "market.real_time": True, "training.rounds": 1}
    features |= {"network.contingencies": "all", "market.commitment": "costs"}
    features["market.reserves"] = [{"name": "spin", "requirement": 1, "shortfall_cost": 10}]
    features["generators.g1.commitment"] = {"start_cost": 1}
    scenario = load_scenario("three-bus", {"rounds": 1, "generators.g1.fuel": "coal", **features})
    result = run(scenario)
    for name in TABLES:
        assert described(f"`{name}`") == set(result.table(name)) - {"round"}
    assert described("The run folder") == set(result.info)
    assert described("The summary") == set(result.summary) - set(result.rounds)
    assert described("One clearing") == set(clear(scenario, True, True).to_dict())

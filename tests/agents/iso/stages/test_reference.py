"""Markets against outcomes that were found independently.

They are the paper's 16, 60 random ones full of ties, and 30 with outages, reserves or commitment.
"""

import json
from pathlib import Path

import pytest

from scenarios import load_scenario
from simulator import clear
from tests.markets import extension_markets

FOLDER = Path(__file__).parents[3] / "reference"
MARKETS = [
    json.loads(line)
    for name in ("paper.jsonl", "ties.jsonl")
    for line in (FOLDER / name).read_text().splitlines()
]
OPERATED = extension_markets(("outages", "reserves", "commitment"))


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
@pytest.mark.parametrize("market", MARKETS + OPERATED, ids=lambda market: market["name"])
def test_the_outcome_is_the_reference_one(market, solver):
    result = clear(load_scenario(market["scenario"], {"market.solver": solver})).to_dict()

    assert result["solver"] == solver
    for key, expected in market["expected"].items():
        if not isinstance(expected, dict) or key == "profits":
            assert result[key] == pytest.approx(expected, abs=0.01), key
            continue
        assert result[key].keys() == expected.keys()
        for name, by_period in expected.items():
            assert result[key][name] == pytest.approx(by_period, abs=0.001), (key, name)


def test_all_the_markets_are_there():
    assert len(MARKETS) == 76 and len(OPERATED) == 30

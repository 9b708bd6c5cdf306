import textwrap

import pytest

from scenarios import ScenarioError, load_scenario


@pytest.fixture
def write(tmp_path):
    """Give a function that saves a text in a scratch folder and returns its path."""

    def save(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return save


@pytest.fixture
def refusal():
    """Give a function that returns the message with which a scenario is refused."""

    def message(source, overrides=None):
        with pytest.raises(ScenarioError) as caught:
            load_scenario(source, overrides)
        return str(caught.value)

    return message


@pytest.fixture
def example():
    """Two buses over two periods, with one agent of each group."""
    sites = [
        {"name": "s1", "bus": 1, "demand": 20, "value": 40, "capacity": 60},
        {"name": "s2", "bus": 2, "demand": 25, "value": 30, "capacity": 45},
    ]
    link = {"name": "move", "from": "s1", "to": "s2", "capacity": 15, "cost": 3, "two_way": True}
    line = {"name": "l12", "from": 1, "to": 2, "susceptance": 0.5, "capacity": 5}
    return {
        "format": 1,
        "periods": 2,
        "network": {"buses": [1, 2], "lines": [line]},
        "generators": [{"name": "g1", "bus": 1, "capacity": 50, "cost": [10, 20]}],
        "loads": [{"name": "town", "bus": 2, "demand": [5, 8], "value": 100}],
        "data_centers": [{"name": "cloud", "sites": sites, "links": [link]}],
        "storage": [{"name": "battery", "bus": 2, "power": 5, "energy": 10}],
        "strategies": {"cloud": {"kind": "roth_erev", "share": [0.5, 1], "per": "link"}},
    }

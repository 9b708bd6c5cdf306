"""Markets of several days for tests: random ones, and the smallest that show one fact."""

import copy
import random

from scenarios import load_scenario
from simulator import MarketModel
from tests.markets import one_bus, random_market


def random_days(seed, days=4, line_costs=None):
    """A random market whose demand, capacities and sites change from day to day."""
    source, draw = random_market(seed, line_costs), random.Random(f"days {seed}")
    length = days * source["periods"]
    sites = [site for firm in source["data_centers"] for site in firm["sites"]]
    for buyer in (*source["loads"], *sites):
        buyer["demand"] = draw.choices([0, 5, 10, 20], k=length)
    for site in sites:
        site["capacity"] = draw.choices([10, 20, 40], k=length)
    for unit in source["generators"]:
        if "capacity" in unit:
            unit["capacity"] = draw.choices([0, 10, 20, 40, 40], k=length)
            unit["cost"] = draw.choices([-5, 0, 10, 10, 20, 30], k=length)
    for firm in source["data_centers"]:
        ends = {end: draw.choice(firm["sites"])["name"] for end in ("from", "to")}
        later = {"name": f"{firm['name']} later", "delay": draw.randint(1, 3), "capacity": 10}
        firm["links"].append(later | ends | {"cost": draw.choice([0, 1])})
    return source | {"carry_over": {"look_ahead": draw.randint(0, 5)}}


def with_real_time(source, seed):
    """The same market with a real-time one, in which about half of the units and links are slow."""
    source, draw = copy.deepcopy(source), random.Random(f"slow {seed}")
    links = [link for firm in source["data_centers"] for link in firm["links"]]
    for each in (*source["generators"], *links):
        each["real_time"] = draw.random() < 0.5
    return source | {"market": {**source.get("market", {}), "real_time": True}}


def played(source, overrides=None):
    """The market, and the result of each of its rounds."""
    model, results = MarketModel(load_scenario(source, overrides)), []
    while model.running:
        model.step()
        results.append(model.played())
    return model.market, results


def past_midnight(costs=(50, 50, 10, 50), **site):
    """Days of two hours. The site requests 10 MW late on the first, and may delay it by an hour."""
    site = {"name": "site", "demand": [0, 10] + [0] * (len(costs) - 2), "value": 100} | site
    link = {"name": "wait", "from": "site", "to": "site", "delay": 1, "capacity": 10, "cost": 1}
    return one_bus(
        2,
        generators=[{"name": "gas", "capacity": 100, "cost": list(costs)}],
        loads=[{"name": "town", "demand": 5, "value": 1000}],
        data_centers=[{"name": "cloud", "sites": [{"capacity": 20} | site], "links": [link]}],
        carry_over={"look_ahead": 1},
    )


def failing_wind():
    """The wind at bus b brings 8 of its 30 MW, so the 6 MW that were sent there come back."""
    sites = [{"name": bus, "bus": bus, "demand": 10, "value": 100, "capacity": 30} for bus in "ab"]
    link = {"name": "move", "from": "a", "to": "b", "capacity": 6, "cost": 2}
    return {
        "format": 1,
        "network": {"buses": ["a", "b"]},
        "generators": [
            {"name": "gas", "bus": "a", "capacity": 100, "cost": 50, "emission_rate": 0.5},
            {"name": "wind", "bus": "b", "capacity": 30, "actual_capacity": 8, "cost": 0},
            {"name": "peaker", "bus": "b", "capacity": 100, "cost": 80},
        ],
        "data_centers": [{"name": "cloud", "sites": sites, "links": [link]}],
        "market": {"real_time": True},
    }

"""Markets with outages, reserves and commitment for tests: random ones, and published ones."""

import copy
import random

import pytest

from tests.markets import one_bus

on_both_solvers = pytest.mark.parametrize("solver", ["gurobi", "highs"])
NO_LINK = {"cloud": {"share": 0}}


def with_outages(source, seed):
    source, draw = copy.deepcopy(source), random.Random(f"outages {seed}")
    network = source["network"]
    for line in network["lines"]:
        line["emergency_capacity"] = draw.choice([None, None, 4, 10, 25])
    names = [line["name"] for line in network["lines"]]
    network["contingencies"] = draw.choice(["all", draw.sample(names, len(names) // 2)])
    return source


def with_reserves(source, seed):
    source, draw = copy.deepcopy(source), random.Random(f"reserves {seed}")
    sites = [site for firm in source["data_centers"] for site in firm["sites"]]
    for holder in (*source["generators"], *sites, *source.get("storage", ())):
        if draw.random() < 0.7:
            holder["reserve"] = {
                "capacity": draw.choice([5, 10]),
                "cost": draw.choice([0, 2, 2, 6]),
            }
    buses = source["network"]["buses"]
    zones = [
        {"name": "all", "requirement": draw.choice([0, 10, 20]), "shortfall_cost": 50},
        {"name": "zone", "requirement": 5, "shortfall_cost": 6, "buses": buses[:2]},
    ]
    return source | {
        "market": {**source.get("market", {}), "reserves": zones[: draw.randint(1, 2)]}
    }


def with_commitment(source, seed):
    source, draw = copy.deepcopy(source), random.Random(f"commitment {seed}")
    for number, unit in enumerate(source["generators"]):
        if number == 0 or draw.random() < 0.7:
            if "capacity" in unit:
                unit["capacity"] = draw.choice([10, 20, 40])
            unit["minimum"] = draw.choice([0, 5, 8])
            unit["commitment"] = {
                "start_cost": draw.uniform(0, 150),
                "stop_cost": draw.choice([0, 0, 7]),
                "no_load_cost": draw.uniform(1, 40),
                "min_up": draw.randint(1, 3),
                "min_down": draw.randint(1, 3),
                "initially_on": draw.random() < 0.5,
            }
    mode = draw.choice(["bids", "costs"])
    return source | {"market": {**source.get("market", {}), "commitment": mode}}


def with_everything(source, seed):
    return with_commitment(with_reserves(with_outages(source, seed), seed), seed)


def unit(name, capacity, cost, minimum=0, ramp=None, **commitment):
    limits = {"capacity": capacity, "minimum": minimum, "ramp": ramp}
    return {"name": name, "cost": cost, **limits, "commitment": commitment}


def committing(periods, units, demand, value=10_000, **parts):
    """One bus with one load, under `commitment: bids`."""
    load = {"name": "town", "demand": demand, "value": value}
    return one_bus(periods, generators=units, loads=[load], market={"commitment": "bids"}, **parts)


def evening_peak():
    """The second hour needs 5 MW more than `base` has. Either `peaker` starts, or 5 MW move."""
    peaker = {"name": "peaker", "capacity": 30, "minimum": 10, "cost": 40}
    peaker["commitment"] = {"start_cost": 300, "no_load_cost": 20}
    site = {"name": "site", "demand": 10, "value": 500, "capacity": 20}
    link = {"name": "early", "from": "site", "to": "site", "delay": -1, "capacity": 5, "cost": 1}
    firm = {"name": "cloud", "sites": [site], "links": [link]}
    units = [{"name": "base", "capacity": 50, "cost": 20}, peaker]
    return committing(2, units, [20, 45], 1000, data_centers=[firm])


def triangle(**line_keys):
    """Power costs 10 at bus 1 and 50 at bus 3, where 100 MW is used. Each line takes 60 MW."""
    lines = [
        {"name": f"{a}-{b}", "from": a, "to": b, "susceptance": 1, "capacity": 60, **line_keys}
        for a, b in ((1, 2), (2, 3), (1, 3))
    ]
    return {
        "format": 1,
        "network": {"buses": [1, 2, 3], "lines": lines, "contingencies": "all"},
        "generators": [
            {"name": "cheap", "bus": 1, "capacity": 200, "cost": 10},
            {"name": "dear", "bus": 3, "capacity": 200, "cost": 50},
        ],
        "loads": [{"name": "town", "bus": 3, "demand": 100, "value": 1000}],
    }

"""Markets for tests: seeded random ones full of ties, and the smallest that show one fact."""

import json
import random
from pathlib import Path

import numpy as np

from agents.agent_types import build_market
from agents.market.actions import Action
from scenarios import load_scenario
from simulator.clearing import label_outcome

RTS_GMLC = Path(__file__).parents[2] / "shared/rts-gmlc"


def random_market(seed, line_costs=None, forced=True):
    """Round numbers make ties common. `forced` allows a store that must end as full as it began."""
    draw = random.Random(seed)
    periods, buses = draw.randint(1, 4), list(range(1, draw.randint(1, 6) + 1))
    line_costs = draw.random() < 0.4 if line_costs is None else line_costs

    def series(*values):
        return draw.choice([draw.choice(values), draw.choices(values, k=periods)])

    def some(most, make, least=0):
        return [make(number) for number in range(draw.randint(least, most))]

    def ends():
        return dict(zip(("from", "to"), draw.sample(buses, 2), strict=True))

    def line(number):
        return {
            "name": f"l{number}",
            **ends(),
            "susceptance": draw.choice([0.5, 1, 2]),
            "capacity": draw.choice([None, 5, 10, 20]),
            "cost": draw.choice([0, 1, 2]) * line_costs,
        }

    def dc_line(number):
        lossy = {"efficiency": 0.9, "minimum": 0} if draw.random() < 0.3 else {}
        return {
            "name": f"dc{number}",
            **ends(),
            "capacity": 5,
            "cost": draw.choice([0, 1]),
            **lossy,
        }

    def generator(number):
        steps = [{"capacity": 10, "cost": 10}, {"capacity": 20, "cost": draw.choice([10, 20])}]
        plain = {"capacity": series(0, 10, 20, 40), "cost": series(-5, 0, 10, 10, 20, 30)}
        return {
            "name": f"g{number}",
            "bus": draw.choice(buses),
            **({"blocks": steps} if draw.random() < 0.25 else plain),
            "ramp": draw.choice([None, None, 5, 10]),
            "owner": draw.choice([None, None, "utility"]),
            "emission_rate": draw.choice([0, 0.5, 1]),
        }

    def demand():
        return {"demand": series(0, 5, 10, 20), "value": series(20, 30, 100)}

    def firm(number):
        classes = draw.random() < 0.3
        sites = [
            {
                "name": f"f{number}s{k}",
                "bus": draw.choice(buses),
                **demand(),
                "capacity": draw.choice([10, 20, 40]),
                "power_ratio": draw.choice([1, 1, 1, 1.25]),
                "deadline": draw.choice([None, None, 0, 1]),
                "workloads": [{"name": "batch", **demand(), "deadline": 2}] * classes,
            }
            for k in range(draw.randint(1, 3))
        ]

        def link(k):
            origin, destination = (draw.choice(sites)["name"] for _ in range(2))
            delay = draw.choice([1, 2, -1] if origin == destination else [0, 0, 0, 1])
            return {
                "name": f"f{number}v{k}",
                "from": origin,
                "to": destination,
                "delay": delay,
                "two_way": delay == 0 and draw.random() < 0.5,
                "capacity": series(5, 10),
                "cost": draw.choice([0, 0, 1, 10]),
                "workload": draw.choice([None, "batch"]) if classes else None,
            }

        links = [link for link in some(5, link, 1) if abs(link["delay"]) < periods]
        return {"name": f"firm{number}", "sites": sites, "links": links}

    def store(number):
        return {
            "name": f"store{number}",
            "bus": draw.choice(buses),
            "power": 5,
            "energy": draw.choice([5, 10]),
            "efficiency": draw.choice([1, 0.8]),
            "initial": draw.choice([None, 0, 5 * forced]),
        }

    joined = len(buses) > 1
    return {
        "format": 1,
        "periods": periods,
        "period_hours": draw.choice([1, 1, 0.5]),
        "network": {
            "buses": buses,
            "lines": some(8 * joined, line),
            "dc_lines": some(joined * (draw.random() < 0.3), dc_line),
        },
        "generators": some(5, generator, 1),
        "loads": some(3, lambda k: {"name": f"d{k}", "bus": draw.choice(buses), **demand()}),
        "data_centers": some(2, firm, 1),
        "storage": some(draw.random() < 0.5, store),
    }


def random_actions(market, seed):
    """One action for each agent, which depends on its name and not on its place."""

    def action(name):
        draw = random.Random(f"{seed} {name}")
        return Action(
            markup=draw.choice([0, 0, 0.5]),
            adder=draw.choice([0, 0, 10]),
            share=draw.choice([1, 1, 0.5, 0]),
            discount=draw.choice([0, 0, 0.5]),
        )

    return {name: [action(name)] for name in market.portfolios}


def open_market(source, overrides=None, fast=True):
    return build_market(load_scenario(source, overrides), fast)


def play(market, actions):
    inputs = market.input_source.on(1)
    return market.play(market.book(actions, inputs), inputs)


def assert_same_outcome(one, other):
    for figure in ("prices", "accepted", "flows"):
        first, second = (getattr(each.clearing, figure) for each in (one, other))
        np.testing.assert_allclose(first, second, atol=1e-5, err_msg=figure)
    np.testing.assert_allclose(one.profits, other.profits, atol=1e-3)


def one_bus(periods=1, **parts):
    """A scenario on one bus, whose components need not name it."""
    for component in (*parts.get("generators", ()), *parts.get("loads", ())):
        component.setdefault("bus", 1)
    sites = [site for firm in parts.get("data_centers", ()) for site in firm["sites"]]
    for component in (*sites, *parts.get("storage", ())):
        component.setdefault("bus", 1)
    return {"format": 1, "periods": periods, "network": {"buses": [1]}, **parts}


def two_islands():
    """Power costs 50 at bus a and 20 at bus b. 6 of the 10 MW at each site can move, for 2."""
    sites = [{"name": bus, "bus": bus, "demand": 10, "value": 100, "capacity": 30} for bus in "ab"]
    link = {"name": "move", "from": "a", "to": "b", "capacity": 6, "cost": 2, "two_way": True}
    return {
        "format": 1,
        "network": {"buses": ["a", "b"]},
        "generators": [
            {"name": "dear", "bus": "a", "capacity": 100, "cost": 50},
            {"name": "cheap", "bus": "b", "capacity": 100, "cost": 20},
        ],
        "data_centers": [{"name": "cloud", "sites": sites, "links": [link]}],
    }


def windy_night():
    """Wind is spilled at night, and gas runs by day. The firm offers half of its link."""
    site = {"name": "site", "demand": 10, "value": 200, "capacity": 30}
    link = {"name": "earlier", "from": "site", "to": "site", "delay": -1, "capacity": 8, "cost": 1}
    wind = {"name": "wind", "capacity": [40, 0], "cost": 0, "fuel": "wind", "renewable": True}
    gas = {"name": "gas", "capacity": 100, "cost": 30, "fuel": "gas", "emission_rate": 0.4}
    return one_bus(
        2,
        period_hours=0.5,
        generators=[wind, gas],
        loads=[{"name": "town", "demand": [20, 40], "value": 1000}],
        data_centers=[{"name": "cloud", "sites": [site], "links": [link]}],
        strategies={"cloud": {"kind": "fixed", "share": 0.5}},
    )


def cleared(source, overrides=None, **actions):
    """One labelled round. Each keyword names an agent, and gives the fields of its action."""
    market = open_market(source, overrides)
    chosen = {agent: [Action(**fields)] for agent, fields in actions.items()}
    return label_outcome(market, play(market, chosen), price_ranges=True)


def best_response_markets():
    """Small markets, each with the firm `cloud`'s `truthful` profit and its `best` one."""
    lines = (Path(__file__).parent / "reference/best-responses.jsonl").read_text().splitlines()
    return list(map(json.loads, lines))


def extension_markets(kinds):
    """The ten small markets of each kind, with the outcome that another program found."""
    lines = (Path(__file__).parent / "reference/extensions.jsonl").read_text().splitlines()
    return [market for market in map(json.loads, lines) if market["name"].startswith(kinds)]


def ring_market(seed):
    """A random market of the same kind: a ring of buses with a spur, and a firm with two sites."""
    draw = random.Random(seed)
    buses, periods = draw.randint(4, 6), draw.randint(3, 4)

    def figure(low, high):
        return round(draw.uniform(low, high), 2)

    def series(low, high):
        return [figure(low, high) for _ in range(periods)]

    ends = [(bus, bus % (buses - 1) + 1) for bus in range(1, buses)]
    ends += [(1, 3)] * (buses > 4) + [(buses - 1, buses)]
    lines = [
        {"name": f"l{k}", "from": a, "to": b, "susceptance": figure(5, 15)}
        | {"capacity": figure(20, 50)}
        for k, (a, b) in enumerate(ends)
    ]
    generators = [
        {"name": f"g{k}", "bus": draw.randint(1, buses)}
        | {"capacity": figure(18, 42), "cost": figure(5, 78)}
        for k in range(buses + 1)
    ]
    loads = [
        {"name": f"town{k}", "bus": draw.randint(1, buses)}
        | {"demand": series(5, 44), "value": figure(300, 400)}
        for k in range(3)
    ]
    sites = [
        {"name": f"s{k}", "bus": bus, "demand": series(10, 20)}
        | {"value": figure(150, 250), "capacity": figure(28, 36)}
        for k, bus in enumerate(draw.sample(range(1, buses + 1), 2))
    ]
    links = [
        {"from": "s0", "capacity": figure(6, 13), "cost": figure(0.5, 3), **link}
        for link in (
            {"name": "move", "to": "s1", "two_way": True},
            {"name": "wait", "to": "s0", "delay": 1},
        )
    ]
    return {
        "format": 1,
        "periods": periods,
        "network": {"buses": list(range(1, buses + 1)), "lines": lines},
        "generators": generators,
        "loads": loads,
        "data_centers": [{"name": "cloud", "sites": sites, "links": links}],
    }

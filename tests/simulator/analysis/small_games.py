"""Games small enough to solve by arithmetic, with no help from the market's program."""

from itertools import product

from scenarios import load_scenario
from tests.markets import one_bus

SHARES = {"alder": [0.2, 0.4, 0.6, 0.8, 1.0], "birch": [0.2, 0.6, 1.0]}
LINK_COSTS = {"alder": 1, "birch": 3}
PROFILES = list(product(*SHARES.values()))


def two_firms(overrides=None):
    """Each firm can move 10 MW from a price of 50 to an island whose price rises with its load."""

    def firm(name):
        sites = [
            {"name": f"{name} home", "bus": "dear", "demand": 10, "value": 60, "capacity": 10},
            {"name": f"{name} away", "bus": "cheap", "demand": 0, "value": 60, "capacity": 10},
        ]
        ends = {"from": f"{name} home", "to": f"{name} away"}
        link = {"name": f"{name} move", **ends, "capacity": 10, "cost": LINK_COSTS[name]}
        return {"name": name, "sites": sites, "links": [link]}

    source = {
        "format": 1,
        "rounds": 60,
        "network": {"buses": ["dear", "cheap"]},
        "generators": [
            {"name": "peak", "bus": "dear", "capacity": 99, "cost": 50},
            {"name": "hydro", "bus": "cheap", "capacity": 7, "cost": 10},
            {"name": "coal", "bus": "cheap", "capacity": 6, "cost": 25},
            {"name": "gas", "bus": "cheap", "capacity": 99, "cost": 42},
        ],
        "loads": [{"name": "town", "bus": "dear", "demand": 5, "value": 60}],
        "data_centers": list(map(firm, SHARES)),
        "strategies": {name: {"kind": "best_reply", "share": own} for name, own in SHARES.items()},
    }
    return load_scenario(source, overrides)


def profit(firm, profile):
    """Give a firm's profit: 10 MW of work worth 60 at a price of 50, and the gap on what moves."""
    moved = 10 * sum(profile)
    price = 10 if moved < 7 else 25 if moved < 13 else 42
    own = dict(zip(SHARES, profile, strict=True))[firm]
    return 10 * (60 - 50) + 10 * own * (50 - price - LINK_COSTS[firm])


def welfare(profile):
    """Give the value of the 25 MW of load, less the costs of generation and of the links."""
    moved = 10 * sum(profile)
    cheap = 10 * moved + (25 - 10) * max(moved - 7, 0) + (42 - 25) * max(moved - 13, 0)
    links = sum(10 * share * cost for share, cost in zip(profile, LINK_COSTS.values(), strict=True))
    return 25 * 60 - 50 * (25 - moved) - cheap - links


def gain(firm, profile):
    """Give the most that the firm gains by changing alone to another share on its list."""
    chosen = dict(zip(SHARES, profile, strict=True))
    deviations = [tuple((chosen | {firm: share}).values()) for share in SHARES[firm]]
    return max(profit(firm, deviation) for deviation in deviations) - profit(firm, profile)


NASH = [profile for profile in PROFILES if all(gain(firm, profile) < 1e-9 for firm in SHARES)]


def duopoly(capacities, overrides=None):
    """Generators a and b cost 10, and bid in steps of 1 for 100 MW of load worth 100."""
    units = zip("ab", capacities, strict=True)
    source = one_bus(
        generators=[{"name": name, "capacity": capacity, "cost": 10} for name, capacity in units],
        loads=[{"name": "town", "demand": 100, "value": 100}],
        strategies={"generators": {"kind": "best_reply", "adder": list(range(8))}},
        rounds=60,
    )
    return load_scenario(source, overrides)

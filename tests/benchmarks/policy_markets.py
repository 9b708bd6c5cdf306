"""Small markets in which the best offers depend on the day. The learner is always `cloud`."""

import numpy as np

from scenarios import load_scenario
from tests.markets import ring_market


def spare_wind_even_days():
    """Give the spare wind and the cost of gas on each even day of `spare-wind`."""
    scenario = load_scenario("spare-wind")
    wind, gas = scenario.generators
    return np.subtract(wind.capacity, scenario.loads[0].demand)[1::2], np.array(gas.cost)[1::2]


def spare_wind_best_constant():
    """Give the best constant offer with hindsight: its share of the gain, its price and its MW.

    An offer above the cost of gas is rejected. Otherwise, a quantity within the spare wind earns
    the whole gap less the link's cost of 1, and a larger one earns its own price on the spare wind.
    That rises with the price and the quantity until one passes some day's figure, so the best
    offer is among those figures. The best response earns the whole gap on all the spare wind.
    """
    spare, gas = spare_wind_even_days()

    def gain(price, quantity):
        return np.where(quantity <= spare, (gas - 1) * quantity, (price - 1) * spare) @ (
            price <= gas
        )

    best = (gas - 1) @ spare
    return max((gain(p, q) / best, p, q) for p in gas for q in [*spare, spare.max() + 1])


def _draws(seed, days, periods):
    rng = np.random.default_rng(seed)
    return lambda low, high: rng.uniform(low, high, days * periods).round(1).tolist()


def _market(periods, buses=(1,), **parts):
    return {"format": 1, "periods": periods, "network": {"buses": list(buses)}, **parts}


def _units(bus, *steps):
    return [
        {"name": f"g{bus}{index}", "bus": bus, "capacity": capacity, "cost": cost}
        for index, (capacity, cost) in enumerate(steps)
    ]


def _wind(bus, capacity):
    return {"name": "wind", "bus": bus, "capacity": capacity, "cost": 0, "renewable": True}


def _town(bus, demand):
    return [{"name": "town", "bus": bus, "demand": demand, "value": 200}]


def _firm(sites, link):
    named = [
        {"name": f"s{bus}", "bus": bus, "demand": demand, "value": 150, "capacity": 200}
        for bus, demand in sites.items()
    ]
    return [{"name": "cloud", "sites": named, "links": [{"name": "move", "cost": 1, **link}]}]


def own_demand(days=80):
    """Moving work lowers the price for the work that stays, and raises it where it arrives."""
    draw = _draws(1, days, 1)
    return _market(
        1,
        (1, 2),
        generators=_units(1, (100, 20), (200, 45)) + _units(2, (30, 10), (200, 60)),
        loads=_town(1, draw(40, 80)),
        data_centers=_firm(
            {1: draw(40, 70), 2: draw(5, 25)}, {"from": "s1", "to": "s2", "capacity": 40}
        ),
    )


def pivotal_generator(days=60):
    """A generator can raise its price to that of the next rival, which depends on net load."""
    draw = _draws(2, days, 3)
    own = {"name": "cloud", "bus": 1, "capacity": 50, "cost": 18}
    rivals = _units(1, (40, 10), (30, 25), (30, 40), (30, 60), (200, 90))
    return _market(
        3, generators=[own, _wind(1, draw(0, 50)), *rivals], loads=_town(1, draw(90, 170))
    )


def store(days=60):
    """A store that sells all that it can in the evening takes the peaker out of the market."""
    draw = _draws(3, days, 1)
    load = np.column_stack([draw(30, 50), draw(40, 60), draw(105, 140), draw(60, 80)])
    return _market(
        4,
        generators=_units(1, (100, 15), (200, 70)),
        loads=_town(1, load.ravel().tolist()),
        storage=[{"name": "cloud", "bus": 1, "power": 40, "energy": 40, "efficiency": 0.9}],
    )


def delay(days=60):
    """Work can wait for the wind of the second period, until that is used up."""
    draw = _draws(4, days, 1)
    wind = np.column_stack([draw(0, 20), draw(65, 110)]).ravel().tolist()
    link = {"from": "s1", "to": "s1", "delay": 1, "capacity": [40, 0]}
    return _market(
        2,
        generators=[_wind(1, wind), *_units(1, (200, 40))],
        loads=_town(1, 50),
        data_centers=_firm({1: [40, 20]}, link),
    )


def ring(seed, days=40):
    """A random meshed market with several links, whose loads are scaled by one factor a day."""
    market, factors = ring_market(seed), np.random.default_rng(seed).uniform(0.7, 1.3, days)
    for load in market["loads"]:
        load["demand"] = np.outer(factors, load["demand"]).round(1).ravel().tolist()
    return market

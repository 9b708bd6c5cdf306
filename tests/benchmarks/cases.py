"""The markets that are timed. In all of them, bids never repeat."""

import numpy as np

from agents import Action, Strategy, register_strategy
from scenarios import load_scenario

HOURS = 24
HIGHS = {"market.solver": "highs"}
PROFILE = (0.8 - 0.2 * np.cos(2 * np.pi * np.arange(HOURS) / HOURS)).tolist()


@register_strategy("redraw_markup")
class RedrawMarkup(Strategy):
    def choose(self):
        return Action(markup=0.3 * self.rng.random())


@register_strategy("redraw_offer")
class RedrawOffer(Strategy):
    def choose(self):
        return Action(adder=5 * self.rng.random(), share=0.25 + 0.75 * self.rng.random())


REDRAWN = {"generators": {"kind": "redraw_markup"}, "data_centers": {"kind": "redraw_offer"}}


def bare_grid(case, rounds, periods=HOURS, **network):
    """A PGLib case over a day, as the peers can run it: no ramps and no links."""
    return load_scenario(
        {
            "format": 1,
            "name": case,
            "periods": periods,
            "rounds": rounds,
            "network": {"case": f"pglib:{case}", "load_profile": PROFILE, **network},
            "strategies": REDRAWN,
        }
    )


def grid_with_firms(case, rounds, periods=HOURS):
    """With ramps, and three firms like those of ieee118-firms on the nine largest loads' buses."""
    grid = bare_grid(case, rounds, periods, ramp_share=0.25)
    largest = sorted(grid.loads, key=lambda load: -np.max(load.demand))[:9]
    firms = [
        {
            "name": f"firm{k}",
            "sites": [
                {
                    "name": f"site{load.bus}",
                    "bus": load.bus,
                    "demand": 70,
                    "value": 200,
                    "capacity": 110,
                }
                for load in largest[k::3]
            ],
            "link_all": {
                "capacity": 10,
                "cost": 0.5,
                "ahead": min(2, periods - 1),
                "delay_cost": 0.5,
            },
        }
        for k in range(3)
    ]
    return load_scenario(grid, {"data_centers": firms})


def thirty_bus_firms(rounds, solver="auto"):
    changes = {"rounds": rounds, "strategies": REDRAWN, "market.solver": solver}
    return load_scenario("thirty-bus-firms", changes)


def crowd(rounds, generators=20, links=12):
    """A day on the IEEE 30-bus grid, with as many more generators and links as are asked for."""
    grid = bare_grid("case30_ieee", rounds)
    buses, draw = grid.network.buses, np.random.default_rng(0)
    more = [
        {"name": f"unit{k}", "bus": buses[k % 30], "capacity": 100 / generators, "cost": cost}
        for k, cost in enumerate(draw.uniform(10, 60, generators).tolist())
    ]
    sites = [{"name": f"site{bus}", "bus": bus, "demand": 2, "value": 200} for bus in buses[:12]]
    pairs = [(origin, (origin + gap) % 12) for gap in range(1, 12) for origin in range(12)]
    firm = {
        "name": "firm",
        "sites": [site | {"capacity": 4} for site in sites],
        "links": [
            {
                "name": f"link{k}",
                "from": sites[origin]["name"],
                "to": sites[destination]["name"],
                "delay": k % 2,
                "capacity": 12 / links,
                "cost": 0.5 + draw.random(),
            }
            for k, (origin, destination) in enumerate(pairs[:links])
        ],
    }
    return load_scenario(
        grid, {"generators": [*grid.to_dict()["generators"], *more], "data_centers": [firm]}
    )

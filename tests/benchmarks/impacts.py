"""Times marginal emissions and headroom on RTS-GMLC, beside the clearings that they build on."""

from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from agents.agent_types import build_market
from scenarios import load_scenario
from simulator import headroom, run
from tests.markets import RTS_GMLC

DEAR = 1e6
"""Per MWh. Headroom ignores prices, so the check of it must not let a price turn load away."""


def truthful_year():
    return load_scenario("rts-firms", {"network.case": RTS_GMLC, "strategies": {}})


def seconds(function, *arguments):
    began = perf_counter()
    result = function(*arguments)
    return perf_counter() - began, result


def time_marginal_emissions():
    """By day: the seconds of a warm clearing, and those of its marginal emissions."""
    market, times = build_market(truthful_year()), []
    with threadpool_limits(1):
        for day in range(1, market.scenario.rounds + 1):
            clearing, outcome = seconds(market.truthful, market.input_source.on(day))
            times.append((clearing, seconds(market.marginal_emissions, outcome)[0]))
    return np.array(times[1:]).T


def time_headroom(buses):
    """The seconds of a truthful run, and by bus those of its headroom, with the MW at share 0."""
    scenario = truthful_year()
    played, _ = seconds(run, scenario)
    found = {bus: seconds(headroom, scenario, bus) for bus in buses}
    return played, {bus: (spent, each.headroom["mw"][0]) for bus, (spent, each) in found.items()}


def unserved_at_and_above(bus, mw):
    scenario = truthful_year()
    return [unserved_with(scenario, bus, load) for load in (mw, 1.01 * mw)]


def unserved_with(scenario, bus, mw):
    """The MWh that the market sheds in all its rounds, with a flat new load and dear demand."""
    changes = {
        "loads.new": {"bus": bus, "demand": mw, "value": DEAR},
        "loads.*.value": DEAR,
        "data_centers.*.sites.*.value": DEAR,
    }
    return run(load_scenario(scenario, changes)).rounds["unserved"].sum()

"""PyPSA's security-constrained solve of a PGLib grid with firms, such as `ieee118-firms`."""

import time

from agents.agent_types import build_market
from scenarios.cost_curves import Kind
from scenarios.readers.pypsa.files import quiet_pypsa
from tests.scenarios.readers.matpower.pypsa_reference import (
    LOAD_VALUE,
    lines_on_loops,
    pglib_in_pypsa,
    secure_optimum,
)


def solve_secure(written, scenario, outcome):
    """Give the seconds of PyPSA's call, those of them inside HiGHS, and the bid welfare.

    `written` is the scenario's `network` section as its file has it. The links are offered as in
    `outcome`, and everything else is truthful.
    """
    case = written["case"].removeprefix("pglib:")
    with quiet_pypsa() as (pypsa, _):
        network = pglib_in_pypsa(pypsa, case, written["load_profile"], written["ramp_share"])
        _add_firms(network, scenario, outcome.bids)
        outages = lines_on_loops(network)
        began = time.perf_counter()
        cost = secure_optimum(network, outages, solver_options={"threads": 1})
        seconds = time.perf_counter() - began
    value = LOAD_VALUE * network.loads_t.p_set.to_numpy().sum()
    return seconds, network.model.solver_model.getRunTime(), value - cost


def _add_firms(network, scenario, bids):
    """Each site has a bus of work, which is requested there, moved by links, and run on power."""
    for site in (site for firm in scenario.data_centers for site in firm.sites):
        name = site.name
        network.add("Bus", name)
        network.add("Generator", name, bus=name, p_nom=site.demand, marginal_cost=-site.value)
        network.add("Link", name, bus0=name, bus1=site.bus, efficiency=-1, p_nom=site.capacity)
    offers = build_market(scenario.with_solver("highs")).offer_index.offers
    rows = [row for row, offer in enumerate(offers) if offer.kind is Kind.SHIFT]
    # A link's offer takes work from one site, and gives it to another.
    ends = [sorted(offers[row].effects, key=lambda effect: effect.work) for row in rows]
    network.add(
        "Link",
        [f"shift{row}" for row in rows],
        bus0=[origin.site for origin, _ in ends],
        bus1=[destination.site for _, destination in ends],
        delay=[offers[row].delay for row in rows],
        cyclic_delay=False,
        p_nom=1,
        p_max_pu=bids.quantity[rows].T,
        marginal_cost=bids.price[rows].T,
    )

"""With outages, a PGLib grid costs what PyPSA's security-constrained optimisation finds."""

import pytest
from pytest import approx

from scenarios import load_scenario
from scenarios.readers.pypsa.files import quiet_pypsa
from simulator import clear
from tests.scenarios.readers.matpower.pypsa_reference import (
    LOAD_VALUE,
    lines_on_loops,
    pglib_in_pypsa,
    secure_optimum,
)

PROFILE = [0.7, 0.85]
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def cost(case, contingencies):
    """The cost of generation, and of the load that is shed."""
    network = {"case": f"pglib:{case}", "load_profile": PROFILE, "contingencies": contingencies}
    market = clear(load_scenario({"format": 1, "periods": len(PROFILE), "network": network}))
    return market.generation_cost + LOAD_VALUE * market.unserved


@pytest.mark.parametrize(("case", "every"), [("case57_ieee", 1), ("case39_epri", 3)])
def test_outage_limits_raise_the_cost_to_pypsas_secure_optimum(case, every):
    with quiet_pypsa() as (pypsa, _):
        network = pglib_in_pypsa(pypsa, case, PROFILE)
        outages = lines_on_loops(network)[::every]
        optimum = secure_optimum(network, outages)
    assert cost(case, "all" if every == 1 else outages) == approx(optimum, rel=1e-7)
    assert optimum > 1.01 * cost(case, None)

"""PyPSA's committable generators keep their meaning under `market.commitment`."""

import pytest
from pytest import approx

from scenarios import load_scenario
from scenarios.readers.pypsa.files import quiet_pypsa
from simulator import clear

COMMITTED = {"market.commitment": "bids"}
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture(scope="module")
def town():
    """Give a function that makes a scenario with a committable coal unit of these attributes."""
    with quiet_pypsa() as (pypsa, _):

        def scenario(hours=1, demand=(30, 90, 95, 20, 45, 100), **attributes):
            network = pypsa.Network()
            network.set_snapshots(range(len(demand)))
            for weighting in network.snapshot_weightings:
                network.snapshot_weightings[weighting] = hours
            network.add("Bus", "town")
            network.add("Load", "homes", bus="town", p_set=list(demand))
            coal = {"p_nom": 100, "p_min_pu": 0.3, "marginal_cost": 20, "committable": True}
            network.add("Generator", "coal", bus="town", **coal | attributes)
            network.add("Generator", "gas", bus="town", p_nom=200, marginal_cost=50)
            return {"format": 1, "network": {"case": network}}

        yield scenario


RAMPS = {"ramp_limit_up": 0.3, "ramp_limit_down": 0.3}
OFF = {"up_time_before": 0}


@pytest.mark.parametrize(
    "attributes",
    [
        {"start_up_cost": 100, "shut_down_cost": 70, "stand_by_cost": 1000, "hours": 3},
        {"start_up_cost": 1000, "min_up_time": 4, **OFF},
        {"min_down_time": 2},
        {"min_up_time": 3, "stand_by_cost": 2900},  # By default it has been on for one snapshot.
        {"min_down_time": 3, "down_time_before": 1, "up_time_before": 5},
        {"ramp_limit_start_up": 0.35, "ramp_limit_shut_down": 0.5, **OFF},
        {"ramp_limit_start_up": 0.4, "ramp_limit_shut_down": 0.55, "hours": 2, **RAMPS},
        {"ramp_limit_up": 0.7, "ramp_limit_down": 0.7, "demand": (90, 95, 0, 100, 30, 100), **OFF},
    ],
    ids=lambda attributes: ",".join(attributes),
)
def test_a_committable_unit_gives_pypsas_objective(town, attributes):
    source = town(**attributes)
    market, network = clear(load_scenario(source, COMMITTED)), source["network"]["case"]
    options = {"io_api": "direct", "log_to_console": False, "mip_rel_gap": 0}
    assert network.optimize(solver_name="highs", **options)[0] == "ok"
    assert market.generation_cost == approx(network.objective)
    assert market.generation_cost != approx(clear(load_scenario(source)).generation_cost)


def test_without_commitment_a_committable_unit_is_a_plain_one(town):
    scenario = load_scenario(town(start_up_cost=100))
    assert (scenario.generators[0].commitment, scenario.generators[0].minimum) == (None, 0)
    assert any("market.commitment" in note for note in scenario.notes)


def test_a_committed_unit_has_its_minimum_and_nothing_of_it_is_left_out(town):
    costs = {"start_up_cost": 100, "shut_down_cost": 7, "stand_by_cost": 40}
    scenario = load_scenario(town(min_up_time=3, ramp_limit_start_up=0.5, **costs), COMMITTED)
    (coal,) = scenario.committed_units
    assert (coal.minimum, coal.commitment.start_ramp, coal.commitment.stop_ramp) == (30, 50, 100)
    assert not [note for note in scenario.notes if "coal" in note]


@pytest.mark.parametrize(
    ("attributes", "committed", "words"),
    [
        ({"p_min_pu": -0.2}, False, "units that may consume are not committed"),
        ({"sign": -1}, False, "units that may consume are not committed"),
        ({"p_set": 30}, False, "units with a p_set are not committed"),
        ({"p_init": 50}, True, "p_init is left out"),
        ({"p_max_pu": [1, 1, 0, 1, 1, 1]}, True, "gives 0 MW, but need not stop"),
        ({"stand_by_cost": [1, 2, 3, 4, 5, 6]}, True, "stand_by_cost varies in time"),
        ({"ramp_limit_start_up": 0.1}, True, "ramp_limit_start_up below p_min_pu is raised"),
        ({"ramp_limit_up": 0.2, "ramp_limit_down": 0.2}, True, "- ramp_limit_up before a stop"),
        ({"hours": [1, 2, 1, 2, 1, 2], "min_up_time": 2}, True, "snapshots of the mean length"),
    ],
)
def test_what_the_market_cannot_represent_is_noted(town, attributes, committed, words):
    scenario = load_scenario(town(**attributes), COMMITTED)
    assert bool(scenario.committed_units) == committed
    assert any(words in note and note.endswith("coal.") for note in scenario.notes)


def test_a_committable_link_is_noted_as_not_committed(town):
    source = town()
    network = source["network"]["case"]
    network.add("Bus", "port")
    network.add("Link", "cable", bus0="town", bus1="port", p_nom=5, committable=True)
    assert "Link: committable is left out: cable." in load_scenario(source, COMMITTED).notes


@pytest.mark.parametrize("attribute", ["start_up_cost", "min_up_time", "ramp_limit_shut_down"])
def test_a_negative_cost_time_or_ramp_is_refused(town, refusal, attribute):
    message = refusal(town(**{attribute: -1}), COMMITTED)
    assert 'Generator "coal" has' in message
    assert attribute in message

"""A table gives the keys of a component's sections in dotted columns."""

import pytest

from scenarios import load_scenario

UNITS = """
    name;bus;capacity;cost;Commitment.Start Cost;commitment.min_up;commitment.initially_on;\
reserve.capacity
    coal;1;60;18;500,5;3;TRUE;[10, 15]
    wind;1;50;0;;;;
    """


def test_dotted_columns_fill_a_section_and_empty_ones_leave_it_out(example, write):
    coal, wind = load_scenario(example | {"generators": write("units.csv", UNITS)}).generators
    written = coal.commitment.model_dump(exclude_unset=True)
    assert written == {"start_cost": 500.5, "min_up": 3, "initially_on": True}
    assert (coal.reserve.capacity, wind.commitment, wind.reserve) == ((10, 15), None, None)


def test_sites_and_stores_have_dotted_columns_too(example, write):
    sites = write("sites.csv", "name,bus,capacity,reserve.capacity\ns1,1,20,5")
    stores = write("stores.csv", "name,bus,power,energy,reserve.capacity,reserve.cost\nb,1,5,9,4,2")
    tables = {"data_centers": [{"name": "cloud", "sites": sites}], "storage": stores}
    scenario = load_scenario(example | tables | {"strategies": {}})
    assert scenario.data_centers[0].sites[0].reserve.capacity == 5
    assert (scenario.storage[0].reserve.capacity, scenario.storage[0].reserve.cost) == (4, 2)


@pytest.mark.parametrize(
    ("titles", "cells", "words"),
    [
        ("commitment.start_costs", "5", 'Did you mean "start_cost"?'),
        ("commitment.min_up", "2.5", "generators.g.commitment.min_up: expected a whole number"),
        ("reserve.cost", "2", "generators.g.reserve.capacity: is missing"),
        ("reserve,reserve.cost", "{capacity: 1},2", 'both "reserve" and "reserve.cost" are filled'),
    ],
)
def test_a_faulty_dotted_column_is_refused_by_row(example, write, refusal, titles, cells, words):
    units = write("units.csv", f"name,bus,capacity,cost,{titles}\ng,1,60,18,{cells}")
    message = refusal(example | {"generators": units})
    assert "units.csv, row 2" in message
    assert words in message

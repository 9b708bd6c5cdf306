"""`scripted` offers: how rows are read, what is refused, and that `clear` and `run` make them."""

import pytest
from pytest import approx

from scenarios import ScenarioError, load_scenario
from simulator import audit, best_response, clear, run
from simulator.system.files import write_file
from tests.agents.test_trader import market
from tests.markets import random_market

HALF = {"name": "v12", "step": "back", "quantity": 7.5}


def scripted(source, agent, offers, **overrides):
    choice = {"kind": "scripted", "offers": offers}
    return load_scenario(source, {f"strategies.{agent}": choice, **overrides})


def test_clear_and_run_make_the_listed_offers_and_all_others_truthfully():
    scenario = scripted("three-bus", "cloud", [HALF], rounds=5)
    assert clear(scenario).profits["cloud"] == approx(2782.5)
    result = run(scenario)
    links = result.offers.query("name == 'v12'")
    assert links[["step", "price", "quantity"]].values.tolist() == [["", 3, 15], ["back", 3, 7.5]]
    found = audit(result, quick=True)
    assert (found.equilibrium, found.dynamics, found.listed_equilibrium) == (True, "settled", None)


@pytest.mark.parametrize("seed", range(6))
def test_any_agents_best_response_earns_its_profit_when_read_back(seed, tmp_path):
    scenario = load_scenario(random_market(seed))
    for agent in {group: name for name, group in scenario.agents()}.values():
        best = best_response(scenario, agent, 0.5)
        write_file(tmp_path / "offers.csv", [best.offers])
        for offers in (str(tmp_path / "offers.csv"), best.to_dict()["offers"]):
            cleared = clear(scripted(scenario, agent, offers))
            assert cleared.profits[agent] == approx(best.profit, abs=1e-3)
            assert cleared.welfare == approx(best.welfare, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,step,quantity\nv12,back,7.5\n", "utf-8"),
        ("Name;Step;Period;Price;Quantity;Notes\r\nv12;back;1;;7,5;half\r\n\r\n", "utf-8-sig"),
        ("name\tkind\tstep\tperiod\tquantity\nv12\tshift\tback\t1.0\t7.5\n", "utf-16"),
    ],
)
def test_a_table_is_read_as_people_save_it_and_stored_inline(write, tmp_path, text, encoding):
    (tmp_path / "offers.csv").write_bytes(text.encode(encoding))
    strategies = "strategies: {cloud: {kind: scripted, offers: offers.csv}}"
    scenario = load_scenario(write("mine.yaml", f"extends: three-bus\n{strategies}\n"))
    (tmp_path / "offers.csv").unlink()
    assert clear(load_scenario(scenario.to_dict())).profits["cloud"] == approx(2782.5)


def test_a_name_that_a_spreadsheet_would_take_for_a_formula_comes_back(tmp_path):
    scenario = load_scenario("three-bus", {"data_centers.cloud.links.v12.name": "=v12"})
    write_file(tmp_path / "offers.csv", [best_response(scenario, "cloud").offers])
    again = scripted(scenario, "cloud", str(tmp_path / "offers.csv"))
    assert clear(again).profits["cloud"] == approx(2782.5)


def test_a_groups_script_goes_to_each_of_its_agents():
    rows = [{"name": "g1", "price": 11}, {"name": "g3", "quantity": 20}]
    offers = run(scripted("three-bus", "generators", rows, rounds=1)).offers.head(3)
    assert offers[["price", "quantity"]].values.tolist() == [[11, 50], [20, 30], [10, 20]]


def test_a_quantity_follows_a_capacity_that_noise_has_lowered():
    overrides = {"noise.capacity": 0.1, "rounds": 20, "final_rounds": 20}
    scenario = scripted("three-bus", "g1", [{"name": "g1", "quantity": 50}], **overrides)
    offers = run(scenario).offers.query("name == 'g1'")
    assert offers["capacity"].min() < 50 < offers["capacity"].max()
    assert offers["quantity"].tolist() == offers["capacity"].clip(upper=50).tolist()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("v12,,1,3,15.1", "15.1 MW, above its true capacity of 15 in period 1"),
        ("v12,,1,3,-1", "below its minimum of 0"),
        ("v21,,1,3,1", r'"v21", names nothing that "cloud" offers.*v12'),
        ("g1,,1,3,1", 'names nothing that "cloud" offers'),
        ("v12,forth,1,3,1", 'unknown step "forth". Its steps: none, "back"'),
        ("v12,,2,3,1", "period 2, and a round has 1"),
        ("v12,,0,3,1", "greater than or equal to 1"),
        ("v12,,1,,", "no price and no quantity"),
        ("v12,back,1,,5", "a quantity that an earlier row has set"),
        ("v12,,1,cheap,1", "cheap"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(tmp_path, row, cause):
    path = tmp_path / "offers.csv"
    path.write_text(f"name,step,period,price,quantity\nv12,back,1,3,7.5\n{row}\n")
    with pytest.raises(ScenarioError, match=rf"offers\.csv, row 3.*{cause}"):
        scripted("three-bus", "cloud", str(path))


@pytest.mark.parametrize(
    ("agent", "rows", "overrides", "cause"),
    [
        ("battery", [{"name": "battery", "price": 1}], {}, "needs a kind: charge or discharge"),
        ("cloud", [{"name": "x", "kind": "shift", "price": 1}], {}, "Write demand"),
        ("cloud", [{"name": "wait", "quantity": 1}], {}, "capacity of 0 in period 2"),
        ("cloud", [{"name": "wait", "prize": 1}], {}, '"prize".*"price"'),
        ("cloud", "nowhere.csv", {}, "there is no file"),
        (
            "utility",
            [{"name": "gas", "quantity": 60}],
            {"generators.gas.capacity": [60, 60, 60, 50], "rounds": 2},
            "capacity of 50 in period 2 of window 2",
        ),
    ],
)
def test_rows_that_do_not_fit_the_market_are_refused(agent, rows, overrides, cause):
    with pytest.raises(ScenarioError, match=cause):
        scripted(market(), agent, rows, **overrides)

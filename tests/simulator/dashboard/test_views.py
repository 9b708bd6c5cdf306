from agents import Action
from scenarios import load_scenario
from simulator.dashboard.live import LiveMarket
from simulator.dashboard.user_offer import Scope, UserOffer
from simulator.dashboard.views import NETWORK, YOUR_OFFER, Views
from simulator.reports.page import Picture, Table
from tests.operations import evening_peak, triangle
from tests.sequences import failing_wind
from tests.simulator.dashboard.playing import plain, stepped, three_bus


def after_a_round(source, overrides=None, *takeover):
    return Views(stepped(LiveMarket(load_scenario(source, overrides), *takeover), 1))


def results(views):
    _, table = views.parts("Results")
    return {f"{title} ({unit})": cells for title, unit, *cells in table.rows}


def of_type(kind, parts):
    return [part for part in parts if isinstance(part, kind)]


def test_before_the_first_round_only_the_network_is_drawn():
    views = Views(LiveMarket(load_scenario("five-period")))
    assert views.tabs == [NETWORK, "Results", "Prices", "Welfare", "Profits", "Offers"]
    assert views.periods(NETWORK) == 1  # its one bus is drawn in every period at once
    assert [tab for tab in views.tabs if isinstance(views.parts(tab)[0], Picture)] == [NETWORK]


def test_real_time_prices_and_emissions_are_shown_with_their_units():
    views = after_a_round(failing_wind())
    rows = results(views)
    # In real time gas sets 50 at bus a, and the peaker sets 80 at bus b. Nothing else is there.
    assert rows["Mean real-time price ($/MWh)"][0] == "65.00"
    assert rows["CO2 emissions (t per round)"][0] == "5.00"
    assert not any("reserve" in title.lower() or "curtail" in title for title in rows)
    assert "real-time prices" in views.parts("Prices")[1].alt


def test_uplift_and_reserves_are_shown_where_the_market_has_them():
    spin = [{"name": "spin", "requirement": 2, "shortfall_cost": 100}]
    overrides = {"market.reserves": spin, "generators.peaker.reserve": {"capacity": 5, "cost": 3}}
    assert "Operations" not in Views(LiveMarket(three_bus())).tabs
    # With no shifting the peaker makes 10 MW at a loss of 20 each, and pays 320 to start and run.
    assert results(after_a_round(evening_peak()))["Uplift ($ per round)"] == [
        "520.00",
        "0.00",
        "0.00",
    ]
    views = after_a_round(evening_peak(), overrides)
    assert "Mean reserve price ($ per MW-hour)" in results(views)
    reserve, commitment = of_type(Picture, views.parts("Operations"))
    assert "reserve" in reserve.alt and commitment.caption.startswith("Of 1 unit")
    assert "CO2 and bills" in views.tabs and isinstance(views.parts("CO2 and bills")[0], Picture)


def test_the_outages_that_bind_are_listed():
    (table,) = of_type(Table, after_a_round(triangle()).parts("Operations"))
    # With either path out, the other carries all 60 MW.
    assert ("1-2", "1-3", "1.00", "1.00", "1.00") in table.rows


def test_the_users_offers_are_shown_as_the_floor_left_them():
    offer = UserOffer(Action(adder=-10.0)).with_value(Scope(period=1), "share", 0.5)
    views = after_a_round("three-bus", {"market.offer_floor": 1}, "cloud", offer)
    # Half of the link leaves bus 2 at the 20 that its generator costs, against 10 at bus 1.
    assert "link v12 (s2 to s1) 1 3.00 1.00 10.00 15.00 7.50 7.50" in plain(views.html(YOUR_OFFER))


def test_a_search_is_drawn_by_round_and_by_period():
    live = stepped(LiveMarket(load_scenario("five-period-search")), 30)
    by_round, by_period = Views(live).parts("Offers")
    assert "by round" in by_round.alt and "latest offers by period" in by_period.alt
    assert by_period.caption.startswith("Round 30. No price is drawn")

"""Actions that differ by offer and period: from plug-ins, and under `per: period`."""

import numpy as np
import pytest
from pytest import approx

from agents import Action, Feedback, Strategy
from scenarios import ScenarioError
from simulator import audit, run
from simulator.runs.tables import Tables
from tests.agents.test_trader import market, start
from tests.markets import open_market, random_market
from tests.simulator.analysis.small_games import duopoly


def taken_over(strategy, agent="cloud", overrides=None, **choice):
    model, trader = start(market(**{agent: {"kind": "random", **choice}}), agent, overrides)
    trader.strategies = [strategy(each.setup) for each in trader.strategies]
    return model, trader


def test_a_field_broadcasts_over_offers_and_periods():
    _, utility = start(market(), "utility")
    action = Action(adder=[1, 2], share=np.array([[0.5], [1.0]]))
    bid = utility.portfolio.bid([action], utility.market.input_source.on(1))
    assert bid.price.tolist() == [[21, 12], [41, 32]]
    assert bid.quantity.tolist() == [[15, 15], [60, 60]]


def test_only_an_adder_with_a_row_for_each_offer_prices_a_stores_charging():
    _, battery = start(market(), "battery")

    def prices(adder):
        return battery.portfolio.bid([Action(adder=adder)], battery.market.input_source.on(1)).price

    assert prices(np.array([1, 2])).tolist() == [[0, 0], [1, 2]]
    assert prices(np.array([[-3], [4]])).tolist() == [[-3, -3], [4, 4]]


@pytest.mark.parametrize("works_on", ["its own array", "the action in its feedback"])
def test_a_plug_in_that_changes_an_array_in_place_bids_the_new_values(works_on):
    class Creeping(Strategy):
        adder = np.zeros(2)

        def choose(self):
            return Action(adder=self.adder)

        def learn(self, feedback):
            if feedback.round % 2 == 0:
                changed = self.adder if works_on == "its own array" else feedback.action.adder
                changed += 1
                self.adder = changed if works_on == "its own array" else changed.copy()

    model, utility = taken_over(Creeping, "utility")
    prices, results = [], []
    for _ in range(5):
        model.step()
        prices.append(model.bids.price[utility.portfolio.rows][0, 0])
        results.append(model.played())
    assert prices == [20, 20, 21, 21, 22]
    assert Tables(model.market).actions(results)["adder"].to_pylist() == [0, 0, 1, 1, 2]


def test_a_plug_in_is_told_its_offers_the_coming_round_and_what_was_accepted():
    heard = []

    class Listener(Strategy):
        def observe(self, outlook):
            heard.append(outlook)

        def choose(self):
            heard.append("choose")
            return Action()

    model, utility = taken_over(Listener, "utility", {"noise.demand": 0.1}, per="unit")
    utility.strategies[0].learn = heard.append
    model.step()
    setup, (coal, gas, _, _, feedback) = utility.strategies[0].setup, heard
    assert [(offer.name, offer.kind) for offer in setup.offers] == [("coal", "generation")]
    assert (setup.periods, setup.buses) == ((1, 2), ("1",))
    assert (coal.round, coal.cost.tolist(), gas.capacity.tolist()) == (1, [[20, 10]], [[60, 60]])
    demand = model.outcome.inputs.capacity[2:5].sum(axis=0)
    assert coal.load_forecast == approx(demand) and demand[0] != 40
    assert coal.capacity_forecast.tolist() == [90, 90]
    assert feedback.accepted.tolist() == [[30, 30]]


def test_feedback_still_unpacks_into_its_five_released_fields():
    feedback = Feedback(1, Action(), 2.0, 3.0, np.zeros((1, 1)), accepted=np.ones((1, 1)))
    number, _, profit, reward, _ = feedback._replace(reward=4.0)
    assert (number, profit, reward) == (1, 2.0, 4.0)
    assert feedback._replace(round=2).accepted == 1


def test_a_run_stores_the_mean_of_an_array_as_it_was_when_chosen():
    class Reuser(Strategy):
        share = np.ones((2, 2))

        def choose(self):
            self.share[0] /= 2
            return Action(share=self.share)

    model, _ = taken_over(Reuser, "utility")
    rounds = [model.step() or model.played() for _ in range(2)]
    stored = Tables(model.market).actions(rounds).to_pandas()
    assert stored["share"].tolist() == approx([(15 + 60) / 90, (7.5 + 60) / 90])


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (Action(adder=np.zeros(3)), r"broadcast to its \(offers, periods\), which is \(2, 2\)"),
        (Action(adder=[[0, 1], [2]]), "not an Action of numbers"),
        (Action(adder=np.array(["1", "2"])), "not an Action of numbers"),
        (Action(adder=np.array([0, np.nan])), "not finite"),
        (Action(share=np.array([1, 1.5])), "1.5 times its true capacity"),
    ],
)
def test_an_impossible_array_is_refused_with_the_agents_name(action, cause):
    wild = type("Wild", (Strategy,), {"choose": lambda self: action})
    with pytest.raises(ScenarioError, match=f'(?s)agent "utility".*{cause}'):
        taken_over(wild, "utility")[0].step()


@pytest.mark.parametrize("seed", range(15))
def test_the_action_behind_a_bid_makes_that_bid(seed):
    opened, rng = open_market(random_market(seed)), np.random.default_rng(seed)
    inputs = opened.input_source.on(1)
    for portfolio in opened.portfolios.values():
        shape = len(portfolio.offers), opened.offer_index.periods
        bid = portfolio.bid([Action(*rng.random((4, *shape)))], inputs)
        again = portfolio.bid(portfolio.actions_behind(bid, inputs), inputs)
        np.testing.assert_allclose(again[:2], bid[:2], atol=1e-7)


def test_per_period_learns_another_markup_in_each_period():
    choice = {"kind": "ucb", "adder": [0, 3, 19], "per": "period"}
    changes = {"periods": 2, "generators.b.cost": [14, 30], "strategies": {"a": choice}}
    result = run(duopoly([150, 150], changes | {"rounds": 400}))
    last = result.actions.tail(2)
    assert list(zip(last["part"], last["adder"], strict=True)) == [
        ("period 1", 3),
        ("period 2", 19),
    ]
    found = audit(result, quick=True).agents.iloc[0]
    assert (found.listed_gain, found.gain) == approx((0, 100 * 1 + 100 * 1), abs=0.01)


def test_per_period_gives_a_plug_in_one_column():
    _, cloud = taken_over(Strategy, per="period")
    assert [each.setup.periods for each in cloud.strategies] == [(1,), (2,)]

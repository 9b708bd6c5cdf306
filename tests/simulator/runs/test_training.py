"""Learners are trained on some days, frozen, tested on all, and saved as data."""

import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from agents import Action, Strategy, register_strategy
from scenarios import ScenarioError, load_scenario
from scenarios.schema.strategy_kinds import BUILT_IN_KINDS, options_class
from simulator import MarketEnv, MarketModel, load_run, run
from simulator.stored.intervals import over_days
from simulator.wording.sequence import training_sentences
from tests.markets import one_bus
from tests.sequences import failing_wind
from tests.simulator.runs.checks import assert_same_run, contents, resume, stop_after

LEARNERS = [kind for kind in BUILT_IN_KINDS if options_class(kind).chooses and kind != "random"]


def seasons(kind="ucb", days=12, **changes):
    """Demand swings tenfold with the season. On any day, the unit should ask just under 50."""
    demand = np.linspace(10, 100, days).round().tolist()
    source = one_bus(
        generators=[
            {"name": "unit", "capacity": 100, "cost": 10},
            {"name": "rival", "capacity": 100, "cost": 50},
        ],
        loads=[{"name": "town", "demand": demand, "value": 200}],
        strategies={"unit": {"kind": kind}},
        training={"rounds": 480, "windows": "odd"},
    )
    if kind in LEARNERS:
        source["strategies"]["unit"]["adder"] = (
            [0, 60] if options_class(kind).by_offer else [0, 20, 39, 60]
        )
    return load_scenario(source, changes)


def profits(result):
    return result.agents.query("agent == 'unit'")["profit"].tolist()


@pytest.fixture
def diary():
    """The plug-in `diarist` writes down every call, and counts how often it has learned."""
    calls = []

    @register_strategy("diarist")
    class Diarist(Strategy):
        def __init__(self, setup):
            super().__init__(setup)
            self.counts = {("rounds", 1): np.zeros(2), "least": -np.inf}

        def observe(self, outlook):
            calls.append(("observe", outlook))

        def choose(self):
            return Action(adder=len(calls) % 7)

        def exploit(self):
            return Action(adder=self.counts["rounds", 1][0])

        def learn(self, feedback):
            self.counts["rounds", 1] += 1
            calls.append(("learn", feedback))

        def watch(self, feedback):
            calls.append(("watch", feedback))

    return calls


@pytest.mark.parametrize("kind", LEARNERS)
def test_any_learner_is_trained_frozen_saved_and_used_again(kind, tmp_path):
    first = run(seasons(kind), tmp_path / "first")
    unseen = first.summary["training"]["unseen"]
    # The even days have 355 MWh of demand, on which 40 a MWh is the most that can be gained.
    assert unseen["rounds"] == 6 and 0.7 * 40 < 6 * unseen["gains"]["unit"]["mean"] / 355 <= 40
    if not options_class(kind).follows_outlook:
        assert first.actions["adder"].nunique() == 1
    again = run(seasons(kind, training={"learners": tmp_path / "first"}, seed=5))
    assert profits(again) == profits(first)
    assert again.summary["training"] == first.summary["training"] | {"rounds": 0}


def test_training_draws_only_its_own_days_and_the_run_then_learns_nothing(diary):
    result = run(seasons("diarist", **{"training.rounds": 48}))
    outlooks = [seen for call, seen in diary if call == "observe"]
    days = [outlook.day for outlook in outlooks]
    assert Counter(days[:48]) == dict.fromkeys(range(1, 12, 2), 8) and days[48:] == [*range(1, 13)]
    assert all(len({*days[first : first + 4]}) == 1 for first in range(0, 48, 4))
    assert [call for call, _ in diary if call != "observe"] == ["learn"] * 48 + ["watch"] * 12
    assert [outlook.round for outlook in outlooks] == [*range(1, 49), *range(1, 13)]
    assert result.actions["adder"].tolist() == [48] * 12 and len(result.rounds) == 12


def test_the_default_baseline_in_training_is_the_learners_own_mean_on_that_day(diary):
    model = MarketModel(seasons("diarist", **{"training.rounds": 4}))
    model.market.truthful = None  # It would fail if it were asked what all others' costs give.
    model.train()
    profit, reward = np.array([(f.profit, f.reward) for call, f in diary if call == "learn"]).T
    assert profit.std() > 0
    assert reward == approx([0, *(profit[k] - profit[:k].mean() for k in (1, 2, 3))])


def test_recent_prices_are_those_of_the_day_before_and_never_of_the_same_day(diary):
    costs = {"generators.unit.cost": list(range(10, 22)), "training.rounds": 24}
    result = run(seasons("diarist", **costs))
    outlooks = [seen for call, seen in diary if call == "observe"]
    for outlook in outlooks[:24]:
        before = None if outlook.recent_prices is None else outlook.recent_prices.item()
        assert before == (None if outlook.day == 1 else 10 + outlook.day - 2)
    assert outlooks[24].recent_prices is None
    assert [o.recent_prices.item() for o in outlooks[25:]] == result.prices["price"].tolist()[:-1]


def test_noisy_training_days_recur_and_are_none_of_the_runs_own(diary):
    run(seasons("diarist", days=1, rounds=30, noise={"demand": 0.1}, **{"training.rounds": 200}))
    loads = [seen.load_forecast.item() for call, seen in diary if call == "observe"]
    assert set(Counter(loads[:200]).values()) == {20} and not {*loads[:200]} & {*loads[200:]}


def test_a_plug_in_is_saved_as_json_with_all_its_attributes(diary, tmp_path):
    first = run(seasons("diarist", **{"training.rounds": 9}), tmp_path)
    assert (
        json.loads((tmp_path / "learners.json").read_text())["learners"]["unit"]["kind"]
        == "diarist"
    )
    second = run(seasons("diarist", training={"learners": tmp_path / "learners.json"}))
    assert second.actions["adder"].tolist() == [9] * 12
    assert profits(run(load_scenario(second.scenario.to_dict()))) == profits(first)


def test_a_learner_that_is_not_data_is_still_tested_and_says_why_it_was_not_saved(tmp_path):
    @register_strategy("opaque")
    class Opaque(Strategy):
        def choose(self):
            self.network = object()
            return Action()

    assert run(seasons("opaque", **{"training.rounds": 1}), tmp_path).status == "finished"
    with pytest.raises(ScenarioError, match=r'not saved: its attribute "network".*type object'):
        seasons("opaque", training={"learners": tmp_path})


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-9], "cannot be read as saved learners"),
        (lambda text: text.replace('"array": [', '"array": [NaN, '), "NaN in place of a number"),
        (lambda text: "[]", "holds no saved learners"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "Install a newer shiftbid"),
        (lambda text: text.replace('"unit": {', '"other": {'), '"other", which is not an agent'),
        (lambda text: text.replace("39.0", "38.0"), "trained with other actions"),
        (lambda text: text.replace('"means"', '"choose"'), "it holds choose, not means"),
        (lambda text: text.replace('"array": [', '"array": [1, '), r"has the shape \(5,\)"),
        (lambda text: text.replace('"array"', '"pickle"'), '"means" is damaged'),
        (lambda text: text.replace('"ucb"', '"exp3"'), "no training, and with no saved ucb"),
    ],
)
def test_saved_learners_that_do_not_fit_are_refused_with_the_cause(damage, cause, tmp_path):
    text = run(seasons(**{"training.rounds": 8})).files["learners.json"].decode()
    (tmp_path / "saved.json").write_text(damage(text))
    with pytest.raises(ScenarioError, match=cause):
        run(seasons(training={"learners": tmp_path / "saved.json"}))


@pytest.mark.parametrize("real_time", [False, True])
@pytest.mark.parametrize("kind", ["offer_search", "policy_search", "ucb"])
def test_only_a_listed_action_goes_between_one_market_and_two(kind, real_time, tmp_path):
    first = run(seasons(kind, **{"training.rounds": 8, "market.real_time": real_time}), tmp_path)
    other = seasons(kind, training={"learners": tmp_path}, market={"real_time": not real_time})
    if kind == "ucb":
        assert profits(run(other)) == approx(profits(first))
    else:
        with pytest.raises(ScenarioError, match="trained with other markets"):
            run(other)


def test_a_saved_learner_stays_frozen_while_a_rival_is_trained_against_it(tmp_path):
    run(seasons(), tmp_path)
    rival = {"strategies.rival": {"kind": "ucb", "adder": [-2, 0]}}
    result = run(seasons(**rival, **{"training.learners": tmp_path, "training.rounds": 80}))
    assert result.actions.groupby("agent")["adder"].unique().map(list).to_dict() == {
        "unit": [39],
        "rival": [0],
    }
    assert {*json.loads(result.files["learners.json"])["learners"]} == {"unit", "rival"}


def test_a_users_own_file_of_that_name_is_never_replaced_or_removed(tmp_path):
    short = seasons(**{"training.rounds": 4})
    run(short, tmp_path)
    assert "learners.json" in contents(load_run(tmp_path).save(tmp_path / "copy").folder)
    run(seasons(training=None), tmp_path, force=True)
    assert not (tmp_path / "learners.json").exists()
    (tmp_path / "learners.json").write_text("mine")
    run(seasons(training=None), tmp_path, force=True)
    for replace in (
        lambda: run(short, tmp_path, force=True),
        lambda: run(short).save(tmp_path, force=True),
    ):
        with pytest.raises(ScenarioError, match=r"learners\.json"):
            replace()
    assert (tmp_path / "learners.json").read_text() == "mine"


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("last", [-3, 7, 11])
def test_a_run_stopped_in_or_after_training_resumes_to_the_same_result(last, tmp_path):
    scenario = seasons("q_learning", **{"training.rounds": 40})
    stop_after(last, scenario, tmp_path)
    assert_same_run(resume(scenario, tmp_path)[0], run(scenario))
    assert (tmp_path / "learners.json").read_bytes() == run(scenario).files["learners.json"]


@pytest.mark.parametrize(("learners", "who"), [("data_centers", "the data centers"), ("a", "a")])
def test_the_firms_gains_are_added_up_only_if_they_all_learn(learners, who):
    # Each firm can move 6 MW to 10 MW of spare wind, so offering half opens the gap for both.
    source = failing_wind() | {"market": {}, "training": {"rounds": 40}, "rounds": 1}
    (firm,) = source["data_centers"]
    source["data_centers"] = [
        {
            "name": name,
            "sites": [site | {"name": name + site["name"]} for site in firm["sites"]],
            "links": [firm["links"][0] | {"name": name, "from": f"{name}a", "to": f"{name}b"}],
        }
        for name in "ab"
    ]
    result = run(load_scenario(source, {f"strategies.{learners}": {"kind": "ucb", "share": 0.5}}))
    gains = result.agents.set_index("agent").eval("profit - profit_truthful")
    shown = gains["a"] + gains["b"] * (learners == "data_centers")
    assert gains["b"] > 0
    dollars = f"{'+' if shown > 0 else '-'}${abs(shown):,.2f}"
    assert f"{dollars} for {who}" in next(training_sentences(result.scenario, result.summary))


def test_an_environments_other_agents_are_trained_before_each_episode():
    environment = MarketEnv(seasons(), agents=["rival"])
    environment.reset()
    environment.step({"rival": Action()})
    assert environment.model.outcome.clearing.prices.item() == 49


def test_the_interval_over_days_covers_the_mean_although_neighbouring_days_are_alike():
    draw, covered = np.random.default_rng(0), 0
    for _ in range(200):
        smooth = np.convolve(draw.standard_normal(186), np.ones(4), "valid")
        found = over_days(pd.Series(smooth))
        covered += found["low"] < 0 < found["high"]
    # An interval that took the days as independent would be half as wide, and cover 67%.
    assert 180 <= covered <= 198
    assert over_days(pd.Series([3.0])) == {"mean": 3, "low": None, "high": None}

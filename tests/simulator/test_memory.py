"""A process that plays many markets keeps none of them."""

import gc

import mesa

from agents.rounds import Market
from scenarios import load_scenario
from scenarios.studies import load_study
from simulator import MarketModel, audit, run
from simulator.dashboard.live import LiveMarket
from simulator.environment import MarketEnv
from simulator.studies.play import play
from simulator.studies.runner import _job_templates

SHORT = {"rounds": 3, "strategies.g1": {"kind": "best_reply"}}


def markets():
    return sum(type(each) is Market for each in gc.get_objects())


def test_no_market_outlives_a_run_an_audit_a_job_an_episode_or_a_dashboard():
    gc.collect()
    before, scenario = markets(), load_scenario("three-bus", SHORT)
    result = run(scenario)
    found = audit(result, quick=True)
    study = load_study({"format": 1, "scenario": "three-bus", "set": SHORT})
    reply = play(_job_templates(study, {}, {})[0])
    LiveMarket(scenario, "cloud").step()
    environment = MarketEnv(scenario, "cloud")
    for _ in range(3):
        environment.reset()
        environment.step({"cloud": 0})
    gc.collect()
    assert markets() == before + 1  # that of the present episode
    assert (result.status, reply.row["status"], len(found.agents)) == ("finished", "finished", 2)


def test_models_are_freed_even_if_python_sees_no_need_to_collect(monkeypatch):
    monkeypatch.setattr("simulator.system.garbage_collection._MOST_UNCOLLECTED_BYTES", 4 * 2**20)
    scenario, thresholds = load_scenario("three-bus", SHORT), gc.get_threshold()
    gc.collect()
    before = markets()
    gc.set_threshold(0)
    try:
        for _ in range(20):
            MarketModel(scenario).step()
        assert markets() - before <= 9  # each is taken to be just over half a MiB
    finally:
        gc.set_threshold(*thresholds)


def test_agents_that_a_user_adds_are_numbered_on():
    model = MarketModel(load_scenario("three-bus"))
    mesa.Agent(model)
    assert sorted(agent.unique_id for agent in model.agents) == [1, 2, 3, 4, 5, 6]

"""Fixtures that make strategies, alone or in a market."""

import numpy as np
import pytest

from agents import Action, Setup
from agents.strategies import registry
from scenarios import load_scenario
from scenarios.schema.strategy_kinds import BUILT_IN_KINDS, STRATEGY_KINDS
from simulator.model import MarketModel

FROM_REWARDS = ["roth_erev", "q_learning", "ucb", "exp3", "thompson", "hill_climb"]


@pytest.fixture(params=[*FROM_REWARDS, "best_reply"])
def learner(request):
    return request.param


@pytest.fixture(params=FROM_REWARDS)
def reward_learner(request):
    return request.param


@pytest.fixture
def make():
    """Give a function that makes a strategy outside any market, with the adders 0, 1, 2, ..."""

    def strategy(kind, count, rounds=1000, seed=0, what_if=None, **options):
        actions = tuple(Action(adder=float(adder)) for adder in range(count))
        options, rng = STRATEGY_KINDS[kind](**options), np.random.default_rng(seed)
        setup = Setup("firm", "all", actions, options, rounds, rng, what_if)
        return registry.strategy_class(kind)(setup)

    return strategy


@pytest.fixture
def play():
    """Give a function that runs a scenario and lists `watch(model)` for each round."""

    def history(source, overrides=None, watch=lambda model: model.traders[-1].profit):
        model, watched = MarketModel(load_scenario(source, overrides)), []
        while model.running:
            model.step()
            watched.append(watch(model))
        return np.array(watched)

    return history


@pytest.fixture(autouse=True)
def forget_registered_strategies(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    known = dict(STRATEGY_KINDS)
    for kind in known.keys() - BUILT_IN_KINDS.keys():
        del STRATEGY_KINDS[kind]
    yield
    STRATEGY_KINDS.clear()
    STRATEGY_KINDS.update(known)

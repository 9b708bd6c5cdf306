import pytest

from agents.strategies import registry
from scenarios.schema.strategy_kinds import STRATEGY_KINDS
from simulator.runs import checkpoint, recorder


@pytest.fixture
def small_chunks(monkeypatch):
    """Store a chunk every 5 rounds, however slow the machine, and restart the solver every 8."""
    monkeypatch.setattr(recorder, "_MOST_ROUNDS_PER_CHUNK", 5)
    for module in (recorder, checkpoint):
        monkeypatch.setattr(module, "monotonic", lambda: 0.0)
    monkeypatch.setattr("simulator.model._MOST_ROUNDS_BETWEEN_RESTARTS", 8)


@pytest.fixture(autouse=True)
def _own_strategies_are_forgotten():
    kinds = set(STRATEGY_KINDS)
    yield
    for kind in set(STRATEGY_KINDS) - kinds:
        del STRATEGY_KINDS[kind], registry._registered[kind]

"""The inputs of a simulation: the schema, the file readers and the bundled examples."""

from scenarios.errors import ScenarioError
from scenarios.loading.loader import load_scenario
from scenarios.schema.scenario import Scenario

__all__ = ["Scenario", "ScenarioError", "load_scenario"]

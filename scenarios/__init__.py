"""What is studied: the schema, the file readers, and the bundled scenarios and studies."""

from scenarios.errors import ScenarioError
from scenarios.loading.loader import load_scenario
from scenarios.schema.scenario import Scenario

__all__ = ["Scenario", "ScenarioError", "load_scenario"]

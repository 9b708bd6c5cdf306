"""Writes a scenario as one self-contained file, for the user to download."""

import io
import json

from ruamel.yaml import YAML

from scenarios import Scenario
from simulator.stored.run_folder import folder_name

_LARGEST_YAML = 300_000  # characters; a year of series takes minutes as YAML, and seconds as JSON


def file_name(scenario: Scenario) -> str:
    """Give the name of the download: a YAML file, or a JSON file if the scenario is large."""
    large = len(scenario.model_dump_json(exclude_unset=True)) > _LARGEST_YAML
    return f"{folder_name(scenario.name)}-dashboard.{'json' if large else 'yaml'}"


def file_text(scenario: Scenario, name: str) -> str:
    """Give the scenario as JSON or YAML, according to the extension of `name`."""
    if name.endswith(".json"):
        return json.dumps(scenario.to_dict())
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width = 100
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.indent(sequence=4, offset=2)
    yaml.dump(scenario.to_dict(), text)
    return f"# Play it again with: shiftbid run {name}\n{text.getvalue()}"

"""Finds the scenarios and studies that come with shiftbid."""

import re
from pathlib import Path

from scenarios.readers.yaml_file import read_yaml

FOLDER = Path(__file__).parents[1] / "bundled"
# A top-level key, with the comments above it and the lines below it.
_BLOCK = re.compile(r"(?:^#.*\n|^\n)*^(\w+):.*\n(?:^ .*\n)*", re.MULTILINE)


def bundled_names() -> list[str]:
    """Give the names of the bundled scenarios, sorted."""
    return sorted(path.stem for path in FOLDER.glob("*.yaml"))


def bundled_studies() -> dict[str, Path]:
    """Give the path of each bundled study, by name."""
    return dict(sorted((path.stem, path) for path in FOLDER.glob("studies/*.yaml")))


def list_bundled() -> dict[str, str]:
    """Give the description of each bundled scenario, by name."""
    return {name: read_yaml(bundled_path(name))["description"] for name in bundled_names()}


def bundled_path(name: str) -> Path:
    """Give the path of a bundled scenario. `name` must be one of `bundled_names()`."""
    return FOLDER / f"{name}.yaml"


def bundled_text(name: str) -> str:
    """Give the text of a bundled scenario, with its comments and all the keys that it inherits."""
    text = bundled_path(name).read_text(encoding="utf-8")
    blocks = _blocks(text)
    if "extends" not in blocks:
        return text
    inherited = _blocks(bundled_text(read_yaml(bundled_path(name))["extends"]))
    added = "".join(block for key, block in inherited.items() if key not in blocks)
    return text.replace(blocks["extends"], "") + added


def _blocks(text: str) -> dict[str, str]:
    return {match[1]: match[0] for match in _BLOCK.finditer(text)}

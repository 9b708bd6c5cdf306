"""The scenarios that come with shiftbid."""

import re
from pathlib import Path

from scenarios.errors import ScenarioError
from scenarios.readers.yaml_file import read_yaml
from scenarios.tree import suggest

FOLDER = Path(__file__).parents[1] / "bundled"
# A top-level key, with the comments above it and the lines below it.
_BLOCK = re.compile(r"(?:^#.*\n|^\n)*^(\w+):.*\n(?:^ .*\n)*", re.MULTILINE)


def bundled_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.yaml"))


def bundled_studies() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in FOLDER.glob("studies/*.yaml")))


def list_bundled() -> dict[str, str]:
    """The description of each bundled scenario, by name."""
    return {name: read_yaml(bundled_path(name))["description"] for name in bundled_names()}


def bundled_path(name: str) -> Path:
    if name not in bundled_names():
        hint = suggest(name, bundled_names(), "Bundled")
        raise ScenarioError(f'"{name}" is not a bundled scenario. {hint}')
    return FOLDER / f"{name}.yaml"


def bundled_text(name: str) -> str:
    """A bundled scenario to copy and edit, with its comments and all that it inherits."""
    text = bundled_path(name).read_text(encoding="utf-8")
    blocks = _blocks(text)
    if "extends" not in blocks:
        return text
    inherited = _blocks(bundled_text(read_yaml(bundled_path(name))["extends"]))
    return text.replace(blocks["extends"], "") + "".join(
        block for key, block in inherited.items() if key not in blocks
    )


def _blocks(text: str) -> dict[str, str]:
    return {match[1]: match[0] for match in _BLOCK.finditer(text)}

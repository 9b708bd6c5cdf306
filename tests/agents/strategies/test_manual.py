"""The manual states the defaults that the built-in strategies really have."""

import json
import re
from pathlib import Path

import pytest

from scenarios.schema.strategy_kinds import BUILT_IN_KINDS

PAGE = (Path(__file__).parents[3] / "docs/strategies.md").read_text("utf-8")


def defaults_of(kind):
    return BUILT_IN_KINDS[kind].model_construct().model_dump(exclude_none=True)


@pytest.mark.parametrize("kind", [*filter(defaults_of, BUILT_IN_KINDS)])
def test_the_manual_gives_each_default(kind):
    shared, section = PAGE.split("\n### ")[0], PAGE.split(f"\n### `{kind}`")[1].split("\n#")[0]
    written = dict(re.findall(r"`(\w+): ([\d.]+|[a-z]+)`", shared + section))
    defaults = defaults_of(kind)
    for key, default in defaults.items():
        assert (written[key] if isinstance(default, str) else json.loads(written[key])) == default

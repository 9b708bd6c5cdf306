"""The keys of a scenario that its series depend on."""

from scenarios.schema.scenario import Scenario
from scenarios.tree import LocatedDict
from scenarios.validation.keys import is_none, validate

TIMING_KEYS = (
    *("format", "periods", "period_hours", "rounds", "windows"),
    *("timezone", "series_start", "notes", "carry_over"),
)


def timing_of(tree: LocatedDict) -> Scenario:
    """Validate the `TIMING_KEYS` of `tree`, and give them in an otherwise empty scenario."""
    timing = {key: tree[key] for key in TIMING_KEYS if key in tree}
    if is_none(timing.get("carry_over")):  # The tree may not be normalised yet.
        timing.pop("carry_over", None)
    return validate(Scenario, timing | {"network": {"buses": ["any"]}}, tree)

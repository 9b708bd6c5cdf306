"""The strategies that the user can give to a scenario's agents from the page."""

from typing import Any

from scenarios import Scenario, ScenarioError
from scenarios.schema.strategy import GROUPS
from scenarios.schema.strategy_kinds import STRATEGY_KINDS, options_class
from scenarios.validation.strategies import PER_OF

AS_WRITTEN = "as in the scenario"
SELF_SCHEDULE = "offer_search, self_schedule"
_FOR_FIRMS: dict[str, dict[str, Any]] = {
    SELF_SCHEDULE: {"kind": "offer_search", "self_schedule": True},
    "price_chaser": {"kind": "price_chaser"},
}
"""Only a data-center firm can move its own load, so these leave the other learners as they are."""


def learners() -> list[str]:
    """Give the strategies that the user can pick as the learner, including plug-ins."""
    return [*(kind for kind in STRATEGY_KINDS if options_class(kind).chooses), *_FOR_FIRMS]


def learner_overrides(scenario: Scenario, learner: str, per: str) -> dict[str, Any]:
    """Give the overrides that switch every learner to `learner`, with an action for each `per`.

    Learners keep their listed actions. If the scenario has none, its firms become learners. Raises
    `ScenarioError` if a choice would change nothing.
    """
    if learner == per == AS_WRITTEN:
        return {}
    groups = {group: group for group in GROUPS} | dict(scenario.agents())
    used = {name if name in scenario.strategies else group for name, group in scenario.agents()}
    names = [name for name, each in scenario.strategies.items() if each.chooses and name in used]
    changes: dict[str, Any] = {}
    if learner in _FOR_FIRMS or (learner != AS_WRITTEN and not names):
        if not (names := [firm.name for firm in scenario.data_centers]):
            raise ScenarioError(f"This scenario has no data-center firm to play {learner}.")
        changes = {f"strategies.{n}": _FOR_FIRMS.get(learner, {"kind": learner}) for n in names}
    elif learner != AS_WRITTEN:
        changes = {f"strategies.{name}.kind": learner for name in names}
        scheduling = (name for name in names if scenario.strategies[name].self_scheduled)
        changes |= {f"strategies.{name}.self_schedule": None for name in scheduling}
    if per != AS_WRITTEN:
        names = [name for name in names if per in PER_OF[groups[name]]]
        if not names or learner == "price_chaser":
            raise ScenarioError(
                f"No agent here learns an action for each {per}. Choose another learner, or set "
                f'"One action for" to "{AS_WRITTEN}".'
            )
        changes |= {f"strategies.{name}.per": per for name in names}
    return changes

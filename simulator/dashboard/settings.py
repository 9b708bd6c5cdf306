"""What the user can choose on the page, and the scenario that follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

from agents.market.actions import Action
from scenarios import Scenario, ScenarioError, load_scenario
from scenarios.loading.bundle import bundled_names
from scenarios.schema.market import ShiftPayment
from scenarios.schema.strategy_kinds import STRATEGY_KINDS, options_class

AS_WRITTEN = "as in the scenario"
PAYMENT_RULES = get_args(ShiftPayment)


@dataclass(frozen=True)
class PageSettings:
    """The values of the page's fields, as text. An empty field keeps the scenario's own value."""

    scenario: str
    payment: str = AS_WRITTEN
    learner: str = AS_WRITTEN
    seed: str = ""
    rounds: str = ""


@dataclass(frozen=True)
class Launch:
    """The scenario named on the command line, and the overrides that apply to it alone."""

    scenario: str
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @property
    def scenarios(self) -> list[str]:
        """The scenarios to choose from: that of the command line, then the bundled ones."""
        return list(dict.fromkeys([self.scenario, *bundled_names()]))

    def load(self, settings: PageSettings) -> Scenario:
        """Load the scenario that the settings describe. Raises `ScenarioError` if they are bad."""
        overrides = dict(self.overrides) if settings.scenario == self.scenario else {}
        typed = {"seed": settings.seed, "rounds": settings.rounds}
        overrides |= {key: _parse_integer(key, text) for key, text in typed.items() if text.strip()}
        scenario = load_scenario(settings.scenario, overrides)
        changes = (
            {} if settings.learner == AS_WRITTEN else _learner_overrides(scenario, settings.learner)
        )
        if settings.payment != AS_WRITTEN:
            changes["market.shift_payment"] = settings.payment
        return load_scenario(scenario, changes) if changes else scenario


def learners() -> list[str]:
    """Give the kinds of strategy that the user can pick as the learner, including plug-ins."""
    return [kind for kind in STRATEGY_KINDS if options_class(kind).chooses]


def taken_over(scenario: Scenario, firm: str, offer: Action) -> Scenario:
    """Give the same scenario, but with `firm` making `offer` in every round."""
    fixed = {"kind": "fixed", "adder": offer.adder, "share": offer.share}
    strategies = scenario.to_dict().get("strategies", {}) | {firm: fixed}
    return load_scenario(scenario, {"strategies": strategies})


def _parse_integer(key: str, text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise ScenarioError(f'The {key} must be a whole number, not "{text}".') from None


def _learner_overrides(scenario: Scenario, kind: str) -> dict[str, Any]:
    """Give the overrides that switch every learner to `kind`, keeping its listed actions.

    If the scenario has no learner, the data-center firms become learners.
    """
    changes: dict[str, Any] = {
        f"strategies.{name}.kind": kind
        for name, choice in scenario.strategies.items()
        if choice.chooses
    }
    return changes or {f"strategies.{firm.name}": {"kind": kind} for firm in scenario.data_centers}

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
class Settings:
    """The fields of the page, as text. An empty one leaves the scenario's own value."""

    scenario: str
    payment: str = AS_WRITTEN
    learner: str = AS_WRITTEN
    seed: str = ""
    rounds: str = ""


@dataclass(frozen=True)
class Launch:
    """What the command line gave. Its overrides belong to its scenario, and to no other."""

    scenario: str
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @property
    def scenarios(self) -> list[str]:
        return list(dict.fromkeys([self.scenario, *bundled_names()]))

    def load(self, settings: Settings) -> Scenario:
        """Bad settings raise `ScenarioError`."""
        overrides = dict(self.overrides) if settings.scenario == self.scenario else {}
        typed = {"seed": settings.seed, "rounds": settings.rounds}
        overrides |= {key: _whole(key, text) for key, text in typed.items() if text.strip()}
        scenario = load_scenario(settings.scenario, overrides)
        changes = {} if settings.learner == AS_WRITTEN else _learning(scenario, settings.learner)
        if settings.payment != AS_WRITTEN:
            changes["market.shift_payment"] = settings.payment
        return load_scenario(scenario, changes) if changes else scenario


def learners() -> list[str]:
    """Those of plug-ins too."""
    return [kind for kind in STRATEGY_KINDS if options_class(kind).chooses]


def taken_over(scenario: Scenario, firm: str, offer: Action) -> Scenario:
    """The same scenario, with this firm making one offer in every round."""
    fixed = {"kind": "fixed", "adder": offer.adder, "share": offer.share}
    return load_scenario(
        scenario, {"strategies": scenario.to_dict().get("strategies", {}) | {firm: fixed}}
    )


def _whole(key: str, text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise ScenarioError(f'The {key} must be a whole number, not "{text}".') from None


def _learning(scenario: Scenario, kind: str) -> dict[str, Any]:
    """Whoever learns gets this learner and keeps its lists. If nobody does, the firms learn."""
    changes: dict[str, Any] = {
        f"strategies.{name}.kind": kind
        for name, choice in scenario.strategies.items()
        if choice.chooses
    }
    return changes or {f"strategies.{firm.name}": {"kind": kind} for firm in scenario.data_centers}

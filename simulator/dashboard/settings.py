"""What the user can choose on the page, and the scenario that follows from it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, get_args

from scenarios import Scenario, ScenarioError, load_scenario
from scenarios.loading.bundle import bundled_names
from scenarios.loading.sources import read_source
from scenarios.schema.market import ShiftPayment
from simulator.dashboard.learners import AS_WRITTEN, learner_overrides
from simulator.wording.units import PRICE

PAYMENT_RULES = get_args(ShiftPayment)
NONE = "none"

Overrides = dict[str, Any]


class Feature(NamedTuple):
    """A part of the market that has a switch on the page."""

    label: str
    is_on: Callable[[Scenario], Any]
    has_data: Callable[[Scenario], Any]
    on: Overrides
    off: Overrides
    hint: str = ""
    imported: bool = False  # whether a grid's files hold data for it that is read only on request


FEATURES = {
    "real_time": Feature(
        "Real-time market",
        lambda scenario: scenario.market.real_time,
        lambda _: True,
        {"market.real_time": True},
        {"market.real_time": False},
        "Forecast errors have these standard deviations, where no actual series is given.",
    ),
    "carry_over": Feature(
        "Carry-over between rounds",
        lambda scenario: scenario.carry_over,
        lambda _: True,
        {"carry_over": {}},
        {"carry_over": None},
        "Work can be put off to the next round only as far as the look-ahead reaches.",
    ),
    "outages": Feature(
        "Withstand line outages",
        lambda scenario: scenario.network.contingencies,
        lambda scenario: scenario.network.lines,
        {"network.contingencies": "all"},
        {"network.contingencies": None},
    ),
    "reserves": Feature(
        "Reserves",
        lambda scenario: scenario.market.reserves,
        lambda scenario: scenario.market.reserves,
        {"network.reserves": True},
        {"network.reserves": None, "market.reserves": None},
        imported=True,
    ),
    "commitment": Feature(
        "Unit commitment",
        lambda scenario: scenario.market.commitment != "none",
        lambda scenario: any(unit.commitment for unit in scenario.generators),
        {"market.commitment": "bids"},
        {"market.commitment": "none"},
        "On a real grid, a round can take minutes.",
        imported=True,
    ),
}


class NumberField(NamedTuple):
    """A field of the page that sets one key of the scenario."""

    label: str
    key: str
    whole: bool = False
    scale: float = 1  # the number on the page, for a value of 1
    removes: str | None = None  # the key that the text "none" unsets, if the field takes it
    needs: str | None = None  # the feature without which it has no effect

    def overrides(self, text: str) -> Overrides:
        """Give the override for what the user typed. Raises `ScenarioError` if it is no number."""
        if self.removes and text.strip().lower() == NONE:
            return {self.removes: None}
        try:
            number = int(text) if self.whole else float(text) / self.scale
        except ValueError:
            number = math.nan
        if not abs(number) < math.inf:
            wanted = f"a {'whole ' * self.whole}number{f' or {NONE}' * bool(self.removes)}"
            name = self.label.partition(" (")[0].lower()
            raise ScenarioError(f'The {name} must be {wanted}, not "{text}".')
        return {self.key: number}


FIELDS = {
    each.key: each
    for each in (
        NumberField("Seed", "seed", whole=True),
        NumberField("Rounds", "rounds", whole=True),
        NumberField("Training rounds", "training.rounds", whole=True, removes="training"),
        NumberField(f"Offer floor ({PRICE})", "market.offer_floor", removes="market.offer_floor"),
        NumberField(f"Offer cap ({PRICE})", "market.offer_cap", removes="market.offer_cap"),
        NumberField(f"Tie price ({PRICE})", "market.tie_price"),
        NumberField("Demand error (%)", "forecast_error.demand", scale=100, needs="real_time"),
        NumberField("Capacity error (%)", "forecast_error.capacity", scale=100, needs="real_time"),
        NumberField("Look-ahead (periods)", "carry_over.look_ahead", True, needs="carry_over"),
    )
}


@dataclass(frozen=True)
class PageSettings:
    """The values of the page's fields. Whatever is left out keeps the scenario's own value."""

    scenario: str
    payment: str = AS_WRITTEN
    learner: str = AS_WRITTEN
    per: str = AS_WRITTEN
    typed: Mapping[str, str] = field(default_factory=dict)
    """The text in each of the `FIELDS` that is not empty."""
    switched: Mapping[str, bool] = field(default_factory=dict)
    """The `FEATURES` that are not as the scenario has them."""

    def with_text(self, key: str, text: str) -> "PageSettings":
        """Give these settings with this text in one of the `FIELDS`."""
        typed = {**self.typed, key: text}
        return replace(self, typed={key: text for key, text in typed.items() if text.strip()})

    def with_switch(self, name: str, on: bool) -> "PageSettings":
        """Give these settings with a switch flipped. Flipping it back restores the scenario."""
        switched = dict(self.switched)
        if switched.pop(name, None) is None:
            switched[name] = on
        typed = {key: text for key, text in self.typed.items() if FIELDS[key].needs != name}
        return replace(self, switched=switched, typed=typed)

    def with_scenario(self, scenario: str) -> "PageSettings":
        """Give the settings for another scenario, whose features start as it has them."""
        typed = {key: text for key, text in self.typed.items() if not FIELDS[key].needs}
        return replace(self, scenario=scenario, switched={}, typed=typed)

    def overrides(self) -> Overrides:
        """Give the overrides of all but the learners, which depend on the scenario's agents."""
        changes: Overrides = {}
        for name, on in self.switched.items():
            changes |= FEATURES[name].on if on else FEATURES[name].off
        for key, text in self.typed.items():
            changes |= FIELDS[key].overrides(text)
        if self.payment != AS_WRITTEN:
            changes["market.shift_payment"] = self.payment
        return changes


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
        changes = settings.overrides()
        # Overrides apply in order, and the page's come last. A grid's import must see them too.
        first = {key: value for key, value in self._own(settings).items() if key not in changes}
        scenario = load_scenario(settings.scenario, first | changes)
        changes = learner_overrides(scenario, settings.learner, settings.per)
        return load_scenario(scenario, changes) if changes else scenario

    def switches(self, settings: PageSettings, scenario: Scenario) -> dict[str, bool]:
        """Give the features that have data, in the loaded `scenario` or perhaps in its grid.

        Each comes with the position of its switch.
        """
        try:
            network = read_source(settings.scenario).get("network")
        except ScenarioError:  # The page shows this error already, from `load`.
            network = None
        has_case = isinstance(network, dict) and "case" in network
        has_case |= "network.case" in self._own(settings)
        return {
            name: settings.switched.get(name, bool(each.is_on(scenario)))
            for name, each in FEATURES.items()
            if name in settings.switched or each.has_data(scenario) or (has_case and each.imported)
        }

    def _own(self, settings: PageSettings) -> Mapping[str, Any]:
        return self.overrides if settings.scenario == self.scenario else {}

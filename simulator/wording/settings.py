"""Plain words for a scenario's keys and their values."""

import inspect
from typing import Any, NamedTuple

from pydantic.fields import FieldInfo

from agents.strategies.registry import strategy_class
from scenarios import Scenario
from scenarios.schema.strategy import GROUPS, StrategyChoice
from scenarios.schema.strategy_kinds import BUILT_IN_KINDS
from scenarios.validation.key_specs import FILE_ONLY, Model, spec_of
from simulator.wording.units import with_unit

PAYMENT_RULES = {
    "lmp": "A link earns the price gap between its two ends.",
    "pay_as_bid": "A link earns the price that its firm asked.",
    "unpaid": "A link earns nothing.",
    "vcg": "The firm keeps its profit without links, plus the welfare that its links add "
    "(Vickrey-Clarke-Groves).",
}
_WITHOUT_A_CLASS = {
    "scripted": "Makes the offers that the scenario lists.",
    "price_chaser": "Offers no links, and moves its own load toward low forecast prices.",
}
_TITLES = {
    "shift_payment": "payment rule",
    "kind": "strategy",
    "adder": "price adder",
    "share": "share offered",
    "discount": "demand discount",
    "must_offer": "must-offer share",
    "real_time": "real-time market",
    "commitment": "unit commitment",
    "contingencies": "line outages",
    "firms": "number of firms",
}
_UNTITLED = ("market", "network")
_STUDY_KEYS = {"firms": "Each firm owns an equal slice of every site and link."}


class Setting(NamedTuple):
    """A key for people. It prints as "Offer cap ($/MWh)"."""

    title: str
    unit: str = ""
    meaning: str = ""

    def __str__(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


def describe_key(key: str) -> Setting:
    """Describe a dotted key, such as `generators.g1.cost`. A name of the user's own is kept."""
    model: Model | None = Scenario
    words: list[str] = []
    owner, unit, meaning = "", "", _STUDY_KEYS.get(key, "")
    parts = key.split(".")
    while parts:
        part, field = parts.pop(0), None
        if part in GROUPS and words and words[-1] != "strategies":  # as in offer_cap.generators
            owner = f" of {_spaced(part)}"
            break
        if model and (field := _field(model, part)):
            spec, extra = spec_of(field), field.json_schema_extra
            model, meaning = spec.model, field.description or ""
            unit = str(extra.get("unit") or "") if isinstance(extra, dict) else ""
            if spec.form in ("list", "map") and parts:
                name = parts.pop(0)
                name = f"all {_spaced(part)}" if name == "*" else name
                owner = f" of {_spaced(name) if name in GROUPS else name}"
                words = [] if parts else [_spaced(part)]
                continue
        else:
            model = None
        if part not in _UNTITLED or not parts:
            words.append(_TITLES.get(part, _spaced(part)) if field or part == key else part)
    title = ": ".join(words) + owner
    unit = {"per MWh": "$/MWh", "per t": "$/t"}.get(unit, "$ " * unit.startswith("per ") + unit)
    return Setting(title[:1].upper() + title[1:], unit, meaning.replace("`", ""))


def explain_value(key: str, value: Any) -> str:
    """Give a sentence on a value that names a payment rule or a strategy, and otherwise none."""
    last = key.rpartition(".")[2]
    if last == "shift_payment":
        return PAYMENT_RULES.get(value, "")
    return explain_strategy(value) if last == "kind" and isinstance(value, str) else ""


def explain_strategy(kind: str) -> str:
    """Say what a built-in kind of strategy does, in the first sentence of its docstring."""
    if kind in BUILT_IN_KINDS and kind not in _WITHOUT_A_CLASS:
        return (inspect.getdoc(strategy_class(kind)) or "").partition("\n")[0]
    return _WITHOUT_A_CLASS.get(kind, "")


def setting_in_words(key: str, value: Any) -> str:
    """Write a key with its value, as in "Offer cap: $80/MWh"."""
    setting = describe_key(key)
    text = "none" if value == "[]" else _value_text(value)
    if setting.unit and isinstance(value, int | float):
        return f"{setting.title}: {with_unit(text, setting.unit)}"
    return f"{setting}: {text}"


def _value_text(value: Any) -> str:
    if isinstance(value, dict):
        given = (f"{_spaced(k)} {_value_text(v)}" for k, v in value.items() if v is not None)
        return f"({', '.join(given)})"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value_text, value))}]"
    if isinstance(value, bool) or value is None:
        return {True: "yes", False: "no", None: "none"}[value]
    return f"{value:,.10g}" if isinstance(value, int | float) else str(value)


def _field(model: Model, name: str) -> FieldInfo | None:
    options = BUILT_IN_KINDS.values() if model is StrategyChoice else ()
    for each in (model, FILE_ONLY.get(model, model), *options):
        for key, field in each.model_fields.items():
            if name == (field.alias or key):
                return field
    return None


def _spaced(name: str) -> str:
    return str(name).replace("_", " ")

"""The strategies that a scenario may name, each with its options.

A built-in kind is implemented by the module of its name in `agents/strategies/`. The two that
make bids and not actions, `scripted` and `price_chaser`, are kinds of trader in `agents/`.
"""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, BeforeValidator

from scenarios.schema.fields import Name, Number, Section, as_name, key

ACTION_FIELDS = ("markup", "adder", "share", "discount")
ENTRY_POINT_GROUP = "shiftbid.strategies"


def _exploration(default: float) -> Any:
    return key(default, "The chance of a random action at the start.", ge=0, le=1)


def _recency(default: float, forgotten: str) -> Any:
    return key(default, f"The share of {forgotten} forgotten each round.", ge=0, lt=1)


class Options(Section):
    """The options of a kind of strategy, of which this base has none.

    Its class attributes say what else a scenario may write for that kind.
    """

    chooses: ClassVar[bool] = True
    """Whether it picks among actions. If not, each field of its action is a single number."""
    by_offer: ClassVar[bool] = False
    """Whether it sets each offer in each period. It then takes ranges, and no lists or `per`."""
    action_fields: ClassVar[tuple[str, ...]] = ACTION_FIELDS
    """The fields of an action that it uses."""
    ignores_lists: ClassVar[bool] = False
    """Whether a learner's lists may stay in the file when this kind replaces the learner."""


class FixedOptions(Options):
    """A `fixed` agent has no options."""

    chooses = False


class TruthfulOptions(Options):
    """A `truthful` agent has no options."""

    chooses, action_fields, ignores_lists = False, (), True


class LearnerOptions(Options):
    explore_for: Number = key(
        0.8, "Exploration fades to nothing over this share of the rounds.", gt=0
    )


class RothErevOptions(LearnerOptions):
    recency: Number = key(0.05, "The share of each propensity forgotten each round.", gt=0, lt=1)
    experimentation: Number | None = key(
        None,
        "Keeps up the actions not played; by default recency x (actions - 1), at most 0.9.",
        ge=0,
        lt=1,
    )


class QLearningOptions(LearnerOptions):
    exploration: Number = _exploration(0.5)
    learning_rate: Number = key(0.5, "The least weight of a new reward.", gt=0, le=1)
    future_weight: Number = key(0.1, "The discount factor on later rounds.", ge=0, lt=1)
    states: int = key(3, "The bands into which the last mean price is sorted.", ge=1, le=1000)


class UcbOptions(LearnerOptions):
    exploration: Number = _exploration(0.3)
    optimism: Number = key(0.25, "Scales the width of the confidence bounds.", ge=0)
    recency: Number = _recency(0.03, "past evidence")


class ThompsonOptions(LearnerOptions):
    exploration: Number = _exploration(0.2)
    optimism: Number = key(1.0, "Scales the spread of the posteriors.", ge=0)
    recency: Number = _recency(0.01, "past evidence")


class Exp3Options(LearnerOptions):
    exploration: Number = _exploration(0.3)
    learning_rate: Number = key(0.4, "How far a reward moves an action's log weight.", gt=0, le=10)
    recency: Number = _recency(0.005, "each log weight")


class HillClimbOptions(LearnerOptions):
    largest_step: Number = key(
        1.0, "The widest spread of a step, as a share of each range.", gt=0, le=1
    )
    smallest_step: Number = key(0.02, "The narrowest, as a share of each range.", gt=0, le=1)
    trials: int = key(6, "The most rounds that one new action is tried for.", ge=1)


class OfferSearchOptions(Options):
    by_offer, action_fields = True, ("adder", "share", "discount")

    explore_for: Number = key(0.9, "It makes trials in this share of the rounds.", gt=0)
    inertia: Number = key(
        0.05,
        "Beside other searchers, it changes a period's offers only to gain this share of the most "
        "that it has found in one turn.",
        ge=0,
    )
    self_schedule: bool = key(
        False, "The firm offers no links, and learns where to put its own load.", strict=True
    )


def _as_step(value: Any) -> str:
    """pandas reads an empty step as NaN."""
    return "" if value in (None, "") or value != value else as_name(value)


class ScriptedOffer(Section):
    """A row of a `scripted` strategy's `offers`, as `best-response` writes them."""

    name: Name = key(..., "The generator, load, site, link or store.")
    kind: Literal["generation", "demand", "shift", "charge", "discharge"] | None = key(
        None, "Needed only where the name has offers of two kinds, as a store has."
    )
    step: Annotated[str, BeforeValidator(_as_step)] = key(
        "", "A block's number, a workload's name, or `back` on a two-way link."
    )
    period: int | None = key(None, "Counted from 1; by default, every period.", ge=1)
    price: Number | None = key(None, "The price offered; by default, the truthful one.", "per MWh")
    quantity: Number | None = key(None, "The quantity offered; by default, all.", "MW")
    accepted: Number | None = key(None, "Written by `best-response`, and not read.", "MW")
    cost: Number | None = key(None, "Written by `best-response`, and not read.", "per MWh")
    capacity: Number | None = key(None, "Written by `best-response`, and not read.", "MW")


class ScriptedOptions(Options):
    chooses, by_offer, action_fields = False, True, ()

    offers: tuple[ScriptedOffer, ...] = key(..., "The rows, or a table. All else is truthful.")


class BestReplyOptions(Options):
    inertia: Number = key(0.5, "The chance of keeping its action without looking.", ge=0, lt=1)


class PriceChaserOptions(Options):
    chooses, action_fields, ignores_lists = False, ("share",), True

    smoothing: Number = key(
        0.5, "The weight of the last round in its forecast; 1 chases the last prices.", gt=0, le=1
    )


BUILT_IN_KINDS: dict[str, type[BaseModel]] = {
    "truthful": TruthfulOptions,
    "fixed": FixedOptions,
    "scripted": ScriptedOptions,
    "random": Options,
    "roth_erev": RothErevOptions,
    "q_learning": QLearningOptions,
    "ucb": UcbOptions,
    "exp3": Exp3Options,
    "thompson": ThompsonOptions,
    "hill_climb": HillClimbOptions,
    "offer_search": OfferSearchOptions,
    "best_reply": BestReplyOptions,
    "price_chaser": PriceChaserOptions,
}
STRATEGY_KINDS = dict(BUILT_IN_KINDS)
"""Also those that users have registered."""


def options_class(kind: str) -> type[Options]:
    """Give the class that says what a kind may write. An unknown kind is taken for a learner."""
    options = STRATEGY_KINDS.get(kind, Options)
    return options if issubclass(options, Options) else Options

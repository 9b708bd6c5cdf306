"""The strategies that a scenario may name, each with its options.

A built-in kind is implemented by the module of its name in `agents/strategies/`. The exceptions are
`scripted` and `price_chaser`, which make their bids directly and not by way of an action.
`agents/agent_types.py` gives the class of trader for each of those two.
"""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, BeforeValidator

from scenarios.schema.fields import Name, Number, Section, as_name, key

ACTION_FIELDS = ("markup", "adder", "share", "discount")
ENTRY_POINT_GROUP = "shiftbid.strategies"


def _exploration(default: float) -> Any:
    return key(default, "The probability of a random action at the start.", ge=0, le=1)


def _recency(default: float, forgotten: str) -> Any:
    return key(default, f"The share of {forgotten} forgotten each round.", ge=0, lt=1)


class Options(Section):
    """The base class for the options of a kind of strategy. It has no options itself.

    Its class attributes say which other keys of a strategy a scenario may write for that kind.
    """

    chooses: ClassVar[bool] = True
    """Whether it picks among actions. If not, each field of its action is a single number."""
    by_offer: ClassVar[bool] = False
    """Whether it sets each offer in each period. It then takes ranges, and no lists or `per`."""
    action_fields: ClassVar[tuple[str, ...]] = ACTION_FIELDS
    """The fields of an action that it uses."""
    follows_outlook: ClassVar[bool] = False
    """Whether its offers are a function of the coming round, and so differ from day to day."""
    ignores_lists: ClassVar[bool] = False
    """Whether a learner's lists may stay in the file when this kind replaces the learner."""


class FixedOptions(Options):
    """The options of `fixed`, which has none."""

    chooses = False


class TruthfulOptions(Options):
    """The options of `truthful`, which has none."""

    chooses, action_fields, ignores_lists = False, (), True


class LearnerOptions(Options):
    """The option that all learners with a fading exploration rate share."""

    explore_for: Number = key(0.8, "The share of rounds over which exploration fades out.", gt=0)


class RothErevOptions(LearnerOptions):
    """The options of `roth_erev`, the modified Roth-Erev rule."""

    recency: Number = key(0.05, "The share of each propensity forgotten each round.", gt=0, lt=1)
    experimentation: Number | None = key(
        None,
        "The weight given to unplayed actions; by default recency x (actions - 1), at most 0.9.",
        ge=0,
        lt=1,
    )


class QLearningOptions(LearnerOptions):
    """The options of `q_learning`, whose state is the last mean price."""

    exploration: Number = _exploration(0.5)
    learning_rate: Number = key(0.5, "The lowest weight given to a new reward.", gt=0, le=1)
    future_weight: Number = key(0.1, "The discount factor on future rewards.", ge=0, lt=1)
    states: int = key(3, "The number of bands for the last mean price.", ge=1, le=1000)


class UcbOptions(LearnerOptions):
    """The options of `ucb`, the upper-confidence-bound bandit."""

    exploration: Number = _exploration(0.3)
    optimism: Number = key(0.25, "Scales the width of the confidence bounds.", ge=0)
    recency: Number = _recency(0.03, "past evidence")


class ThompsonOptions(LearnerOptions):
    """The options of `thompson`, the Thompson-sampling bandit."""

    exploration: Number = _exploration(0.2)
    optimism: Number = key(1.0, "Scales the spread of the posteriors.", ge=0)
    recency: Number = _recency(0.01, "past evidence")


class Exp3Options(LearnerOptions):
    """The options of `exp3`, the exponential-weights bandit."""

    exploration: Number = _exploration(0.3)
    learning_rate: Number = key(0.4, "How far a reward moves an action's log weight.", gt=0, le=10)
    recency: Number = _recency(0.005, "each log weight")


class HillClimbOptions(LearnerOptions):
    """The options of `hill_climb`, a random search within the ranges of the listed values."""

    largest_step: Number = key(
        1.0, "The widest spread of a trial step, as a share of each field's range.", gt=0, le=1
    )
    smallest_step: Number = key(0.02, "The narrowest spread, in the same terms.", gt=0, le=1)
    trials: int = key(6, "The most rounds that one new action is tried for.", ge=1)


class OfferSearchOptions(Options):
    """The options of `offer_search`, which searches a price and a quantity for each offer."""

    by_offer, action_fields = True, ("adder", "share", "discount")

    explore_for: Number = key(0.9, "The share of the rounds during which it searches.", gt=0)
    inertia: Number = key(
        0.05,
        "When rivals also search, it changes a period's offers only if that gains at least this "
        "share of the largest gain that it has found in one turn.",
        ge=0,
    )
    self_schedule: bool = key(
        False, "The firm offers no links, and learns where to put its own load.", strict=True
    )


class PolicySearchOptions(Options):
    """The options of `policy_search`, whose offers are a learned function of its outlook."""

    by_offer, follows_outlook, action_fields = True, True, ("adder", "share", "discount")

    explore_for: Number = key(0.9, "The share of the rounds during which it searches.", gt=0)
    pieces: int = key(
        8, "The most linear pieces in the function that sets one price or quantity.", ge=1, le=100
    )


def _as_step(value: Any) -> str:
    """Give the label of a step. NaN counts as empty, since pandas reads an empty cell as NaN."""
    return "" if value in (None, "") or value != value else as_name(value)


class ScriptedOffer(Section):
    """A row of a `scripted` strategy's `offers`, as `best-response` writes them."""

    name: Name = key(..., "The generator, load, site, link or store.")
    kind: Literal["generation", "demand", "shift", "charge", "discharge", "reserve"] | None = key(
        None, "The kind of offer. It is needed only if the name has two kinds, as a store does."
    )
    step: Annotated[str, BeforeValidator(_as_step)] = key(
        "", "A block's number, a workload's name, or `back` on a two-way link."
    )
    market: Literal["day_ahead", "real_time"] | None = key(
        None, "The market, if there is a real-time one; by default, both."
    )
    period: int | None = key(None, "The period, counted from 1; by default, every period.", ge=1)
    price: Number | None = key(None, "The price offered; by default, the truthful one.", "per MWh")
    quantity: Number | None = key(None, "The quantity offered; by default, all.", "MW")
    accepted: Number | None = key(None, "Ignored; `best-response` writes it.", "MW")
    cost: Number | None = key(None, "Ignored; `best-response` writes it.", "per MWh")
    capacity: Number | None = key(None, "Ignored; `best-response` writes it.", "MW")


class ScriptedOptions(Options):
    """The options of `scripted`, which makes the offers in a table."""

    chooses, by_offer, action_fields = False, True, ()

    offers: tuple[ScriptedOffer, ...] = key(
        ..., "The offers, as a list or a table. Offers that are not listed are truthful."
    )


class BestReplyOptions(Options):
    """The options of `best_reply`, which plays its best action against the others' last bids."""

    inertia: Number = key(0.5, "The probability of skipping a reply in a round.", ge=0, lt=1)


class PriceChaserOptions(Options):
    """The options of `price_chaser`, which moves its own load toward low forecast prices."""

    chooses, action_fields, ignores_lists = False, ("share",), True

    smoothing: Number = key(
        0.5, "The last round's weight in its price forecast; 1 uses only that round.", gt=0, le=1
    )
    carbon_value: Number = key(
        0.0, "It plans on the price plus this value times the forecast `signal`.", "per t", ge=0
    )
    signal: Literal["marginal", "average"] = key(
        "marginal",
        "The emissions per MWh that it watches: marginal at its bus, or the grid's mean.",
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
    "policy_search": PolicySearchOptions,
    "best_reply": BestReplyOptions,
    "price_chaser": PriceChaserOptions,
}
STRATEGY_KINDS = dict(BUILT_IN_KINDS)
"""The built-in kinds and those that users have registered."""


def options_class(kind: str) -> type[Options]:
    """Give the options class of a kind. An unknown kind gets the base, which suits a learner."""
    options = STRATEGY_KINDS.get(kind, Options)
    return options if issubclass(options, Options) else Options

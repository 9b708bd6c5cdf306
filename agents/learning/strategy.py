"""The class that every strategy extends, and what a strategy is told."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from agents.market.actions import Action
from agents.market.arrays import Floats
from agents.market.offers import Offer
from scenarios.schema import strategy_kinds


@dataclass(frozen=True)
class Setup:
    """What a strategy knows before the first round."""

    agent: str
    part: str  # "all", or the unit, link, kind of link or period that it chooses for
    actions: tuple[Action, ...]  # every combination of the listed values
    options: Any  # the further keys of its scenario entry, validated
    rounds: int  # until the market's rules change or the run ends
    rng: np.random.Generator  # its own stream; draw from no other
    what_if: Callable[[Action], float] | None
    """For an `informed` strategy: its profit in the last round, had it played this action."""
    offers: tuple[Offer, ...] = ()
    """The rows of its arrays. Each has a `name`, a `kind`, a `step` and a `delay`."""
    periods: tuple[int, ...] = (1,)
    """The columns of its arrays, counted from 1."""
    period_hours: float = 1.0
    buses: tuple[str, ...] = ()
    """The rows of the prices that it is told."""
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The lowest and the highest value of each field that its scenario entry writes."""


class Outlook(NamedTuple):
    """What a strategy knows of the coming round."""

    round: int
    cost: Floats  # (the part's offers, periods): true cost per MWh, or value for demand
    break_even: Floats  # the same after carbon price and subsidy, to which an adder is added
    capacity: Floats  # (the part's offers, periods), MW
    load_forecast: Floats  # (the round's periods,): all demand in the market, MW; public
    capacity_forecast: Floats  # (the round's periods,): all generating capacity, MW; public


class _Results(NamedTuple):
    round: int
    action: Action
    profit: float  # the whole agent's, at true costs
    reward: float  # the profit, less the baseline if there is one
    prices: Floats  # (buses, periods), per MWh


class Feedback(_Results):
    """What a strategy is told after a round.

    `accepted` stands beside the tuple, so that a program may go on unpacking five fields.
    """

    accepted: Floats = np.empty((0, 0))  # (the part's offers, periods), MW

    def __new__(cls, *fields: Any, accepted: Floats | None = None, **named: Any) -> Self:
        feedback = super().__new__(cls, *fields, **named)
        if accepted is not None:
            feedback.accepted = accepted
        return feedback

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**{"accepted": self.accepted, **self._asdict(), **changes})


class Traits(NamedTuple):
    """The attributes of a `Strategy` that say what sort it is. A run stores them."""

    learns: bool = True
    continuous: bool = False
    informed: bool = False


class Strategy:
    """Chooses an action each round, and may learn from what follows."""

    class Options(strategy_kinds.Options):
        """Extend it with the keys that a scenario may write beside `kind`."""

    learns: ClassVar[bool] = True
    """Whether its choices depend on its results. Reports then warn of a run too short to learn."""
    continuous: ClassVar[bool] = False
    """Whether it may play between its listed values. An audit then searches between them too."""
    informed: ClassVar[bool] = False
    """Whether it may re-clear the last round against the others' bids."""
    default_baseline: ClassVar[bool] = True
    """Whether `baseline: auto` gives it a baseline when inputs differ between rounds."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.actions, self.options, self.rng = setup.actions, setup.options, setup.rng

    def observe(self, outlook: Outlook) -> None:
        """Called before each `choose`. By default, the outlook is ignored."""

    def choose(self) -> Action:
        raise NotImplementedError(f"{type(self).__name__} must define choose().")

    def learn(self, feedback: Feedback) -> None:
        """By default, nothing is learned."""

    def adapt(self, rounds: int) -> None:
        """Called before the first round under new market rules, which hold for `rounds` rounds."""

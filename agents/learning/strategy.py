"""The class that every strategy extends, and what a strategy is told."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from agents.market.actions import Action
from agents.market.arrays import Floats
from agents.market.offers import Offer
from agents.market.statements import MarketResults
from scenarios.schema import strategy_kinds


@dataclass(frozen=True)
class Setup:
    """What a strategy knows before the first round.

    Attributes:
        agent: The name of the agent that it bids for.
        part: What it chooses for: "all", or one unit, link, kind of link or period.
        actions: Its action set, which is every combination of the listed values.
        options: The other keys of its scenario entry, validated by its `Options`.
        rounds: The number of rounds until the market's rules change or the run ends.
        rng: Its own random stream. Draw from no other, or the seed will not repeat the run.
        what_if: A function that takes an action, and gives the profit in $ that it would have
            earned in the last round. It is None unless the strategy is `informed`.
        offers: The rows of its arrays. Each offer has a `name`, a `kind`, a `step` and a `delay`.
        periods: The columns of its arrays, counted from 1.
        period_hours: The length of a period, in hours.
        buses: The names of the rows of `Feedback.prices`.
        ranges: The lowest and the highest value of each action field that its scenario entry sets.
        real_time: Whether there is a real-time market.
        repeats: How many rounds in a row each day is played in training. It is 1 without
            training, or with a single day to train on.
    """

    agent: str
    part: str
    actions: tuple[Action, ...]
    options: Any
    rounds: int
    rng: np.random.Generator
    what_if: Callable[[Action], float] | None
    offers: tuple[Offer, ...] = ()
    periods: tuple[int, ...] = (1,)
    period_hours: float = 1.0
    buses: tuple[str, ...] = ()
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    real_time: bool = False
    repeats: int = 1


class Outlook(NamedTuple):
    """What a strategy knows of the coming round.

    Its own three arrays have a row for each of `Setup.offers` and a column for each of
    `Setup.periods`. The forecasts are public, and cover every period of the round. They are those
    that the day-ahead market clears on, noise included.

    Attributes:
        round: The number of the coming round, counted from 1.
        cost: Each offer's true cost in $/MWh, or its true value if it is demand.
        break_even: The same after any carbon price and subsidy. An adder is added to this.
        capacity: Each offer's true capacity, in MW.
        load_forecast: The market's total demand by period, in MW.
        capacity_forecast: The market's total generating capacity by period, in MW.
        renewable_forecast: The part of that capacity that is renewable.
        day: A label that is equal in rounds whose inputs are equal, as when a day recurs in
            training. It says nothing else about the day.
        recent_prices: The day-ahead prices of the round before in $/MWh, as (buses, periods), or
            None in the first round. In training they are those of the day before in the series.
        schedule: In real time, the MW of each of its offers that the day-ahead market accepted.
        day_ahead_prices: In real time, the day-ahead prices in $/MWh, as (buses, periods).
    """

    round: int
    cost: Floats
    break_even: Floats
    capacity: Floats
    load_forecast: Floats
    capacity_forecast: Floats
    renewable_forecast: Floats = np.zeros(1)
    day: int = 0
    recent_prices: Floats | None = None
    schedule: Floats | None = None
    day_ahead_prices: Floats | None = None


class _Results(NamedTuple):
    round: int
    action: Action
    profit: float
    reward: float
    prices: Floats


class Feedback(_Results):
    """What a strategy is told after a round.

    Attributes:
        round: The number of the round, counted from 1.
        action: The action that the strategy played.
        profit: The whole agent's profit in $, at its true costs.
        reward: The profit, with any accrual for what it carries over, less any baseline.
        prices: The nodal prices in $/MWh, as a (buses, periods) array.
        accepted: The MW accepted of each of `Setup.offers`, as an (offers, periods) array. It is a
            keyword argument and not a field of the tuple, which unpacks into the five above.
        reserve_prices: The price in $/MW-hour for each of those offers that is of reserve, and 0
            for the others. It is None in a market without reserves, and is a keyword argument too.
        real_time: The `prices`, `accepted` and `reserve_prices` of the real-time market, or None if
            there is none. It is a keyword argument too. Those above are day-ahead.
    """

    accepted: Floats = np.empty((0, 0))
    reserve_prices: Floats | None = None
    real_time: MarketResults | None = None

    def __new__(
        cls,
        *fields: Any,
        accepted: Floats | None = None,
        reserve_prices: Floats | None = None,
        real_time: MarketResults | None = None,
        **named: Any,
    ) -> Self:
        """Make the tuple of five fields, and attach the other attributes to it."""
        feedback = super().__new__(cls, *fields, **named)
        if accepted is not None:
            feedback.accepted = accepted
        if reserve_prices is not None:
            feedback.reserve_prices = reserve_prices
        if real_time is not None:
            feedback.real_time = real_time
        return feedback

    def _replace(self, **changes: Any) -> Self:
        """Give a changed copy that keeps the attributes that a named tuple would drop."""
        return type(self)(**{**vars(self), **self._asdict(), **changes})


class Traits(NamedTuple):
    """The attributes of a `Strategy` that say what sort it is. A run stores them."""

    learns: bool = True
    continuous: bool = False
    informed: bool = False


class Strategy:
    """The base class of strategies, which choose an action each round and may learn from it.

    Extend it, define `choose`, and name the class with `register_strategy`. Each round calls
    `observe`, `choose` and `learn`, in that order. An error in any of them stops the run with a
    `ScenarioError` that names the agent. Keep all state in attributes, so that a run can resume.

    Args:
        setup: What the strategy knows before the first round.

    Attributes:
        setup: The `Setup` that it was given.
        actions: Its action set, which is every combination of the listed values.
        options: The validated values of its `Options`.
        rng: Its own random stream. Draw from no other, or the seed will not repeat the run.
    """

    class Options(strategy_kinds.Options):
        """Extend it with the keys that a scenario may write beside `kind`."""

    learns: ClassVar[bool] = True
    """Whether its choices depend on its results. Reports then warn of a run too short to learn."""
    continuous: ClassVar[bool] = False
    """Whether it may play between its listed values. An audit then searches between them too."""
    informed: ClassVar[bool] = False
    """Whether it gets `setup.what_if`, to clear the last round again against the others' bids."""
    default_baseline: ClassVar[bool] = True
    """Whether `baseline: auto` gives it a baseline when inputs differ between rounds."""
    saved_attributes: ClassVar[tuple[str, ...] | None] = None
    """The attributes that `exploit` needs, to be saved after training. None stands for all."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.actions, self.options, self.rng = setup.actions, setup.options, setup.rng

    def observe(self, outlook: Outlook) -> None:
        """Look at the coming round, before `choose` is called. By default, this does nothing.

        Args:
            outlook: The agent's own costs and capacities, and the public forecasts.
        """

    def choose(self) -> Action:
        """Choose the action for the coming round. Every strategy must define this.

        Returns:
            Any `Action`, whether or not it is in `self.actions`. Each field is a number, or an
            array that broadcasts to (offers, periods). With a real-time market it holds in both
            markets, unless it has a first axis of length 2: day-ahead, and then real time.

        Raises:
            NotImplementedError: If the subclass does not define it.
        """
        raise NotImplementedError(f"{type(self).__name__} must define choose().")

    def choose_real_time(self, outlook: Outlook) -> Action | None:
        """Choose again for the real-time market, once the day-ahead market has cleared.

        Args:
            outlook: The agent's own actual capacities, its `schedule` and the `day_ahead_prices`.

        Returns:
            An `Action`, or None to keep the one that was chosen. By default, this gives None.
        """
        return None

    def exploit(self) -> Action:
        """Choose without exploring. After training, this is called in place of `choose`.

        Returns:
            The best action that it knows. By default, this gives what `choose` gives.
        """
        return self.choose()

    def watch(self, feedback: Feedback) -> None:
        """See a round's results after training, in place of `learn`. By default, this does nothing.

        Args:
            feedback: What `learn` would have been given.
        """

    def learn(self, feedback: Feedback) -> None:
        """Learn from the round that has just been settled. By default, this does nothing.

        Args:
            feedback: The action played, its profit and reward, the prices and the MW accepted.
        """

    def adapt(self, rounds: int) -> None:
        """Prepare for new market rules, before their first round. By default, this does nothing.

        Args:
            rounds: The number of rounds for which the new rules hold.
        """

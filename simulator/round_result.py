"""A round as it was played, beside its two references."""

from collections.abc import Mapping
from typing import NamedTuple

from agents.market.actions import Action
from agents.rounds import Market, Outcome

Actions = Mapping[str, tuple[Action, ...]]
"""For each agent that is not simply truthful, one action for each part of its portfolio."""


class RoundResult(NamedTuple):
    """The actions taken in one round, their `strategic` outcome, and the references."""

    round: int
    actions: Actions
    strategic: Outcome
    truthful: Outcome
    no_shifting: Outcome
    undistorted: tuple[Outcome, Outcome]  # the two references without subsidies, caps or floors

    @classmethod
    def of(cls, market: Market, number: int, actions: Actions, outcome: Outcome) -> "RoundResult":
        """Give the result of a round from its outcome, clearing the references where needed."""
        inputs = outcome.inputs
        references = market.truthful(inputs), market.no_shifting(inputs)
        return cls(number, actions, outcome, *references, market.undistorted(inputs))

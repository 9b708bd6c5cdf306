"""A round as it was played, beside its two references."""

from collections.abc import Mapping
from typing import NamedTuple

from agents.action import Action
from agents.market import Market, Outcome

Actions = Mapping[str, tuple[Action, ...]]
"""For each agent that is not simply truthful, one action for each part of its portfolio."""


class PlayedRound(NamedTuple):
    round: int
    actions: Actions
    strategic: Outcome
    truthful: Outcome
    no_shifting: Outcome
    undistorted: tuple[Outcome, Outcome]  # the two references without subsidies, caps or floors

    @classmethod
    def of(cls, market: Market, number: int, actions: Actions, outcome: Outcome) -> "PlayedRound":
        conditions = outcome.conditions
        references = market.truthful(conditions), market.no_shifting(conditions)
        return cls(number, actions, outcome, *references, market.undistorted(conditions))

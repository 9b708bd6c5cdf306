"""Offers as a learned function of the outlook."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from agents.learning.strategy import Feedback, Outlook, Setup, Strategy
from agents.market.actions import Action, in_market
from agents.market.arrays import Floats
from agents.policy.policy import Policy
from agents.policy.survey import RoundReport
from agents.policy.trainer import PolicyTrainer
from agents.search.space import results_of
from agents.strategies.offer_search import OfferSearch
from scenarios.schema.strategy_kinds import OfferSearchOptions

_MOST_DAYS_REMEMBERED = 10_000


class PolicySearch(Strategy):
    """Learns a piecewise-linear policy from the truth, seeing only its own results.

    It compares offers on the same day, so it needs several days that recur. Until it has seen that
    they do, an `OfferSearch` looks for constant offers in its place.
    """

    continuous = True
    default_baseline = False  # The baseline rests on the others' true costs.
    saved_attributes = ("learned",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._policy = Policy(setup)
        self._trainer: PolicyTrainer | None = None
        self._constant = _constant_search(setup) if setup.repeats == 1 else None
        self._outlooks: list[Outlook] = []
        self._point = self._policy.space.truthful()
        self._exploring = False
        self._rounds_left: float = self.options.explore_for * setup.rounds
        self._days: set[int] = set()

    @property
    def learned(self) -> dict[str, Any]:
        """The policy as plain data, or else the constant offers that stand in for it."""
        return {"offers": self._constant.offers} if self._constant else self._policy.to_data()

    @learned.setter
    def learned(self, data: dict[str, Any]) -> None:
        self._constant = None
        if not (isinstance(data, dict) and "offers" in data):
            self._policy.load(data)
        elif np.shape(data["offers"]) == self._point.shape:
            self._constant = _constant_search(self.setup)
            self._constant.offers = np.array(data["offers"], float)
        else:
            raise ValueError("its offers are damaged")

    def adapt(self, rounds: int) -> None:
        """Keep the policy, and forget the profits that it was fitted to."""
        if self._constant:
            self._constant.adapt(rounds)
        self._rounds_left = self.options.explore_for * rounds
        self._days, self._trainer = set(), None

    def observe(self, outlook: Outlook) -> None:
        """Keep the outlook, of which the offers are a function."""
        self._outlooks = [outlook]
        if self._constant:
            self._constant.observe(outlook)

    def choose(self) -> Action:
        """Play what the trainer proposes, until the time for exploring is over."""
        outlook, self._rounds_left = self._outlooks[0], self._rounds_left - 1
        if self._constant:
            if outlook.day not in self._days or len(self._days) == 1 or self._rounds_left < 0:
                if len(self._days) < _MOST_DAYS_REMEMBERED:
                    self._days.add(outlook.day)
                return self._constant.choose()
            self._constant = None
        if self._rounds_left < 0:
            return self.exploit()
        if self._trainer is None:
            self._trainer = PolicyTrainer(self._policy, self.setup, int(self._rounds_left))
        self._exploring = True
        return self._play(self._trainer.propose(outlook))

    def exploit(self) -> Action:
        """Play the policy."""
        self._exploring = False
        if self._constant:
            return self._constant.exploit()
        return self._play(self._policy.point(self._outlooks))

    def choose_real_time(self, outlook: Outlook) -> Action | None:
        """Work out the real-time offers again, now that the schedule is known."""
        if self._constant:
            self._constant.choose_real_time(outlook)
            return None
        self._outlooks = [self._outlooks[0], outlook]
        offers = self._trainer.offers if self._trainer and self._exploring else self._policy.point
        return in_market(self._play(offers(self._outlooks)), 1)

    def learn(self, feedback: Feedback) -> None:
        """Tell the trainer what came of its proposal."""
        if self._constant:
            self._constant.learn(feedback)
        elif self._trainer and self._exploring:
            self._trainer.report(self._outlooks, self._report(feedback))

    def _play(self, point: Floats) -> Action:
        self._point = point
        return self._policy.space.action_of(point)

    def _report(self, feedback: Feedback) -> RoundReport:
        """Credit each offer's margin to its own period, and share out the rest of the reward."""
        results = results_of(feedback)
        observed = self._policy.space.observe(self._outlooks, results)
        hours, offers = self.setup.period_hours, len(feedback.accepted)
        accepted = hours * np.vstack([each.accepted for each in results])
        traded = accepted.copy()
        traded[offers:] -= accepted[:-offers]  # Real time settles the change from the schedule.
        profits = (observed.margin * traded).sum(axis=0)
        profits += (feedback.reward - profits.sum()) / len(profits)
        capacity = hours * np.vstack([each.capacity for each in self._outlooks]).clip(0.0)
        return RoundReport(
            self._point, feedback.reward, profits.round(6), accepted, capacity, observed
        )


def _constant_search(setup: Setup) -> OfferSearch:
    """Give an `OfferSearch` for the same agent, with options that a checkpoint can hold."""
    options = OfferSearchOptions(explore_for=setup.options.explore_for)
    return OfferSearch(replace(setup, options=SimpleNamespace(**options.model_dump())))

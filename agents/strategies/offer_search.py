"""A local search over a price and a quantity for each offer and period, one trial a round."""

import numpy as np

from agents.action import Action
from agents.arrays import Floats
from agents.search.climb import COARSE, EQUAL, FINE, NO_GAIN, POLISH, Climb, Position
from agents.search.control import InputEffect
from agents.search.evidence import Evidence
from agents.search.space import SHARE, Observation, OfferSpace, action_of
from agents.search.turns import Turns
from agents.strategies.base import Feedback, Outlook, Setup, Strategy
from agents.strategies.draws import Draws

_CHECK_CHANCE = 0.1  # of an ordinary round within its turn, to see that no rival has begun
_SETTLED = 600  # trials in a calm market, after which it no longer upsets its rivals


class OfferSearch(Strategy):
    """Starts from the truth. Each round it makes its usual offers or a trial, and sees only its
    own results and the public prices.

    While the market is quiet, one round decides a trial. Otherwise `Evidence` does, over several.
    """

    default_baseline = False  # the baseline rests on the others' true costs

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._draws = Draws(setup.rng)
        ranges = setup.ranges | ({"adder": (0.0, 0.0)} if self.options.self_schedule else {})
        self._space = OfferSpace(
            setup.offers, setup.periods, setup.period_hours, setup.buses, ranges
        )
        self._first = self._space.truthful()
        if self.options.self_schedule:  # a share is then a move, and it starts without any
            self._first[SHARE] = 0.0
        self._usual: Position | None = None
        self.adapt(setup.rounds)

    def adapt(self, rounds: int) -> None:
        """It keeps its offers, and forgets what they earned."""
        self._first = self._usual.point if self._usual else self._space.within(self._first)
        self._rounds = self._rounds_left = self.options.explore_for * rounds
        self._evidence, self._turns = Evidence(), Turns(self._draws, rounds)
        self._usual = None
        self._trial: Floats | None = None
        self._unconfirmed: Position | None = None  # the usual offers before the latest change
        self._moved_this_turn = False
        self._calm = 0  # its trials since anyone last changed their usual offers

    def observe(self, outlook: Outlook) -> None:
        self._outlook = outlook

    def choose(self) -> Action:
        self._rounds_left -= 1
        self._on_trial = self._usual is not None and self._draws.uniform() < self._trial_chance()
        if not self._on_trial:
            return action_of(self._usual.point if self._usual else self._first)
        if self._trial is None:
            self._trial = self._propose()
        return action_of(self._trial)

    def learn(self, feedback: Feedback) -> None:
        if self._rounds_left < -1:
            return
        seen = self._space.observe(self._outlook, feedback.prices, feedback.accepted)
        if self._usual is None:
            self._climb = Climb(self._space, self.rng, self._first, seen)
            self._usual, self._inputs = self._climb.here, InputEffect(self._outlook)
            self._last = self._at_last_turn = feedback.reward, seen.prices
        # Less the gains so far, the rewards of earlier offers compare with the present ones'.
        reward, was_mine = feedback.reward - self._usual.gain, self._turns.mine
        if not self._on_trial:
            self._turns.advance(self._learn_from_usual(self._usual, reward, seen))
        else:
            judge = self._judge_at_once if was_mine else self._judge_by_evidence
            judge(self._usual, reward, seen)
            self._turns.advance(None)
        if was_mine and not self._turns.mine:
            self._at_last_turn = self._last
        elif self._turns.mine and not was_mine:
            self._trial, self._moved_this_turn = None, False
            if not _same(self._last, self._at_last_turn):
                self._calm = 0
                self._climb.move_to(self._usual)

    def _trial_chance(self) -> float:
        if self._rounds_left < 0 or self._unconfirmed or not self._climb.size:
            return 0.0
        if self._turns.mine:
            return 1.0 - _CHECK_CHANCE
        return 0.0 if self._turns.worth_waiting else self._evidence.trial_chance

    def _propose(self) -> Floats:
        assert self._usual is not None
        climb, mine = self._climb, self._turns.mine
        if not mine and climb.here.point is not self._usual.point:
            climb.move_to(self._usual)
        climb.smallest_step = COARSE if self._evidence.noisy and not mine else FINE
        self._evidence.begin_trial()
        return climb.propose(may_restart=mine and self._rounds_left > POLISH * self._rounds)

    def _learn_from_usual(self, usual: Position, reward: float, seen: Observation) -> bool:
        """Returns whether the round went as the last ordinary one, or as a trial foretold."""
        unchanged = _same((reward, seen.prices), self._last)
        before, self._unconfirmed = self._unconfirmed, None
        if before and not unchanged:  # a rival's trial may have made the gain
            self._usual = before
            self._climb.move_to(before)
            return False
        self._last = reward, seen.prices
        adjusted = reward - self._inputs.of(self._outlook)
        self._inputs.learn(self._outlook, reward)
        if self._evidence.add_usual(adjusted):
            self._usual = usual._replace(seen=seen)
            if self._climb.here.point is usual.point:
                self._climb.see(seen)
        return unchanged

    def _judge_at_once(self, usual: Position, reward: float, seen: Observation) -> None:
        """The search may wander. The usual offers follow it only for a gain that is worth it."""
        climb, self._trial = self._climb, None
        gain = reward - self._last[0] - (climb.here.gain - usual.gain)
        climb.report(gain, seen, keep=gain > -NO_GAIN)
        self._calm += 1
        if climb.best.gain - usual.gain > EQUAL + self._least_gain(usual):
            self._unconfirmed, self._usual, self._moved_this_turn = usual, climb.best, True
            self._calm = 0
            self._last = self._last[0], climb.best.seen.prices

    def _least_gain(self, usual: Position) -> float:
        """A small gain can cost rivals much more, and their replies then start the search anew.

        So the gain that it asks for rises as the run goes on, and while nobody moves.
        """
        if self._moved_this_turn or not (self._turns.has_rivals and self.options.inertia):
            return 0.0
        if self._calm >= _SETTLED:
            return np.inf
        progress = 1.0 - self._rounds_left / self._rounds
        return self.options.inertia * usual.gain * progress / (1.0 - self._calm / _SETTLED)

    def _judge_by_evidence(self, usual: Position, reward: float, seen: Observation) -> None:
        if verdict := self._evidence.add_trial(reward - self._inputs.of(self._outlook)):
            self._climb.report(verdict.gain, seen, verdict.keep)
            self._usual, self._trial = self._climb.here, None


def _same(one: tuple[float, Floats], other: tuple[float, Floats]) -> bool:
    """Whether two rounds had the same reward and prices."""
    return abs(one[0] - other[0]) < EQUAL and bool(np.abs(one[1] - other[1]).max() < EQUAL)

"""A local search over a price and a quantity for each offer and period, one trial a round."""

import numpy as np

from agents.learning.draws import Draws
from agents.learning.strategy import Feedback, Outlook, Setup, Strategy
from agents.market.actions import Action
from agents.market.arrays import Floats
from agents.search.calm import Calm
from agents.search.climb import COARSE, EQUAL, FINE, NO_GAIN, POLISH, Climb, Position
from agents.search.control import InputEffect
from agents.search.evidence import Evidence
from agents.search.pruning import MOST_TRIALS, Pruning
from agents.search.space import SHARE, Observation, OfferSpace, action_of
from agents.search.turns import Turns

_CHECK_CHANCE = 0.1  # of an ordinary round within its turn, to see that no rival has begun
_REVIEW_INERTIA = 6.0  # times the usual inertia, for a change that would upset settled play
_TIME_TO_SETTLE = 9000  # rounds; with fewer left, settled play is not reviewed


class OfferSearch(Strategy):
    """Starts from the truth. Each round it makes its usual offers or a trial, and sees only its
    own results and the public prices.

    While the market is quiet, one round decides a trial. Otherwise `Evidence` does, over several.
    """

    continuous = True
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
        self._pruning: Pruning | None = None
        self._calm, self._inertia = Calm(self._space.periods), self.options.inertia
        self._turn_began = self._largest_gain = 0.0  # gains: when its turn began, and in one turn

    def observe(self, outlook: Outlook) -> None:
        self._outlook = outlook

    def choose(self) -> Action:
        self._rounds_left -= 1
        if self._pruning:
            self._on_trial = True
            return action_of(self._pruning.trial)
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
        if self._pruning:
            self._pruning.report(reward - self._last[0], seen)
            self._prune(self._pruning)
            return
        if not self._on_trial:
            self._turns.advance(self._learn_from_usual(self._usual, reward, seen))
        else:
            judge = self._judge_at_once if was_mine else self._judge_by_evidence
            judge(self._usual, reward, seen)
            self._turns.advance(None)
        if was_mine and not self._turns.mine:
            self._at_last_turn, self._climb.periods = self._last, True
        elif self._turns.mine and not was_mine:
            self._begin_turn(self._usual)
        if self._turns.mine:
            self._largest_gain = max(self._largest_gain, self._climb.best.gain - self._turn_began)
        if self._must_prune:
            least_gain = self._inertia * self._largest_gain
            self._prune(Pruning(self._usual, self._climb.best, least_gain))

    @property
    def _among_searchers(self) -> bool:
        """It then changes its usual offers only at the end of its turn."""
        return bool(self.options.inertia) and self._turns.has_rivals and self._turns.worth_waiting

    @property
    def _must_prune(self) -> bool:
        """Whether its turn has only the rounds left to prune a change and to confirm it."""
        ending = self._turns.left == 1 or self._rounds_left <= MOST_TRIALS + 1
        return self._among_searchers and self._turns.mine and ending

    def _begin_turn(self, usual: Position) -> None:
        self._trial, self._turn_began = None, usual.gain
        if not _same(self._last, self._at_last_turn):
            self._climb.move_to(usual)
        if self._among_searchers:
            periods = self._calm.unsettled(self._last[1], self._turns.left)
            self._inertia = self.options.inertia
            if not periods.any() and self._rounds_left > _TIME_TO_SETTLE:
                periods = self._calm.to_review(self._turns.left)
                self._inertia *= _REVIEW_INERTIA
            self._climb.periods = periods
            self._turns.shorten(float(periods.mean()))

    def _trial_chance(self) -> float:
        if self._rounds_left < 0 or self._unconfirmed or self._must_prune or not self._climb.size:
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
        """The search may wander. The usual offers follow it only for a gain."""
        climb, self._trial = self._climb, None
        gain = reward - self._last[0] - (climb.here.gain - usual.gain)
        climb.report(gain, seen, keep=gain > -NO_GAIN)
        if climb.best.gain - usual.gain > EQUAL and not self._among_searchers:
            self._adopt(climb.best)

    def _prune(self, pruning: Pruning) -> None:
        self._pruning = None if pruning.done else pruning
        if pruning.done:
            self._climb.move_to(pruning.result)
            if pruning.result is not self._usual:
                self._adopt(pruning.result)

    def _adopt(self, offers: Position) -> None:
        """The next ordinary round must go as their trial did."""
        self._unconfirmed, self._usual = self._usual, offers
        self._last = self._last[0], offers.seen.prices

    def _judge_by_evidence(self, usual: Position, reward: float, seen: Observation) -> None:
        if verdict := self._evidence.add_trial(reward - self._inputs.of(self._outlook)):
            self._climb.report(verdict.gain, seen, verdict.keep)
            self._usual, self._trial = self._climb.here, None


def _same(one: tuple[float, Floats], other: tuple[float, Floats]) -> bool:
    """Whether two rounds had the same reward and prices."""
    return abs(one[0] - other[0]) < EQUAL and bool(np.abs(one[1] - other[1]).max() < EQUAL)

"""A local search over a price and a quantity for each offer and period, one trial a round."""

import numpy as np

from agents.learning.draws import Draws
from agents.learning.strategy import Feedback, Outlook, Setup, Strategy
from agents.market.actions import Action
from agents.market.arrays import Floats
from agents.search.acceptance import AcceptanceTest
from agents.search.control_variate import ControlVariate
from agents.search.local_search import (
    COARSE_STEP,
    FINE_STEP,
    NO_GAIN,
    POLISH,
    TOLERANCE,
    Candidate,
    LocalSearch,
)
from agents.search.paired_search import PairedSearch
from agents.search.pruning import MOST_STRETCHES, Pruning
from agents.search.settled_periods import SettledPeriods
from agents.search.space import SHARE, Observation, OfferSpace, results_of
from agents.search.turn_taking import TurnTaking

_CHECK_CHANCE = 0.1  # of playing the incumbent in its own turn, to detect a rival's trials
_REVIEW_INERTIA = 6.0  # times the usual inertia, for a change that would upset settled play
_TIME_TO_SETTLE = 9000  # rounds; with fewer left, settled play is not reviewed


class OfferSearch(Strategy):
    """Searches for better offers from the truth, seeing only its own results and the public prices.

    In each round it plays either a trial or the incumbent, which is the set of offers that it has
    adopted. In its own turn nothing else changes, so one round decides a trial. Where no turns
    come, an `AcceptanceTest` decides over several rounds. In training on several days, a
    `PairedSearch` does all of this instead.
    """

    continuous = True
    default_baseline = False  # The baseline rests on the others' true costs.
    saved_attributes = ("offers",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._draws = Draws(setup.rng)
        ranges = setup.ranges | ({"adder": (0.0, 0.0)} if self.options.self_schedule else {})
        self._space = OfferSpace(
            setup.offers, setup.periods, setup.period_hours, setup.buses, ranges, setup.real_time
        )
        self._start = self._space.truthful()
        if self.options.self_schedule:  # A share then moves load, and at first it moves none.
            self._start[SHARE] = 0.0
        self._incumbent: Candidate | None = None
        self.adapt(setup.rounds)
        self._paired = (
            PairedSearch(self._space, self.rng, self._start) if setup.repeats > 1 else None
        )

    @property
    def offers(self) -> Floats:
        """The offers that it has adopted, as a point of its space."""
        if self._paired:
            return self._paired.incumbent
        return self._incumbent.point if self._incumbent else self._start

    @offers.setter
    def offers(self, point: Floats) -> None:
        self._start, self._incumbent, self._paired = point, None, None

    def adapt(self, rounds: int) -> None:
        """Start a new search from the incumbent offers, and forget what they earned."""
        self._start = self._incumbent.point if self._incumbent else self._space.clip(self._start)
        self._rounds = self._rounds_left = self.options.explore_for * rounds
        self._acceptance, self._turns = AcceptanceTest(), TurnTaking(self._draws, rounds)
        self._incumbent = None
        self._trial: Floats | None = None
        self._fallback: Candidate | None = None  # the old incumbent, until the new one is confirmed
        self._pruning: Pruning | None = None
        self._settled, self._inertia = SettledPeriods(self._space.periods), self.options.inertia
        self._gain_before_turn = self._largest_turn_gain = 0.0

    def observe(self, outlook: Outlook) -> None:
        """Keep the outlook, which `learn` needs to interpret the round's results."""
        self._outlook = self._real_time_outlook = outlook

    def choose_real_time(self, outlook: Outlook) -> None:
        """Keep this outlook too. The offers for real time were chosen with the day-ahead ones."""
        self._real_time_outlook = outlook

    def exploit(self) -> Action:
        """Play the offers that it has adopted."""
        return self._space.action_of(self.offers)

    def choose(self) -> Action:
        """Play a pruning trial, a trial of the search, or the incumbent offers."""
        if self._paired:
            return self._space.action_of(self._paired.propose(self._outlook.day))
        self._rounds_left -= 1
        if self._pruning:
            self._on_trial = True
            return self._space.action_of(self._pruning.trial)
        incumbent = self._incumbent
        self._on_trial = incumbent is not None and self._draws.uniform() < self._trial_chance()
        if not self._on_trial:
            return self._space.action_of(incumbent.point if incumbent else self._start)
        if self._trial is None:
            self._trial = self._propose()
        return self._space.action_of(self._trial)

    def learn(self, feedback: Feedback) -> None:
        """Judge the trial or check the incumbent, and then begin or end a turn if that is due."""
        if self._rounds_left < -1:
            return
        results = results_of(feedback)
        observed = self._space.observe((self._outlook, self._real_time_outlook), results)
        if self._paired:
            self._paired.report(feedback.reward, observed)
            return
        if self._incumbent is None:
            self._search = LocalSearch(self._space, self.rng, self._start, observed)
            self._incumbent = self._search.current
            self._control_variate = ControlVariate(self._outlook)
            # These are the incumbent's reward and prices, now and as its last turn ended.
            self._expected = self._after_last_turn = feedback.reward, observed.prices
        # Subtracting the gain so far makes the rewards of successive incumbents comparable.
        reward, was_own_turn = feedback.reward - self._incumbent.gain, self._turns.own_turn
        if self._pruning:
            self._pruning.report(reward - self._expected[0], observed)
            self._prune(self._pruning)
            return
        if not self._on_trial:
            self._turns.advance(self._check_incumbent(self._incumbent, reward, observed))
        else:
            judge = self._judge_at_once if was_own_turn else self._judge_by_test
            judge(self._incumbent, reward, observed)
            self._turns.advance(None)
        if was_own_turn and not self._turns.own_turn:
            self._after_last_turn, self._search.periods = self._expected, True
        elif self._turns.own_turn and not was_own_turn:
            self._begin_turn(self._incumbent)
        if self._turns.own_turn:
            gain_in_turn = self._search.best.gain - self._gain_before_turn
            self._largest_turn_gain = max(self._largest_turn_gain, gain_in_turn)
        if self._must_prune:
            least_gain = self._inertia * self._largest_turn_gain
            self._prune(Pruning(self._incumbent, self._search.best, least_gain))

    @property
    def _among_searchers(self) -> bool:
        """Whether it takes turns with rivals, and so changes the incumbent only as a turn ends."""
        return bool(self.options.inertia) and self._turns.has_rivals and self._turns.worth_waiting

    @property
    def _must_prune(self) -> bool:
        """Whether its turn has only the rounds left to prune a change and to confirm it."""
        ending = self._turns.rounds_left == 1 or self._rounds_left <= MOST_STRETCHES + 1
        return self._among_searchers and self._turns.own_turn and ending

    def _begin_turn(self, incumbent: Candidate) -> None:
        """Return to the incumbent if the market has changed, and choose the periods to search."""
        self._trial, self._gain_before_turn = None, incumbent.gain
        if not _same_outcome(self._expected, self._after_last_turn):
            self._search.move_to(incumbent)
        if self._among_searchers:
            periods = self._settled.unsettled(self._expected[1], self._turns.rounds_left)
            self._inertia = self.options.inertia
            if not periods.any() and self._rounds_left > _TIME_TO_SETTLE:
                periods = self._settled.to_review(self._turns.rounds_left)
                self._inertia *= _REVIEW_INERTIA
            self._search.periods = periods
            self._turns.shorten(float(periods.mean()))

    def _trial_chance(self) -> float:
        if self._rounds_left < 0 or self._fallback or self._must_prune or not self._search.size:
            return 0.0
        if self._turns.own_turn:
            return 1.0 - _CHECK_CHANCE
        return 0.0 if self._turns.worth_waiting else self._acceptance.trial_chance

    def _propose(self) -> Floats:
        assert self._incumbent is not None
        search, own_turn = self._search, self._turns.own_turn
        if not own_turn and search.current.point is not self._incumbent.point:
            search.move_to(self._incumbent)
        search.smallest_step = COARSE_STEP if self._acceptance.noisy and not own_turn else FINE_STEP
        self._acceptance.begin_trial()
        return search.propose(may_restart=own_turn and self._rounds_left > POLISH * self._rounds)

    def _check_incumbent(self, incumbent: Candidate, reward: float, observed: Observation) -> bool:
        """Learn from a round of the incumbent, and say whether its outcome was as expected."""
        unchanged = _same_outcome((reward, observed.prices), self._expected)
        before, self._fallback = self._fallback, None
        if before and not unchanged:  # A rival's trial may have caused the gain.
            self._incumbent = before
            self._search.move_to(before)
            return False
        self._expected = reward, observed.prices
        adjusted = reward - self._control_variate.effect(self._outlook)
        self._control_variate.learn(self._outlook, reward)
        if self._acceptance.add_incumbent(adjusted):
            self._incumbent = incumbent._replace(observed=observed)
            if self._search.current.point is incumbent.point:
                self._search.refresh(observed)
        return unchanged

    def _judge_at_once(self, incumbent: Candidate, reward: float, observed: Observation) -> None:
        """Judge a trial by one round. The search may wander, but only a gain is adopted."""
        search, self._trial = self._search, None
        gain = reward - self._expected[0] - (search.current.gain - incumbent.gain)
        search.report(gain, observed, keep=gain > -NO_GAIN)
        if search.best.gain - incumbent.gain > TOLERANCE and not self._among_searchers:
            self._adopt(search.best)

    def _prune(self, pruning: Pruning) -> None:
        """Go on pruning, or adopt the result if the pruning is done."""
        self._pruning = None if pruning.done else pruning
        if pruning.done:
            self._search.move_to(pruning.result)
            if pruning.result is not self._incumbent:
                self._adopt(pruning.result)

    def _adopt(self, offers: Candidate) -> None:
        """Make these offers the incumbent, provided that the next round repeats their trial."""
        self._fallback, self._incumbent = self._incumbent, offers
        self._expected = self._expected[0], offers.observed.prices

    def _judge_by_test(self, incumbent: Candidate, reward: float, observed: Observation) -> None:
        adjusted = reward - self._control_variate.effect(self._outlook)
        if verdict := self._acceptance.add_trial(adjusted):
            self._search.report(verdict.gain, observed, verdict.keep)
            self._incumbent, self._trial = self._search.current, None


def _same_outcome(one: tuple[float, Floats], other: tuple[float, Floats]) -> bool:
    """Say whether two rounds had the same reward and prices."""
    return abs(one[0] - other[0]) < TOLERANCE and bool(np.abs(one[1] - other[1]).max() < TOLERANCE)

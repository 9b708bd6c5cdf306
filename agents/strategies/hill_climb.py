"""Random local search (Matyas, 1965) over continuous actions, with repeated trials for noise."""

import math

from agents.learning.learner import Learner
from agents.learning.strategy import Feedback, Setup
from agents.market.actions import TRUTHFUL, Action

_MOST_TRIAL_CHANCE = 0.5
_REWARD_RECENCY = 0.4  # the weight of a new reward in the best action's running mean
_NOISE_RECENCY = 0.1  # the weight of a new reward in the best action's running variance
_DECIMALS = 6
_MOST_DRAWS = 8  # attempts to draw a trial that differs from the best action
_FEWEST_TRIALS = 3  # rounds before a trial can be accepted, where rewards are noisy
_STANDARD_ERRORS = 1.5  # the gain that a trial needs to be accepted
_NO_NOISE = 1e-18  # a variance below this counts as zero


class HillClimb(Learner):
    """Plays its best action or a trial near it, and moves when the trial earns more.

    Each field ranges from the lowest to the highest value listed for it.
    """

    continuous = True
    saved_attributes = ("best",)

    def __init__(self, setup: Setup) -> None:
        self._ranges = [(min(values), max(values)) for values in zip(*setup.actions, strict=True)]
        self.best = self._clip(list(TRUTHFUL))
        super().__init__(setup)

    def start(self) -> None:
        """Keep the best action, but forget its rewards and any trial in progress."""
        self._trial: Action | None = None
        self._gains: list[float] = []
        self._best_reward: float | None = None  # a running mean
        self._variance = 0.0  # of the best action's rewards

    def choose(self) -> Action:
        """Play the trial with a chance that falls over time, and otherwise the best action."""
        # Trials come at random. On a fixed schedule, they would always coincide with the rivals'.
        due = self.draws.uniform() < min(self.exploration_rate, _MOST_TRIAL_CHANCE)
        self._on_trial = due and self._best_reward is not None
        if not self._on_trial:
            return self.best
        self._trial = self._trial or self._new_trial()
        return self._trial

    def exploit(self) -> Action:
        """Play the best action."""
        return self.best

    def update(self, reward: float, feedback: Feedback) -> None:
        """Judge the trial if it was played, or else update the best action's mean and variance."""
        if self._best_reward is None:
            self._best_reward = reward
        gain = reward - self._best_reward
        if self._on_trial:
            self._gains.append(gain)
            self._judge(feedback.action, self._best_reward)
        else:
            self._best_reward += _REWARD_RECENCY * gain
            self._variance += _NOISE_RECENCY * (gain * gain - self._variance)

    def _judge(self, trial: Action, best_reward: float) -> None:
        """Accept the trial on a clear gain, drop it on a loss, and otherwise play it again."""
        gain, trials = sum(self._gains), len(self._gains)
        # The trial may be noisier than the best action, so one lucky round is not enough.
        enough = self._variance < _NO_NOISE or trials >= min(_FEWEST_TRIALS, self.options.trials)
        if enough and gain > _STANDARD_ERRORS * math.sqrt(self._variance * trials):
            self.best, self._best_reward = trial, best_reward + gain / trials
        elif gain > 0.0 and trials < self.options.trials:
            return
        self._trial, self._gains = None, []

    def _new_trial(self) -> Action:
        """Draw until a step changes the action. At the end of a range, half of them do not."""
        steps = (self._step() for _ in range(_MOST_DRAWS))
        return next((step for step in steps if step != self.best), self.best)

    def _step(self) -> Action:
        # Long steps get off plateaus of profit, and short ones approach the edges of cliffs.
        largest, smallest = self.options.largest_step, self.options.smallest_step
        size = largest * (smallest / largest) ** self.draws.uniform()
        moves = zip(self.best, self._ranges, self.rng.standard_normal(4).tolist(), strict=True)
        return self._clip([at + size * (high - low) * z for at, (low, high), z in moves])

    def _clip(self, values: list[float]) -> Action:
        pairs = zip(values, self._ranges, strict=True)
        return Action(*[min(max(round(at, _DECIMALS), low), high) for at, (low, high) in pairs])

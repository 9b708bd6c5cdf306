"""The base class of the strategies that learn from their own rewards."""

from abc import ABC, abstractmethod

from agents.learning.draws import Draws
from agents.learning.rewards import RewardNormaliser
from agents.learning.strategy import Feedback, Setup, Strategy


class Learner(Strategy, ABC):
    """Explores less and less, and starts over when the market's rules change."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.draws = Draws(setup.rng)
        self.adapt(setup.rounds)

    def adapt(self, rounds: int) -> None:
        """Forget all rewards, and spread a new period of exploration over the coming `rounds`."""
        self.rewards = RewardNormaliser()
        self.exploration_rate = 1.0
        """It falls linearly to 0, and scales each of the learner's exploration parameters."""
        self._exploration_decay = 1.0 / (self.options.explore_for * rounds)
        self.start()

    def learn(self, feedback: Feedback) -> None:
        """Pass the normalised reward to `update`, and lower the exploration rate."""
        self.update(self.rewards.record(feedback.reward), feedback)
        self.exploration_rate = max(self.exploration_rate - self._exploration_decay, 0.0)

    @abstractmethod
    def start(self) -> None:
        """Set the state of the learning rule to what it is before any reward."""

    @abstractmethod
    def update(self, reward: float, feedback: Feedback) -> None:
        """Learn from the last choice's reward, as normalised by `self.rewards`."""

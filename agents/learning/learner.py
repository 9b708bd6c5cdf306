"""What the strategies that learn from their own rewards have in common."""

from abc import ABC, abstractmethod

from agents.learning.draws import Draws
from agents.learning.rewards import Rewards
from agents.learning.strategy import Feedback, Setup, Strategy


class Learner(Strategy, ABC):
    """Explores less and less, and starts over when the market's rules change."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.draws = Draws(setup.rng)
        self.adapt(setup.rounds)

    def adapt(self, rounds: int) -> None:
        self.rewards = Rewards()
        self.exploration_rate = 1.0
        """Falls evenly to 0, and scales whatever makes the learner explore."""
        self._fading = 1.0 / (self.options.explore_for * rounds)
        self.start()

    def learn(self, feedback: Feedback) -> None:
        self.update(self.rewards.record(feedback.reward), feedback)
        self.exploration_rate = max(self.exploration_rate - self._fading, 0.0)

    @abstractmethod
    def start(self) -> None:
        """Forget all rewards."""

    @abstractmethod
    def update(self, reward: float, feedback: Feedback) -> None:
        """Learn from the last choice's reward, which is on the scale of `self.rewards`."""

"""What UCB and Thompson sampling have in common: a mean reward for each action, and its doubt."""

from abc import abstractmethod

import numpy as np

from agents.learning.learner import Learner
from agents.learning.strategy import Feedback
from agents.market.actions import Action
from agents.market.arrays import Floats

_LEAST_COUNT = 1e-12  # keeps a long-forgotten action's doubt finite


class Bandit(Learner):
    """Tries each action once, then plays the highest of mean reward + bonus x standard error.

    Old rewards count for less, since rivals learn too.
    """

    def start(self) -> None:
        self.means = np.full(len(self.actions), -np.inf)
        self.counts = np.zeros(len(self.actions))
        self._untried: list[int] = self.rng.permutation(len(self.actions)).tolist()

    @abstractmethod
    def bonus(self) -> float | Floats:
        """In standard errors; one for all actions, or one for each."""

    def choose(self) -> Action:
        if not self.exploration_rate:
            self._played = self.draws.best(self.means.tolist())
        elif self._untried:
            self._played = self._untried.pop()
        elif self.draws.uniform() < self.options.exploration * self.exploration_rate:
            # Without this, rivals try high prices in step, and each takes them to be good.
            self._played = self.draws.index(len(self.actions))
        else:
            doubt = self.options.optimism * self.exploration_rate * self.rewards.spread
            hopes = self.means + doubt * self.bonus() / np.sqrt(self.counts + _LEAST_COUNT)
            self._played = self.draws.best(hopes.tolist())
        return self.actions[self._played]

    def update(self, reward: float, feedback: Feedback) -> None:
        self.counts *= 1.0 - self.options.recency
        count = self.counts.item(self._played)
        mean = self.means.item(self._played) if count else reward
        self.counts[self._played] = count + 1.0
        self.means[self._played] = mean + (reward - mean) / (count + 1.0)

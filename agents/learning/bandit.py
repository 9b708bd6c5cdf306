"""The base of UCB and Thompson sampling: each action's mean reward, and its standard error."""

from abc import abstractmethod

import numpy as np

from agents.learning.learner import Learner
from agents.learning.strategy import Feedback
from agents.market.actions import Action
from agents.market.arrays import Floats

_LEAST_COUNT = 1e-12  # keeps the standard error of a long-unplayed action finite


class Bandit(Learner):
    """Tries each action once, then plays the highest of mean reward + bonus x standard error.

    Old rewards count for less, since rivals learn too.
    """

    saved_attributes = ("means",)

    def start(self) -> None:
        """Clear each action's mean and count, and draw the order in which to try the actions."""
        self.means = np.full(len(self.actions), -np.inf)
        self.counts = np.zeros(len(self.actions))
        self._untried: list[int] = self.rng.permutation(len(self.actions)).tolist()

    @abstractmethod
    def bonus(self) -> float | Floats:
        """Give the exploration bonus in standard errors, as one number or one for each action."""

    def choose(self) -> Action:
        """Play an untried action, a random one, or the one with the highest mean plus bonus.

        Once exploration has ended, it always plays the action with the highest mean.
        """
        if not self.exploration_rate:
            self._played = self.draws.argmax(self.means.tolist())
        elif self._untried:
            self._played = self._untried.pop()
        elif self.draws.uniform() < self.options.exploration * self.exploration_rate:
            # Without this, rivals try high prices in step, and each takes them to be good.
            self._played = self.draws.index(len(self.actions))
        else:
            scale = self.options.optimism * self.exploration_rate * self.rewards.standard_deviation
            scores = self.means + scale * self.bonus() / np.sqrt(self.counts + _LEAST_COUNT)
            self._played = self.draws.argmax(scores.tolist())
        return self.actions[self._played]

    def exploit(self) -> Action:
        """Play the action with the highest mean reward."""
        return self.actions[int(self.means.argmax())]

    def update(self, reward: float, feedback: Feedback) -> None:
        """Discount every count by `recency`, and add the reward to the played action's mean."""
        self.counts *= 1.0 - self.options.recency
        count = self.counts.item(self._played)
        mean = self.means.item(self._played) if count else reward
        self.counts[self._played] = count + 1.0
        self.means[self._played] = mean + (reward - mean) / (count + 1.0)

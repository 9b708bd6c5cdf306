"""Exp3 (Auer, Cesa-Bianchi, Freund and Schapire, 2002)."""

import math

from agents.learning.learner import Learner
from agents.learning.strategy import Feedback
from agents.market.actions import Action


class Exp3(Learner):
    """Plays by weights that grow exponentially with each action's estimated total reward."""

    saved_attributes = ("log_weights",)

    def start(self) -> None:
        """Give every action the same weight."""
        self.log_weights = [0.0] * len(self.actions)

    def choose(self) -> Action:
        """Draw an action in proportion to its weight, or uniformly when exploring."""
        top, count = max(self.log_weights), len(self.actions)
        weights = [math.exp(weight - top) for weight in self.log_weights]
        mixing = self.options.exploration * self.exploration_rate
        explores = self.draws.uniform() < mixing
        self._played = self.draws.index(count) if explores else self.draws.weighted(weights)
        self._chance = (1.0 - mixing) * weights[self._played] / sum(weights) + mixing / count
        return self.actions[self._played]

    def exploit(self) -> Action:
        """Play the action with the highest weight."""
        return self.actions[self.log_weights.index(max(self.log_weights))]

    def update(self, reward: float, feedback: Feedback) -> None:
        """Shrink all log weights, and add the importance-weighted reward to the played one's."""
        rate = self.options.learning_rate / len(self.actions)
        kept = 1.0 - self.options.recency * self.exploration_rate
        self.log_weights = [kept * weight for weight in self.log_weights]
        # Dividing by the chance makes up for the rounds in which the action was not played.
        step = rate * self.rewards.z_score(reward) / (self._chance + rate / 2)
        self.log_weights[self._played] += step

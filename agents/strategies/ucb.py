"""UCB1 (Auer, Cesa-Bianchi and Fischer, 2002), discounted as in Garivier and Moulines (2008)."""

import math

from agents.learning.bandit import Bandit
from agents.learning.strategy import Feedback


class Ucb(Bandit):
    """Plays the action whose mean reward has the highest upper confidence bound."""

    def start(self) -> None:
        super().start()
        self._total_count = 0.0

    def bonus(self) -> float:
        return math.sqrt(2.0 * math.log(self._total_count))

    def update(self, reward: float, feedback: Feedback) -> None:
        super().update(reward, feedback)
        self._total_count = (1.0 - self.options.recency) * self._total_count + 1.0

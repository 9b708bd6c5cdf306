"""UCB1 (Auer, Cesa-Bianchi and Fischer, 2002), discounted as in Garivier and Moulines (2008)."""

import math

from agents.learning.bandit import Bandit
from agents.learning.strategy import Feedback


class Ucb(Bandit):
    """Plays the action whose mean reward has the highest upper confidence bound."""

    def start(self) -> None:
        """Start as any bandit does, and also reset the discounted count of all plays."""
        super().start()
        self._total_count = 0.0

    def bonus(self) -> float:
        """Give sqrt(2 ln N), where N is the discounted count of all plays."""
        return math.sqrt(2.0 * math.log(self._total_count))

    def update(self, reward: float, feedback: Feedback) -> None:
        """Update the played action's mean, and the discounted count of all plays."""
        super().update(reward, feedback)
        self._total_count = (1.0 - self.options.recency) * self._total_count + 1.0

"""Any listed action, each as likely: the yardstick for a learner."""

from agents.learning.strategy import Strategy
from agents.market.actions import Action


class Random(Strategy):
    learns = False

    def choose(self) -> Action:
        return self.actions[self.rng.integers(len(self.actions))]

"""The strategy `random`, which is the benchmark that a learner should beat."""

from agents.learning.strategy import Strategy
from agents.market.actions import Action


class Random(Strategy):
    """Plays at random, whatever its results."""

    learns = False

    def choose(self) -> Action:
        """Draw an action uniformly from the action set."""
        return self.actions[self.rng.integers(len(self.actions))]

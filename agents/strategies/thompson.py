"""Thompson sampling with normal posteriors (Agrawal and Goyal, 2013)."""

from agents.learning.bandit import Bandit
from agents.market.arrays import Floats


class Thompson(Bandit):
    """Draws a plausible mean reward for each action, and plays the highest."""

    def bonus(self) -> Floats:
        """Draw a standard normal number for each action, which samples its posterior mean."""
        return self.rng.standard_normal(len(self.actions))

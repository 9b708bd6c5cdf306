"""The strategy `fixed`, which never changes its action."""

from agents.learning.strategy import Strategy
from agents.market.actions import Action


class Fixed(Strategy):
    """Plays the action that the scenario gives, in every round."""

    def choose(self) -> Action:
        """Play the only action in the action set."""
        return self.actions[0]

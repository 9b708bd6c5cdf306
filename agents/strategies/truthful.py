"""The strategy `truthful`, which is every agent's default."""

from agents.learning.strategy import Strategy
from agents.market.actions import TRUTHFUL, Action


class Truthful(Strategy):
    """Offers all its capacity at its true cost, and bids its true value for demand."""

    def choose(self) -> Action:
        """Play the truthful action."""
        return TRUTHFUL

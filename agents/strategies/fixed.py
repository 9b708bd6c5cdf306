"""The same action in every round."""

from agents.learning.strategy import Strategy
from agents.market.actions import Action


class Fixed(Strategy):
    def choose(self) -> Action:
        return self.actions[0]

"""Everything, at cost."""

from agents.learning.strategy import Strategy
from agents.market.actions import TRUTHFUL, Action


class Truthful(Strategy):
    def choose(self) -> Action:
        return TRUTHFUL

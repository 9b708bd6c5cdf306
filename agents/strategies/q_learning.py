"""Q-learning (Watkins and Dayan, 1992), with the last round's mean price as its state."""

import math

from agents.learning.learner import Learner
from agents.learning.strategy import Feedback
from agents.market.actions import Action
from agents.market.arrays import Floats

_UNTRIED = -math.inf
_PRICE_DECIMALS = 6


class QLearning(Learner):
    """Mostly plays the action of the highest value in its state, and otherwise a random one."""

    saved_attributes = ("values", "state", "_lowest", "_highest", "_tie_order")

    def start(self) -> None:
        """Mark every action as untried in every state, and forget the range of prices."""
        states, actions = range(self.options.states), len(self.actions)
        self.values = [[_UNTRIED] * actions for _ in states]
        self._visits = [[0] * actions for _ in states]
        self._lowest, self._highest = math.inf, -math.inf
        self.state = 0
        # Ties follow an order that is drawn once. A fresh draw in every round would move the
        # price, and with it every learner's state, among actions that earn the same.
        self._tie_order: list[int] = self.rng.permutation(actions).tolist()

    def choose(self) -> Action:
        """Play epsilon-greedily: at random when exploring, and otherwise the highest Q-value."""
        values = self.values[self.state]
        if self.draws.uniform() < self.options.exploration * self.exploration_rate:
            self._played = self.draws.index(len(values))
        else:
            self._played = max(self._tie_order, key=values.__getitem__)
        return self.actions[self._played]

    def exploit(self) -> Action:
        """Play the action with the highest Q-value in its state."""
        return self.actions[max(self._tie_order, key=self.values[self.state].__getitem__)]

    def watch(self, feedback: Feedback) -> None:
        """Enter the state of the new prices, unless training never reached that state."""
        known = self._lowest, self._highest
        band = self._band(feedback.prices)
        self._lowest, self._highest = known
        if max(self.values[band]) > _UNTRIED:
            self.state = band

    def update(self, reward: float, feedback: Feedback) -> None:
        """Enter the state of the new prices, and apply the Bellman update to the played action."""
        values, visits, played = self.values[self.state], self._visits[self.state], self._played
        self.state = self._band(feedback.prices)
        future, best = self.options.future_weight, max(self.values[self.state])
        if best == _UNTRIED:
            best = reward / (1.0 - future)  # as if this reward went on for ever
        target = reward + future * best

        visits[played] += 1
        if visits[played] == 1:
            values[played] = target
        else:
            rate = max(1.0 / visits[played], self.options.learning_rate)
            values[played] += rate * (target - values[played])

    def _band(self, prices: Floats) -> int:
        """Give the mean price's band, of equal bands between the lowest and highest so far."""
        price = round(float(prices.sum()) / prices.size, _PRICE_DECIMALS)
        self._lowest, self._highest = min(self._lowest, price), max(self._highest, price)
        if price == self._lowest:
            return 0
        bands = len(self.values)
        return min(int(bands * (price - self._lowest) / (self._highest - self._lowest)), bands - 1)

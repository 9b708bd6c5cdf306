"""The modified Roth-Erev rule of Nicolaisen, Petrov and Tesfatsion (2001)."""

from agents.learning.learner import Learner
from agents.learning.strategy import Feedback
from agents.market.actions import Action

_MOST_EXPERIMENTATION = 0.9


class RothErev(Learner):
    """Plays each action in proportion to its propensity, which rewards build up."""

    saved_attributes = ("propensities",)

    def start(self) -> None:
        """Give every action the same propensity, and set the experimentation if none is given."""
        recency, others = self.options.recency, len(self.actions) - 1
        self._experimentation = self.options.experimentation
        if self._experimentation is None:
            # At this level an action that is not played just keeps its propensity.
            self._experimentation = min(recency * others, _MOST_EXPERIMENTATION)
        self.propensities = [(1.0 - self._experimentation) / recency] * len(self.actions)

    def choose(self) -> Action:
        """Draw an action in proportion to its propensity."""
        self._played = self.draws.weighted(self.propensities)
        return self.actions[self._played]

    def exploit(self) -> Action:
        """Play the action with the highest propensity."""
        return self.actions[self.propensities.index(max(self.propensities))]

    def update(self, reward: float, feedback: Feedback) -> None:
        """Decay all propensities, reinforce the played action, and let the others grow a little."""
        experimentation = self._experimentation * self.exploration_rate
        kept = 1.0 - self.options.recency
        # The rule needs rewards that are never negative.
        reinforcement = max(1.0 + self.rewards.z_score(reward), 0.0)
        played = kept * self.propensities[self._played] + (1.0 - experimentation) * reinforcement
        kept += experimentation / max(len(self.actions) - 1, 1)
        self.propensities = [kept * propensity for propensity in self.propensities]
        self.propensities[self._played] = played

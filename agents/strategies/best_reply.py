"""Best-reply dynamics (Cournot, 1838), with inertia."""

from agents.learning.draws import Draws
from agents.learning.strategy import Feedback, Setup, Strategy
from agents.market.actions import Action


class BestReply(Strategy):
    """Clears the last round again with each action against the others' bids, and plays the best."""

    informed = True
    saved_attributes = ("_action",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._draws = Draws(self.rng)
        self._action = self.actions[self.rng.integers(len(self.actions))]

    def choose(self) -> Action:
        """Play the latest best reply. The first action is a random one."""
        return self._action

    def learn(self, feedback: Feedback) -> None:
        """Switch to the best reply to the last round, or with chance `inertia` stay put."""
        # Rivals that all reply at once can chase each other for ever.
        if feedback.round > 1 and self.rng.random() < self.options.inertia:
            return
        assert self.setup.what_if is not None
        profits = list(map(self.setup.what_if, self.actions))
        if max(profits) > self.setup.what_if(self._action):  # On a tie it keeps its action.
            self._action = self.actions[self._draws.argmax(profits)]

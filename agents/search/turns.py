"""When a learner has the market to itself, as far as public prices and its own profit show.

A trial is wasted if a rival makes one in the same round. So a learner waits until nothing has
changed for some rounds, makes a run of trials, and then waits again. No message passes between
rivals: each sees the others' trials in the prices.
"""

from agents.learning.draws import Draws

_SHORTEST, _LONGEST, _TURNS_IN_A_RUN = 30, 250, 40  # a turn lasts from 30 to 250 rounds
_QUIET = 8  # rounds without a change, before the learner that has waited longest begins
_GIVING_WAY = 9  # further rounds, for the one that has just had its turn
_OPENING = 5  # rounds; no learner that takes turns makes a trial in them
_PATIENCE = 10  # turns that it waits for one of its own


class Turns:
    def __init__(self, draws: Draws, rounds: float) -> None:
        self._turn = min(max(int(rounds) // _TURNS_IN_A_RUN, _SHORTEST), _LONGEST)
        self._draws, self._rounds = draws, max(int(rounds), self._turn)
        self.has_rivals = False
        """Whether the outcome has ever changed while its own offers did not."""
        self.left = 0
        """The rounds that remain of its own turn."""
        self._length = self._turn
        self._round = self._quiet = 0
        self._patience = _PATIENCE * self._turn
        self._wait(draws.index(2 * self._turn))

    @property
    def mine(self) -> bool:
        return self.left > 0

    @property
    def worth_waiting(self) -> bool:
        """False beside noise or other kinds of learner, which never leave the market quiet."""
        return self._patience > 0

    def advance(self, unchanged: bool | None) -> None:
        """After each round: whether it repeated the last ordinary one, or None after a trial."""
        self._round += 1
        self._patience -= 1
        if unchanged is False:
            self.has_rivals, self._length, self._quiet = True, self._turn, 0
            if self._round <= _OPENING:
                self._patience = 0
            if self.mine:  # two began at once
                self._wait(self._draws.index(2 * self._turn))
        elif self.mine:
            self.left -= 1
            if not self.left:
                self._patience = _PATIENCE * self._turn
                self._length = min(
                    2 * self._length, self._rounds
                )  # unless a rival now takes a turn
                self._wait(0)
        elif unchanged:
            self._quiet += 1
            giving_way = max(_GIVING_WAY - 4 * self._waited // self._turn, 0)
            if self._quiet >= _QUIET + giving_way + self._jitter:
                self.left = self._length
        self._waited += 1

    def shorten(self, searched: float) -> None:
        """It needs less of its turn to search only this share of the periods, and none for none."""
        self.left = int(self.left * (1.0 + 3.0 * searched) / 4.0) if searched else 1

    def _wait(self, waited: int) -> None:
        self.left = self._quiet = 0
        self._waited, self._jitter = waited, self._draws.index(3)

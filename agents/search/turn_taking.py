"""Lets searching rivals take turns, using only the public prices and their own profits.

A trial is wasted if a rival makes one in the same round. So a learner waits until nothing has
changed for some rounds, makes a run of trials, and then waits again. No message passes between
rivals: each sees the others' trials in the prices.
"""

from agents.learning.draws import Draws

_SHORTEST, _LONGEST, _TURNS_IN_A_RUN = 30, 250, 40  # These set the length of the first turn.
_QUIET_ROUNDS = 8  # without a change, before the learner that has waited longest begins
_BACK_OFF_ROUNDS = 9  # of further waiting, for the learner that has just had its turn
_OPENING_ROUNDS = 5  # in which no learner that takes turns makes a trial
_PATIENCE = 10  # it gives up waiting for a turn after this many turns' worth of rounds


class TurnTaking:
    """Decides when one learner's turn begins and ends, in a rule regime of `rounds` rounds."""

    def __init__(self, draws: Draws, rounds: float) -> None:
        self._base_length = min(max(int(rounds) // _TURNS_IN_A_RUN, _SHORTEST), _LONGEST)
        self._draws, self._rounds = draws, max(int(rounds), self._base_length)
        self.has_rivals = False
        """Whether the outcome has ever changed while its own offers did not."""
        self.rounds_left = 0
        """The rounds that remain of its own turn."""
        self._length = self._base_length
        self._round = self._quiet = 0
        self._patience = _PATIENCE * self._base_length
        self._wait(draws.index(2 * self._base_length))

    @property
    def own_turn(self) -> bool:
        """Whether it is now this learner's turn."""
        return self.rounds_left > 0

    @property
    def worth_waiting(self) -> bool:
        """Whether a turn may come. Noise and other kinds of learner leave no quiet rounds."""
        return self._patience > 0

    def advance(self, unchanged: bool | None) -> None:
        """Count one round, and begin or end the learner's turn if that is due.

        `unchanged` says whether the incumbent offers repeated their last outcome, and is None after
        a trial. Each turn is twice as long as the last, unless a rival has taken one in between.
        """
        self._round += 1
        self._patience -= 1
        if unchanged is False:
            self.has_rivals, self._length, self._quiet = True, self._base_length, 0
            if self._round <= _OPENING_ROUNDS:
                self._patience = 0
            if self.own_turn:  # A rival began its turn at the same time.
                self._wait(self._draws.index(2 * self._base_length))
        elif self.own_turn:
            self.rounds_left -= 1
            if not self.rounds_left:
                self._patience = _PATIENCE * self._base_length
                self._length = min(2 * self._length, self._rounds)
                self._wait(0)
        elif unchanged:
            self._quiet += 1
            back_off = max(_BACK_OFF_ROUNDS - 4 * self._waited // self._base_length, 0)
            if self._quiet >= _QUIET_ROUNDS + back_off + self._jitter:
                self.rounds_left = self._length
        self._waited += 1

    def shorten(self, share: float) -> None:
        """Shorten a turn that searches only a share of the periods, to one round if that is 0."""
        self.rounds_left = int(self.rounds_left * (1.0 + 3.0 * share) / 4.0) if share else 1

    def _wait(self, waited: int) -> None:
        """End any turn, and wait for the next as if `waited` rounds had already passed."""
        self.rounds_left = self._quiet = 0
        self._waited, self._jitter = waited, self._draws.index(3)

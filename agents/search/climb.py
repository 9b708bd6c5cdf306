"""The course of a search: which trial comes next, given how the earlier ones did."""

from typing import NamedTuple

import numpy as np

from agents.market.arrays import Floats, Mask
from agents.search.moves import Moves
from agents.search.space import Observation, OfferSpace

NO_GAIN = 1e-6
"""Profits that differ by less are equal."""
EQUAL = 1e-4
"""Rewards or prices of two rounds that differ by less are taken to be the same."""
POLISH = 0.15
"""The last share of a search's trials, which stays near its best offers."""
FINE, COARSE = 1e-3, 0.2
"""The smallest step where profits can be compared exactly, and where they are noisy."""
_HALVINGS = 4
_SIDE_BY_SIDE = 0.7  # the chance of a move in each stretch of periods, where a round has several
_PATIENCE = 15  # trials without progress, for each offer and period, before it starts again
_PROGRESS = 0.01  # of the gain so far


class Position(NamedTuple):
    point: Floats
    seen: Observation
    gain: float  # over the start


class Trial(NamedTuple):
    point: Floats
    moves: tuple[tuple[int, Mask], ...] = ()  # the kind and the periods of each new move
    halvings: int | None = None  # so far, if it goes on along the line of a gain
    restarts: bool = False  # it is kept whatever it earns


class Climb:
    """Alternate `propose` and `report`. `here` is where the search stands."""

    def __init__(
        self, space: OfferSpace, rng: np.random.Generator, point: Floats, seen: Observation
    ) -> None:
        self._space, self._moves = space, Moves(space, rng, point, seen)
        self.here = self.best = self._start = Position(point, seen, 0.0)
        self.smallest_step = FINE
        self.periods: Mask | bool = True
        """Those in which it may change offers."""
        self._free = space.free.any(axis=0)
        self._stretch = 2 + max(abs(offer.delay) for offer in space.offers)
        self._trial = Trial(point)
        self._next: Trial | None = None
        self._splits_by_period = True
        self._stalled, self._mark = 0, 0.0

    @property
    def size(self) -> int:
        """How many offers and periods it can change."""
        return int((self._free & (self.here.seen.unit > 0)).sum())

    @property
    def _away(self) -> bool:
        """Whether a restart has taken it below its best."""
        return self.here.gain < self.best.gain - EQUAL

    def propose(self, may_restart: bool = False) -> Floats:
        """A restart leaves the best point behind, so it needs profits that compare exactly."""
        if self._away and not may_restart:
            self.move_to(self.best)
        following, self._next = self._next, None
        if following and (following.point != self.here.point).any():
            self._trial = following
        elif may_restart and self._stalled > _PATIENCE * self.size:
            self._trial = self._restart()
        else:
            self._trial = self._new_trial()
        return self._trial.point

    def report(self, gain: float, seen: Observation, keep: bool) -> None:
        """`gain` is over `here`. Keeping a trial that gains nothing lets it cross plateaus."""
        before, trial = self.here, self._trial
        change = seen.by_period - before.seen.by_period
        if abs(gain) > NO_GAIN:  # not under noise, nor where links are paid by another rule
            self._splits_by_period = abs(change.sum() - gain) < 1e-2
        if keep or trial.restarts:
            self.here = Position(trial.point, seen, before.gain + gain)
            if not self._away:
                self.best = self.here
        self._stalled += 1
        if trial.restarts or self.here.gain > self._mark + _PROGRESS * self.best.gain + 1e-3:
            self._stalled, self._mark = 0, self.here.gain

        if len(trial.moves) > 1:
            self._next = self._gaining_stretches(before.point, change)
        elif not trial.restarts:
            gained = keep and gain > NO_GAIN
            for kind, _ in trial.moves:
                self._moves.record(kind, gained)
            self._next = self._along_line(before.point, gained, keep)

    def skip(self) -> None:
        """In place of `report`, for a trial that the market could not clear."""
        self._stalled = 0 if self._trial.restarts else self._stalled + 1

    def see(self, seen: Observation) -> None:
        """A newer round with the present offers."""
        self.here = self.here._replace(seen=seen)

    def move_to(self, position: Position) -> None:
        """Go on from here, and forget any better point, as when the market has changed."""
        self.here = self.best = position
        self._next, self._stalled, self._mark = None, 0, position.gain

    def _new_trial(self) -> Trial:
        point, seen = self.here.point, self._movable(self.here.seen)
        draws, periods = self._moves.draws, np.arange(self._space.periods)
        apart = self._splits_by_period and len(periods) >= 2 * self._stretch
        if not (apart and draws.uniform() < _SIDE_BY_SIDE):
            kind, moved = self._moves.draw(point, seen, self.smallest_step)
            return Trial(moved, ((kind, periods >= 0),))
        # Distant periods hardly interact, so one round can try a move in each stretch of them.
        stretches = (periods + draws.index(self._stretch)) // self._stretch
        moves, combined = [], point
        for stretch in range(stretches[-1] + 1):
            within = stretches == stretch
            kind, moved = self._moves.draw(point, seen, self.smallest_step, within)
            moves.append((kind, within))
            combined = np.where(within, moved, combined)
        return Trial(combined, tuple(moves))

    def _gaining_stretches(self, before: Floats, change: Floats) -> Trial | None:
        """The last trial again, without its moves in the periods whose profit fell."""
        gains = [float(change[periods].sum()) for _, periods in self._trial.moves]
        kept = np.zeros(len(change), bool)
        for (kind, periods), gain in zip(self._trial.moves, gains, strict=True):
            self._moves.record(kind, gain > EQUAL)
            kept[periods] = gain > -EQUAL
        if max(gains) <= EQUAL or kept.all():
            return None
        return Trial(np.where(kept, self._trial.point, before))

    def _along_line(self, before: Floats, gained: bool, kept: bool) -> Trial | None:
        """Profit rises to the edge of a cliff. Double a step that gains, then halve toward it."""
        point, _, halvings, _ = self._trial
        step = point - before
        if gained and not halvings:
            return Trial(self._space.within(point + 2.0 * step), halvings=0)
        if halvings is None or halvings >= _HALVINGS or (kept and not gained):
            return None
        if abs(step).max() < self.smallest_step and self.smallest_step > FINE:
            return None
        return Trial(self._space.within(self.here.point + step / 2.0), halvings=halvings + 1)

    def _restart(self) -> Trial:
        """Two large moves, from the best point or from the first."""
        point, seen, _ = self._moves.draws.one_of((self.best, self._start))
        for _ in range(2):
            _, point = self._moves.draw(point, self._movable(seen), 0.5)
        return Trial(point, restarts=True)

    def _movable(self, seen: Observation) -> Observation:
        """No move is drawn for an offer without capacity."""
        return seen if self.periods is True else seen._replace(unit=seen.unit * self.periods)

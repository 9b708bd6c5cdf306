"""A stochastic local search, with line searches and restarts, that proposes trial offers."""

from typing import NamedTuple

import numpy as np

from agents.market.arrays import Floats, Mask
from agents.search.moves import Moves
from agents.search.space import Observation, OfferSpace

NO_GAIN = 1e-6
"""Profits that differ by less are equal."""
TOLERANCE = 1e-4
"""Rewards or prices of two rounds that differ by less are taken to be the same."""
POLISH = 0.15
"""The final share of a search's trials, which make no restarts and refine its best offers."""
FINE_STEP, COARSE_STEP = 1e-3, 0.2
"""The smallest step where profits can be compared exactly, and where they are noisy."""
_MOST_HALVINGS = 4
_PARALLEL_CHANCE = 0.7  # of moving in every stretch of periods at once, if a round has several
_PATIENCE = 15  # trials without progress, for each offer and period, before a restart
_PROGRESS = 0.01  # the share of the gain so far that counts as progress


class Candidate(NamedTuple):
    """A point that has been played, with what was observed and what it gained."""

    point: Floats
    observed: Observation
    gain: float  # over the starting point


class Trial(NamedTuple):
    """A point to be played, and how the search came to propose it."""

    point: Floats
    moves: tuple[tuple[int, Mask], ...] = ()  # the kind and the periods of each new move
    halvings: int | None = None  # of the step so far, or None outside a line search
    restarts: bool = False  # a restart is kept whatever it earns


class LocalSearch:
    """A local search from `point`, whose caller evaluates the trials.

    Alternate `propose` and `report`. It holds the `current` candidate and the `best` so far.
    """

    def __init__(
        self, space: OfferSpace, rng: np.random.Generator, point: Floats, observed: Observation
    ) -> None:
        self._space, self._moves = space, Moves(space, rng, point, observed)
        self.current = self.best = self._start = Candidate(point, observed, 0.0)
        self.smallest_step = FINE_STEP
        self.periods: Mask | bool = True
        """The periods in which it may change offers, or True for all."""
        self._free = space.free.any(axis=0)
        self._stretch_length = 2 + max(abs(offer.delay) for offer in space.offers)
        self._trial = Trial(point)
        self._follow_up: Trial | None = None
        self._separable = True
        self._stalled, self._milestone = 0, 0.0  # trials since it last progressed; its gain then

    @property
    def size(self) -> int:
        """The number of pairs of an offer and a period that it can change."""
        return int((self._free & (self.current.observed.mw_per_share > 0)).sum())

    @property
    def _below_best(self) -> bool:
        """Whether a restart has taken it below its best."""
        return self.current.gain < self.best.gain - TOLERANCE

    def propose(self, may_restart: bool = False) -> Floats:
        """Give the next point to try.

        A restart leaves the best point behind, so allow one only where profits compare exactly.
        """
        if self._below_best and not may_restart:
            self.move_to(self.best)
        follow_up, self._follow_up = self._follow_up, None
        if follow_up and (follow_up.point != self.current.point).any():
            self._trial = follow_up
        elif may_restart and self._stalled > _PATIENCE * self.size:
            self._trial = self._restart()
        else:
            self._trial = self._new_trial()
        return self._trial.point

    def report(self, gain: float, observed: Observation, keep: bool) -> None:
        """Take the last trial's gain over `current`, and move to the trial if `keep` is true.

        Keeping a trial that gains nothing lets the search cross plateaus. Stretches of periods
        are judged separately only while the gain equals the sum of the periods' gains at nodal
        prices. Noise, or another payment rule for links, breaks that equality.
        """
        before, trial = self.current, self._trial
        change = observed.period_profits - before.observed.period_profits
        if abs(gain) > NO_GAIN:
            self._separable = abs(change.sum() - gain) < 1e-2
        if keep or trial.restarts:
            self.current = Candidate(trial.point, observed, before.gain + gain)
            if not self._below_best:
                self.best = self.current
        self._stalled += 1
        if (
            trial.restarts
            or self.current.gain > self._milestone + _PROGRESS * self.best.gain + 1e-3
        ):
            self._stalled, self._milestone = 0, self.current.gain

        if len(trial.moves) > 1:
            self._follow_up = self._gaining_stretches(before.point, change)
        elif not trial.restarts:
            gained = keep and gain > NO_GAIN
            for kind, _ in trial.moves:
                self._moves.record(kind, gained)
            self._follow_up = self._line_search(before.point, gained, keep)

    def skip(self) -> None:
        """Discard a trial that the market could not clear. Call this in place of `report`."""
        self._stalled = 0 if self._trial.restarts else self._stalled + 1

    def refresh(self, observed: Observation) -> None:
        """Replace the current candidate's observation with one from a newer round."""
        self.current = self.current._replace(observed=observed)

    def move_to(self, candidate: Candidate) -> None:
        """Go on from this candidate and forget any better one, as when the market has changed."""
        self.current = self.best = candidate
        self._follow_up, self._stalled, self._milestone = None, 0, candidate.gain

    def _new_trial(self) -> Trial:
        point, observed = self.current.point, self._movable(self.current.observed)
        draws, periods = self._moves.draws, np.arange(self._space.periods)
        parallel = self._separable and len(periods) >= 2 * self._stretch_length
        if not (parallel and draws.uniform() < _PARALLEL_CHANCE):
            kind, moved = self._moves.draw(point, observed, self.smallest_step)
            return Trial(moved, ((kind, periods >= 0),))
        # Distant periods hardly interact, so one round can try a move in each stretch of them.
        stretches = (periods + draws.index(self._stretch_length)) // self._stretch_length
        moves, combined = [], point
        for stretch in range(stretches[-1] + 1):
            in_stretch = stretches == stretch
            kind, moved = self._moves.draw(point, observed, self.smallest_step, in_stretch)
            moves.append((kind, in_stretch))
            combined = np.where(in_stretch, moved, combined)
        return Trial(combined, tuple(moves))

    def _gaining_stretches(self, before: Floats, change: Floats) -> Trial | None:
        """Give the last trial again, without its moves in the stretches whose profit fell."""
        gains = [float(change[periods].sum()) for _, periods in self._trial.moves]
        kept = np.zeros(len(change), bool)
        for (kind, periods), gain in zip(self._trial.moves, gains, strict=True):
            self._moves.record(kind, gain > TOLERANCE)
            kept[periods] = gain > -TOLERANCE
        if max(gains) <= TOLERANCE or kept.all():
            return None
        return Trial(np.where(kept, self._trial.point, before))

    def _line_search(self, before: Floats, gained: bool, kept: bool) -> Trial | None:
        """Double a step while it gains, then bisect toward the edge at which profit drops."""
        point, _, halvings, _ = self._trial
        step = point - before
        if gained and not halvings:
            return Trial(self._space.clip(point + 2.0 * step), halvings=0)
        if halvings is None or halvings >= _MOST_HALVINGS or (kept and not gained):
            return None
        if abs(step).max() < self.smallest_step and self.smallest_step > FINE_STEP:
            return None
        return Trial(self._space.clip(self.current.point + step / 2.0), halvings=halvings + 1)

    def _restart(self) -> Trial:
        """Give a trial that is two large moves away from the best point or the starting point."""
        point, observed, _ = self._moves.draws.one_of((self.best, self._start))
        for _ in range(2):
            _, point = self._moves.draw(point, self._movable(observed), 0.5)
        return Trial(point, restarts=True)

    def _movable(self, observed: Observation) -> Observation:
        """Show no capacity outside `periods`, so that no move is drawn there."""
        if self.periods is True:
            return observed
        return observed._replace(mw_per_share=observed.mw_per_share * self.periods)

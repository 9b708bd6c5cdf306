"""Fits the piecewise-linear function that gains the most in a table of gains.

A least-squares line through the best values would lie beyond a cliff on half of the days. So such
lines are only candidates, and each is judged by what the table says that it would have gained.
"""

import math

import numpy as np

from agents.market.arrays import Floats, Mask
from agents.policy.curve import GRID
from agents.policy.features import CAPACITY, FEATURES, PRICE_FEATURES
from agents.policy.gain_table import GainTable
from agents.policy.piecewise import Piece, Piecewise

_CANDIDATES, _FINALISTS = 160, 6
_MUTANTS, _GENERATIONS = 40, 5
_MOST_BOUNDED = 3  # features that bound one piece
_LEAST_PENALTY, _PENALTY_GROWTH = 0.5, 0.03  # for each parameter, in a typical row's best gain
_PRICE_PENALTY = 3.0  # Recent prices answer to the policy itself, so they are trusted less.
_REUSED_PENALTY = 0.4  # for a bound on a feature that the line already has
_NO_GAIN = 1e-6


def fit(
    table: GainTable,
    most_pieces: int,
    stake: float,
    old: Piecewise | None,
    rng: np.random.Generator,
) -> Piecewise:
    """Add pieces for as long as one gains more than its penalty. Those of `old` are candidates.

    Penalties are in proportion to the table's typical gain, or to `stake` if that is larger.
    """
    fitter = _Fitter(table, max(stake, table.typical_gain), old, rng)
    pieces: list[Piece] = []
    while len(pieces) < most_pieces and (piece := fitter.next_piece()):
        pieces.append(piece)
    return Piecewise(tuple(pieces), fitter.centre)


class _Fitter:
    """A line is a row of an intercept and a weight for each standardised feature in use."""

    def __init__(
        self, table: GainTable, typical: float, old: Piecewise | None, rng: np.random.Generator
    ) -> None:
        self._table, self._rng = table, rng
        missing = np.isnan(table.features)
        self.centre = np.nansum(table.features, axis=0) / np.maximum((~missing).sum(axis=0), 1)
        self._features = np.where(missing, self.centre, table.features)
        self._used = _distinct_columns(self._features)
        self._spread = self._features[:, self._used].std(axis=0)
        scaled = (self._features - self.centre)[:, self._used] / self._spread
        self._design = np.column_stack([np.ones(len(scaled)), scaled])

        self._best = table.best_gains
        top = table.gains >= table.gains.max(axis=1, keepdims=True) - _NO_GAIN
        middles = (top.cumsum(axis=1) >= top.sum(axis=1, keepdims=True) / 2).argmax(axis=1)
        self._targets = table.axis.value(GRID[middles], self._features[:, CAPACITY])
        self._gains = np.zeros(len(scaled))  # of the pieces so far

        rate = max(_LEAST_PENALTY, _PENALTY_GROWTH * math.sqrt((self._best > _NO_GAIN).sum()))
        self._penalty = rate * typical
        self._penalties = self._penalty * np.where(PRICE_FEATURES[self._used], _PRICE_PENALTY, 1.0)
        self._old_lines = [self._line_of(piece) for piece in (old.pieces if old else ())]

    def next_piece(self) -> Piece | None:
        """Give the piece that adds the most to those so far, or None if none is worth having."""
        regret = (self._best - self._gains).clip(0.0)
        if regret.sum() <= self._penalty + _NO_GAIN:
            return None
        lines = np.vstack([self._lines_through_targets(regret / regret.sum()), *self._old_lines])
        added, penalties = self._added(lines), self._penalties_of(lines)
        # A box can cut out some of a line's losses, but seldom all of them.
        hopes = [np.maximum(added, loss * added).sum(axis=1) - penalties for loss in (0.0, 0.3)]
        finalists = {int(i) for hope in hopes for i in np.argsort(-hope)[: _FINALISTS // 2]}
        line = max((lines[i] for i in sorted(finalists)), key=lambda each: self._box(each)[0])
        for _ in range(2):
            line = self._refined(line, self._box(line)[1])
        worth, inside, lower, upper = self._box(line)
        if worth <= self._penalty + _NO_GAIN:
            return None
        self._gains += inside * self._added(line[None])[0]
        weights = np.zeros(len(FEATURES))
        weights[self._used] = line[1:] / self._spread
        return Piece(lower, upper, weights, float(line[0] - weights @ self.centre))

    def _line_of(self, piece: Piece) -> Floats:
        intercept = piece.intercept + piece.weights @ self.centre
        return np.array([intercept, *piece.weights[self._used] * self._spread])

    def _added(self, lines: Floats) -> Floats:
        """Give (lines, rows): what each line would add to the pieces so far."""
        return self._table.at(lines @ self._design.T) - self._gains

    def _penalties_of(self, lines: Floats) -> Floats:
        return (lines[:, 1:] != 0) @ self._penalties

    def _lines_through_targets(self, chances: Floats) -> Floats:
        """Give lines in a few random features, each through the best values of a few rows."""
        rng, width = self._rng, self._design.shape[1]
        sizes = rng.choice(4, _CANDIDATES, p=(0.15, 0.45, 0.25, 0.15))
        ranks = rng.random((_CANDIDATES, width - 1)).argsort(axis=1)
        terms = np.column_stack([np.ones(_CANDIDATES, bool), ranks < sizes[:, None]])
        rows = rng.choice(len(chances), (_CANDIDATES, 6), p=chances)
        counted = np.arange(6) <= (sizes + sizes * rng.integers(2, size=_CANDIDATES))[:, None]
        lines = _least_squares(
            self._design[rows], self._targets[rows], counted.astype(float), terms
        )
        # The most hopeful are fitted again to all the rows near them, with one more feature.
        hopeful = np.argsort(-self._added(lines).clip(0.0).sum(axis=1))[: _CANDIDATES // 16]
        again = np.repeat(hopeful, width)
        terms = terms[again] | np.tile(np.eye(width, dtype=bool), (len(hopeful), 1))
        refitted = lines[again]
        for _ in range(3):
            errors = abs(refitted @ self._design.T - self._targets)
            scale = np.quantile(errors[:, rows[:8].ravel()], 0.3, axis=1)[:, None] + _NO_GAIN
            weights = chances / (1.0 + (errors / scale) ** 2) ** 2
            refitted = _least_squares(self._design, self._targets, weights, terms)
        lines = np.vstack([lines, refitted])
        # A line through cliffs has to be moved to their safe side, which may be either.
        shift = 0.03 * math.sqrt(chances @ self._targets**2) * np.eye(1, width)
        return np.vstack([lines, refitted - shift, refitted + shift])

    def _refined(self, line: Floats, inside: Mask) -> Floats:
        """Improve a line within its box, by random changes of all sizes."""
        rng, size = self._rng, float(abs(self._design[inside] @ line).mean()) + _NO_GAIN
        middle = self._design[inside].mean(axis=0)
        for _ in range(_GENERATIONS):
            steps = rng.standard_normal((_MUTANTS, len(line))) * size
            steps *= 10 ** rng.uniform(-2.5, -0.7, (_MUTANTS, 1))
            chances = np.where(line != 0, 0.6, 0.3 / len(line))
            steps[:, 1:] *= rng.random((_MUTANTS, len(line) - 1)) < chances[1:]
            dropped = rng.random(steps.shape) < 0.05
            steps[:, 1:] = np.where(dropped, -line, steps)[:, 1:]
            steps[:, 0] -= steps[:, 1:] @ middle[1:]  # A new slope pivots about the box's middle.
            lines = np.vstack([line, line + steps])
            line = lines[(self._added(lines) @ inside - self._penalties_of(lines)).argmax()]
        return line

    def _box(self, line: Floats) -> tuple[float, Mask, Floats, Floats]:
        """Give the worth of a line in its best box, the rows inside, and the box's two corners."""
        added = self._added(line[None])[0]
        lower, upper = np.full(len(FEATURES), -np.inf), np.full(len(FEATURES), np.inf)
        inside, paid = np.ones(len(added), bool), float(self._penalties_of(line[None])[0])
        penalties = self._penalties * np.where(line[1:] != 0, _REUSED_PENALTY, 1.0)
        for _ in range(_MOST_BOUNDED * bool(self._used)):
            features = self._features[inside][:, self._used]
            worth, column, low, high = _best_interval(features, added[inside], penalties)
            if worth <= added @ inside + _NO_GAIN:
                break
            index = self._used[column]
            lower[index], upper[index] = max(low, lower[index]), min(high, upper[index])
            inside &= (self._features[:, index] >= low) & (self._features[:, index] <= high)
            paid += added @ inside - worth
        return float(added @ inside - paid), inside, lower, upper


def _distinct_columns(features: Floats) -> list[int]:
    """Give the columns that vary, without any that is a multiple of an earlier one."""
    centred, spread = features - features.mean(axis=0), features.std(axis=0)
    used: list[int] = []
    for column in np.flatnonzero(spread > 1e-6).tolist():
        covariances = centred[:, column] @ centred[:, used] / len(features)
        if (abs(covariances) < (1 - 1e-9) * spread[column] * spread[used]).all():
            used.append(column)
    return used


def _least_squares(design: Floats, targets: Floats, weights: Floats, terms: Mask) -> Floats:
    """Give a line for each row of `weights`, with only its `terms`. The design may be shared."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    if design.ndim == 2:
        products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
        normal = (weights @ products).reshape(*terms.shape, -1)
        moments = (weights * targets) @ design
    else:
        weighted = (design * weights[:, :, None]).transpose(0, 2, 1)
        normal, moments = weighted @ design, (weighted @ targets[:, :, None])[:, :, 0]
    ridge = np.diag([0.0] + [1e-6] * (terms.shape[1] - 1))
    normal = normal * terms[:, :, None] * terms[:, None, :] + ridge
    return np.linalg.solve(normal, (moments * terms)[:, :, None])[:, :, 0] * terms


def _best_interval(
    features: Floats, added: Floats, penalties: Floats
) -> tuple[float, int, float, float]:
    """Give the worth, column and ends of the interval of one feature whose rows add the most.

    Each end that cuts off a row lies halfway between two rows. It costs the column's penalty, or a
    little less in a wide gap, where it is less likely to be misplaced.
    """
    order = features.argsort(axis=0, kind="stable")
    ordered, edge = np.take_along_axis(features, order, axis=0), np.zeros((1, len(penalties)))
    sums = np.vstack([edge, added[order].cumsum(axis=0)])
    gaps = np.diff(ordered, axis=0) / (ordered[-1] - ordered[0] + _NO_GAIN)
    costs = np.vstack([edge, np.where(gaps > 1e-9, penalties * (1 - gaps / 2), np.inf), edge])
    starts = (sums + costs)[:-1]
    worths = (sums - costs)[1:] - np.minimum.accumulate(starts, axis=0)
    last, column = divmod(int(worths.argmax()), len(penalties))
    first = int(starts[: last + 1, column].argmin())
    cuts = [-np.inf, *(ordered[1:, column] + ordered[:-1, column]) / 2, np.inf]
    return float(worths[last, column]), column, cuts[first], cuts[last + 1]

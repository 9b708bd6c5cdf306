"""A piecewise-linear function of the features, which may leave some of them uncovered."""

from typing import NamedTuple

import numpy as np

from agents.market.arrays import Floats, Mask


class Piece(NamedTuple):
    """A linear function that holds within a box. Each array has an entry for each feature."""

    lower: Floats
    upper: Floats
    weights: Floats
    intercept: float

    def holds(self, features: Floats) -> Mask:
        """Say which rows of the features lie within its box."""
        return np.asarray(((features >= self.lower) & (features <= self.upper)).all(axis=1))


class Piecewise(NamedTuple):
    """A list of pieces, of which the last that holds gives the value."""

    pieces: tuple[Piece, ...]
    typical: Floats  # the features that stand in for missing ones

    def values(self, features: Floats) -> Floats:
        """Give the value for each row of the features, or NaN where no piece holds."""
        features = np.where(np.isnan(features), self.typical, features)
        values = np.full(len(features), np.nan)
        for piece in self.pieces:
            line = features @ piece.weights + piece.intercept
            values = np.where(piece.holds(features), line, values)
        return values

"""Seeded random streams, and the factors by which noise and forecast errors scale the inputs."""

import hashlib

import numpy as np

from agents.market.arrays import Floats
from agents.market.offer_index import OfferIndex
from scenarios.cost_curves import Kind

INPUT_STREAM = "weather"  # Every seeded result depends on this name.
_DRAWS_PER_BATCH = 64


def random_stream(seed: int, *names: str | int) -> np.random.Generator:
    """Give a generator that depends on the seed and names alone, so a new agent shifts no other."""
    label = hashlib.sha256("\0".join(map(str, names)).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(label)])


class NoiseSource:
    """Gives the factors of any draw, in any order. The offers of one unit or site share one."""

    def __init__(self, seed: int, offer_index: OfferIndex) -> None:
        self._seed, self._offer_index = seed, offer_index
        self._batches: dict[tuple[str, Kind], tuple[int, Floats]] = {}

    def factors(self, figure: str, kind: Kind, spread: float, draw: int) -> Floats | float:
        """Give max(0, 1 + spread x a normal draw) for offers of this kind, as (offers, 1).

        Other offers get 1. Each `figure` has draws of its own.
        """
        if not spread:
            return 1.0
        batch, place = divmod(draw - 1, _DRAWS_PER_BATCH)
        if (figure, kind) not in self._batches or self._batches[figure, kind][0] != batch:
            draws = np.zeros((_DRAWS_PER_BATCH, len(self._offer_index.offers), 1))
            for name, rows in self._offer_index.units[kind].items():
                stream = random_stream(self._seed, INPUT_STREAM, figure, kind, name, batch)
                draws[:, rows] = stream.standard_normal((_DRAWS_PER_BATCH, 1, 1))
            self._batches[figure, kind] = batch, draws
        return np.maximum(0.0, 1.0 + spread * self._batches[figure, kind][1][place])

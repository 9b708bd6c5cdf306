"""The days that learners are trained on, and the order in which they are drawn."""

import math
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from scenarios.schema.sequence import Training

_ROUNDS_PER_NOISY_DAY = 20


class TrainingDay(NamedTuple):
    """A window of the series, with one draw of its noise."""

    window: int  # counted from 0
    draw: int  # below 0, so that it is never the draw of one of the run's own rounds


def training_days(
    training: Training, windows: int, noisy: bool, rng: np.random.Generator
) -> Iterator[TrainingDay]:
    """Yield the day of each round of training.

    The days are shuffled and played, each `repeats` times in a row, and then shuffled again. With
    noise, a window has several days, but so few that each of them recurs.
    """
    trained = training.trained_windows(windows)
    copies = math.ceil(training.rounds / (_ROUNDS_PER_NOISY_DAY * len(trained))) if noisy else 1
    days = [TrainingDay(window - 1, -draw) for draw, window in enumerate(trained * copies, 1)]
    drawn = (days[index] for _ in count() for index in rng.permutation(len(days)))
    return islice((day for day in drawn for _ in range(training.repeats)), training.rounds)

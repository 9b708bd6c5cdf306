"""Student-t confidence intervals, over a study's seeds or over the days of one run."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

CONFIDENCE = 0.95
HIGHER, LOWER, NOISE, SAME = "higher", "lower", "within the noise", "the same"
ONE_SEED, NO_RUNS = "one seed: cannot tell", "no runs to compare"

_FEWEST_BATCHES = 10
_ROUNDING_NOISE = 1e-5  # runs.csv keeps six decimals


def means(by_seed: pd.DataFrame, exact: ArrayLike = False) -> pd.DataFrame:
    """Give each row's `mean`, its interval from `low` to `high`, and its number of `seeds`.

    `by_seed` has a column for each seed, with NaN where a run is missing. One seed gives no
    interval, unless the row is `exact`, which means that nothing in it is random.
    """
    count, mean = by_seed.count(axis=1), by_seed.mean(axis=1)
    half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * by_seed.sem(axis=1)
    half = half.mask(np.broadcast_to(exact, len(half)), 0.0)
    return pd.DataFrame({"mean": mean, "low": mean - half, "high": mean + half, "seeds": count})


def over_days(by_day: pd.Series) -> dict[str, float | None]:
    """Give the `mean` of a figure by day, with an interval from `low` to `high` if it has one.

    Neighbouring days are alike, so the interval is from the means of batches of consecutive days.
    There are about as many batches as there are days in each, and at least ten if days allow.
    """
    count = min(len(by_day), max(round(math.sqrt(len(by_day))), _FEWEST_BATCHES))
    batches = [batch.mean() for batch in np.array_split(by_day.to_numpy(), count)]
    found, mean = means(pd.DataFrame([batches])).iloc[0], float(by_day.mean())
    ends = {end: mean + float(found[end] - found["mean"]) for end in ("low", "high")}
    figures = {"mean": mean, **ends}
    return {name: None if math.isnan(x) else round(x, 6) + 0.0 for name, x in figures.items()}


def differences(
    by_seed: pd.DataFrame, others: pd.DataFrame, exact: ArrayLike = False
) -> pd.DataFrame:
    """Give the `means` of `by_seed` minus `others`, row by row, with a `verdict` on each.

    Runs are paired by seed, on the seeds that both rows have, which cancels the random draws that
    they share. A pair that is `exact` gets a verdict from one seed.
    """
    gaps = by_seed - others.to_numpy()
    gaps = gaps.mask(gaps.abs() < _ROUNDING_NOISE, 0.0)
    table = means(gaps, exact)
    verdicts = {
        NO_RUNS: table["seeds"] == 0,
        ONE_SEED: table["low"].isna(),
        SAME: gaps.abs().max(axis=1) == 0,
        HIGHER: table["low"] > 0,
        LOWER: table["high"] < 0,
    }
    return table.assign(verdict=np.select(list(verdicts.values()), list(verdicts), NOISE))

"""Student-t intervals over seeds. Each table has a row for each variant."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

CONFIDENCE = 0.95
HIGHER, LOWER, NOISE, SAME = "higher", "lower", "within the noise", "the same"
ONE_SEED, NO_RUNS = "one seed: cannot tell", "no runs to compare"

_LAST_DIGITS = 1e-5  # runs.csv keeps six decimals


def means(by_seed: pd.DataFrame) -> pd.DataFrame:
    """From a column for each seed, NaN where a run is missing. One seed gives no interval."""
    count, mean = by_seed.count(axis=1), by_seed.mean(axis=1)
    half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * by_seed.sem(axis=1)
    return pd.DataFrame({"mean": mean, "low": mean - half, "high": mean + half, "seeds": count})


def differences(by_seed: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Row against row, on the seeds that both have. Pairing cancels the draws that they share."""
    gaps = by_seed - others.to_numpy()
    gaps = gaps.mask(gaps.abs() < _LAST_DIGITS, 0.0)
    table = means(gaps)
    verdicts = {
        NO_RUNS: table["seeds"] == 0,
        ONE_SEED: table["seeds"] == 1,
        SAME: gaps.abs().max(axis=1) == 0,
        HIGHER: table["low"] > 0,
        LOWER: table["high"] < 0,
    }
    return table.assign(verdict=np.select(list(verdicts.values()), list(verdicts), NOISE))

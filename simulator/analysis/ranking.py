"""Compares a study's variants with each other and with their baselines."""

from collections.abc import Mapping, Sequence

import pandas as pd

from simulator.stored.study import StoredStudy
from simulator.stored.study_columns import PARTIES

_NEGLIGIBLE = 1e-5


def comparisons(study: StoredStudy) -> list[list[int]]:
    """Give, for each baseline, the positions of the variants that are compared with it."""
    groups: dict[int, list[int]] = {}
    for position, baseline in enumerate(study.baselines):
        groups.setdefault(baseline, []).append(position)
    return list(groups.values())


def varied_keys(study: StoredStudy) -> list[str]:
    """Give the settings (`variant` and the swept keys) that take more than one value."""
    return [key for key in study.settings if study.settings[key].nunique() > 1]


def ranked(
    study: StoredStudy, group: Sequence[int], measure: str, lowest_first: bool = False
) -> list[int]:
    """Sort the positions of some variants by their mean of a measure, by default highest first.

    Ties keep the study's order, and variants without a figure are left out.
    """
    means = study.by_seed(measure).mean(axis=1).reset_index(drop=True).iloc[list(group)]
    return means.dropna().round(5).sort_values(ascending=lowest_first, kind="stable").index.tolist()


def gains_over_baseline(study: StoredStudy) -> dict[str, pd.DataFrame]:
    """Give each party's differences from the baseline, for the parties that have any."""
    return without_zero_measures({party: study.differences(party) for party in PARTIES})


def without_zero_measures(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Leave out the tables whose `mean` is zero for every variant."""
    return {name: each for name, each in tables.items() if (each["mean"].abs() > _NEGLIGIBLE).any()}

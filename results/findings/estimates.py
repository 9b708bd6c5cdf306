"""Means with their intervals, and how the tables round them."""

import pandas as pd

from simulator.stored import intervals


def estimate(name: str, values: pd.Series) -> dict[str, float]:
    """Give the mean as `name`, and half the width of its 95% interval as `name_ci95`."""
    found = intervals.means(values.to_frame().T).iloc[0]
    return {name: found["mean"], f"{name}_ci95": found["high"] - found["mean"]}


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Keep two decimals, which hides a solver's last digits."""
    figures = table.select_dtypes("float")
    # Rounding twice sends 0.125 the same way on either solver, and adding zero removes -0.
    return table.assign(**figures.round(5).round(2) + 0.0)

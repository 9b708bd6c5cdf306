"""States how good a commitment is, and what that means for a result."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from scenarios import Scenario
from simulator.wording.phrases import HALF_CENT, counted, money, percent
from simulator.wording.units import written


def describe_periods_on(on: Sequence[int]) -> str:
    """Write the periods in which a unit is on, as in "1-5, 9" or "none"."""
    runs = (list(run) for is_on, run in groupby(range(len(on)), on.__getitem__) if is_on)
    return ", ".join(f"{r[0] + 1}" + f"-{r[-1] + 1}" * (len(r) > 1) for r in runs) or "none"


def describe_gap(gap: float, saving: float) -> str:
    """Say how near to the best a commitment is, and that the solver may have mattered."""
    if not gap:
        return (
            "The commitment is optimal. If another is equally good, the solver chose between them, "
            "and prices and profits may depend on its choice."
        )
    return (
        f"A better commitment could save at most {money(saving)} a round, or {percent(gap)} of the "
        "cost. Another solver may choose another that is as good, with other prices and profits."
    )


def operations_sentences(
    scenario: Scenario, rounds: pd.DataFrame, summary: Mapping[str, Any]
) -> Iterator[str]:
    """Yield a warning for a shortfall of reserve, and for how a commitment bears on results."""
    if "reserve_shortfall" in rounds and (short := rounds["reserve_shortfall"].round(6)).any():
        yield (
            f"Reserve fell short by {written(short.sum())} MW-hours in all, in "
            f"{counted(int((short > 0).sum()), 'round')}. Its shortfall cost then sets prices."
        )
    if "commitment_waived" not in rounds:
        return
    if (waived := rounds["commitment_waived"]).any():
        yield (
            f"A minimum time or a day-ahead commitment was waived for {written(waived.sum())} "
            f"unit-hours in {counted(int((waived > 0).sum()), 'round')}, which could not clear "
            "otherwise."
        )
    if not summary:
        return
    shed = summary["unserved"] - summary["unserved_truthful"]
    if scenario.market.commitment == "costs" and shed >= HALF_CENT:
        yield (
            f"{written(shed)} MWh more per round go unserved than with everyone truthful. The "
            "units were committed on truthful bids, and so counted on offers that were not made. "
            "With `commitment: bids`, the ISO could start a unit instead."
        )
    cases = summary, *summary["references"].values()
    if (saving := max(case["possible_saving"] for case in cases)) >= HALF_CENT:
        yield (
            f"Better commitments could save up to {money(saving)} per round, so a difference in "
            "welfare that is smaller than that may come from the solver and not from the bids. "
            "Prices and payments can differ by far more. "
            "A lower `market.commitment_gap` narrows it."
        )

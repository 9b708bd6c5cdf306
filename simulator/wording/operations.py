"""States how good a commitment is, and what that means for a result."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from simulator.wording.phrases import HALF_CENT, counted, money, percent
from simulator.wording.units import written


def describe_gap(gap: float, saving: float) -> str:
    """Say how near to the best a commitment is, and that the solver may have mattered."""
    if not gap:
        return (
            "The commitment is optimal. If another is equally good, the solver chose between them, "
            "and prices and profits may depend on its choice."
        )
    return (
        f"The commitment is within {percent(gap)} of the least cost, or {money(saving)}. Another "
        "solver may choose another that is as good, with other prices and profits."
    )


def operations_sentences(rounds: pd.DataFrame, summary: Mapping[str, Any]) -> Iterator[str]:
    """Yield a warning for a shortfall of reserve, a waived commitment and a gap that matters."""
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
    cases = [summary, *summary["references"].values()] if summary else []
    if (saving := max((case["possible_saving"] for case in cases), default=0.0)) >= HALF_CENT:
        yield (
            f"Better commitments could save up to {money(saving)} per round, so a difference in "
            "welfare that is smaller than that may come from the solver and not from the bids. "
            "Lower market.commitment_gap to narrow it."
        )

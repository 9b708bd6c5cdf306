"""The tables of the batch report, each as it is shown and as plain numbers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from simulator.analysis.published import printed_beside_computed
from simulator.analysis.ranking import (
    comparisons,
    gains_over_baseline,
    ranked,
    without_zero_measures,
)
from simulator.reports.page import Table
from simulator.reports.study.ranking import estimate
from simulator.stored import intervals
from simulator.stored.study import StoredStudy
from simulator.stored.study_columns import MEASURES, PARTIES
from simulator.wording.units import MONEY, written

_FLEXIBILITY = (
    *("share_offered", "link_margin", "shifted", "circular"),
    *("flexibility_value", "surviving_share"),
)
_GRID = ("price_mean", "price_std", "price_swing", "unserved", "emissions", "mitigated")


class BatchTable(NamedTuple):
    shown: Table
    numbers: pd.DataFrame


def batch_tables(batch: StoredStudy) -> dict[str, BatchTable]:
    """By file name. A table that would say nothing is left out."""
    tables = {
        "ranking": _ranking(batch),
        "flexibility": _measures(batch, _FLEXIBILITY),
        "grid": _measures(batch, _GRID),
        "gains-over-baseline": _estimates(
            batch,
            gains_over_baseline(batch),
            f"Each party's profit less its profit under the baseline, in {MONEY}.",
        ),
        "gains-over-no-shifting": _estimates(
            batch,
            gains_over(batch, "no_shifting"),
            f"Each party's profit less its profit with no links and truthful bids, in {MONEY}.",
        ),
        "audit": _audit(batch),
        "printed": _printed(batch),
    }
    return {name: table for name, table in tables.items() if table}


def gains_over(batch: StoredStudy, case: str) -> dict[str, pd.DataFrame]:
    """Each party's gain over one of the run's own two references."""
    return without_zero_measures(
        {
            party: intervals.differences(batch.by_seed(party), batch.by_seed(f"{party}_{case}"))
            for party in PARTIES
        }
    )


def _ranking(batch: StoredStudy) -> BatchTable:
    means, gaps = batch.means(), batch.differences()
    rows = []
    for group in comparisons(batch):
        order = ranked(batch, group)
        ranks = means["mean"].iloc[order].round(5).rank(method="min", ascending=False)
        places = dict(zip(order, ranks.astype(int).astype(str), strict=True))
        for position in (*order, *(each for each in group if each not in places)):
            mean, gap = means.iloc[position], gaps.iloc[position]
            against = ("", "baseline")
            if batch.baselines[position] != position:
                against = (estimate(gap), gap["verdict"])
            name = places.get(position, "-"), batch.labels[position]
            rows.append((*name, estimate(mean), *against, f"{mean['seeds']:.0f}"))
    header = ("Rank", "Variant", f"Welfare ({MONEY})", f"Less the baseline's ({MONEY})")
    caption = "Ranks count among those that share a baseline." * (len(comparisons(batch)) > 1)
    shown = Table((*header, "Verdict", "Seeds"), rows, 2, caption, stressed=2)
    return BatchTable(shown, _numbers(batch, {"welfare": means, "welfare_less_baseline": gaps}))


def _measures(batch: StoredStudy, names: Sequence[str]) -> BatchTable | None:
    means = without_zero_measures({name: batch.means(name) for name in names})
    table = _estimates(batch, means, "", [str(MEASURES[name]) for name in means])
    gaps = {f"{name}_less_baseline": batch.differences(name) for name in means}
    return table and table._replace(numbers=_numbers(batch, means | gaps))


def _estimates(
    batch: StoredStudy,
    columns: Mapping[str, pd.DataFrame],
    caption: str,
    titles: Sequence[str] = (),
) -> BatchTable | None:
    if not columns:
        return None
    cells = [
        [estimate(row, MEASURES[name].unit) for _, row in table.iterrows()]
        for name, table in columns.items()
    ]
    header = "Variant", *(titles or [f"{PARTIES[name]} ({MONEY})" for name in columns])
    rows = list(zip(batch.labels, *cells, strict=True))
    return BatchTable(Table(header, rows, caption=caption), _numbers(batch, columns))


def _numbers(batch: StoredStudy, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each measure and variant."""
    parts = [
        batch.settings.assign(measure=name).join(table.reset_index(drop=True).round(6))
        for name, table in tables.items()
    ]
    return pd.concat(parts, ignore_index=True)


def audit_counts(batch: StoredStudy) -> pd.DataFrame:
    """For each variant: its runs that were audited, and those that passed."""
    passed, listed = batch.by_seed("equilibrium"), batch.by_seed("listed_equilibrium")
    settled = (batch.runs["dynamics"] == "settled").to_numpy().reshape(passed.shape)
    counts = {
        "audited": passed.count(axis=1),
        "settled": (passed.notna() & settled).sum(axis=1),
        "equilibrium": passed.sum(axis=1),
        "undecided": batch.by_seed("undecided").sum(axis=1, min_count=1),
        "listed_equilibrium": listed.sum(axis=1, min_count=1),
    }
    gain = batch.means("deviation_gain")["mean"].round(6)
    return pd.DataFrame(counts).astype("Int64").assign(deviation_gain=gain)


def _audit(batch: StoredStudy) -> BatchTable | None:
    counts = audit_counts(batch)
    if not counts["audited"].any():
        return None
    rows = [
        (label, *("-" if pd.isna(n) or not row[0] else str(n) for n in row[:-1]), written(row[-1]))
        for label, *row in counts.itertuples()
    ]
    header: tuple[str, ...] = ("Variant", "Runs audited", "Settled", "Passed", "Undecided")
    header += ("Passed within the learners' lists",)
    shown = Table((*header, f"Largest gain from deviating, mean ({MONEY})"), rows, stressed=3)
    return BatchTable(shown, batch.settings.join(counts.reset_index(drop=True)))


def _printed(batch: StoredStudy) -> BatchTable | None:
    table = printed_beside_computed(batch)
    if table.empty:
        return None
    shown = table.drop(columns="Note")
    rows = list(shown.itertuples(index=False))
    return BatchTable(Table(list(shown), rows, text_columns=len(shown.columns)), table)

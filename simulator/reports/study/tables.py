"""The tables of a study's report, each both as formatted text and as plain numbers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from scenarios.schema.measures import FEATURE_MEASURES, IMPACTS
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
from simulator.stored.study_columns import MEASURES, PARTIES, label_of
from simulator.wording.units import MONEY, unit_of_difference, written

_FLEXIBILITY = (
    *("share_offered", "link_margin", "shifted", "circular"),
    *("flexibility_value", "surviving_share"),
)
_GRID = ("price_mean", "price_std", "price_swing", *IMPACTS, "mitigated")


class StudyTable(NamedTuple):
    """A table as the page and LaTeX show it, and its numbers for the CSV file."""

    shown: Table
    numbers: pd.DataFrame


def study_tables(study: StoredStudy) -> dict[str, StudyTable]:
    """Give the report's tables by file name. A table with nothing to show is left out."""
    over = f"Each party's profit ({MONEY}), as a difference from"
    tables = {
        "ranking": _ranking(study),
        "flexibility": _measures(study, _FLEXIBILITY),
        "grid": _measures(study, _GRID),
        "sequence": _measures(study, [name for name in FEATURE_MEASURES if name in study.runs]),
        "gains-over-baseline": _estimates(study, gains_over_baseline(study), f"{over} baseline."),
        "gains-over-no-shifting": _estimates(
            study, _gains_over_no_shifting(study), f"{over} truthful bids with no links."
        ),
        "audit": _audit(study),
        "printed": _printed(study),
    }
    return {name: table for name, table in tables.items() if table}


def _gains_over_no_shifting(study: StoredStudy) -> dict[str, pd.DataFrame]:
    gains = {
        party: intervals.differences(
            study.by_seed(party), study.by_seed(f"{party}_no_shifting"), study.exact
        )
        for party in PARTIES
    }
    return without_zero_measures(gains)


def _ranking(study: StoredStudy) -> StudyTable:
    measure, label = study.rank_by, label_of(study.rank_by)
    means, gaps, unit = study.means(measure), study.differences(measure), label.unit
    rows = []
    for group in comparisons(study):
        order = ranked(study, group, measure, study.lowest_first)
        ranks = means["mean"].iloc[order].round(5).rank(method="min", ascending=study.lowest_first)
        places = dict(zip(order, ranks.astype(int).astype(str), strict=True))
        for position in (*order, *(each for each in group if each not in places)):
            mean, gap = means.iloc[position], gaps.iloc[position]
            against = ("", "baseline")
            if study.baselines[position] != position:
                against = (estimate(gap, unit), gap["verdict"])
            name = places.get(position, "-"), study.labels[position]
            rows.append((*name, estimate(mean, unit), *against, f"{mean['seeds']:.0f}"))
    header = (
        "Rank",
        "Variant",
        str(label),
        f"Difference from baseline ({unit_of_difference(unit)})",
    )
    caption = "Variants that share a baseline are ranked together." * (len(comparisons(study)) > 1)
    shown = Table((*header, "Verdict", "Seeds"), rows, 2, caption, stressed=2)
    return StudyTable(shown, _numbers(study, {measure: means, f"{measure}_less_baseline": gaps}))


def _measures(study: StoredStudy, names: Sequence[str]) -> StudyTable | None:
    means = without_zero_measures({name: study.means(name) for name in names})
    table = _estimates(study, means, "", [str(MEASURES[name]) for name in means])
    gaps = {f"{name}_less_baseline": study.differences(name) for name in means}
    return table and table._replace(numbers=_numbers(study, means | gaps))


def _estimates(
    study: StoredStudy,
    columns: Mapping[str, pd.DataFrame],
    caption: str,
    titles: Sequence[str] = (),
) -> StudyTable | None:
    if not columns:
        return None
    cells = [
        [estimate(row, MEASURES[name].unit) for _, row in table.iterrows()]
        for name, table in columns.items()
    ]
    header = "Variant", *(titles or [f"{PARTIES[name]} ({MONEY})" for name in columns])
    rows = list(zip(study.labels, *cells, strict=True))
    return StudyTable(Table(header, rows, caption=caption), _numbers(study, columns))


def _numbers(study: StoredStudy, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack the tables of several measures, with a row for each measure and variant."""
    parts = [
        study.settings.assign(measure=name).join(table.reset_index(drop=True).round(6))
        for name, table in tables.items()
    ]
    return pd.concat(parts, ignore_index=True)


def audit_counts(study: StoredStudy) -> pd.DataFrame:
    """Count each variant's runs that were audited, settled, passed or left undecided.

    The column `deviation_gain` is the mean over the runs of the largest gain from deviating.
    """
    passed, listed = study.by_seed("equilibrium"), study.by_seed("listed_equilibrium")
    settled = (study.runs["dynamics"] == "settled").to_numpy().reshape(passed.shape)
    counts = {
        "audited": passed.count(axis=1),
        "settled": (passed.notna() & settled).sum(axis=1),
        "equilibrium": passed.sum(axis=1),
        "undecided": study.by_seed("undecided").sum(axis=1, min_count=1),
        "listed_equilibrium": listed.sum(axis=1, min_count=1),
    }
    gain = study.means("deviation_gain")["mean"].round(6)
    return pd.DataFrame(counts).astype("Int64").assign(deviation_gain=gain)


def _audit(study: StoredStudy) -> StudyTable | None:
    counts = audit_counts(study)
    if not counts["audited"].any():
        return None
    rows = [
        (label, *("-" if pd.isna(n) or not row[0] else str(n) for n in row[:-1]), written(row[-1]))
        for label, *row in counts.itertuples()
    ]
    header: tuple[str, ...] = ("Variant", "Runs audited", "Settled", "Passed", "Undecided")
    header += ("Passed among the listed actions",)
    shown = Table((*header, f"Mean largest gain from deviating ({MONEY})"), rows, stressed=3)
    return StudyTable(shown, study.settings.join(counts.reset_index(drop=True)))


def _printed(study: StoredStudy) -> StudyTable | None:
    table = printed_beside_computed(study)
    if table.empty:
        return None
    shown = table.drop(columns="Note")
    rows = list(shown.itertuples(index=False))
    return StudyTable(Table(list(shown), rows, text_columns=len(shown.columns)), table)

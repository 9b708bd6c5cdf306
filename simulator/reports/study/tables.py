"""The tables of a study's report, each both as formatted text and as plain numbers."""

from collections.abc import Mapping, Sequence
from itertools import accumulate

import pandas as pd

from scenarios.schema import measures
from simulator.analysis.published import printed_beside_computed
from simulator.analysis.ranking import (
    comparisons,
    gains_over_baseline,
    ranked,
    without_zero_measures,
)
from simulator.reports.exhibits import ReportTable
from simulator.reports.page import Table
from simulator.reports.study.ranking import estimate
from simulator.stored import intervals
from simulator.stored.study import StoredStudy
from simulator.stored.study_columns import MEASURES, PARTIES, label_of
from simulator.wording.meanings import meanings
from simulator.wording.units import MONEY, unit_of_difference, written

_FLEXIBILITY = (
    *("share_offered", "link_margin", "shifted", "circular"),
    *("flexibility_value", "surviving_share"),
)
_GRID = ("price_mean", "price_std", "price_swing", "unserved", "emissions", "mitigated")
MEASURE_TABLES = {
    "flexibility": ("Flexibility", _FLEXIBILITY),
    "grid": ("Prices, unserved load and CO2", _GRID),
    "bills": ("Consumers' bills and curtailment", ("load_payment", "curtailed")),
    "carry-over": ("Carry-over between rounds", measures.CARRY_OVER_MEASURES),
    "real-time": ("The real-time market", measures.REAL_TIME_MEASURES),
    "training": ("Training and testing", measures.TRAINING_MEASURES),
    "outages": ("Line outages", measures.OUTAGE_MEASURES),
    "reserves": ("Reserves", measures.RESERVE_MEASURES),
    "commitment": ("Unit commitment", measures.COMMITMENT_MEASURES),
}
"""The tables that list measures by variant: by file name, each one's heading and its measures."""
_VERDICTS = (
    ("Baseline", "The variant that the others in its group are compared with."),
    ("Within the noise", "The 95% interval of the difference contains zero."),
)
_AUDIT = {
    "audited": ("Audited", ""),
    "settled": ("Bids settled", "The bids had stopped changing by the final rounds."),
    "equilibrium": ("In equilibrium", "No strategic agent could gain more than the tolerance."),
    "undecided": ("Undecided", "No such gain was found, but the search was too short to be sure."),
    "listed_equilibrium": (
        "In equilibrium among\nthe listed actions",
        "No learner could gain that much with an action that the scenario lists for it.",
    ),
}


def study_tables(study: StoredStudy) -> dict[str, ReportTable]:
    """Give the report's tables by file name. A table with nothing to show is left out."""
    over = "Each party's profit, as a difference from"
    tables = {
        "ranking": _ranking(study),
        **{name: _measures(study, names) for name, (_, names) in MEASURE_TABLES.items()},
        "gains-over-baseline": _without_baselines(
            study, _estimates(study, gains_over_baseline(study), f"{over} the baseline.")
        ),
        "gains-over-no-shifting": _estimates(
            study, _gains_over_no_shifting(study), f"{over} no shifting."
        ),
        "audit": _audit(study),
        "printed": _printed(study),
    }
    return {name: table for name, table in tables.items() if table}


def _without_baselines(study: StoredStudy, table: ReportTable | None) -> ReportTable | None:
    """Leave the baselines' own rows, which are all zero, out of what is shown."""
    if table is None:
        return None
    rows = [row for at, row in enumerate(table.shown.rows) if study.baselines[at] != at]
    return table._replace(shown=table.shown._replace(rows=rows))


def _gains_over_no_shifting(study: StoredStudy) -> dict[str, pd.DataFrame]:
    gains = {
        party: intervals.differences(
            study.by_seed(party), study.by_seed(f"{party}_no_shifting"), study.exact
        )
        for party in PARTIES
    }
    return without_zero_measures(gains)


def _ranking(study: StoredStudy) -> ReportTable:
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
    terms = [*meanings([measure], MEASURES), *_VERDICTS[: 1 if study.exact.all() else None]]
    breaks = list(accumulate(map(len, comparisons(study))))
    shown = Table((*header, "Verdict", "Seeds"), rows, 2, caption, 2, terms, breaks)
    return ReportTable(shown, _numbers(study, {measure: means, f"{measure}_less_baseline": gaps}))


def _measures(study: StoredStudy, names: Sequence[str]) -> ReportTable | None:
    means = without_zero_measures({name: study.means(name) for name in names if name in study.runs})
    if not (table := _estimates(study, means, "", [str(MEASURES[name]) for name in means])):
        return None
    gaps = {f"{name}_less_baseline": study.differences(name) for name in means}
    shown = table.shown._replace(terms=meanings(means, MEASURES))
    return ReportTable(shown, _numbers(study, means | gaps))


def _estimates(
    study: StoredStudy,
    columns: Mapping[str, pd.DataFrame],
    caption: str,
    titles: Sequence[str] = (),
) -> ReportTable | None:
    if not columns:
        return None
    cells = [
        [estimate(row, MEASURES[name].unit) for _, row in table.iterrows()]
        for name, table in columns.items()
    ]
    header = "Variant", *(titles or [f"{PARTIES[name]} ({MONEY})" for name in columns])
    rows = list(zip(study.labels, *cells, strict=True))
    return ReportTable(Table(header, rows, caption=caption), _numbers(study, columns))


def _numbers(study: StoredStudy, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack the tables of several measures, with a row for each measure and variant."""
    parts = [
        study.settings.assign(measure=name).join(table.reset_index(drop=True).round(6))
        for name, table in tables.items()
    ]
    return pd.concat(parts, ignore_index=True)


def _audit_counts(study: StoredStudy) -> pd.DataFrame:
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


def _audit(study: StoredStudy) -> ReportTable | None:
    counts = _audit_counts(study)
    if not counts["audited"].any():
        return None
    shown = counts.loc[counts["audited"] > 0]
    redundant = {
        "undecided": not shown["undecided"].any(),
        "listed_equilibrium": not (shown["listed_equilibrium"] != shown["equilibrium"]).any(),
    }
    columns = {name: words for name, words in _AUDIT.items() if not redundant.get(name)}
    rows = [
        (label, *("-" if pd.isna(n) else str(n) for n in runs), written(gain))
        for label, *runs, gain in shown[[*columns, "deviation_gain"]].itertuples()
    ]
    header = "Variant", *(f"{title} (runs)" for title, _ in columns.values())
    terms = [(title.replace("\n", " "), meaning) for title, meaning in columns.values() if meaning]
    terms += meanings(["deviation_gain"], MEASURES)
    caption = "The gain is a mean over the runs."
    table = Table((*header, str(MEASURES["deviation_gain"])), rows, 1, caption, 3, terms)
    return ReportTable(table, study.settings.join(counts.reset_index(drop=True)))


def _printed(study: StoredStudy) -> ReportTable | None:
    table = printed_beside_computed(study)
    if table.empty:
        return None
    shown = table.drop(columns="Note")
    rows = list(shown.itertuples(index=False))
    return ReportTable(Table(list(shown), rows, text_columns=len(shown.columns)), table)

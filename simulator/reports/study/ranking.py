"""The ranking of a study's variants, in plain words."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from simulator.analysis.ranking import comparisons, ranked, varied_keys
from simulator.stored import intervals
from simulator.stored.study import StoredStudy
from simulator.stored.study_columns import label_of, noun_of
from simulator.wording.phrases import HALF_CENT, some_of
from simulator.wording.units import MONEY, unit_of_difference, with_unit, written

Labels = Mapping[int, str]  # each variant's label, by its position in the study

_MOST_NAMED = 5


def ranking_in_words(study: StoredStudy) -> list[str]:
    """Give a paragraph for each baseline, which ranks the variants that are compared with it."""
    return [" ".join(sentences) for sentences in ranking_sentences(study)]


def ranking_sentences(study: StoredStudy) -> list[list[str]]:
    """Give the sentences of each of those paragraphs. The first says which variant is best."""
    paragraphs = []
    for group in comparisons(study):
        shared, labels = _without_shared(study, group)
        first, *rest = filter(None, _sentences(study, labels, group))
        paragraphs.append([f'Under "{shared}": {first}' if shared else first, *rest])
    return paragraphs


def worse_off_sentence(study: StoredStudy) -> str:
    """Name the variants in which the data centers clearly earn less than with no shifting."""
    played, unshifted = (
        study.by_seed(f"data_centers_profit{case}") for case in ("", "_no_shifting")
    )
    gaps = intervals.differences(played, unshifted, study.exact)
    lower = (gaps["verdict"] == intervals.LOWER) & (gaps["mean"] <= -HALF_CENT)
    if not lower.any():
        return ""
    where = _names(dict(enumerate(study.labels)), np.flatnonzero(lower).tolist())
    return f"The data centers earn less by shifting than with no shifting under {where}."


def estimate(row: pd.Series, unit: str = MONEY) -> str:
    """Write a row's mean, ± half the width of its confidence interval if it has several seeds."""
    mean = written(row["mean"], unit)
    half = written(row["high"] - row["mean"], unit, beside=row["mean"])
    return f"{mean} ± {half}" if row["seeds"] > 1 else mean


def _mean(study: StoredStudy, measure: str, position: int) -> str:
    unit = label_of(measure).unit
    return with_unit(estimate(study.means(measure).iloc[position], unit), unit)


def _without_shared(study: StoredStudy, group: Sequence[int]) -> tuple[str, Labels]:
    """Split these variants' labels into the part that they all share and the rest of each."""
    parts = [study.labels[position].split(", ") for position in group]
    keys = len(varied_keys(study))
    if len(group) == 1 or any(len(each) != keys for each in parts):  # a value may hold a comma
        return "", {position: study.labels[position] for position in group}
    table = pd.DataFrame(parts, group)
    same = table.nunique() == 1
    rest = table.loc[:, ~same].agg(", ".join, axis=1)
    return ", ".join(table.iloc[0][same]), rest.to_dict()


def _sentences(study: StoredStudy, labels: Labels, group: Sequence[int]) -> list[str]:
    measure = study.rank_by
    order, what = ranked(study, group, measure, study.lowest_first), noun_of(measure)
    finished = ranked(study, group, "welfare")
    lacking = [position for position in group if position in finished and position not in order]
    absent = f"There is no {what} to rank for {_names(labels, lacking)}." if lacking else ""
    if not finished:
        return [f"No run of {_names(labels, group)} finished."]
    if not order:
        return [absent]
    if len(order) == 1:
        mean = _mean(study, measure, order[0])
        found = f"a welfare of {mean}" if measure == "welfare" else f"{mean} as its {what}"
        return [f"{_names(labels, order)} has {found}.", absent]
    best = f"the {'lowest' if study.lowest_first else 'highest'} {what}"
    sentences = [_lead(study, labels, order, measure, best)]
    if len(order) > 2:
        sentences.append(_against_baseline(study, labels, order))
    offering = ranked(study, group, "share_offered")
    shares = study.means("share_offered")["mean"].iloc[offering].round(3)
    if shares.nunique() > 1 and measure != "share_offered":
        most = "the most link capacity offered"
        sentences.append(_lead(study, labels, offering, "share_offered", most))
    return [*sentences, absent]


def _lead(
    study: StoredStudy, labels: Labels, order: Sequence[int], measure: str, superlative: str
) -> str:
    """Say which variant is first on a measure, and whether its lead is significant."""
    unit, pair = label_of(measure).unit, ([order[0]] * len(order), order)
    gaps = study.compare(
        measure, *pair[:: -1 if study.lowest_first and measure == study.rank_by else 1]
    )
    means = study.means(measure)["mean"].round(5).to_numpy()[list(order)]
    level = (means == means[0]) & (gaps["verdict"] != intervals.NOISE)
    tied = [position for position, is_tied in zip(order, level, strict=True) if is_tied]
    best = _mean(study, measure, order[0])
    if len(tied) == len(order):
        return f"{_names(labels, tied)} have the same {noun_of(measure)}, {best}."
    first = f"{_names(labels, tied)} {'share' if len(tied) > 1 else 'has'} {superlative}, {best}"
    place = next(place for place, position in enumerate(order) if position not in tied)
    gap, second = gaps.iloc[place], _names(labels, [order[place]])
    size = with_unit(estimate(gap, unit), unit_of_difference(unit))
    if gap["verdict"] == intervals.HIGHER:
        return f"{first}, ahead of {second} by {size}."
    if gap["verdict"] == intervals.ONE_SEED and gap["mean"] > 0:
        return f"{first}, ahead of {second} by {size}; one seed cannot tell that from noise."
    if gap["verdict"] == intervals.NOISE:
        return f"{first}, but the lead over {second}, {size}, is within the noise."
    return f"{first}, but it has no lead over {second} on the seeds that both finished."


def _against_baseline(study: StoredStudy, labels: Labels, order: Sequence[int]) -> str:
    baseline, verdicts = (
        study.baselines[order[0]],
        study.differences(study.rank_by)["verdict"].tolist(),
    )
    clauses = [
        f"{verdict} for {_names(labels, those)}"
        for verdict in (intervals.HIGHER, intervals.SAME, intervals.NOISE, intervals.LOWER)
        if (those := [each for each in order if each != baseline and verdicts[each] == verdict])
    ]
    subject = "welfare" if study.rank_by == "welfare" else "that figure"
    opening = f"Against the baseline, {_names(labels, [baseline])}, {subject} is"
    return f"{opening} {'; '.join(clauses)}." if clauses else ""


def _names(labels: Labels, positions: Sequence[int]) -> str:
    return some_of((f'"{labels[position]}"' for position in positions), _MOST_NAMED)

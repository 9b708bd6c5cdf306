"""The ranking of a study's variants, in plain words."""

from collections.abc import Mapping, Sequence

import pandas as pd

from simulator.analysis.ranking import comparisons, ranked, varied_keys
from simulator.stored import intervals
from simulator.stored.study import StoredStudy
from simulator.stored.study_columns import MEASURES
from simulator.wording.phrases import some_of
from simulator.wording.units import MONEY, SHARE, written

Labels = Mapping[int, str]  # each variant's label, by its position in the study

_MOST_NAMED = 5


def ranking_in_words(study: StoredStudy) -> list[str]:
    """Give a paragraph for each baseline, which ranks the variants that are compared with it."""
    paragraphs = []
    for group in comparisons(study):
        shared, labels = _without_shared(study, group)
        opening = f'Under "{shared}": ' if shared else ""
        paragraphs.append(opening + _paragraph(study, labels, group))
    return paragraphs


def estimate(row: pd.Series, unit: str = MONEY) -> str:
    """Write a row's mean, ± half the width of its confidence interval if it has several seeds."""
    mean = written(row["mean"], unit)
    half = written(row["high"] - row["mean"], unit, beside=row["mean"])
    return f"{mean} ± {half}" if row["seeds"] > 1 else mean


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


def _paragraph(study: StoredStudy, labels: Labels, group: Sequence[int]) -> str:
    order = ranked(study, group)
    if not order:
        return f"No run of {_names(labels, group)} finished."
    if len(order) == 1:
        welfare = estimate(study.means().iloc[order[0]])
        return f"{_names(labels, order)} has a welfare of {welfare} {MONEY}."
    sentences = [_lead(study, labels, order, "welfare", "the highest welfare")]
    if len(order) > 2:
        sentences.append(_against_baseline(study, labels, order))
    offering = ranked(study, group, "share_offered")
    if study.means("share_offered")["mean"].iloc[offering].round(3).nunique() > 1:
        most = "the most link capacity offered"
        sentences.append(_lead(study, labels, offering, "share_offered", most))
    return " ".join(filter(None, sentences))


def _lead(
    study: StoredStudy, labels: Labels, order: Sequence[int], measure: str, superlative: str
) -> str:
    """Say which variant is first on a measure, and whether its lead is significant."""
    (title, unit), values = MEASURES[measure], study.by_seed(measure)
    gaps = intervals.differences(values.iloc[[order[0]] * len(order)], values.iloc[list(order)])
    means = study.means(measure)["mean"].round(5).to_numpy()[list(order)]
    level = (means == means[0]) & (gaps["verdict"] != intervals.NOISE)
    tied = [position for position, is_tied in zip(order, level, strict=True) if is_tied]
    best = estimate(study.means(measure).iloc[order[0]], unit) + ("" if unit == SHARE else " ")
    if len(tied) == len(order):
        return f"{_names(labels, tied)} have the same {title.lower()}, {best}{unit}."
    first = (
        f"{_names(labels, tied)} {'share' if len(tied) > 1 else 'has'} {superlative}, {best}{unit}"
    )
    place = next(place for place, position in enumerate(order) if position not in tied)
    gap, second = gaps.iloc[place], _names(labels, [order[place]])
    size = f"{estimate(gap, unit)} {'points' if unit == SHARE else unit}"
    if gap["verdict"] == intervals.HIGHER:
        return f"{first}, ahead of {second} by {size}."
    if gap["verdict"] == intervals.ONE_SEED and gap["mean"] > 0:
        return f"{first}, ahead of {second} by {size}; one seed cannot tell that from noise."
    if gap["verdict"] == intervals.NOISE:
        return f"{first}, but the lead over {second}, {size}, is within the noise."
    return f"{first}, but it has no lead over {second} on the seeds that both finished."


def _against_baseline(study: StoredStudy, labels: Labels, order: Sequence[int]) -> str:
    baseline, verdicts = study.baselines[order[0]], study.differences()["verdict"].tolist()
    clauses = [
        f"{verdict} for {_names(labels, those)}"
        for verdict in (intervals.HIGHER, intervals.SAME, intervals.NOISE, intervals.LOWER)
        if (those := [each for each in order if each != baseline and verdicts[each] == verdict])
    ]
    opening = f"Against the baseline, {_names(labels, [baseline])}, welfare is"
    return f"{opening} {'; '.join(clauses)}." if clauses else ""


def _names(labels: Labels, positions: Sequence[int]) -> str:
    return some_of((f'"{labels[position]}"' for position in positions), _MOST_NAMED)

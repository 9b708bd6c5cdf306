"""The ranking of a study's variants, in plain words."""

from collections.abc import Mapping, Sequence

import pandas as pd

from simulator.analysis.ranking import comparisons, ranked, varied_keys
from simulator.stored import intervals
from simulator.stored.study import StoredStudy
from simulator.stored.study_columns import MEASURES
from simulator.wording.units import MONEY, SHARE, written

Labels = Mapping[int, str]  # by a variant's position

_MOST_NAMED = 4


def ranking_in_words(batch: StoredStudy) -> list[str]:
    """A paragraph for each baseline."""
    paragraphs = []
    for group in comparisons(batch):
        shared, labels = _without_shared(batch, group)
        opening = f'Under "{shared}": ' if shared else ""
        paragraphs.append(opening + _paragraph(batch, labels, group))
    return paragraphs


def estimate(row: pd.Series, unit: str = MONEY) -> str:
    """A mean with half the width of its interval, where it has one."""
    mean = written(row["mean"], unit)
    half = written(row["high"] - row["mean"], unit, beside=row["mean"])
    return f"{mean} ± {half}" if row["seeds"] > 1 else mean


def _without_shared(batch: StoredStudy, group: Sequence[int]) -> tuple[str, Labels]:
    """The part of their labels that these variants share, and the rest of each."""
    parts = [batch.labels[position].split(", ") for position in group]
    keys = len(varied_keys(batch))
    if len(group) == 1 or any(len(each) != keys for each in parts):  # a value may hold a comma
        return "", {position: batch.labels[position] for position in group}
    table = pd.DataFrame(parts, group)
    same = table.nunique() == 1
    rest = table.loc[:, ~same].agg(", ".join, axis=1)
    return ", ".join(table.iloc[0][same]), rest.to_dict()


def _paragraph(batch: StoredStudy, labels: Labels, group: Sequence[int]) -> str:
    order = ranked(batch, group)
    if not order:
        return f"No run of {_names(labels, group)} finished."
    if len(order) == 1:
        welfare = estimate(batch.means().iloc[order[0]])
        return f"{_names(labels, order)} has a welfare of {welfare} {MONEY}."
    sentences = [_lead(batch, labels, order, "welfare", "the highest welfare")]
    if len(order) > 2:
        sentences.append(_against_baseline(batch, labels, order))
    offering = ranked(batch, group, "share_offered")
    if batch.means("share_offered")["mean"].iloc[offering].round(3).nunique() > 1:
        sentences.append(
            _lead(batch, labels, offering, "share_offered", "the most link capacity offered")
        )
    return " ".join(filter(None, sentences))


def _lead(
    batch: StoredStudy, labels: Labels, order: Sequence[int], measure: str, prize: str
) -> str:
    """Who is first, and whether the seeds bear out its lead over the next."""
    unit, values = MEASURES[measure].unit, batch.by_seed(measure)
    gaps = intervals.differences(values.iloc[[order[0]] * len(order)], values.iloc[list(order)])
    means = batch.means(measure)["mean"].round(5).to_numpy()[list(order)]
    level = (means == means[0]) & (gaps["verdict"] != intervals.NOISE)
    tied = [position for position, is_tied in zip(order, level, strict=True) if is_tied]
    best = estimate(batch.means(measure).iloc[order[0]], unit) + ("" if unit == SHARE else " ")
    if len(tied) == len(order):
        return (
            f"{_names(labels, tied)} have the same {MEASURES[measure].title.lower()}, {best}{unit}."
        )
    first = f"{_names(labels, tied)} {'share' if len(tied) > 1 else 'has'} {prize}, {best}{unit}"
    place = next(place for place, position in enumerate(order) if position not in tied)
    gap, second = gaps.iloc[place], _names(labels, [order[place]])
    size = f"{estimate(gap, unit)} {'points' if unit == SHARE else unit}"
    if gap["verdict"] == intervals.HIGHER:
        return f"{first}, ahead of {second} by {size}."
    if gap["verdict"] == intervals.ONE_SEED and gap["mean"] > 0:
        return f"{first}, ahead of {second} by {size}; one seed cannot tell that from noise."
    if gap["verdict"] == intervals.NOISE:
        return f"{first}, but the lead over {second}, {size}, is within the noise."
    return f"{first}, but the seeds that {second} also finished do not bear out a lead."


def _against_baseline(batch: StoredStudy, labels: Labels, order: Sequence[int]) -> str:
    baseline, verdicts = batch.baselines[order[0]], batch.differences()["verdict"].tolist()
    clauses = [
        f"{verdict} for {_names(labels, those)}"
        for verdict in (intervals.HIGHER, intervals.SAME, intervals.NOISE, intervals.LOWER)
        if (those := [each for each in order if each != baseline and verdicts[each] == verdict])
    ]
    opening = f"Against the baseline, {_names(labels, [baseline])}, welfare is"
    return f"{opening} {'; '.join(clauses)}." if clauses else ""


def _names(labels: Labels, positions: Sequence[int]) -> str:
    names = [f'"{labels[position]}"' for position in positions]
    if len(names) > _MOST_NAMED + 1:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))

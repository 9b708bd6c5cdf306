"""Says what a study varies, so that its reader can tell what each variant's label stands for."""

from collections.abc import Iterator

import pandas as pd

from scenarios.studies.factors import level_label
from simulator.analysis.ranking import varied_keys
from simulator.reports.exhibits import ReportTable
from simulator.reports.page import Table
from simulator.stored.study import StoredStudy
from simulator.wording.phrases import first_few, named
from simulator.wording.settings import describe_key, explain_value, setting_in_words

_MOST_VALUES, _MOST_CHANGES = 24, 6


def compared_tables(study: StoredStudy) -> dict[str, ReportTable]:
    """Give the table of each varied key's values and their meanings, if any key varies."""
    rows: list[tuple[str, str, str]] = []
    breaks = []
    for key in varied_keys(study):
        breaks.append(len(rows))
        title = str(describe_key(key)) + f"\n{key}" * ("." in key)
        rows += [("" if n else title, *row) for n, row in enumerate(_values(study, key))]
    header = "Setting", "Value", "Meaning"
    shown = Table(header, rows, len(header), breaks=breaks[1:])
    numbers = pd.DataFrame(rows, columns=[name.lower() for name in header])
    numbers["setting"] = numbers["setting"].str.replace("\n", ", ").replace("", None).ffill()
    return {"settings": ReportTable(shown, numbers)} if rows else {}


def _values(study: StoredStudy, key: str) -> Iterator[tuple[str, str]]:
    """Yield a row for each value that has a meaning of its own, or else one row for them all."""
    values = [level_label(value) for value in study.settings[key].drop_duplicates().tolist()]
    changes = study.info.get("changes", {}).get(key)  # Release 0.1.0 did not store them.
    meanings = [_changes(changes[v]) if changes else explain_value(key, v) for v in values]
    if any(meanings):
        yield from zip(map(named, values), meanings, strict=True)
    else:
        unset = " A value of none leaves it unset." * ("none" in values)
        listed = first_few([named(value) for value in values], most=_MOST_VALUES)
        yield listed, (describe_key(key).meaning + unset).strip()


def _changes(changes: dict[str, object]) -> str:
    sentences = [
        f"{named(setting_in_words(key, value))}. {explain_value(key, value)}".strip()
        for key, value in changes.items()
    ]
    return first_few(sentences, " ", _MOST_CHANGES) or "The scenario as it is."

"""Compares the published figures that a study lists under `printed` with the computed ones."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np
import pandas as pd

from simulator.clearing import label_outcome
from simulator.stored.replay import replay
from simulator.stored.run import StoredRun
from simulator.stored.study import StoredStudy
from simulator.wording.units import LABELS, PRICE, Label, written

_FIGURES = {
    "welfare": LABELS["welfare"],
    "prices": Label("Prices", PRICE),
    "served": Label("Load served", "MW"),
    "generation": Label("Generation", "MW"),
    "flows": Label("Flows", "MW"),
    "shifts": Label("Shifts", "MW"),
    "price_std": Label("Price std. by period", PRICE),
}


def printed_beside_computed(study: StoredStudy) -> pd.DataFrame:
    """Give a row for each published figure of each variant, beside the computed figure.

    The computed figures are from the last round of the variant's first finished run. The table is
    empty if the study lists no published figures.
    """
    columns = ["Variant", "Figure", "Printed", "Computed", "Agrees", "Note"]
    return pd.DataFrame(list(_rows(study)), columns=columns)


def notes_on(table: pd.DataFrame) -> list[str]:
    """Give sentences on how many rows of that table agree, and on why the others do not."""
    agreeing = (table["Agrees"] == "yes").sum()
    noted = table[table["Note"] != ""].groupby("Note", sort=False)["Variant"].unique()
    return [
        f"{agreeing} of {len(table)} rows agree with the published figures to their last digit.",
        *(f"{' and '.join(variants)}: {note}" for note, variants in noted.items()),
    ]


def _rows(study: StoredStudy) -> Iterator[tuple[str, ...]]:
    finished = study.runs["folder"].where(study.runs["status"] == "finished")
    for position, variant in enumerate(study.info["variants"]):
        folders = finished.iloc[position * len(study.seeds) :][: len(study.seeds)].dropna()
        if not variant["printed"] or folders.empty:
            continue
        market, rounds = replay(StoredRun.open(study.folder / folders.iloc[0]))
        cleared = label_outcome(market, rounds[-1].strategic)
        for name, label in _FIGURES.items():
            if name in variant["printed"]:
                printed = np.ravel(variant["printed"][name]).tolist()
                found = cleared.prices.std() if name == "price_std" else getattr(cleared, name)
                computed = np.ravel(found).tolist()
                agrees = len(printed) == len(computed) and all(map(_rounds_to, computed, printed))
                note = "" if agrees else variant["printed"].get("note", "")
                cells = _listed(printed), _listed(computed), "yes" if agrees else "no", note
                yield variant["label"], str(label), *cells


def _rounds_to(computed: float, printed: float) -> bool:
    """Tell whether the computed number rounds to the printed one, at its number of decimals."""
    decimals = max(-int(Decimal(repr(printed)).normalize().as_tuple().exponent), 0)
    return abs(computed - printed) < 0.5 * 10**-decimals


def _listed(numbers: Sequence[float]) -> str:
    """Write numbers to two decimals, or to more for a number that would otherwise read as zero."""
    return ", ".join(f"{round(each, 2) or float(written(each)):.12g}" for each in numbers)

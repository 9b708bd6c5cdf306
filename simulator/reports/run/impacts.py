"""The part of a run's report on carbon, curtailment, consumers' bills and fuels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from scenarios.schema.measures import IMPACTS, REFERENCES
from simulator.metrics import Metrics
from simulator.reports.figures.fuels import FuelFigures
from simulator.reports.figures.impacts import impact_figure
from simulator.reports.figures.money import cases_of
from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.page import Picture, embed
from simulator.reports.run.opening import strategic_agents
from simulator.stored.replay import Replay
from simulator.stored.run import StoredRun
from simulator.wording.phrases import HALF_CENT, money, percent
from simulator.wording.units import written

_CASES = ("strategic", *REFERENCES)
_WORDS = {
    "emissions": ("CO2 emissions", "t"),
    "curtailed": ("the curtailment of renewables", "MWh"),
    "unserved": ("the load not served", "MWh"),
    "load_payment": ("what ordinary loads pay", "$"),
}


def impact_section(run: StoredRun, x_axis: RoundAxis) -> dict[str, Any] | None:
    """Give the section's `sentences` and `pictures`, or None if there is nothing to show.

    A measure that is always zero is left out. Runs of release 0.1.0 lack the columns.
    """
    rounds = run.rounds.set_index("round")
    stored = {name: cases_of(rounds, name) for name in IMPACTS if f"{name}_truthful" in rounds}
    impacts = {n: cases for n, cases in stored.items() if cases.abs().max(axis=None) >= HALF_CENT}
    is_strategic = bool(strategic_agents(run.scenario))
    if not is_strategic and rounds["share_offered"].isna().all():
        impacts = {}  # Without links or strategies, the run is its own references.
    # The last days of a year are not typical of it, so the summary's rounds may not be enough.
    all_rounds = not run.summary or run.covers_only_last()
    last = len(rounds) if all_rounds else run.summary["final_rounds"]
    pictures = [embed(impact_figure(impacts, last, x_axis))] if impacts else []
    if run.info.get("fuels"):
        by_fuel = cases_of(run.output_by_fuel.set_index(["round", "fuel"]), "output")
        output = {case: by_fuel[case].unstack() for case in _CASES}
        pictures.append(embed(_fuel_figures(run).by_round(output, last, x_axis)))
    sentences = [
        _sentence(n, cases.tail(last).mean(), is_strategic) for n, cases in impacts.items()
    ]
    span = {"rounds": last, "all_rounds": last == len(rounds), "strategic": is_strategic}
    return {"sentences": sentences, "pictures": pictures, **span} if pictures else None


def dispatch_pictures(run: StoredRun, final: Replay) -> Iterator[Picture]:
    """Yield the dispatch by fuel in the final rounds, if there are fuels and several periods."""
    metrics = Metrics(final.market.offer_index)
    if run.info.get("fuels") and run.scenario.periods > 1:
        dispatch = {
            case: np.mean(
                [metrics.dispatch_by_fuel(getattr(r, case)) for r in final.rounds], axis=0
            )
            for case in _CASES
        }
        tables = {case: pd.DataFrame(mw.T, columns=metrics.fuels) for case, mw in dispatch.items()}
        yield embed(_fuel_figures(run).by_period(tables), "Means over the final rounds.")


def _fuel_figures(run: StoredRun) -> FuelFigures:
    return FuelFigures(run.output_by_fuel.groupby("fuel", sort=False)["output"].sum())


def _sentence(name: str, means: pd.Series, is_strategic: bool) -> str:
    """Say what shifting does to one measure, and whether the run's bids change that."""
    (subject, unit), level = _WORDS[name], means["no_shifting"]

    def size(change: float) -> str:
        amount = money(abs(change)) if unit == "$" else f"{written(abs(change))} {unit}"
        share = f" ({percent(abs(change / level))})" if abs(level) >= HALF_CENT else ""
        return f"{amount} per round{share}"

    truthful, played = means["truthful"] - level, means["strategic"] - level
    if abs(truthful) < HALF_CENT:
        sentence = f"Truthful shifting does not change {subject}."
    else:
        verb = "raises" if truthful > 0 else "lowers"
        sentence = f"Truthful shifting {verb} {subject} by {size(truthful)}."
    if abs(played - truthful) < HALF_CENT:
        return sentence + " The run's bids make no difference to that." * is_strategic
    if abs(played) < HALF_CENT:
        return f"{sentence} With the run's bids, there is no change."
    change = "rise" if played > 0 else "fall"
    return f"{sentence} With the run's bids, there is a {change} of {size(played)}."

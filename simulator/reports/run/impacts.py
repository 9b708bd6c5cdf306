"""The part of a run's report on carbon, curtailment, consumers' bills and fuels."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from scenarios.schema.measures import IMPACTS, REFERENCES
from simulator.metrics import Metrics
from simulator.reports.figures.fuels import FuelFigures
from simulator.reports.figures.impacts import impact_figure
from simulator.reports.figures.money import cases_of, is_flat
from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.figures.style import ReportFigure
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
    "load_payment": ("consumers' bills", "$"),
}


class ImpactSection:
    """What shifting and the run's bids do to each measure that is not always zero.

    Runs of release 0.1.0 lack the columns, and so have none.
    """

    def __init__(self, run: StoredRun) -> None:
        self._run, rounds = run, run.rounds.set_index("round")
        self.strategic = bool(strategic_agents(run.scenario))
        stored = {name: cases_of(rounds, name) for name in IMPACTS if f"{name}_truthful" in rounds}
        if not self.strategic and rounds["share_offered"].isna().all():
            stored = {}  # Without links or strategies, the run is its own references.
        self._cases = {n: c for n, c in stored.items() if c.abs().max(axis=None) >= HALF_CENT}
        # The last days of a year are not typical of it, so the summary's rounds may not be enough.
        partial = not run.summary or run.covers_only_last()
        self.rounds: int = len(rounds) if partial else run.summary["final_rounds"]
        self.all_rounds = self.rounds == len(rounds)
        self.sentences = [
            _sentence(name, cases.tail(self.rounds).mean(), self.strategic)
            for name, cases in self._cases.items()
        ]

    def figures(self, x_axis: RoundAxis) -> Iterator[ReportFigure]:
        """Yield the figures of the measures that something changes, and of the output by fuel."""
        if moving := {name: cases for name, cases in self._cases.items() if not is_flat(cases)}:
            yield ReportFigure("impacts", impact_figure(moving, self.rounds, x_axis))
        if self._run.info.get("fuels"):
            by_fuel = cases_of(self._run.output_by_fuel.set_index(["round", "fuel"]), "output")
            output = {case: by_fuel[case].unstack() for case in _CASES}
            figure = _fuel_figures(self._run).by_round(output, self.rounds, x_axis)
            yield ReportFigure("output-by-fuel", figure)


def dispatch_figures(run: StoredRun, final: Replay) -> Iterator[ReportFigure]:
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
        figure = _fuel_figures(run).by_period(tables)
        yield ReportFigure("dispatch-by-fuel", figure, "Means over the final rounds.")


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

"""The findings' tables that come from bundled studies. Each figure is a mean per round."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from results.findings.estimates import estimate
from results.findings.scrutiny import best_of_one_firm, bidders, fully_audited, iterated
from results.findings.steps import Step, Steps
from simulator import Batch, load_run
from simulator.analysis.published import printed_beside_computed
from simulator.analysis.ranking import varied_keys


class Design(NamedTuple):
    seeds: int
    check: Step = best_of_one_firm
    checked: Callable[[str], bool] = lambda label: True  # which variants get that check


STUDIES = {
    "one-firm": Design(10),
    "link-payments": Design(5),
    "rival-firms": Design(10, iterated),
    "bid-or-schedule": Design(5, checked=lambda label: "bids" in label),
    "large-markets": Design(5, checked=lambda label: "ieee118-alder-bids" in label),
    "levers": Design(5, checked=lambda label: "ieee118" not in label or "floor-" in label),
}


def paper(steps: Steps) -> pd.DataFrame:
    """Nothing in the paper's markets is random, so one seed is enough."""
    return printed_beside_computed(steps.study("paper", 1))


def study_table(steps: Steps, name: str) -> pd.DataFrame:
    """Give a row for each variant: means over its runs, and then the checks of its first run."""
    design = STUDIES[name]
    batch = steps.study(name, design.seeds)
    first = [(str(batch.folder / folder),) for folder in batch.runs["folder"][:: len(batch.seeds)]]
    chosen = [row for row, label in enumerate(batch.labels) if design.checked(label)]
    checks = pd.DataFrame(steps.each(design.check, [first[row] for row in chosen]), chosen)
    return means(batch).join(pd.DataFrame(steps.each(fully_audited, first))).join(checks)


def means(batch: Batch) -> pd.DataFrame:
    """Give each variant's means with their intervals, and how many of its runs passed the audit."""
    runs, rows = batch.runs, []
    figures = _figures(batch)
    for _, variant in figures.groupby(runs.index // len(batch.seeds)):
        row = {"seeds": len(variant)}
        for name in variant:
            row |= estimate(name, variant[name])
        passed = runs.loc[variant.index, "equilibrium"].dropna()
        row["bidders_gain_least"] = variant["bidders_gain"].min()
        row["bidders_gain_most"] = variant["bidders_gain"].max()
        rows.append(row | {"audited": len(passed), "passed": int(passed.sum())})
    return batch.settings[varied_keys(batch)].reset_index(drop=True).join(pd.DataFrame(rows))


def _figures(batch: Batch) -> pd.DataFrame:
    runs = batch.runs
    profits = [_bidders_profits(batch, folder) for folder in runs["folder"]]
    figures = pd.DataFrame(profits, columns=["bidders_profit", "bidders_gain"])
    for name in ("surviving_share", "share_offered"):
        figures[f"{name}_percent"] = 100 * runs[name]
    for name in ("generators_profit", "load_payment"):
        figures[f"{name}_over_truthful"] = runs[name] - runs[f"{name}_truthful"]
    as_they_are = ["flexibility_value", "shifted", "link_margin", "operator_balance"]
    return figures.join(runs[[*as_they_are, "deviation_gain", "demand_gain"]]).astype(float)


def _bidders_profits(batch: Batch, folder: str) -> tuple[float, float]:
    """Give the strategic firms' profit, and its excess over theirs when everyone is truthful."""
    run = load_run(batch.folder / folder)
    cases = run.summary, run.summary["references"]["truthful"]
    own, truthful = (sum(c["profits"][name] for name in bidders(run.scenario)) for c in cases)
    return own, own - truthful

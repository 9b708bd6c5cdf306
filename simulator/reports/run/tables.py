"""The tables of a run's report that come from its summary."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from scenarios.schema.measures import CARRY_OVER_MEASURES, OPERATIONS_MEASURES, REAL_TIME_MEASURES
from simulator.reports.exhibits import ReportTable
from simulator.reports.figures.gains import Cases
from simulator.reports.page import Table
from simulator.reports.run.opening import strategic_agents
from simulator.stored.run import StoredRun
from simulator.wording.meanings import meanings
from simulator.wording.phrases import GROUP_NAMES, HALF_CENT, named, signed
from simulator.wording.units import CASES, LABELS, MONEY, SHARE, WELFARE_GAIN, written_alike

_MOST_AGENTS = 200
_DIFFERENCE = "This run, minus\nno shifting"
_MEASURES = (
    "welfare",
    "surviving_share",
    "generation_cost",
    "served",
    "unserved",
    "shifted",
    "circular",
    "share_offered",
    "price_mean",
    "price_std",
    "price_mad",
    "price_range",
    "price_swing",
    *REAL_TIME_MEASURES,
    "generators_profit",
    "loads_profit",
    "data_centers_profit",
    "storage_profit",
    "network_surplus",
    "operator_balance",
    "load_payment",
    "emissions",
    "curtailed",
    "mitigated",
    *CARRY_OVER_MEASURES,
    *OPERATIONS_MEASURES,
)


def cases_in(summary: dict[str, Any], wanted: Iterable[str]) -> Cases:
    """Give the means of those of the `wanted` cases that a run's summary has."""
    means = {"strategic": summary, **summary["references"]}
    return {case: means[case] for case in wanted if case in means}


def summary_table(cases: Cases) -> ReportTable:
    """Tabulate each measure by case. A measure that is zero in every case is left out."""
    no_shifting = cases["no_shifting"]["welfare"]
    labels = {"welfare_above_no_shifting": WELFARE_GAIN}
    values = [[means["welfare"] - no_shifting for means in cases.values()]]
    for name in _MEASURES:
        by_case = [means.get(name) for means in cases.values()]
        least = HALF_CENT / 1000 if LABELS[name].unit == SHARE else HALF_CENT
        if name == "welfare" or any(abs(value or 0.0) >= least for value in by_case):
            labels[name] = LABELS[name]
            values.append(by_case)
    rows = [
        (*label, *written_alike(by_case, label.unit))
        for label, by_case in zip(labels.values(), values, strict=True)
    ]
    header = ("Measure", "Unit", *(CASES[case] for case in cases))
    stressed = header.index(CASES["strategic"])
    shown = Table(header, rows, 2, stressed=stressed, terms=meanings(labels, labels))
    numbers = pd.DataFrame(values, list(labels), list(cases), float).round(6)
    numbers.insert(0, "unit", ["fraction" if u == SHARE else u for _, u in labels.values()])
    return ReportTable(shown, numbers.reset_index(names="measure"))


def agent_table(run: StoredRun, cases: Cases) -> ReportTable:
    """Tabulate each agent's profit by case, with the largest change from no shifting first."""
    kinds, groups = strategic_agents(run.scenario), dict(run.scenario.agents())
    profits = pd.DataFrame({case: means["profits"] for case, means in cases.items()})
    titles = [CASES[case] for case in cases]
    if "day_ahead_profits" in run.summary:
        profits["day_ahead"] = pd.Series(run.summary["day_ahead_profits"])
        profits["real_time"] = profits["strategic"] - profits["day_ahead"]
        titles += ["Of which\nday-ahead", "Of which\nreal time"]
    profits["change"] = profits["strategic"] - profits["no_shifting"]
    profits = profits.loc[profits["change"].abs().round(2).nlargest(len(profits)).index]
    kinds = dict.fromkeys(groups, "truthful") | kinds
    who = pd.DataFrame({"group": groups, "strategy": kinds}).loc[profits.index]
    numbers = who.join(profits.round(6)).reset_index(names="agent")
    rows = [
        (named(name), GROUP_NAMES[group], kind, *written_alike(by_case), signed(change))
        for name, group, kind, *by_case, change in numbers.head(_MOST_AGENTS).to_numpy()
    ]
    header = ("Agent", "Group", "Strategy", *titles, _DIFFERENCE)
    caption = f"Profit ({MONEY}), largest change first."
    caption += f" The table shows {len(rows)} of {len(who):,} agents." * (len(rows) < len(who))
    return ReportTable(Table(header, rows, 3, caption, header.index(CASES["strategic"])), numbers)

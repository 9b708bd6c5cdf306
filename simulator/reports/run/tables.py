"""The tables of a run's report."""

import math
from collections.abc import Iterator

import pandas as pd

from scenarios.schema.market import Rules
from scenarios.schema.measures import CARRY_OVER_MEASURES, OPERATIONS_MEASURES, REAL_TIME_MEASURES
from simulator.analysis.audit.run_audit import Audit
from simulator.reports.figures.gains import Cases
from simulator.reports.page import Table
from simulator.reports.run.opening import rules_text, strategic_agents
from simulator.stored.run import StoredRun
from simulator.wording.phrases import (
    GROUP_NAMES,
    HALF_CENT,
    counted,
    exact_percent,
    joined,
    named,
    signed,
    some_of,
)
from simulator.wording.units import (
    CASES,
    LABELS,
    MONEY,
    SHARE,
    WELFARE_GAIN,
    written,
    written_alike,
)

_MOST_AGENTS, _MOST_AUDITED = 200, 12
_DIFFERENCE = "Difference\nfrom no shifting"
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


def summary_table(cases: Cases) -> Table:
    """Tabulate each measure by case. A measure that is zero in every case is left out."""
    rows = []
    for name in _MEASURES:
        label, values = LABELS[name], [means.get(name) for means in cases.values()]
        least = HALF_CENT / 1000 if label.unit == SHARE else HALF_CENT
        if name == "welfare" or any(abs(value or 0.0) >= least for value in values):
            rows.append((*label, *written_alike(values, label.unit)))
    no_shifting = cases["no_shifting"]["welfare"]
    above = written_alike([means["welfare"] - no_shifting for means in cases.values()])
    rows.insert(0, (*WELFARE_GAIN, *above))
    header = ("Measure", "Unit", *(CASES[case] for case in cases))
    return Table(header, rows, text_columns=2, stressed=header.index(CASES["strategic"]))


def agent_table(run: StoredRun, cases: Cases) -> Table:
    """Tabulate each agent's profit by case, with the largest change from no shifting first."""
    kinds, groups = strategic_agents(run.scenario), dict(run.scenario.agents())
    profits = pd.DataFrame({case: means["profits"] for case, means in cases.items()})
    titles = [CASES[case] for case in cases]
    if "day_ahead_profits" in run.summary:
        profits["day_ahead"] = pd.Series(run.summary["day_ahead_profits"])
        profits["real_time"] = profits["strategic"] - profits["day_ahead"]
        titles += ["Of which\nday-ahead", "Of which\nreal time"]
    profits["change"] = profits["strategic"] - profits["no_shifting"]
    largest = profits["change"].abs().round(2).nlargest(_MOST_AGENTS).index
    rows = [
        (
            named(name),
            GROUP_NAMES[groups[name]],
            kinds.get(name, "truthful"),
            *map(written, by_case),
            signed(change),
        )
        for name, *by_case, change in profits.loc[largest].itertuples()
    ]
    header = ("Agent", "Group", "Strategy", *titles, _DIFFERENCE)
    caption = f"Profit ({MONEY}), largest change first.{_left_out(len(rows), len(profits))}"
    return Table(header, rows, 3, caption, header.index(CASES["strategic"]))


def audit_tables(audit: Audit) -> list[Table]:
    """Tabulate the deviations and the signs of market power of the agents that matter most."""
    agents = audit.agents
    gaining = agents.sort_values("gain", ascending=False, kind="stable")
    firms = gaining.index[gaining["group"] == "data_centers"][: _MOST_AUDITED // 2]
    shown = firms.append(gaining.index).unique()[:_MOST_AUDITED]
    gaining = gaining[gaining.index.isin(shown)]
    deviations = Table(
        (
            "Agent",
            "Better offer",
            f"Profit\n({MONEY})",
            f"Gain\n({MONEY})",
            "Gain\n(% of profit at stake)",
            f"Among its listed actions\n({MONEY})",
            f"Gain from shading demand\n({MONEY})",
        ),
        [
            (
                named(row.agent),
                _better_offer(row.better_offer, row.gain, row.decided),
                written(row.profit),
                written(row.gain),
                written(row.gain_share, SHARE),
                written(row.listed_gain),
                written(row.demand_gain),
            )
            for row in gaining.itertuples()
        ],
        text_columns=2,
        caption="What each agent could gain by deviating alone. Its profit at stake is its best "
        "profit, less its profit from offering nothing. The latter is zero, except that a data "
        f"center without links still earns on its load.{_left_out(len(gaining), len(agents))}",
        stressed=3,
    )
    kept_back = (agents["withheld"] + agents["priced_out"]).round(2)
    order = ["pivotal", "kept_back", "lerner"]
    ranked = agents.assign(kept_back=kept_back).sort_values(order, ascending=False, kind="stable")
    power = Table(
        ("Agent", "Lerner index", "Withheld (MW)", "Priced out (MW)", "Residual supply", "Pivotal"),
        [
            (
                named(row.agent),
                *map(written, (row.lerner, row.withheld, row.priced_out, row.residual_supply)),
                "yes" if row.pivotal else "no",
            )
            for row in ranked.head(_MOST_AUDITED).itertuples()
        ],
        caption="The Lerner index is the margin over cost as a share of revenue at nodal prices. "
        "Capacity is withheld if it is not offered, and priced out if it would have run at cost. "
        "Residual supply is the other generators' capacity divided by demand, and a generator is "
        f"pivotal if that is below 1.{_left_out(len(gaining), len(agents))}",
    )
    return [deviations, power]


def provenance(run: StoredRun) -> Iterator[tuple[str, str]]:
    """Yield the facts of how a run was made, each as a label and its text."""
    info, scenario = run.info, run.scenario
    network, market = scenario.network, scenario.market
    firms = scenario.data_centers
    parts = (
        (len(network.buses), "bus", "buses"),
        (len(network.lines) + len(network.dc_lines), "line", None),
        (len(scenario.generators), "generator", None),
        (len(scenario.loads), "load", None),
        (len(scenario.storage), "storage unit", None),
        (len(firms), "data-center firm", None),
        (sum(len(firm.sites) for firm in firms), "site", None),
        (sum(len(firm.links) for firm in firms), "link", None),
    )
    yield "Market", joined(counted(*part) for part in parts if part[0])
    periods = f"{counted(scenario.periods, 'period')} of {scenario.period_hours:g} h"
    yield "Rounds", f"{info['rounds']:,}, each of {periods}; {run.status}"
    by_kind: dict[str, list[str]] = {}
    for name, kind in strategic_agents(scenario).items():
        by_kind.setdefault(kind, []).append(named(name))
    listed = [f"{kind}: {some_of(names, 3)}" for kind, names in by_kind.items()]
    yield "Strategies", "; ".join(listed) or "everyone truthful"
    changed = {name for name, default in Rules() if getattr(market, name) != default}
    yield "Rules at the start", rules_text(market, {"shift_payment", *changed})
    if noise := [f"{name} {spread:g}" for name, spread in scenario.noise if spread]:
        yield "Noise", ", ".join(noise)
    if scenario.carry_over:
        yield "Carry-over", f"with a look-ahead of {counted(scenario.look_ahead, 'period')}"
    if market.real_time:
        errors = [f"{name} {spread:g}" for name, spread in scenario.forecast_error if spread]
        yield (
            "Real time",
            f"forecast errors: {', '.join(errors)}" if errors else "on the actual series",
        )
    if committing := info.get("commitment"):
        limits = f"{exact_percent(committing['gap'])} or {market.commitment_time_limit:g} s"
        yield (
            "Commitment",
            f"on {market.commitment}, by {committing['solver']}, to a gap of {limits}",
        )
    yield "Seed", str(info["seed"])
    nearest = f", at prices nearest to {market.tie_price:g}" * (market.ties == "rule")
    yield "Solver", f"{info['solver']}, with ties decided by the {market.ties}{nearest}"
    yield "Versions", ", ".join(f"{name} {version}" for name, version in info["versions"].items())


def _better_offer(offer: str, gain: float, decided: bool) -> str:
    if math.isnan(gain):
        return "not tried"
    return named(offer) if gain >= HALF_CENT else "none" if decided else "none in a short search"


def _left_out(shown: int, count: int) -> str:
    return f" The table shows {shown} of {count:,} agents." if shown < count else ""

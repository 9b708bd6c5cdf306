"""The part of a run's report on the audit: who would deviate, and who has market power."""

from typing import Any

import pandas as pd

from scenarios import Scenario
from simulator.analysis.audit.run_audit import Audit
from simulator.reports.exhibits import ReportTable
from simulator.reports.page import Table
from simulator.reports.run.opening import strategic_agents
from simulator.wording.deviations import better_offer_in_words
from simulator.wording.meanings import PROFIT_AT_STAKE
from simulator.wording.phrases import HALF_CENT, joined, named, percent
from simulator.wording.units import MONEY, SHARE, written

_MOST_ROWS = 12
_CONCENTRATION = {
    "generation_capacity": "generating capacity",
    "generation": "output",
    "link_capacity": "link capacity",
    "shifts": "shifts",
}
_DYNAMICS = {
    "settled": "The bids had settled by the final rounds.",
    "still moving": "The bids were still moving in the final rounds.",
    "too short to tell": "There were too few final rounds to tell whether the bids had settled.",
}
_GAINS = {
    "profit": ("Profit", MONEY, ""),
    "gain": ("Gain", MONEY, ""),
    "gain_share": ("Gain", "% of profit at stake", ""),
    "listed_gain": (
        "Gain among its\nlisted actions",
        MONEY,
        "The gain if the learner keeps to the actions that the scenario lists for it.",
    ),
    "demand_gain": (
        "Gain from\nshading demand",
        MONEY,
        "What the agent would gain by bidding less than its load is worth to it.",
    ),
}
_POWER = {
    "lerner": (
        "Lerner index",
        "share of revenue",
        "Revenue at nodal prices minus true cost, as a share of that revenue. A cheap unit earns "
        "such a margin without any market power, so it is given only for strategic agents.",
    ),
    "withheld": ("Withheld", "MW", "The capacity that is not offered, as a mean over the periods."),
    "priced_out": (
        "Priced out",
        "MW",
        "The capacity that is offered above cost and refused, though it would pay at the price.",
    ),
    "residual_supply": (
        "Residual supply",
        "share of demand",
        "The other generators' capacity divided by demand, in the tightest period. Below 1, demand "
        "cannot be met without this generator, which is then called pivotal.",
    ),
}
_DESCRIBED = ["agent", "group", "strategic"]


def audit_text(audit: Audit) -> dict[str, Any]:
    """Give the sentences of the section, for its template."""
    indices = [
        f"{index:,.0f} for {_CONCENTRATION[name]}"
        for name, index in audit.concentration.items()
        if index is not None
    ]
    cycle = f"The bids ended in a cycle of {audit.period} rounds."
    return {
        "audit": audit,
        "dynamics": _DYNAMICS.get(audit.dynamics, cycle),
        "tolerance": percent(audit.tolerance),
        "profit_at_stake": PROFIT_AT_STAKE,
        "exploring": percent(audit.exploring),
        "concentration": joined(indices) if indices else "",
    }


def audit_tables(audit: Audit, scenario: Scenario) -> dict[str, ReportTable]:
    """Tabulate the deviations and the signs of market power. The CSV files have every agent."""
    agents = audit.agents.assign(strategic=audit.agents["agent"].isin(strategic_agents(scenario)))
    agents = agents.sort_values(["strategic", "gain"], ascending=False, kind="stable")
    return {"audit": _deviations(agents), "market-power": _market_power(agents)}


def _deviations(agents: pd.DataFrame) -> ReportTable:
    agents = agents.assign(better_offer=list(map(better_offer_in_words, agents.itertuples())))
    gains = (agents[["gain", "demand_gain"]] >= HALF_CENT).any(axis=1)
    shown = _first(agents[agents["strategic"] | gains])
    columns = ["profit", "gain", "gain_share"]
    columns += ["listed_gain"] * bool((shown["gain"] - shown["listed_gain"] >= HALF_CENT).any())
    columns += ["demand_gain"] * bool((shown["demand_gain"] >= HALF_CENT).any())
    units = dict.fromkeys(columns, MONEY) | {"gain_share": SHARE}
    rows = [
        (_name(row), row.better_offer, *(written(getattr(row, c), units[c]) for c in columns))
        for row in shown.itertuples()
    ]
    caption = (
        "What each agent could gain if it alone changed its bids. The offers are rounded, and "
        "`shiftbid audit --json` gives them exactly."
    )
    table = _table(shown, ("Agent", "A better offer"), rows, {c: _GAINS[c] for c in columns})
    table = table._replace(caption=caption + _left_out(shown, agents), stressed=3)
    numbers = agents.rename(columns={"stake": "profit_at_stake"})
    others = ["profit_at_stake", "gain_bound", "deviates", "decided", "better_offer"]
    return ReportTable(table, numbers[[*_DESCRIBED, *_GAINS, *others]].reset_index(drop=True))


def _market_power(agents: pd.DataFrame) -> ReportTable:
    """Show the strategic agents that sell something, and the generators that are pivotal."""
    kept_back = (agents["withheld"] + agents["priced_out"]).round(2)
    ranked = agents.assign(kept_back=kept_back, lerner=agents["lerner"].where(agents["strategic"]))
    ranked = ranked[ranked["pivotal"] | ranked["lerner"].notna() | (kept_back > 0)]
    order = {"strategic": False, "kept_back": False, "residual_supply": True}
    shown = _first(ranked.sort_values(list(order), ascending=list(order.values()), kind="stable"))
    columns = [column for column in _POWER if shown[column].fillna(0).round(2).any()]
    rows = [
        (_name(row), *(written(getattr(row, column)) for column in columns))
        for row in shown.itertuples()
    ]
    caption = "The strategic sellers, and any generator that is pivotal." + _left_out(shown, agents)
    table = _table(shown, ("Agent",), rows, {column: _POWER[column] for column in columns})
    numbers = agents[[*_DESCRIBED, *_POWER, "pivotal"]].reset_index(drop=True)
    return ReportTable(table._replace(caption=caption), numbers)


def _table(
    shown: pd.DataFrame,
    texts: tuple[str, ...],
    rows: list[Any],
    columns: dict[str, tuple[str, str, str]],
) -> Table:
    """Make a table whose truthful agents are set off from the strategic ones."""
    header = (*texts, *(f"{title} ({unit})" for title, unit, _ in columns.values()))
    terms = [(title.replace("\n", " "), text) for title, _, text in columns.values() if text]
    strategic = int(shown["strategic"].sum())
    return Table(header, rows, len(texts), terms=terms, breaks=[strategic] * bool(strategic))


def _first(agents: pd.DataFrame) -> pd.DataFrame:
    """Give the rows that fit on the page: the first of each kind, with every firm before others."""
    firms = agents.index[agents["group"] == "data_centers"][: _MOST_ROWS // 2]
    return agents[agents.index.isin(firms.append(agents.index).unique()[:_MOST_ROWS])]


def _name(row: Any) -> str:
    return named(row.agent) + "\N{NO-BREAK SPACE}(truthful)" * (not row.strategic)


def _left_out(shown: pd.DataFrame, agents: pd.DataFrame) -> str:
    count = f" The table shows {len(shown)} of the {len(agents):,} agents that were audited."
    return count * (len(shown) < len(agents))

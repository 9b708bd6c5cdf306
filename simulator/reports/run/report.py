"""A run's report: one self-contained HTML page, with its figures and tables also as files."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from agents.iso.errors import MarketError
from scenarios import ScenarioError
from simulator.analysis.audit.run_audit import Audit, audit_replay
from simulator.reports.exhibits import Exhibits, ReportTable, figures_by_name
from simulator.reports.page import render_page
from simulator.reports.run.audit import audit_tables, audit_text
from simulator.reports.run.cautions import cautions
from simulator.reports.run.figures import replayed_figures, round_axis, stored_figures
from simulator.reports.run.impacts import ImpactSection
from simulator.reports.run.opening import (
    audit_sentence,
    is_distorted,
    result_sentences,
    unseen_days,
)
from simulator.reports.run.operations import operations_sections
from simulator.reports.run.provenance import provenance
from simulator.reports.run.sequence import training_tables, two_market_tables
from simulator.reports.run.tables import agent_table, cases_in, summary_table
from simulator.stored.replay import Replay, replay
from simulator.stored.report_files import REPORT, Contents
from simulator.stored.run import StoredRun
from simulator.wording.operations import operations_sentences
from simulator.wording.phrases import counted, money, percent
from simulator.wording.sequence import DAY_NAMES, carry_over_sentences
from simulator.wording.units import CASES, MAIN_CASES
from simulator.wording.verdict import describe_estimate

_NOT_AUDITED = (
    "The audit was left out, so this page does not say whether the run ended in an equilibrium. "
    "`shiftbid audit` does."
)


def render_report(run: StoredRun, audit: bool = True) -> str:
    """Give a run's report as HTML. This clears the final rounds again, and may `audit` them.

    If the run stopped early or cannot be cleared again, the page has only the parts that remain
    possible, and says what is missing.
    """
    return _page(run, Exhibits(with_files=False), audit)


def report_files(run: StoredRun, audit: bool = True) -> Contents:
    """Give the contents of the page, figures and tables, by path within the run's folder."""
    page = _page(run, exhibits := Exhibits(), audit)
    return {REPORT: page, **exhibits.files}


def report_figures(run: StoredRun) -> dict[str, Figure]:
    """Give the report's figures by name. They need no audit."""
    figures = figures_by_name(stored_figures(run, ImpactSection(run))) if run.info["rounds"] else {}
    if run.summary:
        final = replay(run)
        operations = {each.anchor: each.figures for each in operations_sections(final, run.summary)}
        figures |= figures_by_name({**replayed_figures(run, final), **operations})
    return figures


def report_tables(run: StoredRun) -> dict[str, pd.DataFrame]:
    """Give the numbers of the report's tables by name. A run without a summary has none."""
    if not run.summary:
        return {}
    tables, final = _stored_tables(run), replay(run)
    for section in operations_sections(final, run.summary):
        tables |= section.tables
    tables |= audit_tables(audit_replay(final), run.scenario)
    return {name: table.numbers for name, table in tables.items()}


def _page(run: StoredRun, exhibits: Exhibits, audit: bool) -> str:
    scenario = run.scenario
    page: dict[str, Any] = {
        "title": run.info["name"],
        "description": scenario.description,
        "result": result_sentences(run),
        "cautions": [
            *cautions(run),
            *carry_over_sentences(run.rounds, run.summary.get("final_rounds", 0)),
            *operations_sentences(scenario, run.rounds, run.summary),
        ],
        "provenance": list(provenance(run)),
        "notes": scenario.notes,
        "scenario": scenario,
        "operations": [],
        "chasers": any(scenario.strategy_of(*agent).self_scheduled for agent in scenario.agents()),
    }
    if run.info["rounds"]:
        page |= {"impacts": ImpactSection(run), "block": round_axis(run).block}
        exhibits.add_figures(stored_figures(run, page["impacts"]))
    if run.summary:
        page |= _from_summary(run)
        exhibits.add_tables(_stored_tables(run))
        try:
            final = _add_replayed(run, page, exhibits)
            if audit:
                _add_audit(audit_replay(final), run, page, exhibits)
            else:
                page["cautions"].append(_NOT_AUDITED)
        except (MarketError, ScenarioError) as error:
            missing = "the audit" if "prices" in exhibits.pictures else "the prices and the audit"
            page["cautions"].append(f"This page lacks {missing}. Clearing again failed: {error}")
    return render_page("run.html", pictures=exhibits.pictures, tables=exhibits.tables, **page)


def _add_replayed(run: StoredRun, page: dict[str, Any], exhibits: Exhibits) -> Replay:
    """Clear the final rounds again, add the parts that come from them, and give them."""
    final = replay(run)
    exhibits.add_figures(replayed_figures(run, final))
    for section in operations_sections(final, run.summary):
        exhibits.add_figures({section.anchor: section.figures})
        exhibits.add_tables(section.tables)
        page["operations"].append(section)
    return final


def _add_audit(audit: Audit, run: StoredRun, page: dict[str, Any], exhibits: Exhibits) -> None:
    exhibits.add_tables(audit_tables(audit, run.scenario))
    page["result"].append(
        audit_sentence(audit, run.scenario) + describe_estimate(audit.fewest_days)
    )
    page |= audit_text(audit)
    if audit.dynamics == "still moving":
        page["cautions"].append(
            "The offers were still moving in the final rounds, so the result is a mean over "
            "changing bids. A longer run may end elsewhere."
        )


def _stored_tables(run: StoredRun) -> dict[str, ReportTable]:
    return {
        "summary": summary_table(cases_in(run.summary, CASES)),
        "agents": agent_table(run, cases_in(run.summary, MAIN_CASES)),
        **training_tables(run),
        **two_market_tables(run),
    }


def _from_summary(run: StoredRun) -> dict[str, Any]:
    summary, final = run.summary, run.summary["final_rounds"]
    several = f"means over the last {final:,} of {run.info['rounds']:,} rounds"
    return {
        "final": several if final > 1 else f"those of round {run.info['rounds']:,} alone",
        "final_rounds": final,
        "tiles": list(_tiles(summary)),
        "distorted": is_distorted(summary),
        "by_side": "generators_truthful" in summary["references"],
        "trained": _how_trained(summary.get("training")),
    }


def _how_trained(training: dict[str, Any] | None) -> str:
    if not training:
        return ""
    when = f"for {counted(training['rounds'], 'round')}" if training["rounds"] else "earlier"
    return f"{when}, drawn from {counted(training['windows'], 'window')}"


def _tiles(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the headline figures, each as a number and its meaning."""
    if summary["share_offered"] is None:
        return
    if unseen := unseen_days(summary):
        if unseen["surviving_share"] is not None:
            yield (
                percent(unseen["surviving_share"]),
                "of flexibility's value survives on unseen days",
            )
        for kind, days in reversed(DAY_NAMES.items()):
            if (gain := summary[f"{kind}_gain"]) is not None:
                yield _gain_tile(gain, f"{CASES['truthful']}, on {days}")
        return
    yield money(summary["flexibility_value"]), "of welfare per round from truthful shifting"
    if summary["surviving_share"] is not None:
        yield percent(summary["surviving_share"]), "of that value survives in this run"
    yield percent(summary["share_offered"]), "of link capacity is offered"
    for case in ("truthful", "no_shifting"):
        gain = summary["data_centers_profit"] - summary["references"][case]["data_centers_profit"]
        yield _gain_tile(gain, CASES[case])


def _gain_tile(gain: float, case: str) -> tuple[str, str]:
    more = "less" if round(gain, 2) < 0 else "more"
    return money(abs(gain)), f"{more} per round for data centers than with {case.lower()}"

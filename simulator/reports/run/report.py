"""A run's report: one self-contained HTML page."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from agents.iso.errors import MarketError
from scenarios import Scenario, ScenarioError
from simulator.analysis.audit.run_audit import Audit, audit_replay
from simulator.metrics import Metrics
from simulator.reports.figures.final_offers import final_offer_figures
from simulator.reports.figures.gains import Cases, agent_gain_figure, group_gain_figure
from simulator.reports.figures.money import (
    agent_profit_figure,
    agents_to_plot,
    group_profit_figure,
    welfare_figure,
)
from simulator.reports.figures.network.drawing import NetworkDrawing
from simulator.reports.figures.network.view import most_affected_period
from simulator.reports.figures.offers import offer_figures
from simulator.reports.figures.prices import marginal_emission_figure, price_figure
from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.figures.style import agent_colours
from simulator.reports.page import Picture, embed, render_page
from simulator.reports.run.impacts import dispatch_pictures, impact_section
from simulator.reports.run.opening import (
    audit_sentence,
    cautions,
    is_distorted,
    result_sentences,
    strategic_agents,
)
from simulator.reports.run.operations import operations_sections
from simulator.reports.run.sequence import profit_by_market, training_section, two_market_pictures
from simulator.reports.run.tables import agent_table, audit_tables, provenance, summary_table
from simulator.round_result import RoundResult
from simulator.stored.replay import Replay, replay
from simulator.stored.run import StoredRun
from simulator.wording.operations import operations_sentences
from simulator.wording.phrases import money, percent
from simulator.wording.sequence import carry_over_sentences
from simulator.wording.units import CASES, MAIN_CASES

_CONCENTRATION = {
    "generation_capacity": "generating capacity",
    "generation": "output",
    "link_capacity": "link capacity",
    "shifts": "shifts",
}


def render_report(run: StoredRun) -> str:
    """Give a run's report as HTML. This clears the final rounds again and audits them.

    If the run stopped early or cannot be cleared again, the page has only the parts that remain
    possible, and says what is missing.
    """
    page: dict[str, Any] = {
        "title": run.info["name"],
        "description": run.scenario.description,
        "result": result_sentences(run),
        "cautions": [
            *cautions(run),
            *carry_over_sentences(run.rounds, run.summary.get("final_rounds", 0)),
            *operations_sentences(run.scenario, run.rounds, run.summary),
        ],
        "provenance": list(provenance(run)),
        "notes": run.scenario.notes,
        "scenario": run.scenario,
    }
    if run.info["rounds"]:
        page |= _by_round(run)
    if run.summary:
        page |= _from_summary(run)
        try:
            final = replay(run)
            typical = _typical_round(final)
            emissions = _marginal_emissions(final, typical)
            page["prices"] = [_prices(final), *emissions, _network(final, typical)]
            page["two_markets"] = list(two_market_pictures(final))
            page["operations"] = list(operations_sections(final, run.summary))
            page["dispatch"] = list(dispatch_pictures(run, final))
            page["final_offers"] = [embed(*drawn) for drawn in final_offer_figures(final)]
            audit = audit_replay(final)
        except (MarketError, ScenarioError) as error:
            missing = "the audit" if "prices" in page else "the prices and the audit"
            page["cautions"].append(f"This page lacks {missing}. Clearing again failed: {error}")
        else:
            page["result"].append(audit_sentence(audit, run.scenario))
            page |= _from_audit(audit)
            if audit.dynamics == "still moving":
                page["cautions"].append(
                    "The offers were still moving in the final rounds, so the result is a mean "
                    "over changing bids. A longer run may end elsewhere."
                )
    return render_page("run.html", **page)


def _by_round(run: StoredRun) -> dict[str, Any]:
    scenario = run.scenario
    x_axis = RoundAxis.of(scenario, run.rounds["window"], run.summary.get("final_rounds", 0))
    figures = [welfare_figure(run.rounds, x_axis), group_profit_figure(run.agents, x_axis)]
    pictures = [embed(figure) for figure in figures]
    candidates = {*strategic_agents(scenario), *(firm.name for firm in scenario.data_centers)}
    if names := agents_to_plot(run.agents, candidates):
        figure = agent_profit_figure(run.agents, names, agent_colours(scenario.agents()), x_axis)
        others = "Data centers come first, then the strategic agents whose profit changed most."
        pictures.append(embed(figure, others if len(names) < len(candidates) else ""))
    return {
        "impacts": impact_section(run, x_axis),
        "by_round": pictures,
        "offers": [embed(figure) for figure in offer_figures(run.actions, scenario, x_axis)],
        "block": x_axis.block,
        "chasers": any(scenario.strategy_of(*agent).self_scheduled for agent in scenario.agents()),
    }


def _from_summary(run: StoredRun) -> dict[str, Any]:
    means = {"strategic": run.summary, **run.summary["references"]}
    cases: Cases = {case: means[case] for case in CASES if case in means}
    main = {case: cases[case] for case in MAIN_CASES}
    return {
        "final": _final_rounds(run.summary["final_rounds"], run.info["rounds"]),
        "final_rounds": run.summary["final_rounds"],
        "tiles": list(_tiles(run.summary)),
        "summary": summary_table(cases),
        "distorted": is_distorted(run.summary),
        "by_side": len(cases) > len(main),
        "gains": [embed(group_gain_figure(main)), embed(agent_gain_figure(main))],
        "agents": agent_table(run, main),
        "training": training_section(run),
        "by_market": profit_by_market(run),
    }


def _final_rounds(final: int, rounds: int) -> str:
    if final == 1:
        return f"those of round {rounds:,} alone"
    return f"means over the last {final:,} of {rounds:,} rounds"


def _tiles(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the headline figures, each as a number and its meaning."""
    truthful = summary["references"]["truthful"]
    if summary["share_offered"] is None:
        return
    yield money(summary["flexibility_value"]), "value of flexibility per round"
    if summary["surviving_share"] is not None:
        yield percent(summary["surviving_share"]), "of that value survives"
    yield percent(summary["share_offered"]), "of link capacity is offered"
    gain = summary["data_centers_profit"] - truthful["data_centers_profit"]
    more = "less" if round(gain, 2) < 0 else "more"
    yield money(abs(gain)), f"{more} for data centers than if all were truthful"


def _prices(final: Replay) -> Picture:
    prices = {
        case: np.mean([getattr(r, case).clearing.prices for r in final.rounds], axis=0)
        for case in MAIN_CASES
    }
    caption = "Means over the final rounds. The first three maps share one colour scale."
    return embed(price_figure(prices, list(final.market.offer_index.buses)), caption)


def _typical_round(final: Replay) -> RoundResult:
    """Give one final round to draw, since means would blur which lines and units are full."""
    welfare, latest_first = Metrics(final.market.offer_index).welfare, final.rounds[::-1]
    gains = np.array([welfare(r.strategic) - welfare(r.no_shifting) for r in latest_first])
    return latest_first[abs(gains - gains.mean()).round(4).argmin()]


def _describe(typical: RoundResult, scenario: Scenario) -> str:
    first = scenario.time_at(typical.strategic.inputs.window * scenario.periods)
    when = f" (from {first:%Y-%m-%d %H:%M})" if first else ""
    return f"Round {typical.round:,}{when}, a typical one of the final rounds"


def _marginal_emissions(final: Replay, typical: RoundResult) -> Iterator[Picture]:
    market, outcome = final.market, typical.strategic
    if market.offer_index.emission_rate.any():
        tables = outcome.clearing.prices, market.marginal_emissions(outcome)
        caption = (
            f"{_describe(typical, market.scenario)}, as played. Marginal emissions are the CO2 "
            "that a further MWh of load adds in the whole round, with the bids unchanged. Where a "
            "unit or a line is just at its limit, a MWh less may save another amount."
        )
        yield embed(marginal_emission_figure(*tables, list(market.offer_index.buses)), caption)


def _network(final: Replay, typical: RoundResult) -> Picture:
    market = final.market
    drawing, caption = NetworkDrawing(market), _describe(typical, market.scenario)
    if market.offer_index.periods > 1 and not drawing.shows_all_periods:
        caption += ", in the period in which shifting moves prices most"
    figure = drawing.figure(drawing.cases_of(typical), most_affected_period(market, typical))
    return embed(figure, f"{caption}. {drawing.explanation}")


def _from_audit(audit: Audit) -> dict[str, Any]:
    indices = [
        f"{index:,.0f} for {_CONCENTRATION[name]}"
        for name, index in audit.concentration.items()
        if index is not None
    ]
    return {
        "audit": audit,
        "audit_tables": audit_tables(audit),
        "exploring": percent(audit.exploring),
        "concentration": ", ".join(indices),
    }

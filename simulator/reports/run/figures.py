"""The figures of a run's report, by section. Each is drawn only as it is asked for."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from scenarios import Scenario
from simulator.metrics import Metrics
from simulator.reports.exhibits import Sections
from simulator.reports.figures.final_offers import final_offer_figures
from simulator.reports.figures.gains import agent_gain_figure, group_gain_figure
from simulator.reports.figures.money import (
    agent_profit_figure,
    agents_to_plot,
    group_profit_figure,
    welfare_figure,
)
from simulator.reports.figures.network.drawing import NetworkDrawing
from simulator.reports.figures.network.site_names import sites_by_bus
from simulator.reports.figures.network.view import most_affected_period
from simulator.reports.figures.offers import offer_figures_by_group
from simulator.reports.figures.prices import (
    Buses,
    marginal_emission_figure,
    price_figure,
    two_market_figure,
)
from simulator.reports.figures.round_axis import RoundAxis
from simulator.reports.figures.style import ReportFigure, agent_colours
from simulator.reports.run.impacts import ImpactSection, dispatch_figures
from simulator.reports.run.opening import strategic_agents
from simulator.reports.run.sequence import training_figures
from simulator.reports.run.tables import cases_in
from simulator.round_result import RoundResult
from simulator.stored.replay import Replay
from simulator.stored.run import StoredRun
from simulator.wording.units import MAIN_CASES


def round_axis(run: StoredRun) -> RoundAxis:
    """Give the axis of a run that has some rounds."""
    return RoundAxis.of(run.scenario, run.rounds["window"], run.summary.get("final_rounds", 0))


def stored_figures(run: StoredRun, impacts: ImpactSection) -> Sections:
    """Give the figures that come from the tables of a run that has some rounds."""
    x_axis = round_axis(run)
    return {
        "rounds": _by_round(run, x_axis),
        "offers": _offers(run, x_axis),
        "impacts": impacts.figures(x_axis),
        "training": training_figures(run),
        "gains": _gains(run),
    }


def replayed_figures(run: StoredRun, final: Replay) -> Sections:
    """Give the figures that come from clearing the final rounds again."""
    typical, sites = _typical_round(final), sites_by_bus(run.scenario)
    buses = {bus: sites.get(bus, []) for bus in final.market.offer_index.buses}
    emissions = _marginal_emissions(final, typical, buses)
    return {
        "prices": chain(_prices(final, buses), emissions, _network(final, typical)),
        "real-time": _two_markets(final, buses),
        "impacts": dispatch_figures(run, final),
        "final-offers": final_offer_figures(final),
    }


def _by_round(run: StoredRun, x_axis: RoundAxis) -> Iterator[ReportFigure]:
    scenario = run.scenario
    yield ReportFigure("welfare", welfare_figure(run.rounds, x_axis))
    yield ReportFigure("profit-by-group", group_profit_figure(run.agents, x_axis))
    candidates = {*strategic_agents(scenario), *(firm.name for firm in scenario.data_centers)}
    if names := agents_to_plot(run.agents, candidates):
        figure = agent_profit_figure(run.agents, names, agent_colours(scenario.agents()), x_axis)
        others = "Data centers come first, then the strategic agents whose profit changed most."
        yield ReportFigure("profit-by-agent", figure, others * (len(names) < len(candidates)))


def _offers(run: StoredRun, x_axis: RoundAxis) -> Iterator[ReportFigure]:
    for group, figure in offer_figures_by_group(run.actions, run.scenario, x_axis).items():
        yield ReportFigure(f"offers-{group.replace('_', '-')}", figure)


def _gains(run: StoredRun) -> Iterator[ReportFigure]:
    if run.summary:
        cases = cases_in(run.summary, MAIN_CASES)
        yield ReportFigure("gains-by-group", group_gain_figure(cases))
        yield ReportFigure("gains-by-agent", agent_gain_figure(cases))


def _prices(final: Replay, buses: Buses) -> Iterator[ReportFigure]:
    prices = {
        case: np.mean([getattr(r, case).clearing.prices for r in final.rounds], axis=0)
        for case in MAIN_CASES
    }
    caption = "Means over the final rounds. The first three maps share one colour scale."
    yield ReportFigure("prices", price_figure(prices, buses), caption)


def _two_markets(final: Replay, buses: Buses) -> Iterator[ReportFigure]:
    if final.market.scenario.market.real_time:
        outcomes = [result.strategic for result in final.rounds]
        prices = np.array([[o.clearing.prices, o.actual.clearing.prices] for o in outcomes])
        caption = "Means over this run's final rounds. The first two maps share one colour scale."
        day_ahead, real_time = prices.mean(axis=0)
        figure = two_market_figure(day_ahead, real_time, buses)
        yield ReportFigure("real-time-prices", figure, caption)


def _typical_round(final: Replay) -> RoundResult:
    """Give one final round to draw, since means would blur which lines and units are full."""
    welfare, latest_first = Metrics(final.market.offer_index).welfare, final.rounds[::-1]
    gains = np.array([welfare(r.strategic) - welfare(r.no_shifting) for r in latest_first])
    return latest_first[abs(gains - gains.mean()).round(4).argmin()]


def _describe(typical: RoundResult, scenario: Scenario) -> str:
    first = scenario.time_at(typical.strategic.inputs.window * scenario.periods)
    when = f" (from {first:%Y-%m-%d %H:%M})" if first else ""
    return f"Round {typical.round:,}{when}, a typical one of the final rounds"


def _marginal_emissions(
    final: Replay, typical: RoundResult, buses: Buses
) -> Iterator[ReportFigure]:
    market, outcome = final.market, typical.strategic
    if market.offer_index.emission_rate.any():
        tables = outcome.clearing.prices, market.marginal_emissions(outcome)
        caption = (
            f"{_describe(typical, market.scenario)}. Marginal emissions are the CO2 that a further "
            "MWh of load adds in the whole round, with this run's bids unchanged. Where a unit or "
            "a line is just at its limit, a MWh less may save another amount."
        )
        yield ReportFigure("marginal-emissions", marginal_emission_figure(*tables, buses), caption)


def _network(final: Replay, typical: RoundResult) -> Iterator[ReportFigure]:
    market = final.market
    drawing, caption = NetworkDrawing(market), _describe(typical, market.scenario)
    if market.offer_index.periods > 1 and not drawing.shows_all_periods:
        caption += ", in the period in which shifting moves prices most"
    figure = drawing.figure(drawing.cases_of(typical), most_affected_period(market, typical))
    yield ReportFigure("network", figure, f"{caption}. {drawing.explanation}")

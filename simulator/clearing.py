"""One clearing, with labelled results."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from agents.agent_types import action_set, build_market
from agents.iso.errors import MarketError
from agents.iso.settlement.dispatch import Dispatch
from agents.iso.settlement.emissions import marginal_emissions
from agents.market.arrays import Floats
from agents.market.bids import Bid, Book
from agents.market.inputs import RoundInputs
from agents.portfolio import Portfolio
from agents.rounds import Market, Outcome
from scenarios import Scenario
from scenarios.cost_curves import Kind
from scenarios.schema.measures import IMPACTS, OPERATIONS_MEASURES, REFERENCES
from simulator.metrics import Metrics, feature_measures
from simulator.operations import BindingOutage, binding_outages, units_on

_TABLES = ("prices", "generation", "served", "flows", "shifts", "storage")
_OPTIONAL_TABLES = (
    *("output_by_fuel", "marginal_emissions"),
    *("reserve_prices", "reserves", "shortfall", "committed"),
)
_OPTIONAL_TOTALS = ("in_flight", *OPERATIONS_MEASURES)
_TOTALS = (
    *("welfare", "bid_welfare", "generation_cost", "network_surplus", "operator_balance"),
    *("emissions", "unserved", "shifted", "circular", "curtailed", "load_payment"),
)
_OF_REFERENCES = tuple(f"{name}_{case}" for name in IMPACTS for case in REFERENCES)


@dataclass(frozen=True, eq=False)
class ClearedMarket:
    """The outcome of `clear`, with the keys of `shiftbid clear --json` as its attributes.

    Totals are for the whole round. Each table has a row for each name and a column for each period.
    An attribute of a feature that the scenario does not use is None, and so is one of a reference
    that cannot be cleared.

    With a real-time market, the totals are those of what really happened, and the tables are
    day-ahead.

    Attributes:
        welfare: The value of the load served less all true costs, in $.
        bid_welfare: Welfare at bid prices, in $. It is what the ISO maximises.
        generation_cost: The generators' true cost, in $.
        network_surplus: The congestion rent less the lines' costs, in $.
        operator_balance: What the operator has left after all payments, in $.
        emissions: The CO2 of all generators, in t.
        unserved: The MWh of load and work that was requested and not served.
        shifted: The MWh of work that was moved, counted on each link that it takes.
        circular: The part of that which goes in circles, and which the net `shifts` do not show.
        curtailed: The MWh of renewable capacity that was not used.
        load_payment: What the ordinary loads pay for energy, in $.
        solver: The solver that was used, "gurobi" or "highs".
        profits: Each agent's profit, in $.
        prices: The price at each bus, in $/MWh.
        generation: Each generator's output, in MW.
        served: The MW served of each load and site.
        flows: Each line's flow in MW, positive from its `from` bus.
        shifts: The net MW sent over each link, positive from its `from` site.
        storage: Each store's discharge less its charge, in MW.
        lowest_prices: With `price_ranges`, the lowest price at each bus that is optimal, in $/MWh.
        highest_prices: The highest such price.
        notes: How the scenario's files were read, and what was left out.
        output_by_fuel: Each fuel's output in MW, if any generator names its fuel.
        marginal_emissions: If asked for, the t of CO2 for a further MWh of load at each bus.
        emissions_truthful: `emissions` with everyone truthful.
        emissions_no_shifting: `emissions` with no shifting.
        curtailed_truthful: `curtailed` with everyone truthful.
        curtailed_no_shifting: `curtailed` with no shifting.
        unserved_truthful: `unserved` with everyone truthful.
        unserved_no_shifting: `unserved` with no shifting.
        load_payment_truthful: `load_payment` with everyone truthful.
        load_payment_no_shifting: `load_payment` with no shifting.
        real_time: The same attributes, with the tables of the real-time market.
        day_ahead_profits: What each agent's day-ahead schedule would have earned, in $.
        real_time_profits: The rest of each agent's profit, in $.
        in_flight: The MWh of work that carry-over leaves for later rounds.
        binding_outages: A row for each `outage`, `line` and `period` at its limit, with the line's
            `flow` in MW after the outage.
        outage_limits: The line-hours in that table.
        reserve_prices: The price of each reserve requirement, in $/MW-hour.
        reserves: The MW of reserve of each holder.
        shortfall: The MW of each requirement that are not held.
        reserve_price_mean: The mean of the day-ahead reserve prices, in $/MW-hour.
        reserve_payment: What the operator pays the holders of reserve, in $.
        reserve_shortfall: The MW-hours of reserve that are not held.
        site_reserve: The MW-hours of reserve that data centers hold.
        committed: For each committed unit, 1 where it is on and 0 where it is off.
        uplift: The payment that makes each committed unit whole, in $.
        total_uplift: The sum of those payments.
        starts: How often a unit starts.
        commitment_cost: The start, stop and no-load costs within `generation_cost`, in $.
        commitment_gap: The most that a better commitment could save, as a share of the cost.
        possible_saving: The same in $.
        commitment_waived: The unit-hours of minimum times and day-ahead commitments that could not
            be honoured.
    """

    welfare: float
    bid_welfare: float
    generation_cost: float
    network_surplus: float
    operator_balance: float
    emissions: float
    unserved: float
    shifted: float
    circular: float
    curtailed: float
    load_payment: float
    solver: str
    profits: pd.Series
    prices: pd.DataFrame
    generation: pd.DataFrame
    served: pd.DataFrame
    flows: pd.DataFrame
    shifts: pd.DataFrame
    storage: pd.DataFrame
    lowest_prices: pd.DataFrame | None = None
    highest_prices: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    output_by_fuel: pd.DataFrame | None = None
    marginal_emissions: pd.DataFrame | None = None
    emissions_truthful: float | None = None
    emissions_no_shifting: float | None = None
    curtailed_truthful: float | None = None
    curtailed_no_shifting: float | None = None
    unserved_truthful: float | None = None
    unserved_no_shifting: float | None = None
    load_payment_truthful: float | None = None
    load_payment_no_shifting: float | None = None
    real_time: "ClearedMarket | None" = None
    day_ahead_profits: pd.Series | None = None
    real_time_profits: pd.Series | None = None
    in_flight: float | None = None
    binding_outages: pd.DataFrame | None = None
    outage_limits: float | None = None
    reserve_prices: pd.DataFrame | None = None
    reserves: pd.DataFrame | None = None
    shortfall: pd.DataFrame | None = None
    reserve_price_mean: float | None = None
    reserve_payment: float | None = None
    reserve_shortfall: float | None = None
    site_reserve: float | None = None
    committed: pd.DataFrame | None = None
    uplift: pd.Series | None = None
    total_uplift: float | None = None
    starts: float | None = None
    commitment_cost: float | None = None
    commitment_gap: float | None = None
    possible_saving: float | None = None
    commitment_waived: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """Give what `shiftbid clear --json` prints. An unbounded end of a price range is None."""
        result = {name: getattr(self, name) for name in (*_TOTALS, *_OF_REFERENCES, "solver")}
        result["notes"] = list(self.notes)
        for name in ("profits", "day_ahead_profits", "real_time_profits", "uplift"):
            if (money := getattr(self, name)) is not None:
                result[name] = money.to_dict()
        for name in _OPTIONAL_TOTALS:
            if (total := getattr(self, name)) is not None:
                result[name] = total
        if self.binding_outages is not None:
            result["binding_outages"] = self.binding_outages.to_dict("records")
        if self.real_time:
            result["real_time"] = self.real_time.to_dict()
        for name in (*_TABLES, *_OPTIONAL_TABLES):
            if (table := getattr(self, name)) is not None:
                result[name] = dict(zip(table.index, table.to_numpy().tolist(), strict=True))
        if self.lowest_prices is not None and self.highest_prices is not None:
            ranges = np.stack([self.lowest_prices, self.highest_prices], axis=-1).tolist()
            result["price_ranges"] = {
                bus: [[end if math.isfinite(end) else None for end in ends] for ends in periods]
                for bus, periods in zip(self.prices.index, ranges, strict=True)
            }
        return result


def clear(
    scenario: Scenario, price_ranges: bool = False, marginal_emissions: bool = False
) -> ClearedMarket:
    """Clear the first round of a scenario.

    `fixed` and `scripted` agents bid as the scenario says, and all others bid truthfully.

    Args:
        scenario: The scenario, from `load_scenario`.
        price_ranges: Whether to add the `lowest_prices` and `highest_prices` that are optimal.
        marginal_emissions: Whether to add the table of that name: the t of CO2 in the whole round
            for a further MWh of load at each bus and period.

    Returns:
        A `ClearedMarket`, with the round's totals and tables.

    Raises:
        MarketError: The market cannot be cleared.
    """
    market = build_market(scenario)
    inputs = market.input_source.on(1)
    outcome = market.play(standing_bids(market, inputs), inputs)
    cleared = label_outcome(market, outcome, price_ranges, marginal_emissions)
    added: dict[str, Any] = {}
    for case in REFERENCES:
        with suppress(MarketError):
            impacts = Metrics(market.offer_index).impacts(getattr(market, case)(inputs))
            added |= {f"{name}_{case}": value for name, value in impacts._asdict().items()}
    real_time = cleared.real_time and replace(cleared.real_time, **added)
    return replace(cleared, **added, real_time=real_time)


def standing_bids(market: Market, inputs: RoundInputs) -> Book:
    """Give the bids that no learning has shaped: `fixed`, `scripted` and truthful ones."""

    def bid(portfolio: Portfolio) -> Bid:
        if portfolio.choice.kind == "scripted":
            return market.scripted_bid(portfolio.name, inputs)
        if portfolio.choice.kind == "fixed":
            actions = [action_set(market, portfolio, part)[0] for part in portfolio.parts]
            return portfolio.bid(actions, inputs)
        return truthful.bid(portfolio.rows)

    truthful = inputs.truthful_bids()
    return Book.of(list(map(bid, market.portfolios.values())))


def label_outcome(
    market: Market, outcome: Outcome, price_ranges: bool = False, emissions: bool = False
) -> ClearedMarket:
    """Give an outcome's totals, and its arrays as tables labelled by name and period.

    The two flags add the price ranges and the marginal emissions.
    """
    metrics, agents = Metrics(market.offer_index), pd.Index(market.offer_index.agents, name="agent")
    measures = metrics.measure(outcome)
    totals: dict[str, Any] = {name: getattr(measures, name) for name in _TOTALS}
    totals |= {"solver": market.day_ahead.solver, "notes": market.scenario.notes}
    totals["profits"] = pd.Series(outcome.profits, agents, name="profit")
    further = feature_measures(market, metrics, outcome)
    totals |= {name: further.get(name) for name in _OPTIONAL_TOTALS}
    if (uplift := outcome.settlement.uplift) is not None:
        units = pd.Index(market.offer_index.committed.names, name="generator")
        totals["uplift"] = pd.Series(uplift, units, name="uplift")
    views = [outcome, outcome.actual] if outcome.inputs.real_time else [outcome]
    if outcome.inputs.real_time:
        scheduled = pd.Series(metrics.day_ahead_profits(outcome), agents, name="profit")
        totals |= {
            "day_ahead_profits": scheduled,
            "real_time_profits": totals["profits"] - scheduled,
        }
    extras: list[dict[str, Floats]] = [{} for _ in views]
    if price_ranges or emissions:
        dispatches = market.dispatches(outcome.bids, outcome.inputs)
        extras = [_by_bus(dispatch, price_ranges, emissions) for dispatch in dispatches]
    first, *second = (
        ClearedMarket(**totals, **_tables(market, metrics, view, by_bus))
        for view, by_bus in zip(views, extras, strict=True)
    )
    return replace(first, real_time=second[0]) if second else first


def _by_bus(dispatch: Dispatch, price_ranges: bool, emissions: bool) -> dict[str, Floats]:
    arrays, stage = {}, dispatch.stage
    if price_ranges:
        ranges = stage.price_ranges(*dispatch.arguments)
        arrays["lowest_prices"], arrays["highest_prices"] = ranges[..., : stage.offer_index.settled]
    if emissions:
        arrays["marginal_emissions"] = marginal_emissions(dispatch)
    return arrays


def _tables(
    market: Market, metrics: Metrics, outcome: Outcome, by_bus: dict[str, Floats]
) -> dict[str, Any]:
    """Give the tables of the outcome's own clearing."""
    offer_index, clearing = market.offer_index, outcome.clearing
    periods = pd.RangeIndex(1, offer_index.periods + 1, name="period")
    signed = np.where(offer_index.outward, clearing.accepted, -clearing.accepted)

    def table(values: Floats, names: Iterable[str], what: str) -> pd.DataFrame:
        rows = pd.Index(list(names), name=what)
        return pd.DataFrame(values.reshape(-1, offer_index.periods) + 0.0, rows, periods)

    def by_unit(kind: Kind, what: str) -> pd.DataFrame:
        units = offer_index.units[kind]
        return table(np.array([signed[rows].sum(axis=0) for rows in units.values()]), units, what)

    by_bus = by_bus | {"prices": clearing.prices}
    tables = {name: table(values, offer_index.buses, "bus") for name, values in by_bus.items()}
    if metrics.fuels:
        tables["output_by_fuel"] = table(metrics.dispatch_by_fuel(outcome), metrics.fuels, "fuel")
    if (grid := market.day_ahead.grid).outages:
        found = binding_outages(grid, outcome)
        tables["binding_outages"] = pd.DataFrame(found, columns=list(BindingOutage._fields))
    if clearing.reserve_prices is not None and clearing.shortfall is not None:
        names = offer_index.requirements
        tables["reserve_prices"] = table(clearing.reserve_prices, names, "requirement")
        tables["shortfall"] = table(clearing.shortfall, names, "requirement")
        tables["reserves"] = by_unit(Kind.RESERVE, "holder")
    if offer_index.committed:
        on = units_on(offer_index, outcome).astype(float)
        tables["committed"] = table(on, offer_index.committed.names, "generator").astype(int)
    return tables | {
        "generation": by_unit(Kind.GENERATION, "generator"),
        "served": by_unit(Kind.DEMAND, "load"),
        "flows": table(clearing.flows, grid.names, "line"),
        "shifts": by_unit(Kind.SHIFT, "link"),
        "storage": by_unit(Kind.DISCHARGE, "store") - by_unit(Kind.CHARGE, "store"),
    }

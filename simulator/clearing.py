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

    Money is for the whole round, prices are per MWh, and quantities are in MW. Each table has a row
    for each name and a column for each period, counted from 1.

    With a real-time market, the totals are those of what really happened, and the tables are
    day-ahead. `real_time` then has the same attributes, with the tables of the second market.
    """

    welfare: float
    bid_welfare: float
    generation_cost: float
    network_surplus: float
    operator_balance: float
    emissions: float
    unserved: float  # MWh of load and work that was requested and not served
    shifted: float
    circular: float  # the part of it that goes in circles, which the net `shifts` do not show
    curtailed: float  # MWh of renewable capacity that was not used
    load_payment: float  # what the ordinary loads pay for energy
    solver: str
    profits: pd.Series
    prices: pd.DataFrame
    generation: pd.DataFrame
    served: pd.DataFrame
    flows: pd.DataFrame
    shifts: pd.DataFrame
    storage: pd.DataFrame  # discharge less charge
    lowest_prices: pd.DataFrame | None = None
    highest_prices: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()  # the scenario's: how its files were read, and what was left out
    output_by_fuel: pd.DataFrame | None = None
    marginal_emissions: pd.DataFrame | None = None  # t of CO2 for a further MWh of load
    # These are None where the reference cannot be cleared.
    emissions_truthful: float | None = None
    emissions_no_shifting: float | None = None
    curtailed_truthful: float | None = None
    curtailed_no_shifting: float | None = None
    unserved_truthful: float | None = None
    unserved_no_shifting: float | None = None
    load_payment_truthful: float | None = None
    load_payment_no_shifting: float | None = None
    real_time: "ClearedMarket | None" = None
    day_ahead_profits: pd.Series | None = None  # These two add up to `profits`.
    real_time_profits: pd.Series | None = None
    in_flight: float | None = None  # MWh of work that carry-over leaves for later rounds
    # With outages:
    binding_outages: pd.DataFrame | None = None  # `outage`, `line`, `period` and the `flow` then
    outage_limits: float | None = None  # the line-hours in that table
    # With reserves:
    reserve_prices: pd.DataFrame | None = None  # by requirement, per MW and hour
    reserves: pd.DataFrame | None = None  # by holder
    shortfall: pd.DataFrame | None = None  # by requirement
    reserve_price_mean: float | None = None
    reserve_payment: float | None = None
    reserve_shortfall: float | None = None  # MW-hours
    site_reserve: float | None = None  # MW-hours
    # With commitment:
    committed: pd.DataFrame | None = None  # 1 where a unit is on, and 0 where it is off
    uplift: pd.Series | None = None  # by unit
    total_uplift: float | None = None
    starts: float | None = None
    commitment_cost: float | None = None  # the part of `generation_cost` that is not for output
    commitment_gap: float | None = None  # the most that a better commitment could save, as a share
    possible_saving: float | None = None  # the same, as money
    commitment_waived: float | None = None  # unit-hours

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
    """Clear the first round of a scenario, and give its totals and tables as a `ClearedMarket`.

    `fixed` and `scripted` agents bid as the scenario says, and all others bid truthfully. With
    `price_ranges`, the result also has the `lowest_prices` and `highest_prices` that are optimal.
    With `marginal_emissions`, it has the table of that name: the t of CO2 in the whole round for a
    further MWh of load at each bus and period.

    Raises `MarketError` if the market cannot be cleared.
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

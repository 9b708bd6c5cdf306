"""One clearing, with labelled results."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from agents.arrays import Floats
from agents.bids import Bid, Book
from agents.market import Market, Outcome
from agents.offers import Kind
from agents.portfolio import Portfolio
from agents.strategies.menu import listed_actions
from agents.weather import Conditions
from scenarios import Scenario
from simulator.measures import Meter

_TABLES = ("prices", "generation", "served", "flows", "shifts", "storage")
_TOTALS = (
    "welfare",
    "bid_welfare",
    "generation_cost",
    "network_surplus",
    "operator_balance",
    "emissions",
    "unserved",
    "shifted",
    "circular",
)


@dataclass(frozen=True, eq=False)
class ClearedMarket:
    """Each table has a row for each name and a column for each period, from 1."""

    welfare: float
    bid_welfare: float
    generation_cost: float
    network_surplus: float
    operator_balance: float
    emissions: float
    unserved: float  # MWh of load and work that was requested and not served
    shifted: float
    circular: float  # the part of it that goes in circles, which the net `shifts` do not show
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

    def to_dict(self) -> dict[str, Any]:
        """What `shiftbid clear --json` prints. A range that has no end has None there."""
        result = {name: getattr(self, name) for name in (*_TOTALS, "solver")}
        result["notes"] = list(self.notes)
        result["profits"] = self.profits.to_dict()
        for name in _TABLES:
            table = getattr(self, name)
            result[name] = dict(zip(table.index, table.to_numpy().tolist(), strict=True))
        if self.lowest_prices is not None and self.highest_prices is not None:
            ranges = np.stack([self.lowest_prices, self.highest_prices], axis=-1).tolist()
            result["price_ranges"] = {
                bus: [[end if math.isfinite(end) else None for end in ends] for ends in periods]
                for bus, periods in zip(self.prices.index, ranges, strict=True)
            }
        return result


def clear(scenario: Scenario, price_ranges: bool = False) -> ClearedMarket:
    """Clear the first round. `fixed` and `scripted` agents bid as set, and others truthfully."""
    market = Market(scenario)
    conditions = market.weather.on(1)
    outcome = market.play(standing_bids(market, conditions), conditions)
    return label_outcome(market, outcome, price_ranges)


def standing_bids(market: Market, conditions: Conditions) -> Book:
    """The bids that no learning has shaped: `fixed` and `scripted` ones, and truthful ones."""

    def bid(portfolio: Portfolio) -> Bid:
        if portfolio.choice.kind == "scripted":
            return market.scripted_bid(portfolio.name, conditions)
        if portfolio.choice.kind == "fixed":
            actions = [listed_actions(market, portfolio, part)[0] for part in portfolio.parts]
            return portfolio.bid(actions, conditions)
        rows = portfolio.rows
        return Bid(conditions.break_even[rows], conditions.terms.capacity.maximum[rows])

    return Book.of(list(map(bid, market.portfolios.values())))


def label_outcome(market: Market, outcome: Outcome, price_ranges: bool = False) -> ClearedMarket:
    catalog, clearing = market.catalog, outcome.settlement.clearing
    periods = pd.RangeIndex(1, catalog.periods + 1, name="period")
    signed = np.where(catalog.outward, clearing.accepted, -clearing.accepted)

    def table(values: Floats, names: Iterable[str], what: str) -> pd.DataFrame:
        rows = pd.Index(list(names), name=what)
        return pd.DataFrame(values.reshape(-1, catalog.periods) + 0.0, rows, periods)

    def by_unit(kind: Kind, what: str) -> pd.DataFrame:
        units = catalog.units[kind]
        return table(np.array([signed[rows].sum(axis=0) for rows in units.values()]), units, what)

    ends: dict[str, Any] = {}
    if price_ranges:
        low, high = market.auction.price_ranges(outcome.settlement.book, outcome.conditions.terms)
        ends["lowest_prices"] = table(low, catalog.buses, "bus")
        ends["highest_prices"] = table(high, catalog.buses, "bus")
    measures = Meter(catalog).measure(outcome)
    return ClearedMarket(
        **{name: getattr(measures, name) for name in _TOTALS},
        solver=market.auction.solver,
        notes=market.scenario.notes,
        profits=pd.Series(outcome.profits, pd.Index(catalog.agents, name="agent"), name="profit"),
        prices=table(clearing.prices, catalog.buses, "bus"),
        generation=by_unit(Kind.GENERATION, "generator"),
        served=by_unit(Kind.DEMAND, "load"),
        flows=table(clearing.flows, market.auction.grid.names, "line"),
        shifts=by_unit(Kind.SHIFT, "link"),
        storage=by_unit(Kind.DISCHARGE, "store") - by_unit(Kind.CHARGE, "store"),
        **ends,
    )

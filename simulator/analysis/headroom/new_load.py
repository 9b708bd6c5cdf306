"""A flat new load at one bus, served as fully as the grid allows."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.market.arrays import Floats
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from simulator.analysis.headroom.base_cases import (
    BaseCase,
    BaseCases,
    bare_generator,
    stage_without_tie_rules,
)
from simulator.analysis.headroom.search import Tangent

_NEGLIGIBLE = 1e-6
JUST_ABOVE = 1e-3
"""The MW by which a load must exceed its headroom to show what limits it."""


class BindingHour(NamedTuple):
    """A period that keeps the new load from being larger."""

    period: int  # counted from 1
    served: float  # MW
    line: str | None  # the line whose limit matters most, or None if supply is short


class NewLoad:
    """Clears the market with one more offer, for the new load, and with every other offer free.

    The load is a generator of negative output, as MATPOWER writes a load that may be curtailed. It
    bids 1, so the clearing serves as much of it as it can, and a price is the MW of it that a
    further MW of load would displace.
    """

    def __init__(self, base_cases: BaseCases, bus: str) -> None:
        scenario, (unit, offer) = base_cases.market.scenario, bare_generator(0, bus)
        pooled = scenario.model_copy(update={"generators": (unit, *base_cases.generators)})
        offer_index = OfferIndex(pooled, [offer, *base_cases.offers])
        # The least curtailment is the same in every optimum, so no tie needs breaking.
        self._stage, self._base_cases = (
            stage_without_tie_rules(offer_index, base_cases.market),
            base_cases,
        )
        self._bus = offer_index.buses[bus]
        self._bids = np.zeros((len(offer_index.offers), offer_index.periods))
        self._bids[0] = 1.0
        self._latest: tuple[int, BaseCase] | None = None
        self._binding: dict[int, dict[float, list[BindingHour]]] = defaultdict(dict)

    def solve(self, window: int, load: float) -> Tangent:
        """Give the least curtailment of a load of so many MW in a window, which counts from 0."""
        if self._latest is None or self._latest[0] != window:
            self._latest = window, self._base_cases.on(window)
        capacity, limits, state = self._latest[1]
        periods = capacity.shape[1]
        book = Book(self._bids, _with_first(0.0, capacity), np.zeros(len(self._bids), bool))
        limits = replace(limits, minimum=_with_first(-load, limits.minimum))
        program, _, x, duals = self._stage.solve(book, limits, state)

        served, prices = (
            0.0 - x[:periods],
            (program.pricing @ duals).reshape(-1, periods)[self._bus],
        )
        curtailed = float((load - served).sum())
        if curtailed > _NEGLIGIBLE:
            line_prices, lines = program.line_prices(duals).T, self._stage.grid.names
            self._binding[window][load] = [
                BindingHour(period + 1, served[period], _dearest(lines, line_prices[period]))
                for period in np.flatnonzero(prices > _NEGLIGIBLE).tolist()
            ]
        slopes = np.where(load - served > _NEGLIGIBLE, 1.0, np.minimum(prices, 1.0))
        return Tangent(load, curtailed, float(slopes.sum()))

    def binding_hours(self, window: int, load: float, precision: float) -> list[BindingHour]:
        """Give the periods in which a slightly larger load would add to the curtailment.

        They come from an earlier solve, if there is one within the search's `precision`.
        """
        known = self._binding[window]
        near = [
            other for other in known if 0 <= other - load <= max(JUST_ABOVE, 2 * precision * load)
        ]
        if not near:
            near = [self.solve(window, load + JUST_ABOVE).load]
        return known.get(min(near), [])


def _with_first(value: float, rows: Floats) -> Floats:
    return np.vstack([np.full((1, rows.shape[1]), value), rows])


def _dearest(lines: list[str], prices: Floats) -> str | None:
    return lines[prices.argmax()] if prices.max(initial=0.0) > _NEGLIGIBLE else None

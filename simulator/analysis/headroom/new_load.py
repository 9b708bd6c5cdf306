"""A flat new load at one bus, served as fully as the grid allows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.iso.stages.day_ahead import DayAheadStage
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.offers import Effect, Offer
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState
from agents.rounds import Market
from scenarios.cost_curves import Kind
from scenarios.schema.participants import Generator
from simulator.analysis.headroom.duties import Duty
from simulator.analysis.headroom.search import Shortfall

_NAME = ""  # No agent of a scenario can have this name.
_NEGLIGIBLE = 1e-6
_JUST_ABOVE = 1e-3  # MW


class BindingHour(NamedTuple):
    """A period that keeps the new load from being larger."""

    period: int  # counted from 1
    curtailed: float  # MW
    line: str | None  # the line whose limit matters most, or None if supply is short


class NewLoad:
    """Clears the market with one more offer, for the new load, and with every other offer free.

    The load is a generator of negative output, as MATPOWER writes a load that may be curtailed. It
    bids 1, so the clearing serves as much of it as it can, and a price is the MW of it that a
    further MW of load would displace.
    """

    def __init__(self, market: Market, bus: str) -> None:
        scenario, unit = market.scenario, Generator.model_construct(name=_NAME, bus=bus)
        with_load = scenario.model_copy(update={"generators": (unit, *scenario.generators)})
        offer = Offer(_NAME, Kind.GENERATION, _NAME, "", (Effect(bus, 1.0),))
        offer_index = OfferIndex(with_load, [offer, *market.offer_index.offers])
        # The least curtailment is the same in every optimum, so no tie needs breaking.
        design = scenario.market.model_copy(update={"ties": "solver"})
        self._stage, self._bus = DayAheadStage(offer_index, design), offer_index.buses[bus]
        self._bids = np.zeros((len(offer_index.offers), offer_index.periods))
        self._bids[0] = 1.0

    def shortfall(self, duty: Duty, load: float) -> Shortfall:
        """Give the least curtailment of a load of so many MW."""
        clearing = self._stage.clear(*self._arguments(duty, load))
        cut, prices = load + clearing.accepted[0], clearing.prices[self._bus]
        slopes = np.where(cut > _NEGLIGIBLE, 1.0, np.minimum(prices, 1.0))
        return Shortfall(float(cut.sum()), float(slopes.sum()))

    def binding_hours(self, duty: Duty, load: float) -> Iterator[BindingHour]:
        """Yield the periods in which a slightly larger load would add to the curtailment."""
        arguments = self._arguments(duty, just_above(load))
        clearing = self._stage.clear(*arguments)
        if just_above(load) + clearing.accepted[0].max() < _NEGLIGIBLE:
            return
        line_prices, lines = self._stage.line_prices(*arguments), self._stage.grid.names
        for period in np.flatnonzero(clearing.prices[self._bus] > _NEGLIGIBLE).tolist():
            worth = line_prices[:, period]
            line = lines[worth.argmax()] if worth.max(initial=0.0) > _NEGLIGIBLE else None
            yield BindingHour(period + 1, max(load + clearing.accepted[0, period], 0.0), line)

    def _arguments(self, duty: Duty, load: float) -> tuple[Book, OperatingLimits, MarketState]:
        quantity, minimum = (
            np.pad(mw, ((1, 0), (0, 0))) for mw in (duty.capacity, duty.limits.minimum)
        )
        minimum[0] = -load
        book = Book(self._bids, quantity, np.zeros(len(quantity), bool))
        return book, replace(duty.limits, minimum=minimum), duty.state


def just_above(load: float) -> float:
    """Give a load that is larger by more than the rounding of a headroom."""
    return load + _JUST_ABOVE

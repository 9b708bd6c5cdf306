"""The base cases to which a new load is added: each window, with everyone served as before."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from agents.iso.stages.day_ahead import DayAheadStage
from agents.market.arrays import Floats, Indices, Mask
from agents.market.offer_index import OfferIndex
from agents.market.offers import Effect, Offer
from agents.market.parameters import OperatingLimits
from agents.market.state import MarketState
from agents.rounds import Market
from scenarios.cost_curves import Kind
from scenarios.schema.participants import Generator

_ROUNDING = 1e-7  # MW


class BaseCase(NamedTuple):
    """One window's physical limits. The minimum of each demand is what it was served."""

    capacity: Floats  # (offers, periods), MW
    limits: OperatingLimits
    state: MarketState


class BaseCases:
    """The base case of each window, when a share of each link's capacity is there to use.

    Prices play no part, so a bus's generators are pooled, but for those with a ramp limit. Links
    and generators that never have capacity are left out. What remains is in `generators` and
    `offers`.

    The first `windows` rounds of `market` must be its windows, without noise. `cleared` is called
    after each of them is cleared.
    """

    def __init__(
        self, market: Market, windows: int, link_share: Floats, cleared: Callable[[], None]
    ) -> None:
        self.market = market = copy.copy(market)  # Other threads use the original's parts.
        market.day_ahead = copy.copy(market.day_ahead)
        market.input_source = copy.copy(market.input_source)
        offer_index = market.offer_index
        self._share = np.where(offer_index.is_shift[:, None], link_share, 1.0)
        self._is_demand = offer_index.is_demand[:, None]
        self._shed: list[tuple[Indices, Floats]] = []
        margins, is_used = [], ~(offer_index.is_generation | offer_index.is_shift)
        without_tie_rules = copy.copy(market)
        without_tie_rules.day_ahead = stage_without_tie_rules(offer_index, market)
        for number in range(1, windows + 1):
            # The tie rules take half of a clearing's time, and matter only if load is shed.
            for each in (without_tie_rules, market):
                outcome = each.with_link_share(link_share, market.input_source.on(number))
                minimum, capacity, *_ = outcome.inputs.parameters.capacity
                idle = capacity - outcome.clearing.accepted
                if not len(cells := np.flatnonzero(idle * self._is_demand > _ROUNDING)):
                    break
            self._shed.append((cells, idle.flat[cells]))
            margins.append(idle[offer_index.is_generation].sum(axis=0).min())
            is_used |= capacity.any(axis=1) | minimum.any(axis=1)
            cleared()
        self.tightest_first: list[int] = np.argsort(margins, kind="stable").tolist()
        """The windows, in the order of their least spare generating capacity."""
        self.unserved = offer_index.hours * sum(float(shed.sum()) for _, shed in self._shed)
        """The MWh that the market sheds in all its windows, without any new load."""
        self.generators, self.offers, self._pooling = _pooled(market, is_used)

    def on(self, window: int) -> BaseCase:
        """Give the base case of a window, which counts from 0."""
        # A source remembers its latest round, so threads cannot share one.
        inputs = copy.copy(self.market.input_source).on(window + 1)
        limits, (cells, shed) = inputs.parameters.limits, self._shed[window]
        served = inputs.capacity.copy()
        served.flat[cells] -= shed + _ROUNDING
        minimum = np.where(self._is_demand, np.maximum(served, limits.minimum), limits.minimum)
        free_lines = np.zeros(limits.line_cost.shape)
        limits = replace(limits, minimum=self._pooling @ minimum, line_cost=free_lines)
        return BaseCase(self._pooling @ (inputs.capacity * self._share), limits, inputs.state)


def stage_without_tie_rules(offer_index: OfferIndex, market: Market) -> DayAheadStage:
    """Give a stage on the market's solver that takes whichever optimum the solver finds."""
    design = market.scenario.market
    solver = "highs" if market.day_ahead.solver == "highs" else design.solver
    return DayAheadStage(
        offer_index, design.model_copy(update={"ties": "solver", "solver": solver})
    )


def bare_generator(number: int, bus: str, ramp: float | None = None) -> tuple[Generator, Offer]:
    """Give a generator and its one offer, under a name that no agent of a scenario can have."""
    name = f" {number}"
    unit = Generator.model_construct(name=name, bus=bus, ramp=ramp)
    return unit, Offer(name, Kind.GENERATION, name, "", (Effect(bus, 1.0),))


def _pooled(market: Market, is_used: Mask) -> tuple[list[Generator], list[Offer], sparse.csr_array]:
    """Give the pooled generators, all the offers, and the matrix that sums the market's to them."""
    offer_index = market.offer_index
    pools: dict[tuple[str, str | None], list[int]] = {}
    for row in np.flatnonzero(is_used & offer_index.is_generation).tolist():
        offer = offer_index.offers[row]
        alone = offer.name if offer.name in offer_index.ramps else None
        pools.setdefault((offer.effects[0].bus, alone), []).append(row)
    pooled = [
        bare_generator(number, bus, offer_index.ramps.get(alone or ""))
        for number, (bus, alone) in enumerate(pools, 1)
    ]
    others = np.flatnonzero(is_used & ~offer_index.is_generation).tolist()
    members = [*pools.values(), *([row] for row in others)]
    matrix = sparse.lil_array((len(members), len(is_used)))
    for place, rows in enumerate(members):
        matrix[place, rows] = 1.0
    offers = [offer for _, offer in pooled] + [offer_index.offers[row] for row in others]
    return [unit for unit, _ in pooled], offers, matrix.tocsr()

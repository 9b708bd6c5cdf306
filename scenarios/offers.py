"""What each participant can offer, and what it truly costs them.

An offer is one row of every (offers, periods) array: a generator's block, a step of demand, one
direction of a link, or a store's charge or discharge.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from scenarios.schema.fields import Series
from scenarios.schema.participants import DataCenter, Demand, Generator, Load, Site, Storage
from scenarios.schema.scenario import Scenario
from scenarios.series import Numbers, by_window


class Kind(StrEnum):
    GENERATION = "generation"
    DEMAND = "demand"
    SHIFT = "shift"
    CHARGE = "charge"
    DISCHARGE = "discharge"


class Effect(NamedTuple):
    """What one accepted MW does at a bus, `delay` periods after the period of the offer."""

    bus: str
    injection: float
    site: str | None = None
    work: float = 0.0
    delay: int = 0


@dataclass(frozen=True)
class Offer:
    """The public side of an offer."""

    agent: str
    kind: Kind
    name: str  # of the generator, load, site, link or store
    effects: tuple[Effect, ...]
    step: str = ""  # tells apart the offers of one name and kind
    direction: int = 1  # -1 on the way back over a two-way link
    workload: str | None = None
    deadline: int | None = None
    emission_rate: float = 0.0
    fixed: bool = False

    @property
    def delay(self) -> int:
        return self.effects[-1].delay


class Truth(NamedTuple):
    """The private side of an offer. For demand, `cost` is its value."""

    cost: Series | Numbers
    capacity: Series | Numbers
    minimum: Series | Numbers = 0.0


Listing = Iterator[tuple[Offer, Truth]]


def list_offers(scenario: Scenario) -> Listing:
    """Every offer, with each agent's together, in the order of `scenario.agents()`."""
    position = {name: index for index, (name, _) in enumerate(scenario.agents())}
    for unit in sorted(scenario.generators, key=lambda unit: position[unit.agent]):
        yield from _generation(unit, scenario.periods)
    for load in scenario.loads:
        yield from _load_demand(load)
    for firm in scenario.data_centers:
        for site in firm.sites:
            yield from _site_demand(firm, site)
        yield from _shifts(firm, scenario.periods)
    for store in scenario.storage:
        yield from _storage(store)


def _generation(unit: Generator, periods: int) -> Listing:
    def offer(step: str, emission_rate: float | None) -> Offer:
        rate = unit.emission_rate if emission_rate is None else emission_rate
        effects = (Effect(unit.bus, 1.0),)
        return Offer(unit.agent, Kind.GENERATION, unit.name, effects, step, emission_rate=rate)

    if unit.cost is not None and unit.capacity is not None:
        yield offer("", None), Truth(unit.cost, unit.capacity, unit.minimum)
        return
    minimum = by_window(unit.minimum, periods)
    capacity = by_window(np.inf if unit.capacity is None else unit.capacity, periods)
    bottom = np.minimum(minimum, 0.0)
    for number, block in enumerate(unit.blocks, 1):
        top = bottom + by_window(block.capacity, periods)
        # A block holds the part of the way from zero to the unit's output that crosses it.
        at_zero, most, least = (np.clip(level, bottom, top) for level in (0.0, capacity, minimum))
        truth = Truth(block.cost, most - at_zero, least - at_zero)
        yield offer(str(number), block.emission_rate), truth
        bottom = top


def _steps(demand: Demand) -> Iterator[tuple[str, Series, Series]]:
    for number, (quantity, value) in enumerate(demand.steps, 1):
        yield str(number) if demand.blocks else "", quantity, value


def _load_demand(load: Load) -> Listing:
    for step, demand, value in _steps(load):
        effects = (Effect(load.bus, -1.0),)
        offer = Offer(load.name, Kind.DEMAND, load.name, effects, step, fixed=load.fixed)
        yield offer, Truth(value, demand)


def _run_at(site: Site, work: float, delay: int = 0) -> Effect:
    return Effect(site.bus, -work * site.power_ratio, site.name, work, delay)


def _site_demand(firm: DataCenter, site: Site) -> Listing:
    classes: list[tuple[str | None, int | None, Demand]] = [(None, site.deadline, site)]
    classes += [(workload.name, workload.deadline, workload) for workload in site.workloads]
    for workload, deadline, request in classes:
        for step, demand, value in _steps(request):
            offer = Offer(
                firm.name,
                Kind.DEMAND,
                site.name,
                (_run_at(site, 1.0),),
                step=f"{workload or ''} {step}".strip(),
                workload=workload,
                deadline=deadline,
            )
            yield offer, Truth(value, demand)


def _shifts(firm: DataCenter, periods: int) -> Listing:
    sites = {site.name: site for site in firm.sites}
    for link in firm.links:
        arrival = np.arange(periods) + link.delay
        capacity = by_window(link.capacity, periods) * ((arrival >= 0) & (arrival < periods))
        ends = sites[link.origin], sites[link.destination]
        for direction in (1, -1) if link.two_way else (1,):
            origin, destination = ends[::direction]
            offer = Offer(
                firm.name,
                Kind.SHIFT,
                link.name,
                (_run_at(origin, -1.0), _run_at(destination, 1.0, link.delay)),
                step="back" if direction < 0 else "",
                direction=direction,
                workload=link.workload,
            )
            yield offer, Truth(link.cost, capacity)


def _storage(store: Storage) -> Listing:
    def offer(kind: Kind, injection: float, emission_rate: float) -> Offer:
        effects = (Effect(store.bus, injection),)
        return Offer(store.name, kind, store.name, effects, emission_rate=emission_rate)

    taken_back = 0.0 - store.emission_rate * store.efficiency
    yield offer(Kind.CHARGE, -1.0, taken_back), Truth(store.charge_cost, store.highest_charge)
    yield offer(Kind.DISCHARGE, 1.0, store.emission_rate), Truth(store.cost, store.power)

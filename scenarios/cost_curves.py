"""The true cost curve of each participant, cut into the steps that its agent can offer."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from scenarios.schema.fields import Series
from scenarios.schema.participants import Demand, Generator, Link, Site, Storage
from scenarios.schema.scenario import Scenario
from scenarios.schema.series import Numbers, aligned, by_window


class Kind(StrEnum):
    """What an offer is for."""

    GENERATION = "generation"
    DEMAND = "demand"
    SHIFT = "shift"
    CHARGE = "charge"
    DISCHARGE = "discharge"
    RESERVE = "reserve"


class Step(NamedTuple):
    """The true cost and the physical limits behind one offer."""

    kind: Kind
    name: str  # of the generator, load, site, link or store
    label: str  # tells apart the steps of one name and kind
    cost: Series | Numbers  # per MWh; for demand, its value
    capacity: Series | Numbers  # MW
    minimum: Series | Numbers = 0.0  # MW
    actual: Series | Numbers | None = None  # MW: the capacity in real time, where it is given


def generation_steps(unit: Generator, periods: int) -> Iterator[Step]:
    """Give a step for each of the unit's cost blocks, or a single one if it has one cost."""
    if unit.cost is not None and unit.capacity is not None:
        limits = unit.capacity, unit.minimum, unit.actual_capacity
        yield Step(Kind.GENERATION, unit.name, "", unit.cost, *limits)
        return
    minimum = by_window(unit.minimum, periods)
    capacity = by_window(np.inf if unit.capacity is None else unit.capacity, periods)
    bottom = np.minimum(minimum, 0.0)
    for number, block in enumerate(unit.blocks, 1):
        top = bottom + by_window(block.capacity, periods)
        # Output is measured from zero, so a block that lies below zero has a negative range.
        zero, most, least = (np.clip(level, bottom, top) for level in (0.0, capacity, minimum))
        actual = None
        if unit.actual_capacity is not None:
            actual = np.clip(by_window(unit.actual_capacity, periods), bottom, top) - zero
        yield Step(
            Kind.GENERATION, unit.name, str(number), block.cost, most - zero, least - zero, actual
        )
        bottom = top


def demand_steps(name: str, demand: Demand, workload: str | None = None) -> Iterator[Step]:
    """Give the steps of the value curve of the load or site `name`, or of a workload there."""
    actuals = _actual_steps(demand)
    for number, (quantity, value) in enumerate(demand.steps, 1):
        label = f"{workload or ''} {number if demand.blocks else ''}".strip()
        yield Step(Kind.DEMAND, name, label, value, quantity, actual=actuals[number - 1])


def _actual_steps(demand: Demand) -> Sequence[Series | Numbers | None]:
    """Share the actual demand among the steps in proportion, or equally if none is forecast."""
    if demand.actual_demand is None or not demand.blocks:
        return [demand.actual_demand] * len(demand.steps)
    actual, *widths = aligned(demand.actual_demand, *(block.demand for block in demand.blocks))
    total = np.sum(widths, axis=0)
    return [
        actual * (width + (total == 0)) / (total + len(widths) * (total == 0)) for width in widths
    ]


def link_steps(link: Link, periods: int, look_ahead: int) -> Iterator[Step]:
    """Give a step for each direction. Work cannot arrive before its round, or past its horizon."""
    arrival = np.arange(periods) + link.delay
    arrives = (arrival >= 0) & (arrival < periods + look_ahead)
    capacity = by_window(link.capacity, periods) * arrives
    for label in ("", "back") if link.two_way else ("",):
        yield Step(Kind.SHIFT, link.name, label, link.cost, capacity)


def storage_steps(store: Storage) -> tuple[Step, Step]:
    """Give the store's step for charging and its step for discharging."""
    charge = Step(Kind.CHARGE, store.name, "", store.charge_cost, store.highest_charge)
    return charge, Step(Kind.DISCHARGE, store.name, "", store.cost, store.power)


def reserve_steps(holder: Generator | Site | Storage, scenario: Scenario) -> Iterator[Step]:
    """Give the holder's step of reserve, if it has one and the market buys reserve."""
    if holder.reserve and scenario.market.reserves:
        yield Step(Kind.RESERVE, holder.name, "", holder.reserve.cost, holder.reserve.capacity)


def steps_by_agent(scenario: Scenario) -> dict[str, list[Step]]:
    """Give the steps that each agent can offer, by the name of the agent."""
    owned: dict[str, list[Step]] = defaultdict(list)
    for unit in scenario.generators:
        owned[unit.agent] += generation_steps(unit, scenario.periods)
        owned[unit.agent] += reserve_steps(unit, scenario)
    for load in scenario.loads:
        owned[load.name] += demand_steps(load.name, load)
    for firm in scenario.data_centers:
        for site in firm.sites:
            for workload, work in site.classes_of_work():
                owned[firm.name] += demand_steps(site.name, work, workload)
            owned[firm.name] += reserve_steps(site, scenario)
        for link in firm.links:
            owned[firm.name] += link_steps(link, scenario.periods, scenario.look_ahead)
    for store in scenario.storage:
        owned[store.name] += *storage_steps(store), *reserve_steps(store, scenario)
    return owned

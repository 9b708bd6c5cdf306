"""What is public about an offer: who makes it, and what it does to the grid if accepted.

An offer is one row of every (offers, periods) array: a generator's block, a step of demand, one
direction of a link, a store's charge or discharge, or a holder's reserve.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from scenarios.cost_curves import Kind, Step, reserve_steps
from scenarios.schema.participants import Generator, Site, Storage
from scenarios.schema.scenario import Scenario


class Effect(NamedTuple):
    """What one accepted MW does at a bus, `delay` periods after the period of the offer."""

    bus: str
    injection: float  # MW put into the grid
    site: str | None = None
    work: float = 0.0  # MW of work added at that data-center site
    delay: int = 0


@dataclass(frozen=True)
class Offer:
    """The public side of an offer. Its true cost and capacity are in its `Step`."""

    agent: str
    kind: Kind
    name: str  # of the generator, load, site, link or store
    step: str  # the label of its step, such as a block's number
    effects: tuple[Effect, ...]
    direction: int = 1  # -1 on the way back over a two-way link
    workload: str | None = None
    deadline: int | None = None
    emission_rate: float = 0.0
    fuel: str | None = None
    renewable: bool = False
    fixed: bool = False
    real_time: bool = True  # If false, it cannot go above its day-ahead schedule.

    @classmethod
    def of(cls, agent: str, step: Step, *effects: Effect, **details: Any) -> Self:
        """Give the agent's offer of one step of a cost curve. `details` are the further fields."""
        return cls(agent, step.kind, step.name, step.label, effects, **details)

    @property
    def delay(self) -> int:
        """The periods between the offer and its last effect. Only a temporal link has any."""
        return self.effects[-1].delay


OfferListing = Iterator[tuple[Offer, Step]]
"""Offers, each with the true costs and limits behind it."""


def reserve_offers(
    agent: str, holder: Generator | Site | Storage, scenario: Scenario
) -> OfferListing:
    """Give the holder's offer of reserve, if it makes one. Reserve injects no power."""
    site = holder.name if isinstance(holder, Site) else None
    for step in reserve_steps(holder, scenario):
        yield Offer.of(agent, step, Effect(holder.bus, 0.0, site)), step

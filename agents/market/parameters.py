"""What the ISO knows of a round before any bid: the rules in force and the physical limits."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from agents.market.arrays import ArrayRecord, Floats, Mask
from scenarios.schema.market import Rules


class Capacity(NamedTuple):
    """The physical range of some offers. Each array is (offers, periods), in MW."""

    minimum: Floats
    maximum: Floats
    unit: Floats  # the capacity of the whole unit that the offer is a block of
    above: Floats  # how much of that lies in dearer blocks

    def at_share(self, share: float | Floats) -> Floats:
        """Give the quantities that offer a share of each unit, without its dearest blocks."""
        wanted = self.maximum + self.above - (1.0 - share) * self.unit
        return np.minimum(np.maximum(np.maximum(wanted, 0.0), self.minimum), self.maximum)

    def of(self, rows: slice) -> "Capacity":
        """Give the range of the offers in these rows."""
        return Capacity(*(array[rows] for array in self))


@dataclass(frozen=True, eq=False)
class OperatingLimits(ArrayRecord):
    """The public inputs that a stage reads. Each array of two axes has a column for each period."""

    minimum: Floats  # MW by offer
    maximum: Floats | None  # MW by offer, whatever is offered; real time and commitment set one
    site_capacity: Floats  # MW by site
    line_minimum: Floats  # MW by line, then DC line
    line_capacity: Floats
    line_cost: Floats  # per MWh
    emergency_capacity: Floats  # MW by AC line, or no rows without outages
    reserve_requirement: Floats  # MW by requirement
    inflow: Floats  # MW by store
    min_level: Floats  # MWh by store
    max_level: Floats
    min_output: Floats  # MW by store that limits its output
    max_output: Floats
    final_level: Floats  # (stores,): the least MWh after the last period
    length: int  # the periods that lie within the series; any later ones are empty
    committed: Mask | None
    """By committed unit, where it is on so far. It is None until the units have been committed."""


@dataclass(frozen=True, eq=False)
class MarketParameters:
    """A stage is given only the `limits`. The rest acts on bids before it, or on payments after."""

    rules: Rules
    capacity: Capacity
    reference_prices: Floats | None
    """(offers, periods): the truthful prices, known only for mitigation and commitment on costs."""
    limits: OperatingLimits

    def first(self, periods: int) -> "MarketParameters":
        """Give the parameters of the first so many periods."""
        limits = {field.name: getattr(self.limits, field.name) for field in fields(self.limits)}
        cut = {name: each[:, :periods] for name, each in limits.items() if np.ndim(each) == 2}
        return MarketParameters(
            self.rules,
            Capacity(*(array[:, :periods] for array in self.capacity)),
            None if self.reference_prices is None else self.reference_prices[:, :periods],
            replace(self.limits, **cut, length=periods),
        )

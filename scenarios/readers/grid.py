"""The interface of a grid reader.

A reader is a module with `recognises(case) -> bool` and `read(case, options) -> ImportedGrid`. Its
`case` is a `Path` that exists, a name with a prefix such as `pglib:`, or a Python object. Its
`options` are `ImportOptions`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from scenarios.schema.shorthand import GridImport

Fragment = dict[str, Any]
"""A section as a scenario file would hold it. Its series are numbers or lists."""

UNLIMITED = 1e6
"""The MW or MWh that stand in for an infinite rating."""
FULL_TURN = 360
"""An angle limit of this many degrees or more is treated as no limit."""
SHORTFALL_SHARE = 0.5
"""A reserve's shortfall cost over `load_value`. Below 1, reserve is given up before load is."""


class ImportOptions(GridImport):
    """The options under `network`, with what a reader must know of the rest of the scenario."""

    real_time: bool = False
    """Whether the scenario has a real-time market, and so a use for actual series."""
    carry_over: bool = False
    """Whether each round starts from the state that the last one left."""
    commitment: bool = False
    """Whether the market turns units on and off."""
    contingencies: bool = False
    """Whether the grid must withstand outages, and so has a use for emergency ratings."""
    reserve_offers: bool = False
    """Whether the market has reserve requirements, be they the case's or the scenario's own."""

    @property
    def shortfall_cost(self) -> float:
        """The cost of imported reserve that is not held, per MW and hour, which no case gives."""
        return SHORTFALL_SHARE * self.load_value


@dataclass
class ImportedGrid:
    """The network and participants that a reader found, as sections of a scenario."""

    network: Fragment
    generators: list[Fragment] = field(default_factory=list)
    loads: list[Fragment] = field(default_factory=list)
    storage: list[Fragment] = field(default_factory=list)
    reserves: list[Fragment] = field(default_factory=list)
    """The entries for `market.reserves`, if the option `reserves` asks for them."""
    notes: list[str] = field(default_factory=list)
    """One sentence for each thing that the import left out or changed."""
    periods: int | None = None
    """The number of periods in a round, which applies unless the scenario sets its own."""
    period_hours: float | None = None
    """The time step of the series. A scenario that sets another step is refused."""
    times: Sequence[datetime] | None = None
    """When each entry of the series begins. Every list in the fragments is this long. The times
    have a zone or an offset from UTC if the case states one."""
    steady_loads: frozenset[str] = frozenset()
    """The names of the loads that `load_profile` does not scale, such as shunts."""

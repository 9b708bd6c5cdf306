"""What every grid reader is given and what it returns.

A reader is a module with `recognises(case) -> bool` and `read(case, options) -> Grid`. Its `case`
is a `Path` that exists, a name with a prefix such as `pglib:`, or an object from Python.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from scenarios.limits import MOST_COST_BLOCKS
from scenarios.schema.fields import Amounts, Number, Section, key

Fragment = dict[str, Any]
"""A section as a scenario file would hold it. Its series are numbers or lists."""

UNLIMITED = 1e6
"""MW or MWh. Stands for an infinite rating."""
FULL_TURN = 360
"""Degrees. An angle limit this wide is no limit."""


class GridImport(Section):
    """The `network` section when it names a case. The loader applies `start`, `load_profile`
    and `ramp_share` to whatever a reader returns, so readers return their series whole."""

    case: Any = key(..., "`pglib:NAME`, a MATPOWER .m file, an RTS-GMLC folder or a PyPSA network.")
    start: Any = key(None, "The same as the top-level `start`.")
    load_profile: Amounts = key(1.0, "Multiplies every imported load.")
    load_value: Number = key(1000.0, "The value of imported load.", "per MWh")
    cost_blocks: int = key(4, "The steps made of a quadratic cost.", ge=1, le=MOST_COST_BLOCKS)
    minimum_output: bool = key(False, "Enforce generators' minimum outputs.")
    angle_limits: bool | None = key(
        None, "Enforce lines' angle limits; by default, only of PGLib's `__sad` cases and of PyPSA."
    )
    ramp_share: Number | None = key(
        None, "Sets each imported generator's ramp, as a share of its capacity.", "per hour", ge=0
    )


@dataclass
class Grid:
    network: Fragment
    generators: list[Fragment] = field(default_factory=list)
    loads: list[Fragment] = field(default_factory=list)
    storage: list[Fragment] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was left out or changed, one sentence each."""
    periods: int | None = None
    """The periods in a round, unless the scenario sets them."""
    period_hours: float | None = None
    """The step of the series; a scenario that sets another is refused."""
    times: Sequence[datetime] | None = None
    """When each entry of the series begins. Every list in the fragments is this long. The times
    have a zone or an offset from UTC if the case states one."""
    steady_loads: frozenset[str] = frozenset()
    """The loads that `load_profile` leaves alone, such as shunts."""

"""What every grid reader is given and what it returns.

A reader is a module with `recognises(case) -> bool` and `read(case, options) -> Grid`. Its `case`
is a `Path` that exists, a name with a prefix such as `pglib:`, or an object from Python.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

Fragment = dict[str, Any]
"""A section as a scenario file would hold it. Its series are numbers or lists."""

UNLIMITED = 1e6
"""MW or MWh. Stands for an infinite rating."""
FULL_TURN = 360
"""Degrees. An angle limit this wide is no limit."""


@dataclass
class ImportedGrid:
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

"""How much memory a market takes, estimated from its size before any of it is built.

The weights are rounded up from the peaks that `make memory` measures.
"""

import math
import os
from collections.abc import Iterator
from typing import NamedTuple

from scenarios.errors import ScenarioError
from scenarios.schema.participants import Site, Workload
from scenarios.schema.scenario import Scenario
from scenarios.tree import Fault
from scenarios.validation.memory import usable_memory

_LIMIT_VARIABLE = "SHIFTBID_MEMORY_GIB"
_RESERVED = 2 * 2**30  # bytes for Python, the libraries and whatever else is running
_COMPONENT = 4000  # bytes for an offer, a line or a bus, whatever the periods
# Each other weight is in bytes for one period.
_OFFER, _LINE_OR_BUS = 1000, 200
# A congested line adds a dense row, with an entry for each offer. Larger grids have more of them.
_OFFER_PER_LINE, _MOST_FOR_CONGESTION = 0.1, 2000
# The tie rules solve for 256 dense columns at a time, and SuperLU reserves room.
_CONSTRAINT = 14_000
_KEPT_OFFER, _KEPT_LINE_OR_BUS = 80, 24  # in each final round, which the summary needs whole
_KEPT_OFFER_INPUTS, _KEPT_LINE_OR_BUS_INPUTS = 120, 40  # more, where each round has its own inputs


class Size(NamedTuple):
    """The counts are those of one period."""

    offers: int
    lines: int
    buses: int
    constraints: int  # those that are always in the program, and the ramps
    periods: int

    def __str__(self) -> str:
        parts = f"{self.offers:,} offers, {self.lines:,} lines and {self.buses:,} buses"
        return f"{parts} x {self.periods:,} periods"

    @property
    def to_clear(self) -> int:
        """Bytes to clear and record one round."""
        return _COMPONENT * (self.offers + self.lines + self.buses) + self.periods * self.by_period

    @property
    def by_period(self) -> int:
        offer = _OFFER + min(int(_OFFER_PER_LINE * self.lines), _MOST_FOR_CONGESTION)
        network = _LINE_OR_BUS * (self.lines + self.buses)
        return offer * self.offers + network + _CONSTRAINT * self.constraints

    def to_keep(self, inputs_vary: bool) -> int:
        """Bytes for each final round."""
        offer = _KEPT_OFFER + _KEPT_OFFER_INPUTS * inputs_vary
        line_or_bus = _KEPT_LINE_OR_BUS + _KEPT_LINE_OR_BUS_INPUTS * inputs_vary
        return self.periods * (offer * self.offers + line_or_bus * (self.lines + self.buses))


def size_of(scenario: Scenario) -> Size:
    network, firms = scenario.network, scenario.data_centers
    sites = [site for firm in firms for site in firm.sites]
    work: list[Site | Workload] = [*sites, *(each for site in sites for each in site.workloads)]
    shifts = sum(1 + link.two_way for firm in firms for link in firm.links)
    blocks = sum(len(unit.blocks) or 1 for unit in scenario.generators)
    steps = sum(len(demand.blocks) or 1 for demand in (*scenario.loads, *work))
    offers = blocks + steps + shifts + 2 * len(scenario.storage)
    routed = any(site.workloads or site.deadline is not None for site in sites)
    buses, lines = len(network.buses), len(network.lines)
    if any(line.cost for line in network.lines):  # Each bus and each loop then has its own row.
        balances = max(buses, lines + 1)
    else:  # Each island has one, and there are at least so many.
        balances = max(buses - lines, 1)
    constraints = (
        balances
        + sum(1 + min(each.deadline or 0, scenario.periods) for each in work)
        + shifts * routed
        + sum(unit.ramp is not None for unit in scenario.generators)
        + len(scenario.storage)
    )
    return Size(offers, lines + len(network.dc_lines), buses, constraints, scenario.periods)


def size_faults(scenario: Scenario) -> Iterator[Fault]:
    size, limit = size_of(scenario), _limit()
    if size.to_clear > limit:
        most = max(size.periods - math.ceil((size.to_clear - limit) / size.by_period), 0)
        fewer = f"Use at most {most:,} periods; rounds walk through longer series."
        mend = fewer if most else "Use a smaller grid."
        yield Fault(("periods",), f"{size} {_over(size.to_clear, limit, mend)}")


def check_run_size(scenario: Scenario, inputs_vary: bool) -> None:
    """A run holds its final rounds besides. The first of them is counted with the clearing."""
    size, limit = size_of(scenario), _limit()
    final, each = scenario.count_final(scenario.rounds), size.to_keep(inputs_vary)
    if final > 1 and (needed := size.to_clear + (final - 1) * each) > limit:
        mend = f"Set final_rounds to at most {max(int((limit - size.to_clear) // each), 0) + 1:,}."
        raise ScenarioError(f"{final:,} final rounds of {size} {_over(needed, limit, mend)}")


def _over(needed: int, limit: float, mend: str) -> str:
    gib = math.ceil(needed * 10 / 2**30) / 10
    limit = round(limit / 2**30, 1)
    return (
        f"may take {gib:,.1f} GiB of memory, which is over the limit of {limit:g} GiB. {mend} "
        f"The limit follows from the memory here; the variable {_LIMIT_VARIABLE} sets another."
    )


def _limit() -> float:
    written = os.environ.get(_LIMIT_VARIABLE, "").strip()
    if not written:
        memory = usable_memory()
        return max(memory - _RESERVED, memory / 2)
    try:
        limit = float(written) * 2**30
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise ScenarioError(f'{_LIMIT_VARIABLE} is "{written}". Give a number of GiB, such as 16.')
    return limit

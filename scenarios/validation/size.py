"""How much memory a market takes, estimated from its size before any of it is built.

The weights are rounded up from the peaks that `make memory` measures.
"""

import math
import os
from collections.abc import Iterator
from typing import NamedTuple

from scenarios.errors import ScenarioError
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
_OUTAGE_FACTOR = 32  # for each line and outage, whatever the periods
_KEPT_OFFER, _KEPT_LINE_OR_BUS = 80, 24  # in each final round, which is kept for the summary
_KEPT_OFFER_INPUTS, _KEPT_LINE_OR_BUS_INPUTS = 120, 40  # extra, if each round has its own inputs


class MarketSize(NamedTuple):
    """The size of a market. Offers, lines, buses and constraints are counted for one period."""

    offers: int
    lines: int
    buses: int
    constraints: int  # the rows that are always in the program, plus the ramp limits
    periods: int  # with those of any look-ahead
    markets: int = 1
    outages: int = 0

    def __str__(self) -> str:
        parts = f"{self.offers:,} offers, {self.lines:,} lines and {self.buses:,} buses"
        return f"{parts} x {self.periods:,} periods"

    @property
    def clearing_bytes(self) -> int:
        """The bytes needed to clear and record one round."""
        components = self.offers + self.lines + self.buses
        factors = _OUTAGE_FACTOR * self.lines * self.outages
        return _COMPONENT * components + factors + self.periods * self.bytes_per_period

    @property
    def bytes_per_period(self) -> int:
        """The bytes that each period adds to `clearing_bytes`."""
        offer = _OFFER + min(int(_OFFER_PER_LINE * self.lines), _MOST_FOR_CONGESTION)
        network = _LINE_OR_BUS * (self.lines + self.buses)
        return offer * self.offers + network + _CONSTRAINT * self.constraints

    def final_round_bytes(self, inputs_vary: bool) -> int:
        """Give the bytes needed to keep one final round, which is more if inputs vary by round."""
        offer = _KEPT_OFFER + _KEPT_OFFER_INPUTS * inputs_vary
        line_or_bus = _KEPT_LINE_OR_BUS + _KEPT_LINE_OR_BUS_INPUTS * inputs_vary
        per_period = offer * self.offers + line_or_bus * (self.lines + self.buses)
        return self.markets * self.periods * per_period


def size_of(scenario: Scenario) -> MarketSize:
    """Count the offers, lines, buses and constraints of a scenario's market."""
    network, firms = scenario.network, scenario.data_centers
    sites = [site for firm in firms for site in firm.sites]
    work = [each for site in sites for _, each in site.classes_of_work()]
    shifts = sum(1 + link.two_way for firm in firms for link in firm.links)
    blocks = sum(len(unit.blocks) or 1 for unit in scenario.generators)
    steps = sum(len(demand.blocks) or 1 for demand in (*scenario.loads, *work))
    reserves = len(scenario.reserve_holders) * bool(scenario.market.reserves)
    offers = blocks + steps + shifts + 2 * len(scenario.storage) + reserves
    routed = any(site.workloads or site.deadline is not None for site in sites)
    buses, lines = len(network.buses), len(network.lines)
    if any(line.cost for line in network.lines):  # Each bus and each cycle then has its own row.
        balances = max(buses, lines + 1)
    else:  # Each island has one balance row, and there are at least buses - lines islands.
        balances = max(buses - lines, 1)
    periods = scenario.periods + scenario.look_ahead
    longest = math.inf if scenario.look_ahead else periods  # A deadline then spans rounds.
    constraints = (
        balances
        + sum(1 + int(min(each.deadline or 0, longest)) for each in work)
        + shifts * routed
        + sum(unit.ramp is not None for unit in scenario.generators)
        + len(scenario.storage)
        + reserves
        + len(scenario.committed_units)
    )
    listed = network.contingencies or ()
    outages = lines if isinstance(listed, str) else len(listed)
    lines, markets = lines + len(network.dc_lines), 1 + scenario.market.real_time
    return MarketSize(offers, lines, buses, constraints, periods, markets, outages)


def size_faults(scenario: Scenario) -> Iterator[Fault]:
    """Yield a fault if clearing one round may take more memory than the limit."""
    size, limit = size_of(scenario), _limit()
    if size.clearing_bytes > limit:
        most = max(
            size.periods - math.ceil((size.clearing_bytes - limit) / size.bytes_per_period), 0
        )
        fewer = f"Use at most {most:,} periods; rounds walk through longer series."
        if scenario.look_ahead:
            fewer = f"Use at most {most:,} periods, with those of the look-ahead."
        mend = fewer if most else f"Use a smaller grid{' or fewer outages' * bool(size.outages)}."
        yield Fault(("periods",), f"{size} {_over_limit(size.clearing_bytes, limit, mend)}")


def check_run_size(scenario: Scenario, inputs_vary: bool) -> None:
    """Raise `ScenarioError` if the final rounds that a run keeps may exceed the memory limit.

    The first of those rounds is already counted in the memory for clearing.
    """
    size, limit = size_of(scenario), _limit()
    final, each = scenario.count_final(scenario.rounds), size.final_round_bytes(inputs_vary)
    if final > 1 and (needed := size.clearing_bytes + (final - 1) * each) > limit:
        most = max(int((limit - size.clearing_bytes) // each), 0) + 1
        mend = f"Set final_rounds to at most {most:,}."
        raise ScenarioError(f"{final:,} final rounds of {size} {_over_limit(needed, limit, mend)}")


def _over_limit(needed: int, limit: float, mend: str) -> str:
    gib = math.ceil(needed * 10 / 2**30) / 10
    limit = round(limit / 2**30, 1)
    return (
        f"may take {gib:,.1f} GiB of memory, which is over the limit of {limit:g} GiB. {mend} "
        f"The limit comes from this machine's memory; set {_LIMIT_VARIABLE} to change it."
    )


def _limit() -> float:
    """Give the memory limit in bytes, from the environment variable or else from the machine."""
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

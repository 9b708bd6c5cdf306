"""Checks outages, reserves and commitment against the rest of a scenario."""

from collections import Counter
from collections.abc import Iterator

from scenarios.outages import listed_outages
from scenarios.readers.notes import ImportNotes
from scenarios.schema.fields import lowest
from scenarios.schema.participants import Generator
from scenarios.schema.scenario import Scenario
from scenarios.tree import Fault, KeyPath, suggest

_SPLITTING = "An outage that would split the grid is skipped"
_UNUSED_RATINGS = (
    "No outage is listed, so `emergency_capacity` is not used. Set `network.contingencies: all` "
    "to use it."
)
_UNUSED_RESERVE = "There is no requirement in `market.reserves`, so no `reserve` is offered."
_NO_HOLDERS = "A requirement with no `reserve` on offer in its zone is always short"
_UNUSED_COMMITMENT = (
    "`market.commitment` is none, so every unit is always on and `commitment` keys are not used. "
    "Set it to bids or costs to use them."
)
_NOTHING_TO_COMMIT = "No generator has a `commitment` key, so no unit is ever turned off."
_UPLIFT_WITHOUT_RISK = (
    "Under `commitment: costs`, a unit is committed whatever it bids, and uplift repays its bid. "
    "So only `offer_cap` or `mitigation` limits what a strategic generator gains. With "
    "`commitment: bids`, the ISO can turn it off."
)
OWN_NOTES = (
    *(_SPLITTING, _UNUSED_RATINGS, _UNUSED_RESERVE, _NO_HOLDERS),
    *(_UNUSED_COMMITMENT, _NOTHING_TO_COMMIT, _UPLIFT_WITHOUT_RISK),
)
"""How each of this module's notes begins."""


def operations_faults(scenario: Scenario) -> Iterator[Fault]:
    """Yield a fault for each outage, requirement or commitment that the market cannot use."""
    yield from _outage_faults(scenario)
    yield from _reserve_faults(scenario)
    if scenario.committed_units:
        for index, unit in enumerate(scenario.generators):
            yield from _commitment_faults(unit, ("generators", index))


def operations_notes(scenario: Scenario) -> Iterator[str]:
    """Yield a note for each key that has no effect. A study may turn its feature on and off."""
    network, market, named = scenario.network, scenario.market, ImportNotes()
    if not network.contingencies and any(
        line.emergency_capacity is not None for line in network.lines
    ):
        yield _UNUSED_RATINGS
    buses = {holder.bus for holder in scenario.reserve_holders}
    if buses and not market.reserves:
        yield _UNUSED_RESERVE
    named.add(_SPLITTING, *listed_outages(network)[1])
    for zone in market.reserves:
        if buses.isdisjoint(zone.buses or network.buses):
            named.add(_NO_HOLDERS, zone.name)
    yield from named.sentences()
    units = scenario.committed_units
    if market.commitment == "none":
        if any(unit.commitment for unit in scenario.generators):
            yield _UNUSED_COMMITMENT
    elif not units:
        yield _NOTHING_TO_COMMIT
    elif market.commitment == "costs" and any(
        scenario.strategy_of(unit.agent, "generators").kind != "truthful" for unit in units
    ):
        yield _UPLIFT_WITHOUT_RISK


def _outage_faults(scenario: Scenario) -> Iterator[Fault]:
    network = scenario.network
    lines = dict.fromkeys(line.name for line in network.lines)
    for name in network.contingencies if isinstance(network.contingencies, tuple) else ():
        if name not in lines:
            is_dc = any(line.name == name for line in network.dc_lines)
            mend = "Only AC lines can be listed." if is_dc else suggest(name, lines, "The AC lines")
            cause = f'contingencies names "{name}", which is not an AC line.'
            yield Fault(("network", "contingencies"), f"{cause} {mend}")


def _reserve_faults(scenario: Scenario) -> Iterator[Fault]:
    buses, seen = dict.fromkeys(scenario.network.buses), set()
    for index, zone in enumerate(scenario.market.reserves):
        place, label = ("market", "reserves", index), f'reserve requirement "{zone.name}"'
        if zone.name in seen:
            yield Fault((*place, "name"), f"{label} has the same name as another. Rename one.")
        seen.add(zone.name)
        for bus in zone.buses:
            if bus not in buses:
                cause = f'{label} names bus "{bus}", which the network does not have.'
                yield Fault((*place, "buses"), f"{cause} {suggest(bus, buses, 'Its buses')}")
    for name, count in Counter(holder.name for holder in scenario.reserve_holders).items():
        if seen and count > 1:
            cause = f'two holders of reserve are named "{name}".'
            yield Fault(("market", "reserves"), f"{cause} Rename one, since results are by holder.")


def _commitment_faults(unit: Generator, place: KeyPath) -> Iterator[Fault]:
    if unit.commitment is None:
        return
    label = f'generator "{unit.name}"'
    if lowest(unit.minimum) < 0:
        cause = f"{label} has a negative minimum, and only a unit that produces can be committed."
        yield Fault((*place, "minimum"), f"{cause} Remove its `commitment`.")
    for key in ("start_ramp", "stop_ramp"):
        if unit.ramp is None and getattr(unit.commitment, key) is not None:
            cause = f"{label} has a {key} and no `ramp`."
            yield Fault((*place, "commitment", key), f"{cause} Give it a ramp, or remove {key}.")

"""Checks that the keys of a scenario agree with each other. The market relies on these checks."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from scenarios.schema.fields import lowest
from scenarios.schema.market import BySeller, MarketDesign, Rules
from scenarios.schema.network import DcLine, Line, Network
from scenarios.schema.participants import DataCenter, Demand, Generator, Link, Load, Site, Storage
from scenarios.schema.scenario import Scenario
from scenarios.schema.series import aligned, by_window
from scenarios.schema.strategy import GROUPS
from scenarios.tree import Fault, KeyPath, suggest

Problems = Iterator[tuple[str, str]]
"""Pairs of the key at fault and a message, which continues after the component's name."""
Component = tuple[KeyPath, str, Any]
"""The key path of a component, the noun for it in messages, and the component itself."""

ROUNDING = 1e-9
ROUNDED_BLOCKS = 0.05
"""The MW by which a unit's blocks may fall short of its capacity, as users round their widths."""


def consistency_faults(scenario: Scenario) -> Iterator[Fault]:
    """Yield a fault for each unknown reference, repeated name or contradictory limit."""
    network = scenario.network
    lines = _named(("network", "lines"), "line", network.lines)
    lines += _named(("network", "dc_lines"), "DC line", network.dc_lines)
    generators = _named(("generators",), "generator", scenario.generators)
    loads = _named(("loads",), "load", scenario.loads)
    firms = _named(("data_centers",), "firm", scenario.data_centers)
    stores = _named(("storage",), "storage unit", scenario.storage)
    sites = _nested(firms, "sites", "site")
    links = _nested(firms, "links", "link")

    yield from _bus_faults(network, lines, generators + loads + sites + stores)
    for kind in (lines, generators, links, sites + loads):
        yield from _repeated(kind)
    yield from _agent_faults(generators, loads + firms + stores)
    yield from _each(lines, _line, network.base_mva)
    yield from _each(generators, _generator)
    yield from _each(loads + sites + _nested(sites, "workloads", "workload"), _demand)
    yield from _each(stores, _storage, scenario.periods)
    for site in sites:
        yield from _repeated(_nested([site], "workloads", "workload"))
    for firm in firms:
        yield from _each(_nested([firm], "links", "link"), _link, firm[2])
    yield from _market_faults(scenario.market)
    if not any(scenario.agents()):
        yield Fault(("network",), "the market has no agents. Add generators and loads.")


def _named(key_path: KeyPath, noun: str, components: Iterable[Any]) -> list[Component]:
    return [((*key_path, index), noun, component) for index, component in enumerate(components)]


def _nested(parents: list[Component], key: str, noun: str) -> list[Component]:
    return [
        child
        for key_path, _, parent in parents
        for child in _named((*key_path, key), noun, getattr(parent, key))
    ]


def _each(components: list[Component], check: Any, *context: Any) -> Iterator[Fault]:
    """Run `check(component, *context)` on each component, and turn its problems into faults."""
    for key_path, noun, component in components:
        for key, message in check(component, *context):
            yield Fault((*key_path, key), f'{noun} "{component.name}" {message}')


def _exceeds(first: Any, second: Any) -> bool:
    """Tell whether the first series is above the second in any period, beyond rounding."""
    left, right = aligned(first, second)
    return bool(np.any(left - right > ROUNDING * (1 + np.abs(right))))


def _repeated(components: list[Component]) -> Iterator[Fault]:
    seen: dict[str, str] = {}
    for key_path, noun, component in components:
        if (name := component.name) in seen:
            message = f'{noun} "{name}" has the same name as another {seen[name]}. Rename one.'
            yield Fault((*key_path, "name"), message)
        seen[name] = noun


def _bus_faults(
    network: Network, lines: list[Component], at_bus: list[Component]
) -> Iterator[Fault]:
    buses: dict[str, None] = {}
    for bus in network.buses:
        if bus in buses:
            yield Fault(("network", "buses"), f'bus "{bus}" is listed twice. Keep one.')
        buses[bus] = None

    def unknown(key: str, verb: str, bus: str) -> Problems:
        if bus not in buses:
            hint = suggest(bus, buses, "Its buses")
            yield key, f'{verb} at bus "{bus}", which the network does not have. {hint}'

    yield from _each(at_bus, lambda component: unknown("bus", "is", component.bus))
    yield from _each(lines, lambda line: unknown("from", "starts", line.origin))
    yield from _each(lines, lambda line: unknown("to", "ends", line.destination))
    for line in lines[len(network.lines) :]:
        for bus in line[2].other_buses:
            yield from _each([line], lambda _, bus: unknown("other_buses", "ends", bus), bus)
    for bus in network.positions:
        for _, message in unknown(bus, "a position is", bus):
            yield Fault(("network", "positions", bus), message)


def _agent_faults(generators: list[Component], others: list[Component]) -> Iterator[Fault]:
    sellers = {unit.agent: (key_path, unit) for key_path, _, unit in generators}
    agents = []
    for name, (key_path, unit) in sellers.items():
        key, noun = ("owner", "owner") if unit.owner else ("name", "generator")
        agents.append(((*key_path, key), noun, name))
    agents += [((*key_path, "name"), noun, agent.name) for key_path, noun, agent in others]
    seen: dict[str, str] = {}
    for key_path, noun, name in agents:
        if name in GROUPS:
            yield Fault(key_path, f'{noun} "{name}" has the name of a group of agents. Rename it.')
        elif name in seen and (noun, seen[name]) != ("load", "load"):
            message = f'{noun} "{name}" has the same name as another agent ({seen[name]}).'
            yield Fault(key_path, f"{message} Rename one.")
        seen[name] = noun


def _line(line: Line | DcLine, base_mva: float) -> Problems:
    if line.origin == line.destination:
        yield "to", f'starts and ends at bus "{line.origin}". Join two different buses.'
    if isinstance(line, Line):
        if line.susceptance == 0:
            yield "susceptance", "has susceptance 0, so nothing can flow. Remove it, or set 1 / x."
        elif line.limits_angle:
            yield from _angle_limits(line, base_mva)
    elif line.minimum is None:
        if lowest(line.capacity) < 0:
            yield "capacity", "has a negative capacity. Raise it, or give a minimum below it."
    elif _exceeds(line.minimum, line.capacity):
        yield "minimum", "has a minimum above its capacity. Lower the minimum."


def _angle_limits(line: Line, base_mva: float) -> Problems:
    if None not in (line.min_angle, line.max_angle) and _exceeds(line.min_angle, line.max_angle):
        yield "min_angle", "has `min_angle` above `max_angle`. Lower it."
    low, high = line.flows_within_angles(base_mva)
    if line.capacity is not None and _exceeds(least := max(low, -high, 0.0), line.capacity):
        cause = f"has angle limits that force a flow of {least:g} MW, which is above its capacity."
        yield "capacity", f"{cause} Widen the limits, or raise the capacity."


def _generator(unit: Generator) -> Problems:
    if unit.blocks:
        yield from _cost_blocks(unit)
    else:
        for key in ("capacity", "cost"):
            if getattr(unit, key) is None:
                yield key, f"has no {key}. Give it `capacity` and `cost`, or `blocks`."
    if unit.actual_capacity is not None and _exceeds(
        np.minimum(unit.minimum, 0), unit.actual_capacity
    ):
        yield (
            "actual_capacity",
            "has a negative actual_capacity. A unit that consumes needs a `minimum`.",
        )
    if unit.capacity is not None and _exceeds(unit.minimum, unit.capacity):
        if lowest(unit.capacity) < 0 and unit.minimum == 0:
            yield "capacity", "has a negative capacity. A unit that consumes needs a `minimum`."
        else:
            yield "minimum", "has a minimum above its capacity. Lower the minimum."


def _cost_blocks(unit: Generator) -> Problems:
    if unit.cost is not None:
        yield "cost", "has both `cost` and `blocks`. Keep one; an override can set blocks=none."
    if any(_exceeds(low.cost, high.cost) for low, high in pairwise(unit.blocks)):
        yield "blocks", "has a block that is cheaper than the one before. Put the cheapest first."
    minimum, *widths = aligned(unit.minimum, *(block.capacity for block in unit.blocks))
    if np.any(minimum > np.sum(widths, axis=0) * (1 + ROUNDING)):
        yield "minimum", "has a minimum above all its blocks together. Lower it, or add a block."
    top = np.minimum(minimum, 0) + np.sum(widths, axis=0)
    for key, noun in (("capacity", "a capacity"), ("actual_capacity", "an actual_capacity")):
        if getattr(unit, key) is not None and _exceeds(getattr(unit, key), top + ROUNDED_BLOCKS):
            yield key, f"has {noun} above all its blocks together. Widen its blocks too."


def _demand(buyer: Demand) -> Problems:
    written = [key for key in ("demand", "value") if getattr(buyer, key) is not None]
    if buyer.blocks and written:
        yield written[0], f"has both `{written[0]}` and `blocks`. Keep one."
    elif len(written) == 1 or not (written or buyer.blocks or isinstance(buyer, Site)):
        lacking = "value" if "demand" in written else "demand"
        yield lacking, f"has no {lacking}. Give it `demand` and `value`, or `blocks`."
    may_inject = isinstance(buyer, Load) and buyer.fixed
    for key in ("demand", "actual_demand"):
        if getattr(buyer, key) is not None and lowest(getattr(buyer, key)) < 0 and not may_inject:
            yield key, f"has a negative {key}. Only a load with `fixed: true` may inject."
    if buyer.actual_demand is not None and not buyer.steps:
        yield "actual_demand", "has an actual_demand and no forecast. Give it `demand` and `value`."


def _link(link: Link, firm: DataCenter) -> Problems:
    sites = [site.name for site in firm.sites]
    for key, verb, site in (("from", "starts", link.origin), ("to", "ends", link.destination)):
        if site not in sites:
            where = f'{verb} at site "{site}", which firm "{firm.name}" does not own.'
            yield key, f"{where} {suggest(site, sites, 'Its sites')}"
    if link.origin == link.destination and link.delay == 0:
        yield "to", "goes nowhere. Give it another site, or a `delay`."
    if link.two_way and link.delay != 0:
        yield "two_way", "has a delay, and two_way needs delay 0. Write a link for each direction."
    if link.workload is not None:
        classes = dict.fromkeys(work.name for site in firm.sites for work in site.workloads)
        if link.workload not in classes:
            what = f'carries workload "{link.workload}", which firm "{firm.name}" does not have.'
            yield "workload", f"{what} {suggest(link.workload, classes, 'Its workloads')}"


def _storage(store: Storage, periods: int) -> Problems:
    for key in ("initial", "final", "min_level", "max_level"):
        if _exceeds(getattr(store, key) or 0.0, store.energy):
            yield key, f"has `{key}` above its energy, {store.energy:g} MWh. Lower it."
    if store.final is not None and store.initial is None:
        yield "final", "has `final` without `initial`. Give both, or neither for a cyclic level."
    if store.max_level is not None:
        if _exceeds(store.min_level, store.max_level):
            yield "min_level", "has `min_level` above `max_level`. Lower it."
        final = store.initial if store.final is None else store.final
        if _exceeds(final or 0.0, by_window(store.max_level, periods)[:, -1]):
            yield "max_level", f"must end on {final:g} MWh, above `max_level`. Set a lower `final`."
    if store.min_output is not None and _exceeds(store.min_output, store.power):
        yield "min_output", "has `min_output` above its power. Lower it."
    if store.max_output is not None:
        if _exceeds(np.negative(store.max_output), store.highest_charge):
            yield "max_output", "has a `max_output` asking for more than it can charge. Raise it."
        if store.min_output is not None and _exceeds(store.min_output, store.max_output):
            yield "min_output", "has `min_output` above `max_output`. Lower it."


def _market_faults(market: MarketDesign) -> Iterator[Fault]:
    if market.tie_price and market.ties == "solver":
        message = "tie_price is part of the tie rule, which `ties: solver` turns off. Remove one."
        yield Fault(("market", "tie_price"), message)
    order = sorted(range(len(market.changes)), key=lambda index: market.changes[index].round)
    key_paths: list[KeyPath] = [("market",), *(("market", "changes", index) for index in order)]
    for key_path, (_, rules) in zip(key_paths, market.timetable(), strict=True):
        if problem := next(_rules(rules), None):
            yield Fault((*key_path, problem[0]), problem[1])
            return


def _rules(rules: Rules) -> Problems:
    for group in BySeller.model_fields:
        floor, cap, share = (
            getattr(lever, group) if isinstance(lever, BySeller) else lever
            for lever in (rules.offer_floor, rules.offer_cap, rules.must_offer)
        )
        if floor is not None and cap is not None and floor > cap:
            yield "offer_floor", f"offer_floor {floor:g} is above offer_cap {cap:g}. Lower it."
        if share is not None and not 0 <= share <= 1:
            yield "must_offer", f"must_offer is {share:g}, outside 0 to 1. Write 25% as 0.25."

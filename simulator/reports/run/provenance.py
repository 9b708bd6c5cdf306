"""The part of a run's report on how the run was made."""

from collections.abc import Iterator

from scenarios import Scenario
from scenarios.schema.fields import Section
from scenarios.schema.market import Rules
from simulator.reports.run.cautions import rules_text
from simulator.reports.run.opening import strategic_agents
from simulator.stored.run import StoredRun
from simulator.wording.phrases import counted, exact_percent, joined, money, named, some_of
from simulator.wording.settings import PAYMENT_RULES, explain_strategy


def provenance(run: StoredRun) -> Iterator[tuple[str, str]]:
    """Yield the facts of how a run was made, each as a label and its text."""
    info, scenario, market = run.info, run.scenario, run.scenario.market
    yield "Market", _size(scenario)
    periods = f"{counted(scenario.periods, 'period')} of {scenario.period_hours:g} h"
    yield "Rounds", f"{info['rounds']:,}, each of {periods}; {run.status}"
    by_kind: dict[str, list[str]] = {}
    for name, kind in strategic_agents(scenario).items():
        by_kind.setdefault(kind, []).append(named(name))
    for kind, names in by_kind.items():
        yield f"Strategy of {some_of(names, 3)}", f"{kind}. {explain_strategy(kind)}".strip()
    yield "Payment rule", f"{market.shift_payment}. {PAYMENT_RULES[market.shift_payment]}"
    levers = {name for name, default in Rules() if getattr(market, name) != default}
    if levers := levers - {"shift_payment"}:
        yield "Other rules at the start", rules_text(market, levers)
    if noise := _spreads(scenario.noise):
        yield "Noise", noise
    if scenario.carry_over:
        yield "Carry-over", f"with a look-ahead of {counted(scenario.look_ahead, 'period')}"
    if market.real_time:
        errors = _spreads(scenario.forecast_error)
        yield "Real time", f"forecast errors with {errors}" if errors else "on the actual series"
    if committing := info.get("commitment"):
        yield (
            "Commitment",
            f"on {market.commitment}, solved by {committing['solver']} to a gap of "
            f"{exact_percent(committing['gap'])} or for {market.commitment_time_limit:g} s",
        )
    yield "Seed", str(info["seed"])
    yield "Solver", info["solver"]
    nearest = f"Of equally good prices, those nearest to {money(market.tie_price)}/MWh are taken."
    yield "Ties", nearest if market.ties == "rule" else "They are left to the solver."
    yield "Versions", ", ".join(f"{name} {version}" for name, version in info["versions"].items())


def _size(scenario: Scenario) -> str:
    network, firms = scenario.network, scenario.data_centers
    parts = (
        (len(network.buses), "bus", "buses"),
        (len(network.lines) + len(network.dc_lines), "line", None),
        (len(scenario.generators), "generator", None),
        (len(scenario.loads), "load", None),
        (len(scenario.storage), "storage unit", None),
        (len(firms), "data-center firm", None),
        (sum(len(firm.sites) for firm in firms), "site", None),
        (sum(len(firm.links) for firm in firms), "link", None),
    )
    return joined(counted(*part) for part in parts if part[0])


def _spreads(section: Section) -> str:
    spreads = [f"{exact_percent(by)} on {name.replace('_', ' ')}" for name, by in section if by]
    return f"a standard deviation of {joined(spreads)}" if spreads else ""

"""Whether a run ended in an equilibrium: what each agent could gain by deviating alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from scenarios import ScenarioError
from simulator.analysis.audit.agent_audit import Finding
from simulator.analysis.audit.budget import find_deviations
from simulator.analysis.audit.demand_gain import demand_gains
from simulator.analysis.audit.market_power import concentration, market_power
from simulator.analysis.defaults import HALF_CENT, TOLERANCE
from simulator.analysis.deviations.days import with_more_days
from simulator.analysis.deviations.evaluator import default_budget
from simulator.analysis.deviations.final_play import FinalPlay, final_play
from simulator.stored.replay import Replay, replay
from simulator.stored.run import StoredRun
from simulator.wording.offers import some_of
from simulator.wording.units import written

EQUILIBRIUM, NOT_AN_EQUILIBRIUM, UNDECIDED = "equilibrium", "not an equilibrium", "undecided"

_QUICK_BUDGETS, _FULL_BUDGETS = 2, 4
_DEMAND_SHARE = 0.12  # the most of the budget that goes to shading demand
_MOST_NAMED = 4
_TYPES = dict.fromkeys(("gain", "stake", "listed_gain", "gain_bound"), "float")
_TYPES |= dict.fromkeys(("exact", "thorough"), "bool")
_SHOWN = [
    *("gain", "stake", "gain_share", "gain_bound", "exact", "thorough"),
    *("better_offer", "better_actions", "better_bid", "listed_gain", "listed_offer"),
]


@dataclass(frozen=True, eq=False)
class Audit:
    """Money is per round. Each gain was really cleared, so the true one is at least as large."""

    verdict: str
    status: str
    """"equilibrium", "not an equilibrium" or "undecided"."""
    equilibrium: bool
    """Whether no agent gains more than `tolerance` of its stake, by proof or thorough search."""
    demand_gain: dict[str, float | None]
    """What shading its demand would add for each buyer. None if it was not tested."""
    listed_equilibrium: bool | None
    """The same within the learners' own lists. None without learners."""
    tolerance: float
    dynamics: str
    """"settled", "cycles with period N", "still moving" or "too short to tell"."""
    period: int | None
    rounds: int
    exploring: float
    """The share of the rounds in which an agent strayed from its usual action, and was set back."""
    sampled: str | None
    clearings: int
    concentration: dict[str, float | None]
    agents: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        """What `shiftbid audit --json` prints."""
        result = {field.name: getattr(self, field.name) for field in fields(self)}
        table = self.agents.set_index("agent").astype(object)
        return result | {"agents": table.where(table.notna(), None).to_dict("index")}


def audit(
    run: StoredRun, *, tolerance: float = TOLERANCE, budget: int | None = None, quick: bool = False
) -> Audit:
    """Audit a run's final rounds.

    `budget` is the most deviations cleared; by default it is scaled to the market's size.
    `quick` leaves out truthful agents, and has half the default budget.
    """
    return audit_replay(replay(run), tolerance=tolerance, budget=budget, quick=quick)


def audit_replay(
    replay: Replay, *, tolerance: float = TOLERANCE, budget: int | None = None, quick: bool = False
) -> Audit:
    """As `audit`, for final rounds that are already at hand."""
    if not 0.0 <= tolerance < 1.0:
        raise ScenarioError(f"the tolerance is {tolerance:g}. Give a share of 0 or more, below 1.")
    if budget is not None and budget < 1:
        raise ScenarioError(f"the budget is {budget}. Give a number of clearings, 1 or more.")
    market = replay.market
    budget = budget or default_budget(market) * (_QUICK_BUDGETS if quick else _FULL_BUDGETS)
    with threadpool_limits(1):
        play = final_play(market, replay.rounds)
        days = with_more_days(market, play, replay.rounds[-1].round)
        demand, spent = demand_gains(market, days, int(_DEMAND_SHARE * budget), quick)
        findings = find_deviations(market, days, budget - spent, quick)
    agents = _tabulate(replay, play, findings)
    allowed = np.maximum(tolerance * agents["stake"], HALF_CENT if tolerance else 0.0)
    agents["demand_gain"] = agents["agent"].map(demand).astype(float)
    agents["deviates"] = agents["gain"] > allowed
    proved = agents["exact"] | (agents["gain_bound"] <= allowed)
    agents["decided"] = agents["deviates"] | proved | agents.pop("thorough")
    learns = np.array([market.portfolios[name].choice.chooses for name in agents["agent"]], bool)
    within_list = (agents["listed_gain"] <= allowed)[learns]
    listed_equilibrium = bool(within_list.all()) if learns.any() else None
    shading, status = _who_would_shade(demand), _status(agents)
    verdict = _verdict(agents, play, tolerance, listed_equilibrium, quick, shading)
    return Audit(
        verdict=verdict + _demand_sentence(demand, shading),
        status=status,
        equilibrium=status == EQUILIBRIUM,
        demand_gain={name: None if math.isnan(gain) else gain for name, gain in demand.items()},
        listed_equilibrium=listed_equilibrium,
        tolerance=tolerance,
        dynamics=play.dynamics,
        period=play.period,
        rounds=len(play.outcomes),
        exploring=play.exploring,
        sampled=_sampled(findings, play, days, market.input_source.varies, quick),
        clearings=spent + sum(finding.clearings for finding in findings.values()),
        concentration=concentration(market, play.outcomes),
        agents=agents,
    )


def _tabulate(replay: Replay, play: FinalPlay, findings: dict[str, Finding]) -> pd.DataFrame:
    offer_index = replay.market.offer_index
    profits = np.mean([outcome.profits for outcome in play.outcomes], axis=0).round(6) + 0.0
    everyone = pd.DataFrame(
        {"group": offer_index.groups.values(), "profit": profits}, [*offer_index.groups]
    )
    found = pd.DataFrame(findings.values(), list(findings), Finding._fields).astype(_TYPES)
    found["gain_share"] = found["gain"] / found["stake"].where(found["stake"] > 0, 1.0)
    table = everyone.join(found[_SHOWN], how="inner").join(
        market_power(replay.market, play.outcomes)
    )
    return table.rename_axis("agent").reset_index()


def _status(agents: pd.DataFrame) -> str:
    if agents["deviates"].any():
        return NOT_AN_EQUILIBRIUM
    return EQUILIBRIUM if len(agents) and agents["decided"].all() else UNDECIDED


def _verdict(
    agents: pd.DataFrame,
    play: FinalPlay,
    tolerance: float,
    listed: bool | None,
    quick: bool,
    shading: str,
) -> str:
    deviators = agents[agents["deviates"]].sort_values("gain", ascending=False, kind="stable")
    if len(deviators):
        named = [
            f"{row.agent} would gain ${written(row.gain)} a round, "
            f"{row.gain_share:.1%} of its stake ({row.better_offer})"
            for row in deviators.itertuples()
        ]
        within = " It is one within the learners' own lists." if listed else ""
        return f"Not an equilibrium: {some_of(named, '; ', _MOST_NAMED)}.{within}"
    if agents.empty:
        return "Undecided: there was no agent to test."
    if undecided := agents.loc[~agents["decided"], "agent"].tolist():
        return (
            "Undecided: no agent was found to gain by deviating, but the budget was too small to "
            f"search the offers of {some_of(undecided)} thoroughly. Raise --budget."
        )
    kind = "Equilibrium" if play.dynamics == "settled" or play.period else "On average, equilibrium"
    whom, most = "strategic agent" if quick else "agent", written(agents["gain"].max())
    if shading:
        return (
            f"{kind} within {100 * tolerance:g}% in the offers that the scenario allows: changing "
            f"them alone was found to gain no {whom} more than ${most} a round."
        )
    return (
        f"{kind} within {100 * tolerance:g}%: no {whom} "
        f"{'can' if agents['exact'].all() else 'was found to'} gain more than "
        f"${most} a round by changing its offers alone."
    )


def _who_would_shade(demand: dict[str, float]) -> str:
    gainers = sorted((n for n in demand if demand[n] > HALF_CENT), key=lambda n: -demand[n])
    return some_of([f"${written(demand[name])} a round to {name}" for name in gainers])


def _demand_sentence(demand: dict[str, float], shading: str) -> str:
    if shading:
        return f" Shading demand would add {shading}."
    untested = sum(map(math.isnan, demand.values()))
    if untested == len(demand):
        return " Shading demand was not tested." if demand else ""
    return f" No buyer{' that was tested' * bool(untested)} was found to gain by shading demand."


def _sampled(
    findings: dict[str, Finding], play: FinalPlay, days: FinalPlay, varies: bool, quick: bool
) -> str | None:
    rounds, added = len(play.outcomes), len(days.outcomes) - len(play.outcomes)
    among = f"the {rounds} final rounds" + f" and {added} other days" * bool(added)
    cuts: dict[str, Callable[[Finding], bool]] = {
        f"were searched on a sample of {among}": lambda f: not f.all_rounds,
        "covered only some of the listed actions": lambda f: not f.whole_list,
        "were not tried": lambda f: math.isnan(f.gain),
    }
    notes = [
        f"deviations of {some_of(agents)} {cut}"
        for cut, applies in cuts.items()
        if (agents := [name for name, finding in findings.items() if applies(finding)])
    ]
    sentences = [f"To keep to the budget, {'; '.join(notes)}."] if notes else []
    if varies:
        sentences.append(
            f"Inputs differ by round, so each deviation is one rule of bidding for {among}. "
            "Unless its search saw every day, its gain is from days that the search did not see."
        )
    sentences += ["A quick audit leaves out the truthful agents."] * quick
    return " ".join(sentences) or None

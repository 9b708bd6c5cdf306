"""Tests whether a run ended in an equilibrium, by finding what each agent could gain alone."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from agents.rounds import Market
from scenarios import ScenarioError
from simulator.analysis.audit.agent_audit import Finding
from simulator.analysis.audit.budget import find_deviations
from simulator.analysis.audit.demand_gain import demand_gains
from simulator.analysis.audit.market_power import concentration, market_power
from simulator.analysis.defaults import TOLERANCE
from simulator.analysis.deviations.evaluator import default_budget
from simulator.analysis.deviations.final_play import FinalPlay, final_play
from simulator.analysis.deviations.weighted_rounds import with_more_days
from simulator.stored.replay import Replay, replay
from simulator.stored.run import StoredRun
from simulator.wording.phrases import HALF_CENT
from simulator.wording.verdict import (
    FIXED_STATE,
    NO_BOUND,
    describe_estimate,
    describe_sampling,
    describe_verdict,
)

EQUILIBRIUM, NOT_AN_EQUILIBRIUM, UNDECIDED = "equilibrium", "not an equilibrium", "undecided"

_QUICK_BUDGETS, _FULL_BUDGETS = 2, 4  # multiples of `default_budget`
_DEMAND_SHARE = 0.12  # At most this share of the budget goes to testing the shading of demand.
_TYPES = dict.fromkeys(("gain", "stake", "listed_gain", "gain_bound", "days"), "float")
_TYPES |= dict.fromkeys(("exact", "thorough", "all_rounds", "whole_list"), "bool")
_SHOWN = [
    *("gain", "stake", "gain_share", "gain_bound", "exact", "thorough"),
    *("better_offer", "better_actions", "better_bid", "listed_gain", "listed_offer"),
]


@dataclass(frozen=True, eq=False)
class Audit:
    """Whether a run ended in an equilibrium, and what each agent could gain by deviating alone.

    Money is in $ a round. Each gain comes from a deviation that the market really cleared, so the
    agent's true best gain is at least as large. An agent's *profit at stake* is its profit with the
    best deviation found, less its profit from offering nothing.
    """

    verdict: str
    """The result in words, with who would deviate and who would gain by shading demand."""
    status: str
    """One of "equilibrium", "not an equilibrium" and "undecided" (a search was too short)."""
    equilibrium: bool
    """Whether a bound or a thorough search shows that no agent gains more than `tolerance`."""
    demand_gain: dict[str, float | None]
    """What each buyer would gain by shading its demand bids, or None if it was not tested."""
    listed_equilibrium: bool | None
    """Whether no learner gains more than `tolerance` among its own listed actions or ranges.

    It is None if the run has no learners.
    """
    tolerance: float
    """The share of its profit at stake that an agent may still gain in an equilibrium."""
    dynamics: str
    """How play ended: "settled", "cycles with period N", "still moving" or "too short to tell"."""
    period: int | None
    """The length in rounds of the cycle in which play ended, or None if it did not cycle."""
    rounds: int
    """The number of final rounds that were audited."""
    exploring: float
    """The share of the audited rounds in which an agent explored.

    The audit replaces each exploratory action with that agent's usual one.
    """
    sampled: str | None
    """Sentences on what the audit sampled or left out, or None if it tested everything."""
    fewest_days: int | None
    """The fewest days that a strategic agent's gain was measured on, if the budget left some out.

    Such a gain is an estimate, which a larger budget makes firmer. Otherwise this is None.
    """
    clearings: int
    """The number of market clearings that the audit took from its budget."""
    concentration: dict[str, float | None]
    """Herfindahl-Hirschman indices, from 0 to 10,000. An index is None if its total is zero.

    The keys are `generation_capacity`, `generation`, `link_capacity` and `shifts`.
    """
    agents: pd.DataFrame
    """A row for each audited agent. A figure that was not tested, or is not known, is NaN.

    - `agent`, `group`, `profit`: its name, its group and its mean profit.
    - `gain`: what the best deviation found adds to that profit.
    - `stake`, `gain_share`: its profit at stake, and the gain as a share of that.
    - `gain_bound`, `exact`: the most that any deviation could gain, and whether `gain` reaches it.
    - `thorough`: whether the search over its offers made enough trials to count as thorough.
    - `better_offer`: the deviation in words. Its figures are in `better_actions` if uniform
      actions describe it, and otherwise in `better_bid`, as rows for a `scripted` strategy.
    - `listed_gain`, `listed_offer`: the best deviation among the agent's own listed actions.
    - `demand_gain`: what it would gain by shading its demand bids.
    - `deviates`: whether the gain exceeds the tolerance.
    - `decided`: whether it deviates, or was tested well enough to pass.
    - `lerner`: its revenue at nodal prices less its true cost, as a share of that revenue.
    - `withheld`: the MW of capacity that it did not offer, as a mean over periods.
    - `priced_out`: the MW that would pay at the price, but were offered above cost and refused.
    - `residual_supply`, `pivotal`: the others' generating capacity divided by demand, in the island
      and period where that is lowest, and whether it is below 1.
    """

    def to_dict(self) -> dict[str, Any]:
        """Give the audit as `shiftbid audit --json` prints it, with `agents` keyed by name."""
        table = self.agents.set_index("agent").astype(object)
        return vars(self) | {"agents": table.where(table.notna(), None).to_dict("index")}


def audit(
    run: StoredRun, *, tolerance: float = TOLERANCE, budget: int | None = None, quick: bool = False
) -> Audit:
    """Test whether a run ended in an equilibrium.

    Each agent's deviations are cleared against the other agents' bids of the run's final rounds.

    Args:
        run: The run, from `run` or `load_run`.
        tolerance: The share of its profit at stake that an agent may still gain in an equilibrium.
            The profit at stake is its profit with its best deviation, less its profit from
            offering nothing.
        budget: The most market clearings to make. The default is smaller for a larger market.
        quick: Whether to leave out the truthful agents, and to halve the default budget.

    Returns:
        An `Audit`, with the verdict and a table of each agent's gain and market power.

    Raises:
        ScenarioError: The run has no final rounds, `tolerance` is not at least 0 and below 1, or
            `budget` is below 1.
        MarketError: The solver fails, or is not available.
    """
    return audit_replay(replay(run), tolerance=tolerance, budget=budget, quick=quick)


def audit_replay(
    replay: Replay, *, tolerance: float = TOLERANCE, budget: int | None = None, quick: bool = False
) -> Audit:
    """Audit final rounds that have already been replayed. The options are those of `audit`."""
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
    found = pd.DataFrame(findings.values(), list(findings), Finding._fields).astype(_TYPES)
    agents = _tabulate(market, play, found)
    allowed = np.maximum(tolerance * agents["stake"], HALF_CENT if tolerance else 0.0)
    agents["demand_gain"] = agents["agent"].map(demand).astype(float)
    agents["deviates"] = agents["gain"] > allowed
    proved = agents["exact"] | (agents["gain_bound"] <= allowed)
    agents["decided"] = agents["deviates"] | proved | agents.pop("thorough")
    learns = np.array([market.portfolios[name].choice.chooses for name in agents["agent"]], bool)
    listed = bool((agents["listed_gain"] <= allowed)[learns].all()) if learns.any() else None
    status, steady = _status(agents), play.dynamics == "settled" or bool(play.period)
    rounds, added = len(play.outcomes), len(days.outcomes) - len(play.outcomes)
    verdict = describe_verdict(agents, demand, tolerance, steady, bool(listed), quick)
    fewest = found.loc[found.index.isin(play.actions[-1]), "days"].min()
    fewest_days = None if math.isnan(fewest) else int(fewest)
    return Audit(
        verdict=verdict
        + describe_estimate(fewest_days)
        + FIXED_STATE * market.offer_index.carries_over
        + NO_BOUND * bool(market.commitment),
        status=status,
        equilibrium=status == EQUILIBRIUM,
        demand_gain={name: None if math.isnan(gain) else gain for name, gain in demand.items()},
        listed_equilibrium=listed,
        tolerance=tolerance,
        dynamics=play.dynamics,
        period=play.period,
        rounds=rounds,
        exploring=play.exploring,
        sampled=describe_sampling(found, rounds, added, market, quick),
        fewest_days=fewest_days,
        clearings=spent + sum(finding.clearings for finding in findings.values()),
        concentration=concentration(market, play.outcomes),
        agents=agents,
    )


def _tabulate(market: Market, play: FinalPlay, found: pd.DataFrame) -> pd.DataFrame:
    """Give a row for each agent in `found`: its profit, its findings and its market power."""
    groups = market.offer_index.groups
    profits = np.mean([outcome.profits for outcome in play.outcomes], axis=0).round(6) + 0.0
    everyone = pd.DataFrame({"group": groups.values(), "profit": profits}, list(groups))
    found = found.assign(gain_share=found["gain"] / found["stake"].where(found["stake"] > 0, 1.0))
    table = everyone.join(found[_SHOWN], how="inner").join(market_power(market, play.outcomes))
    return table.rename_axis("agent").reset_index()


def _status(agents: pd.DataFrame) -> str:
    if agents["deviates"].any():
        return NOT_AN_EQUILIBRIUM
    return EQUILIBRIUM if len(agents) and agents["decided"].all() else UNDECIDED

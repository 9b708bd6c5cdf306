"""The sentences of an audit: its verdict, and what it sampled or left out."""

import math

import pandas as pd

from agents.rounds import Market
from simulator.wording.phrases import HALF_CENT, counted, first_few, named
from simulator.wording.units import written

_MOST_DEVIATORS = 4
_ACCRUED = "Work and stored energy that are carried out of the round count at their value."
FIXED_STATE = " The state that each round starts from is held fixed."
NO_BOUND = " With commitment no gain has a proved bound, so this rests on a search alone."
FIRST_STATE = f"Each round here starts from the scenario's own state. {_ACCRUED}"


def describe_verdict(
    agents: pd.DataFrame,
    demand: dict[str, float],
    tolerance: float,
    steady: bool,
    listed_equilibrium: bool,
    quick: bool,
) -> str:
    """Say whether a run ended in an equilibrium, and what buyers would gain by shading demand.

    `agents` is the audit's table of that name. `demand` has each buyer's gain from shading, or NaN
    if it was not tested. `steady` tells whether play had settled or was in a cycle.
    """
    shaders = sorted((n for n in demand if demand[n] > HALF_CENT), key=lambda n: -demand[n])
    if agents["deviates"].any():
        verdict = _not_an_equilibrium(agents[agents["deviates"]], listed_equilibrium)
    elif agents.empty:
        verdict = "Undecided: there was no agent to test."
    elif undecided := agents.loc[~agents["decided"], "agent"].tolist():
        verdict = (
            "Undecided: no agent was found to gain by deviating, but the budget was too small to "
            f"search the offers of {first_few(undecided)} thoroughly. Raise --budget."
        )
    else:
        kind = "Equilibrium" if steady else "On average, equilibrium"
        verdict = f"{kind} within {100 * tolerance:g}%{_largest_gain(agents, shaders, quick)}"
    return verdict + _shading_sentence(demand, shaders)


def describe_sampling(
    findings: pd.DataFrame, rounds: int, added_days: int, market: Market, quick: bool
) -> str | None:
    """Say what an audit sampled or left out, or give None if it tested everything.

    `findings` is indexed by agent, and has the columns `all_rounds`, `whole_list` and `gain`.
    `rounds` counts the final rounds audited, and `added_days` the days tested besides those.
    """
    days = f"the {rounds} final rounds" + f" and {added_days} other days" * bool(added_days)
    cuts = {
        f"were searched on a sample of {days}": findings.index[~findings["all_rounds"]],
        "covered only some of the listed actions": findings.index[~findings["whole_list"]],
        "were not tried": findings.index[findings["gain"].isna()],
    }
    notes = [f"deviations of {first_few(list(who))} {cut}" for cut, who in cuts.items() if len(who)]
    sentences = [f"To keep to the budget, {'; '.join(notes)}."] if notes else []
    if market.input_source.varies:
        sentences.append(
            f"Inputs differ by round, so each deviation is one rule of bidding for {days}. "
            "Unless its search saw every day, its gain is from days that the search did not see."
        )
    if market.offer_index.carries_over:
        sentences.append(f"Each deviation starts from the state that its round did. {_ACCRUED}")
    if market.scenario.market.real_time:
        sentences.append("A deviation covers both markets, and the others' bids stay in both.")
    if market.commitment:
        sentences.append(describe_commitment(market))
    sentences += ["A quick audit leaves out the truthful agents."] * quick
    return " ".join(sentences) or None


def describe_estimate(fewest_days: int | None) -> str:
    """Warn that gains come from a sample of the days, in a sentence that follows another."""
    if fewest_days is None:
        return ""
    return (
        f" The gains are estimates from as few as {counted(fewest_days, 'day')}, and other days "
        "may give very different ones. `shiftbid audit` with a larger `--budget` tests more days."
    )


def describe_commitment(market: Market) -> str:
    """Say what a changed bid does to the commitment, in a market that has one."""
    assert market.commitment is not None
    if market.commitment.on_costs:
        return (
            "The units are committed on their costs, so a changed bid leaves the commitment as it "
            "is, and uplift repays whatever a committed unit bids."
        )
    within = " A gain may then come from the gap within which they are committed."
    return f"Each changed bid commits the units anew.{within * bool(market.commitment.gap)}"


def _not_an_equilibrium(deviators: pd.DataFrame, listed_equilibrium: bool) -> str:
    gains = [
        f"{named(row.agent)} would gain ${written(row.gain)} a round, "
        f"{row.gain_share:.1%} of its profit at stake"
        for row in deviators.sort_values("gain", ascending=False, kind="stable").itertuples()
    ]
    listed = " The learners are in equilibrium among their listed actions." * listed_equilibrium
    return f"Not an equilibrium: {first_few(gains, '; ', _MOST_DEVIATORS)}.{listed}"


def _largest_gain(agents: pd.DataFrame, shaders: list[str], quick: bool) -> str:
    """Complete the verdict of an equilibrium. It says that no agent "can" gain only with proof."""
    whom = "strategic agent" if quick else "agent"
    amount = f"more than ${written(agents['gain'].max())} a round"
    if shaders:
        scope = "in the offers that the scenario allows"
        return f" {scope}: changing them alone was found to gain no {whom} {amount}."
    can = "can" if agents["exact"].all() else "was found to"
    return f": no {whom} {can} gain {amount} by changing its offers alone."


def _shading_sentence(demand: dict[str, float], shaders: list[str]) -> str:
    if gains := [f"${written(demand[name])} a round to {name}" for name in shaders]:
        return f" Shading demand would add {first_few(gains)}."
    untested = sum(map(math.isnan, demand.values()))
    if untested == len(demand):
        return " Shading demand was not tested." if demand else ""
    return f" No buyer{' that was tested' * bool(untested)} was found to gain by shading demand."

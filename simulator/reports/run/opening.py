"""The opening of a run's report: its result in plain sentences."""

from collections.abc import Iterator
from typing import Any

from scenarios import Scenario
from simulator.analysis.audit.run_audit import Audit
from simulator.stored.run import StoredRun
from simulator.wording.phrases import (
    GROUP_NAMES,
    HALF_CENT,
    counted,
    joined,
    money,
    named,
    percent,
    some_of,
)
from simulator.wording.sequence import training_sentences
from simulator.wording.units import written

_NOUNS = {
    "generators": "generator",
    "loads": "load",
    "data_centers": "data-center firm",
    "storage": "storage unit",
}


def strategic_agents(scenario: Scenario) -> dict[str, str]:
    """Give the kind of strategy of each agent that is not truthful, by the agent's name."""
    kinds = {name: scenario.strategy_of(name, group).kind for name, group in scenario.agents()}
    return {name: kind for name, kind in kinds.items() if kind != "truthful"}


def result_sentences(run: StoredRun) -> list[str]:
    """Give the sentences that state a run's result, or none if the run has no summary.

    The first two are the headline. If learners were tested on unseen days, it is that test.
    """
    scenario, summary = run.scenario, run.summary
    if not summary:
        return []
    value = _value_of_flexibility(scenario, summary)
    if span := run.covers_only_last():
        value = f"In {span}, whose inputs differ: {value[0].lower()}{value[1:]}"
    worse_off = _worse_off(scenario, summary)
    if not strategic_agents(scenario) and is_distorted(summary):
        survives = _what_survives(summary)
        return [value, f"With truthful bids under this run's rules, {survives}.{worse_off}"]
    if not strategic_agents(scenario):
        same = "Nobody bids strategically here, so that is also the run's result."
        return [value, same + worse_off]
    result = f"When {_who_does_what(scenario)}, {_what_survives(summary)}.{worse_off}"
    trained = list(training_sentences(scenario, summary))
    details = [*_by_side(scenario, summary), *_links_offered(summary), *_who_gains(summary)]
    if not (unseen := unseen_days(summary)):
        return [value, result, *trained, *details]
    if span:
        details = [f"In those rounds, {each[0].lower()}{each[1:]}" for each in details]
    share, kept = unseen["surviving_share"], "Truthful shifting adds no welfare on those days."
    if share is not None:
        kept = f"On those days, {percent(share)} of the welfare from truthful shifting survives."
    return [trained[0], kept, *trained[1:], f"{value} {result}", *details]


def unseen_days(summary: dict[str, Any]) -> dict[str, Any] | None:
    """Give the trained learners' results on the days that they did not train on, if any."""
    unseen = (summary.get("training") or {}).get("unseen")
    return unseen if unseen and unseen["gains"] else None


def audit_sentence(audit: Audit, scenario: Scenario) -> str:
    """State the audit's result in a sentence or a few.

    Strategic agents come first, since it is seldom news that a truthful agent could gain.
    """
    agents, kinds = audit.agents, strategic_agents(scenario)
    deviators, strategic = agents[agents["deviates"]], agents[agents["agent"].isin(kinds)]
    margin = f"over {percent(audit.tolerance)} of its profit at stake"
    if deviators.empty:
        undecided = ", but its search was too short to decide" * (not audit.equilibrium)
        return f"The audit found no agent that could gain {margin} by changing its bids{undecided}."
    among = strategic[strategic["deviates"]] if strategic["deviates"].any() else deviators
    largest = among.loc[among["gain"].idxmax()]
    gain = f"{named(largest['agent'])} could gain {money(largest['gain'])} per round"
    others = f", and {counted(len(deviators) - 1, 'other')} could gain too" * (len(deviators) > 1)
    if kinds and not strategic["deviates"].any():
        short = "" if strategic["decided"].all() else ", in a search too short to decide"
        return (
            f"No strategic agent was found to gain {margin} by changing its bids{short}. Among the "
            f"agents that the scenario keeps truthful, {gain}{others}."
        )
    sentence = f"The final bids are not an equilibrium: {gain} by changing its bids{others}."
    if kinds:
        left, stake = strategic["gain"].sum(), strategic["stake"].sum()
        least = "" if strategic["exact"].all() else "at least "
        sentence += (
            f" The strategic agents' possible gains add up to {least}{money(left)}, or "
            f"{percent(left / stake)} of their profit at stake."
        )
    listed = " The bids are an equilibrium among the learners' listed actions."
    return sentence + listed * bool(audit.listed_equilibrium)


def is_distorted(summary: dict[str, Any]) -> bool:
    """Tell whether a subsidy, a cap or a floor changes the welfare of either reference."""
    references = summary["welfare_truthful"], summary["welfare_no_shifting"]
    return any(
        abs(a - b) >= HALF_CENT for a, b in zip(references, undistorted(summary), strict=True)
    )


def undistorted(figures: Any) -> tuple[Any, Any]:
    """Give welfare when truthful and with no shifting, without subsidies, caps or floors.

    `figures` is a run's summary or its table of rounds. Release 0.1.0 did not store these values,
    so for its runs the ordinary references are used.
    """
    return (
        figures.get("undistorted_truthful", figures["welfare_truthful"]),
        figures.get("undistorted_no_shifting", figures["welfare_no_shifting"]),
    )


def _value_of_flexibility(scenario: Scenario, summary: dict[str, Any]) -> str:
    value = summary["flexibility_value"]
    if summary["references"]["truthful"]["share_offered"] is None:
        linked = any(firm.links for firm in scenario.data_centers)
        missing = "no capacity on its virtual links" if linked else "no virtual links"
        return f"This market has {missing}, so there is no flexibility to value."
    if abs(value) < HALF_CENT:
        return "Shifting adds nothing to welfare here, even when everyone is truthful."
    effect = "raises" if value > 0 else "lowers"
    case = "everyone truthful" + " and no subsidy, cap or floor" * is_distorted(summary)
    return f"With {case}, shifting {effect} welfare by {money(abs(value))} per round."


def _who_does_what(scenario: Scenario) -> str:
    groups, kinds = dict(scenario.agents()), strategic_agents(scenario)

    def clause(names: list[str], one: str, many: str) -> str:
        if len(names) == 1:
            return f"{named(names[0])} {one}"
        counts = {group: sum(groups[name] == group for name in names) for group in _NOUNS}
        return f"{joined(counted(n, _NOUNS[group]) for group, n in counts.items() if n)} {many}"

    verbs = {
        "price_chaser": ("chases prices outside the market", "chase prices outside the market"),
        "carbon": (
            "chases prices and carbon outside the market",
            "chase prices and carbon outside the market",
        ),
        "self": ("moves its own load outside the market", "move their own load outside the market"),
        "random": ("bids at random", "bid at random"),
        "": ("bids strategically", "bid strategically"),
    }
    names_by_kind: dict[str, list[str]] = {}
    for name, kind in kinds.items():
        choice = scenario.strategy_of(name, groups[name])
        kind = "carbon" if kind == "price_chaser" and choice.options.get("carbon_value") else kind
        other = "self" if choice.self_scheduled else ""
        names_by_kind.setdefault(kind if kind in verbs else other, []).append(name)
    return joined(clause(names, *verbs[kind]) for kind, names in names_by_kind.items())


def _what_survives(summary: dict[str, Any]) -> str:
    truthful, no_shifting = undistorted(summary)
    lost, kept = truthful - summary["welfare"], summary["welfare"] - no_shifting
    if lost <= -HALF_CENT:
        return (
            f"welfare is {money(-lost)} per round higher than with everyone truthful: under this "
            "market's rules, truthful bids do not give the most welfare"
        )
    if summary["surviving_share"] is None or summary["flexibility_value"] < HALF_CENT:
        change = f"{money(lost)} per round lower than" if lost >= HALF_CENT else "the same as"
        return f"welfare is {change} with everyone truthful"
    if lost < HALF_CENT:
        return "all of that gain survives"
    if kept >= HALF_CENT:
        return f"{percent(summary['surviving_share'])} of that gain survives, or {money(kept)}"
    if kept > -HALF_CENT:
        return "none of that gain survives"
    return (
        f"more than that gain is lost: welfare ends {money(-kept)} below a truthful market "
        "with no shifting"
    )


def _worse_off(scenario: Scenario, summary: dict[str, Any]) -> str:
    """Say which firms earn less by shifting than with no shifting, in this run or if truthful."""
    references = summary["references"]
    put = references["no_shifting"]["profits"]
    firms = [firm.name for firm in scenario.data_centers if firm.links]
    played, truthful = (
        {name: case["profits"][name] - put[name] for name in firms}
        for case in (summary, references["truthful"])
    )

    def loss(changes: dict[str, float], one: str, many: str) -> str:
        losses = {named(name): -by for name, by in changes.items() if by <= -HALF_CENT}
        verb = one if len(losses) == 1 else f"together {many}"
        return f"{some_of(losses)} {verb} {money(sum(losses.values()))} per round less"

    if min(played.values(), default=0.0) <= -HALF_CENT:
        return f" But {loss(played, 'earns', 'earn')} than with no shifting."
    if min(truthful.values(), default=0.0) <= -HALF_CENT:
        return (
            f" But with everyone truthful, {loss(truthful, 'would earn', 'would earn')} than with "
            "no shifting."
        )
    return ""


def _by_side(scenario: Scenario, summary: dict[str, Any]) -> Iterator[str]:
    """Yield a sentence on how much of the effect comes from generators and from data centers."""

    def effect(case: str) -> str:
        change = summary["references"][case]["welfare"] - summary["welfare_truthful"]
        if abs(change) < HALF_CENT:
            return "leave welfare as it is"
        return f"{'raise' if change > 0 else 'lower'} welfare by {money(abs(change))}"

    groups = dict(scenario.agents())
    strategic = {groups[name] for name in strategic_agents(scenario)}
    if "generators_truthful" in summary["references"]:
        yield (
            "With the generators truthful, the remaining strategic bids "
            f"{effect('generators_truthful')}. With the data centers truthful, they "
            f"{effect('data_centers_truthful')}."
        )
    elif summary["surviving_share"] is not None and strategic - {"data_centers"}:
        if "data_centers" in strategic:
            yield "That is the effect of all the strategic bids, not only the data centers' bids."
        else:
            yield "The data centers themselves are truthful."


def _links_offered(summary: dict[str, Any]) -> Iterator[str]:
    truthful = summary["references"]["truthful"]
    if summary["share_offered"] is None or max(summary["shifted"], truthful["shifted"]) < HALF_CENT:
        return
    shifted = f"{written(summary['shifted'])} MWh are shifted per round"
    if abs(summary["shifted"] - truthful["shifted"]) < HALF_CENT:
        shifted += ", as with everyone truthful"
    else:
        shifted += f", against {written(truthful['shifted'])} with everyone truthful"
    offered = percent(summary["share_offered"]) if summary["share_offered"] else "none"
    yield f"The market is offered {offered} of the link capacity, and {shifted}."


def _who_gains(summary: dict[str, Any]) -> Iterator[str]:
    subjects = {f"{group}_profit": name.lower() for group, name in GROUP_NAMES.items()}
    subjects |= {"network_surplus": "the network", "operator_balance": "the operator"}
    truthful = summary["references"]["truthful"]
    changes = {subject: summary[name] - truthful[name] for name, subject in subjects.items()}
    phrases = [
        f"{money(abs(change))} {'more' if change > 0 else 'less'} for {subject}"
        for subject, change in sorted(changes.items(), key=lambda pair: -pair[1])
        if abs(change) >= HALF_CENT
    ]
    if phrases:
        yield f"Compared with truthful bidding, a round brings {joined(phrases)}."

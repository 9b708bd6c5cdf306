"""Plain words for the keys, offers and rules that the page shows."""

from collections.abc import Iterator

from agents.market.offers import Offer
from scenarios import Scenario
from scenarios.cost_curves import Kind
from scenarios.schema.market import BySeller, Rules
from scenarios.schema.strategy import StrategyChoice
from simulator.dashboard.learners import AS_WRITTEN, SELF_SCHEDULE
from simulator.dashboard.live import WhatIf
from simulator.dashboard.user_offer import Change, Scope
from simulator.wording.offers import route_of
from simulator.wording.phrases import (
    GROUP_NAMES,
    HALF_CENT,
    counted,
    exact_percent,
    joined,
    money,
    named,
)
from simulator.wording.units import PRICE

PAYMENTS = {
    "lmp": "the gap between nodal prices",
    "pay_as_bid": "their offer price",
    "unpaid": "nothing",
    "vcg": "the welfare that they add",
}
STRATEGIES = {
    "truthful": "everything at cost",
    "fixed": "one unchanging offer",
    "scripted": "offers from a table",
    "random": "random listed actions",
    "roth_erev": "Roth-Erev reinforcement",
    "q_learning": "Q-learning on the last price",
    "ucb": "upper-confidence bandit",
    "exp3": "exponential-weights bandit",
    "thompson": "Thompson sampling",
    "hill_climb": "hill climbing",
    "offer_search": "search by link and period",
    "policy_search": "offers that follow the forecast",
    "best_reply": "informed reply to rivals' bids",
    "price_chaser": "load that chases low prices",
    SELF_SCHEDULE: "search for where to put its own load",
}
PARTS = {
    "agent": "the whole agent",
    "period": "each period",
    "link": "each of a firm's links",
    "link_type": "each type of link",
    "unit": "each generating unit",
    "market": "each of the two markets",
}
ACTION_FIELDS = {
    "adder": ("Price adder", f"{PRICE} above cost", 1),
    "share": ("Share offered", "% of capacity", 100),
    "discount": ("Demand discount", "% below value", 100),
}
"""The title of each field that the user sets, its unit, and the number shown for a value of 1."""
_LEVERS = {
    "offer_floor": ("offer floor", PRICE),
    "offer_cap": ("offer cap", PRICE),
    "must_offer": ("must-offer share", ""),
    "shift_subsidy": ("subsidy on shifts", PRICE),
    "offer_subsidy": ("subsidy on links offered", "$ per MW-hour"),
    "carbon_price": ("carbon price", "$/t"),
}


def with_key(words: dict[str, str], key: str) -> str:
    """Give the words for a key, and then the key. A plug-in's kind has only its name."""
    if key == AS_WRITTEN:
        return key
    return f"{words[key]} ({key})" if key in words else key


def describe_strategy(choice: StrategyChoice) -> str:
    """Describe a strategy, as in "hill climbing (hill_climb), with an action for each period"."""
    kind = SELF_SCHEDULE if choice.self_scheduled and choice.searches else choice.kind
    parts = f", with an action for {PARTS[choice.per]}" * (choice.per != "agent")
    return with_key(STRATEGIES, kind) + parts


def describe_offer(offer: Offer) -> str:
    """Say what one of a firm's offers is for, as in "link v12 (s2 to s1, 1 period later)"."""
    if offer.kind is not Kind.SHIFT:
        return f"{offer.kind.value} at {named(offer.name)}" + f" ({offer.step})" * bool(offer.step)
    return f"link {named(offer.name)} ({route_of(offer)})"


def describe_change(change: Change) -> str:
    """Describe a change, as in "Share offered in period 2: 50% of capacity"."""
    title, unit, scale = ACTION_FIELDS[change.field]
    return f"{title}{_scope(change.scope)}: {scale * change.value:g}{' ' * (scale == 1)}{unit}"


def describe_what_if(answer: WhatIf) -> str:
    """Say what an offer would have earned, beside what the user did earn."""
    compared = f"{_more(answer.gain)} than" if abs(answer.gain) >= HALF_CENT else "the same as"
    earned = f"this offer would have earned {money(answer.profit)}"
    sentence = f"In round {answer.round:,}, {earned}: {compared} you did."
    if abs(answer.gain_with_accrual - answer.gain) < HALF_CENT:
        return sentence
    later = _more(answer.gain_with_accrual)
    return f"{sentence} Counting what it leaves for later rounds, it is {later}."


def describe_market(scenario: Scenario, round_number: int) -> str:
    """Say how links are paid in a round, and which levers and features the market has."""
    rules = [rules for first, rules in scenario.market.timetable() if first <= round_number][-1]
    paid = f"Links are paid {with_key(PAYMENTS, rules.shift_payment)}."
    others = [*_features(scenario), *_levers(rules)]
    has = f" The market has {joined(others)}." if others else ""
    return paid + has + " Learners stop learning after their training." * bool(scenario.training)


def _more(gain: float) -> str:
    return f"{money(abs(gain))} {'less' if gain <= -HALF_CENT else 'more'}"


def _scope(scope: Scope) -> str:
    period = f" in period {scope.period}" if scope.period else ""
    return period + (f" for {describe_offer(scope.offer)}" if scope.offer else "")


def _features(scenario: Scenario) -> Iterator[str]:
    market = scenario.market
    if market.real_time:
        yield "a second clearing in real time"
    if scenario.carry_over:
        yield f"carry-over with a look-ahead of {counted(scenario.look_ahead, 'period')}"
    if scenario.network.contingencies:
        yield "limits for line outages"
    if market.reserves:
        yield "reserves"
    if scenario.committed_units:
        yield f"unit commitment on {market.commitment}"
    if market.tie_price:
        yield f"a tie price of {market.tie_price:g} {PRICE}"


def _levers(rules: Rules) -> Iterator[str]:
    for key, (name, unit) in _LEVERS.items():
        setting = getattr(rules, key)
        if setting == Rules.model_fields[key].default:
            continue
        for group, value in setting if isinstance(setting, BySeller) else [("", setting)]:
            if value is not None:
                amount = f"{value:g} {unit}" if unit else exact_percent(value)
                whose = f" for {GROUP_NAMES[group].lower()}" if group else ""
                yield f"{'an' if name[0] in 'aeiou' else 'a'} {name} of {amount}{whose}"
    if rules.mitigation:
        yield "mitigation of market power"

"""Says in plain words what an agent's better offer is. The audit's data has the exact figures."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from agents.market.actions import Action
from scenarios.cost_curves import Kind
from simulator.wording.offers import market_suffix, offer_name
from simulator.wording.phrases import HALF_CENT, first_few, joined, money, named, percent
from simulator.wording.units import written

_MOST_SPELLED_OUT = 2


def better_offer_in_words(agent: Any) -> str:
    """Describe the deviation in one row of an audit's `agents` table, as a sentence."""
    if math.isnan(agent.gain):
        return "It was not tested."
    if agent.gain < HALF_CENT:
        return f"None was found{'' if agent.decided else ' in a short search'}."
    if isinstance(agent.better_actions, dict):
        return actions_in_words({p: Action(**each) for p, each in agent.better_actions.items()})
    return _sentence(list(_offers(pd.DataFrame(agent.better_bid))))


def actions_in_words(by_part: Mapping[str, Action], most: int = 3) -> str:
    """Describe uniform actions by part as a sentence, which names at most `most` different ones."""
    parts: dict[str, list[str]] = {}
    for part, action in by_part.items():
        parts.setdefault(_action(action), []).append(named(part))
    if len(parts) == 1:
        return _sentence(list(filter(None, parts)))
    own = {words: first_few(names, most=most) for words, names in parts.items() if words}
    return _sentence([f"for {names}, {words}" for words, names in own.items()], most)


def _sentence(clauses: list[str], most: int = 3) -> str:
    text = first_few(clauses, "; ", most) or "bid truthfully"
    return f"{text[0].upper()}{text[1:]}."


def _action(action: Action) -> str:
    """Describe a uniform action. A truthful one gives no words."""
    markup, adder, share, discount = map(float, action)
    margins = [(markup, percent(abs(markup))), (adder, f"{money(abs(adder))}/MWh")]
    price = " ".join(f"{'plus' if by > 0 else 'minus'} {text}" for by, text in margins if by)
    clauses = []
    if not share:
        clauses.append("offer nothing")
    elif price or share != 1:
        amount = "all" if share == 1 else percent(share)
        clauses.append(f"offer {amount} of its capacity at cost {price}".rstrip())
    if discount:
        clauses.append(f"bid {percent(discount)} below its value for its load")
    return joined(clauses) if clauses else ""


def _offers(offers: pd.DataFrame) -> Iterator[str]:
    """Spell out a few changed offers, or sum up many."""
    if offers.empty:
        return
    changed = (offers["price"] != offers["cost"]) | (offers["quantity"] != offers["capacity"])
    if changed.sum() <= _MOST_SPELLED_OUT:
        for row in offers[changed].itertuples():
            verb = "bid for" if row.kind in (Kind.DEMAND, Kind.CHARGE) else "offer"
            when = f" in period {row.period}" * bool(offers["period"].max() > 1)
            name = named(offer_name(row.name, row.kind, row.step))
            price = f" at {_prices([row.price])}" * bool(row.quantity)
            yield f"{verb} {written(row.quantity)} MW of {name}{price}{when}{market_suffix(row)}"
        return
    is_demand = offers["kind"] == Kind.DEMAND
    if (changed & ~is_demand).any():
        sold = offers[~is_demand]
        share = sold["quantity"].abs().sum() / (sold["capacity"].abs().sum() or 1.0)
        prices = sold.loc[sold["quantity"] != 0, "price"].tolist()
        amount = "all" if share == 1 else percent(share)
        yield f"offer {amount} of its capacity at {_prices(prices)}" if prices else "offer nothing"
    if (changed & is_demand).any():
        yield f"bid {_prices(offers.loc[changed & is_demand, 'price'].tolist())} for its load"


def _prices(prices: Sequence[float]) -> str:
    low, high = money(round(min(prices), 2)), money(round(max(prices), 2))
    return f"{low}/MWh" if low == high else f"prices from {low} to {high}/MWh"

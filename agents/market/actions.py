"""How far a bid departs from the truth."""

from collections.abc import Hashable
from copy import copy
from itertools import product
from typing import Any, NamedTuple

import numpy as np

Field = Any
"""A number, or an array that broadcasts to (the part's offers, periods)."""


class Action(NamedTuple):
    """How an agent's bid departs from its true costs and capacities. The defaults are truthful.

    A seller offers share x capacity at cost x (1 + markup) + adder. A buyer bids
    value x (1 - discount). Each field is a number, or an array with a value for each offer and
    period. An array with three axes has the day-ahead values, and then those of real time.

    Args:
        markup: The markup, as a fraction of cost: 0.2 is 20%.
        adder: The price adder, in $/MWh above cost.
        share: The share offered, as a fraction of capacity from 0 to 1.
        discount: The demand discount, as a fraction of value.
    """

    markup: Field = 0.0
    adder: Field = 0.0
    share: Field = 1.0
    discount: Field = 0.0


TRUTHFUL = Action()


def is_uniform(action: Action) -> bool:
    """Say whether each field is one number, which holds for every offer and period."""
    return np.ndarray not in map(type, action)


def copy_of(action: Action) -> Action:
    """Give an equal action that shares no array with this one."""
    return action if is_uniform(action) else Action(*map(copy, action))


def in_market(action: Action, market: int) -> Action:
    """Give what an action does in the day-ahead market, which is 0, or in the real-time one."""
    if is_uniform(action):
        return action
    return Action(*(each[market % len(each)] if np.ndim(each) == 3 else each for each in action))


def in_both_markets(day_ahead: Action, real_time: Action) -> Action:
    """Give the action that does what each of these two does in its own market."""
    fields = []
    for first, second in zip(in_market(day_ahead, 0), in_market(real_time, 1), strict=True):
        pair = np.broadcast_arrays(np.atleast_2d(first), np.atleast_2d(second))
        fields.append(first if np.array_equal(first, second) else np.stack(pair))
    return Action(*fields)


def action_key(action: Action) -> Hashable:
    """Give a key that is equal for equal actions, since arrays cannot be hashed."""
    if is_uniform(action):
        return action
    return tuple((np.shape(field), np.asarray(field, float).tobytes()) for field in action)


def combinations(lists: dict[str, list[float]]) -> tuple[Action, ...]:
    """Give every action made of the values listed by field. A field without a list is truthful."""
    fields = [lists.get(field, [truthful]) for field, truthful in TRUTHFUL._asdict().items()]
    return tuple(dict.fromkeys(Action(*values) for values in product(*fields)))

"""How far a bid departs from the truth."""

from collections.abc import Hashable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

Field = Any
"""A number, or an array that broadcasts to (the part's offers, periods)."""


class Action(NamedTuple):
    """How an agent's bid departs from its true costs and capacities. The defaults are truthful.

    A seller offers share x capacity at cost x (1 + markup) + adder, where the adder is per MWh. A
    buyer bids value x (1 - discount). Each field is a number, or an array with a value for each
    offer and period.
    """

    markup: Field = 0.0
    adder: Field = 0.0
    share: Field = 1.0
    discount: Field = 0.0


TRUTHFUL = Action()


def is_uniform(action: Action) -> bool:
    """Say whether each field is one number, which holds for every offer and period."""
    return np.ndarray not in map(type, action)


def action_key(action: Action) -> Hashable:
    """Give a key that is equal for equal actions, since arrays cannot be hashed."""
    if is_uniform(action):
        return action
    return tuple((np.shape(field), np.asarray(field, float).tobytes()) for field in action)


def combinations(lists: dict[str, list[float]]) -> tuple[Action, ...]:
    """Give every action made of the values listed by field. A field without a list is truthful."""
    fields = [lists.get(field, [truthful]) for field, truthful in TRUTHFUL._asdict().items()]
    return tuple(dict.fromkeys(Action(*values) for values in product(*fields)))

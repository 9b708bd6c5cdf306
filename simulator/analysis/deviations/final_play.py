"""What the agents were doing when a run ended: settled, cycling or still moving."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from agents.market.actions import Action, action_key, is_uniform
from agents.market.arrays import Floats
from agents.rounds import Market, Outcome
from simulator.round_result import Actions, RoundResult

_USUAL_SHARE = 0.75
"""An agent that makes one choice in this share of the final rounds is exploring in the rest."""
_CYCLE_AGREEMENT = 0.9
"""Play with exploration is a cycle if this share of the rounds repeat those a period earlier."""
_FEWEST_ROUNDS = 4
_NEAR = 0.01
"""Continuous actions count as one choice if each field is within this share of its median.

An adder or a share may always differ by this much, however small its median is.
"""


class FinalPlay(NamedTuple):
    """A run's final rounds, with each exploratory action replaced by the agent's usual one."""

    dynamics: str  # "settled", "cycles with period N", "still moving" or "too short to tell"
    period: int | None  # the length of a cycle, in rounds
    exploring: float  # the share of the rounds in which an exploratory action was replaced
    actions: list[Actions]  # by round
    outcomes: list[Outcome]  # by round


def final_play(market: Market, rounds: Sequence[RoundResult]) -> FinalPlay:
    """Tell whether play had settled in a run's final rounds, and give them without exploration.

    Only the rounds of the last rule regime count, since earlier ones belong to another game.
    """
    rules = rounds[-1].strategic.inputs.rules
    count = len(list(takewhile(lambda r: r.strategic.inputs.rules == rules, reversed(rounds))))
    rounds = rounds[-count:]
    actions, outcomes = [r.actions for r in rounds], [r.strategic for r in rounds]
    choices = {name: portfolio.choice for name, portfolio in market.portfolios.items()}
    chasers = [name for name, each in choices.items() if each.self_scheduled and not each.chooses]
    moving = [name for name, each in choices.items() if each.chooses]
    if market.scenario.training and market.input_source.varies:
        # A frozen learner's bids change only with the day, which is no sign of unsettled play.
        moving = [name for name in moving if not market.traits(name).learns]
    if not (chasers or moving):
        return FinalPlay("settled", None, 0.0, actions, outcomes)
    if count < _FEWEST_ROUNDS:
        return FinalPlay("too short to tell", None, 0.0, actions, outcomes)

    moves = [_chasers_moves(market, chasers, outcome) for outcome in outcomes]
    choosers = [name for name in actions[-1] if name not in market.scripts]
    states = [(_actions_key(a, choosers), moved) for a, moved in zip(actions, moves, strict=True)]
    if (period := _period(states, agreement=1.0, repeats=3)) not in (None, 1):
        return FinalPlay(f"cycles with period {period}", period, 0.0, actions, outcomes)

    usual = {
        name: [_usual_action([each[name][part] for each in actions]) for part in range(len(parts))]
        for name, parts in actions[-1].items()
        if name in choosers
    }
    steady = all(map(all, usual.values())) and _prevails(moves)
    if not steady and (period := _period(states, _CYCLE_AGREEMENT, repeats=2)) not in (None, 1):
        return FinalPlay(f"cycles with period {period}", period, 0.0, actions, outcomes)

    actions = [_without_exploration(chosen, usual) for chosen in actions]
    outcomes = [_replayed(market, r, chosen) for r, chosen in zip(rounds, actions, strict=True)]
    # Learners may wander for ever among actions that change nothing.
    steady = steady or _prevails([(o.profits.round(6) + 0.0).tobytes() for o in outcomes])
    exploring = sum(o is not r.strategic for o, r in zip(outcomes, rounds, strict=True)) / count
    return FinalPlay("settled" if steady else "still moving", None, exploring, actions, outcomes)


def _actions_key(actions: Actions, names: Iterable[str]) -> Hashable:
    return tuple(action_key(action) for name in names for action in actions[name])


def _chasers_moves(market: Market, chasers: list[str], outcome: Outcome) -> bytes:
    """Give a key for the load that the price chasers moved, since they have no actions to compare.

    Where inputs vary, the key is empty: moves that follow the inputs are no sign of unsettled play.
    """
    if market.input_source.varies:
        return b""
    quantity, rows = outcome.bids.quantity, market.offer_index.rows
    return b"".join((quantity[rows[name]].round(4) + 0.0).tobytes() for name in chasers)


def _period(states: Sequence[Hashable], agreement: float, repeats: int) -> int | None:
    """Give the shortest period that fits `repeats` times, and with which the states recur.

    `agreement` is the share of the states that must equal the one a period earlier.
    """
    for period in range(1, len(states) // repeats + 1):
        same = [a == b for a, b in zip(states, states[period:], strict=False)]
        if sum(same) >= agreement * len(same):
            return period
    return None


def _prevails(states: Sequence[Hashable]) -> bool:
    """Tell whether one state is the usual one."""
    commonest, _ = Counter(states).most_common(1)[0]
    return _usually_true([state == commonest for state in states])


def _usual_action(actions: list[Action]) -> Action | None:
    """Give the usual one of a part's actions by round, or None if no action is usual."""
    if not all(map(is_uniform, actions)):
        keys = list(map(action_key, actions))
        return actions[keys.index(Counter(keys).most_common(1)[0][0])] if _prevails(keys) else None
    values: Floats = np.array(actions)
    middle = np.median(values, axis=0)
    close = abs(values - middle) <= _NEAR * np.maximum(abs(middle), [0, 1, 1, 0])
    near = [bool(row.all()) for row in close]
    if not _usually_true(near):
        return None
    latest_first = [action for action, kept in zip(actions, near, strict=True) if kept][::-1]
    return Counter(latest_first).most_common(1)[0][0]


def _usually_true(kept: list[bool]) -> bool:
    """Tell whether something holds in most rounds, and in at least half of the very last ones."""
    end = kept[-max(_FEWEST_ROUNDS, len(kept) // 10) :]
    return sum(kept) >= _USUAL_SHARE * len(kept) and 2 * sum(end) >= len(end)


def _without_exploration(actions: Actions, usual: dict[str, list[Action | None]]) -> Actions:
    """Give one round's actions, with each part that has a usual action set to that action."""
    replaced = dict(actions)
    for name, parts in usual.items():
        replaced[name] = tuple(kept or own for kept, own in zip(parts, actions[name], strict=True))
    return replaced


def _replayed(market: Market, result: RoundResult, actions: Actions) -> Outcome:
    """Clear a round again with these actions. If they change nothing, give its own outcome."""
    inputs, bids = result.strategic.inputs, result.strategic.bids
    for name, chosen in actions.items():
        if _actions_key(actions, [name]) != _actions_key(result.actions, [name]):
            portfolio = market.portfolios[name]
            bids = bids.with_bid(portfolio.rows, portfolio.bid(chosen, inputs))
    return result.strategic if bids is result.strategic.bids else market.play(bids, inputs)

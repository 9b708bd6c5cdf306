"""What the agents were doing when a run ended: settled, cycling or still moving."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from agents.market.actions import Action, action_key, is_uniform
from agents.market.arrays import Floats, digest_of
from agents.market.inputs import RoundInputs
from agents.rounds import Market, Outcome
from simulator.round_result import Actions, RoundResult

USUAL = 0.75
"""An agent that makes one choice in this share of the final rounds is exploring in the rest."""
_REPEATING = 0.9
_FEWEST_ROUNDS = 4
_NEAR = 0.01  # two continuous actions are one choice within this share, or this much of the field


class FinalPlay(NamedTuple):
    dynamics: str
    period: int | None  # of a cycle
    exploring: float  # the share of the rounds in which an exploring agent was set back
    actions: list[Actions]  # by round
    outcomes: list[Outcome]  # by round, without exploration


def final_play(market: Market, rounds: Sequence[RoundResult]) -> FinalPlay:
    """Only the rounds under the last rules count: earlier ones belong to another game."""
    rules = rounds[-1].strategic.inputs.rules
    count = next(
        (n for n, r in enumerate(reversed(rounds)) if r.strategic.inputs.rules != rules),
        len(rounds),
    )
    rounds = rounds[-count:]
    actions, outcomes = [r.actions for r in rounds], [r.strategic for r in rounds]
    choices = {name: portfolio.choice for name, portfolio in market.portfolios.items()}
    chasers = [name for name, each in choices.items() if each.self_scheduled and not each.chooses]
    if not (chasers or any(each.chooses for each in choices.values())):
        return FinalPlay("settled", None, 0.0, actions, outcomes)
    if count < _FEWEST_ROUNDS:
        return FinalPlay("too short to tell", None, 0.0, actions, outcomes)

    moves = [_moves(market, chasers, outcome) for outcome in outcomes]
    choosers = [name for name in actions[-1] if name not in market.scripts]
    states = [(_key(a, choosers), moved) for a, moved in zip(actions, moves, strict=True)]
    if (period := _period(states, agreement=1.0, repeats=3)) not in (None, 1):
        return FinalPlay(f"cycles with period {period}", period, 0.0, actions, outcomes)

    usual = {
        name: [_usual([chosen[name][part] for chosen in actions]) for part in range(len(parts))]
        for name, parts in actions[-1].items()
        if name in choosers
    }
    steady = all(map(all, usual.values())) and _prevails(moves)
    if not steady and (period := _period(states, _REPEATING, repeats=2)) not in (None, 1):
        return FinalPlay(f"cycles with period {period}", period, 0.0, actions, outcomes)

    calm: list[Actions] = [
        dict(chosen)
        | {
            name: tuple(kept or action for kept, action in zip(parts, chosen[name], strict=True))
            for name, parts in usual.items()
        }
        for chosen in actions
    ]
    outcomes = [_replayed(market, r, chosen) for r, chosen in zip(rounds, calm, strict=True)]
    # Learners may wander for ever among actions that change nothing.
    steady = steady or _prevails([(o.profits.round(6) + 0.0).tobytes() for o in outcomes])
    exploring = sum(o is not r.strategic for o, r in zip(outcomes, rounds, strict=True)) / count
    return FinalPlay("settled" if steady else "still moving", None, exploring, calm, outcomes)


def inputs_key(inputs: RoundInputs) -> Hashable:
    """Equal for rounds with equal inputs, which need not share one object."""
    true_figures = digest_of([inputs.cost, inputs.capacity])
    return inputs.parameters.limits.digest + inputs.state.digest + true_figures


def _key(actions: Actions, names: Iterable[str]) -> Hashable:
    return tuple(action_key(action) for name in names for action in actions[name])


def _moves(market: Market, chasers: list[str], outcome: Outcome) -> bytes:
    """A price chaser has no action to watch. Where inputs vary, its moves rightly follow them."""
    if market.input_source.varies:
        return b""
    quantity = outcome.bids.quantity
    return b"".join(
        (quantity[market.offer_index.rows[n]].round(4) + 0.0).tobytes() for n in chasers
    )


def _period(states: Sequence[Hashable], agreement: float, repeats: int) -> int | None:
    for period in range(1, len(states) // repeats + 1):
        same = [a == b for a, b in zip(states, states[period:], strict=False)]
        if sum(same) >= agreement * len(same):
            return period
    return None


def _prevails(states: Sequence[Hashable]) -> bool:
    commonest, _ = Counter(states).most_common(1)[0]
    return _holds([state == commonest for state in states])


def _usual(actions: list[Action]) -> Action | None:
    if not all(map(is_uniform, actions)):
        keys = list(map(action_key, actions))
        return actions[keys.index(Counter(keys).most_common(1)[0][0])] if _prevails(keys) else None
    values: Floats = np.array(actions)
    middle = np.median(values, axis=0)
    close = abs(values - middle) <= _NEAR * np.maximum(abs(middle), [0, 1, 1, 0])
    near = [bool(row.all()) for row in close]
    if not _holds(near):
        return None
    latest_first = [action for action, kept in zip(actions, near, strict=True) if kept][::-1]
    return Counter(latest_first).most_common(1)[0][0]


def _holds(kept: list[bool]) -> bool:
    """Mostly true, and not given up at the very end."""
    end = kept[-max(_FEWEST_ROUNDS, len(kept) // 10) :]
    return sum(kept) >= USUAL * len(kept) and 2 * sum(end) >= len(end)


def _replayed(market: Market, played: RoundResult, actions: Actions) -> Outcome:
    inputs, bids = played.strategic.inputs, played.strategic.bids
    for name, chosen in actions.items():
        if _key(actions, [name]) != _key(played.actions, [name]):
            portfolio = market.portfolios[name]
            bids = bids.with_bid(portfolio.rows, portfolio.bid(chosen, inputs))
    return played.strategic if bids is played.strategic.bids else market.play(bids, inputs)

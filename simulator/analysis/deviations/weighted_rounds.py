"""The rounds against which a deviation is tested: grouped, sampled, and split into two sets.

A "day" is one distinct set of a round's inputs. Where inputs differ by round, a deviation must be
one rule of bidding for all days, and is tested on enough of them to rule out hindsight.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np

from agents.iso.errors import InfeasibleError
from agents.market.arrays import digest_of
from agents.market.inputs import RoundInputs
from agents.rounds import Market, Outcome
from scenarios import ScenarioError
from scenarios.schema.strategy_kinds import options_class
from simulator.analysis.deviations.final_play import FinalPlay
from simulator.clearing import standing_bids

_FEWEST_DAYS = 16


class WeightedRound(NamedTuple):
    """A round that represents all those in which an agent met the same inputs and rival bids."""

    outcome: Outcome  # of the last of those rounds
    weight: float  # their share of all the rounds
    profit: float  # the agent's mean payoff in them


def weigh_rounds(market: Market, agent: str, outcomes: Sequence[Outcome]) -> list[WeightedRound]:
    """Group the rounds that differ only in this agent's own bid, and give one for each group."""
    index = market.offer_index.agents[agent]
    others = market.offer_index.owner != index
    groups: dict[Hashable, list[Outcome]] = {}
    for outcome in outcomes:
        key = _day_key(outcome.inputs), outcome.bids.only(others).digest
        groups.setdefault(key, []).append(outcome)
    return [
        WeightedRound(g[-1], len(g) / len(outcomes), np.mean([o.payoffs[index] for o in g]))
        for g in groups.values()
    ]


def sample(rounds: Sequence[WeightedRound], count: int) -> list[WeightedRound]:
    """Pick at most `count` rounds at even steps through their weights, and weigh them anew."""
    if len(rounds) <= count:
        return list(rounds)
    edges = np.cumsum([each.weight for each in rounds])
    steps = (np.arange(count) + 0.5) / count * edges[-1]
    picks, times = np.unique(np.searchsorted(edges, steps), return_counts=True)
    return [rounds[i]._replace(weight=int(n) / count) for i, n in zip(picks, times, strict=True)]


def split_days(
    market: Market, rounds: Sequence[WeightedRound], most: int
) -> tuple[list[WeightedRound], list[WeightedRound]]:
    """Give at most `most` rounds to search on, and the rounds on which to measure the result.

    Offers that were fitted to some days overstate their gain on those days. So unless the search
    sees every day that can occur, the gain is measured on the rounds that were not searched.
    """
    input_source, searched = market.input_source, sample(rounds, most)
    windows = {each.outcome.inputs.window for each in searched}
    if len(rounds) == 1 or not (input_source.noisy or len(windows) < input_source.windows):
        return searched, list(rounds)
    searched = sample(rounds, min(most, len(rounds) // 2))
    used = {id(each.outcome) for each in searched}
    others = [each for each in rounds if id(each.outcome) not in used]
    total = sum(each.weight for each in others)
    return searched, [each._replace(weight=each.weight / total) for each in others]


def with_more_days(market: Market, play: FinalPlay, last_round: int) -> FinalPlay:
    """Give `play` with outcomes added, if its rounds hold too few different days.

    Each added outcome is that of everyone's last actions on the inputs of a round near
    `last_round`, from the last round's state. None is added if an agent's actions follow the day,
    or if each would take a large commitment.
    """
    if market.commitment and not market.commitment.is_small:
        return play
    if any(options_class(p.choice.kind).follows_outlook for p in market.portfolios.values()):
        return play
    input_source, outcomes = market.input_source, list(play.outcomes)
    known = {_day_key(outcome.inputs) for outcome in outcomes}
    wanted = _FEWEST_DAYS if input_source.noisy else min(_FEWEST_DAYS, input_source.windows)
    reach = 4 * _FEWEST_DAYS + len(outcomes)
    earlier = range(last_round, max(last_round - reach, 0), -1)
    for number in chain(earlier, range(last_round + 1, last_round + reach)):
        if len(known) >= wanted:
            break
        with suppress(ScenarioError, InfeasibleError):  # The series may end, or the bids not clear.
            inputs = input_source.on(number).starting_from(play.outcomes[-1].inputs.starts)
            same_rules = inputs.rules == outcomes[0].inputs.rules
            if same_rules and (key := _day_key(inputs)) not in known:
                outcomes.append(_clear_last_actions(market, play, inputs))
                known.add(key)
    return play._replace(outcomes=outcomes)


def _day_key(inputs: RoundInputs) -> Hashable:
    """Give a key that is equal for equal inputs, even if they are different objects."""
    true_figures = digest_of([inputs.horizon.cost, *(m.horizon.capacity for m in inputs.by_market)])
    return inputs.parameters.limits.digest + inputs.state.digest + true_figures


def _clear_last_actions(market: Market, play: FinalPlay, inputs: RoundInputs) -> Outcome:
    bids, last = standing_bids(market, inputs), play.outcomes[-1]
    for name, actions in play.actions[-1].items():
        portfolio = market.portfolios[name]
        if portfolio.self_scheduled:
            actions = portfolio.actions_behind(last.bids.bid(portfolio.rows), last.inputs)
        if name not in market.scripts:
            bids = bids.with_bid(portfolio.rows, portfolio.bid(actions, inputs))
    return market.play(bids, inputs)
